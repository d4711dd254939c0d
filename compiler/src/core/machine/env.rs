//! Environments: the values of the variables in scope, newest first.

use super::list::List;
use super::value::Value;
use crate::core::Var;

#[derive(Clone, Default)]
pub struct Env<'p>(List<Binding<'p>>);

/// A short cut keeps look-up logarithmic in a block of many thousand statements. Their lengths are those of Myers,
/// "An applicative random-access stack" (1983).
struct Binding<'p> {
    var: Var,
    value: Value<'p>,
    /// What is left after `passed` bindings, starting with this one. None of them is below `lowest`.
    short_cut: List<Binding<'p>>,
    passed: u32,
    lowest: Var,
}

impl<'p> Env<'p> {
    pub fn get(&self, var: Var) -> &Value<'p> {
        let mut list = &self.0;
        loop {
            let (binding, rest) = list.split().expect("a variable is in scope");
            if binding.var == var {
                return &binding.value;
            }
            list = if var < binding.lowest { &binding.short_cut } else { rest };
        }
    }

    pub fn bind(&mut self, var: Var, value: Value<'p>) {
        let (short_cut, passed, lowest) = match self.0.top().and_then(|near| Some((near, near.short_cut.top()?))) {
            Some((near, far)) if near.passed == far.passed => {
                (far.short_cut.clone(), 2 * far.passed + 1, var.min(near.lowest).min(far.lowest))
            }
            _ => (self.0.clone(), 1, var),
        };
        self.0.push(Binding { var, value, short_cut, passed, lowest });
    }

    pub fn bind_all(&mut self, vars: &[Var], values: Vec<Value<'p>>) {
        vars.iter().zip(values).for_each(|(&var, value)| self.bind(var, value));
    }

    /// Empties the environment, giving the values that no other one shares.
    pub fn drain_unshared(&mut self) -> impl Iterator<Item = Value<'p>> {
        self.0.drain_unshared().map(|binding| binding.value)
    }
}
