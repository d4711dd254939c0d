//! Lambdas that only pass their arguments on to a function value, under masks: `fn(x) { mask Ask { f(x) } }`.

use crate::core::{Adapt, Atom, Expr, Lambda, Var};

pub struct Masking<'a> {
    /// Outermost first. None shows a handler again.
    pub masks: Vec<&'a Adapt>,
    pub function: Var,
}

impl<'a> Masking<'a> {
    pub fn of(lambda: &'a Lambda) -> Option<Self> {
        let (mut masks, mut body) = (Vec::new(), &lambda.body);
        loop {
            match body.split_tail() {
                ([], Expr::Block(inner)) => body = inner,
                ([], Expr::Adapt(adapt)) if adapt.shown.is_empty() => {
                    masks.push(&**adapt);
                    body = &adapt.body;
                }
                ([], Expr::Apply { callee, args, .. }) if *args == Atom::all(&lambda.params) && !masks.is_empty() => {
                    return Some(Masking { masks, function: *callee });
                }
                _ => return None,
            }
        }
    }
}
