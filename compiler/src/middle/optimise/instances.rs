//! Gives an instance an effect of its own, where all that uses it is known. The other passes can then remove its handler.
//!
//! ```text
//! fn bump(it) { perform put(1) of it }  =>  fn bump() { perform put(1) of State' }
//! let it = #new_instance()                  handle State' { bump() } with { .. }
//! handle it { bump(it) } with { .. }
//! ```
//!
//! The instance must be new, and have one deep handler. Under that it must [stay in sight](stays_in_sight), and each
//! function that it is passed to is copied for it. So an operation of the new effect can meet no other handler first.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::locals::{Locals, close, copy};
use super::shape::size;
use crate::base::arena::Id;
use crate::core::analysis::{count_uses, stays_in_sight};
use crate::core::{EffectId, Expr, FunctionId, Lambda, Prim, Program, Stmt, Target, Var};

/// The copies may be this large in all.
const FUEL: usize = 10_000;

/// Gives the functions that changed.
pub fn separate_instances(program: &mut Program, functions: &[FunctionId]) -> Vec<FunctionId> {
    let mut pass = Pass { program, wanted: IndexSet::default() };
    let mut changes = Vec::new();
    for &id in functions {
        let known = known_instances(pass.program, id);
        if !known.is_empty() {
            let effects = &mut pass.program.effects;
            let own =
                known.into_iter().map(|(instance, effect)| (instance, effects.push(effects[effect].clone()))).collect();
            changes.push((id, pass.function(id, &own)));
        }
    }
    let (mut copies, mut fuel) = (Vec::new(), FUEL);
    while let Some((id, given)) = pass.wanted.get_index(copies.len()).cloned() {
        let own = given.iter().map(|&(index, effect)| (pass.program.functions[id].params[index], effect)).collect();
        let (locals, code) = pass.function(id, &own);
        let Some(left) = fuel.checked_sub(size(&code.body) + 1) else { return Vec::new() };
        fuel = left;
        let original = &pass.program.functions[id];
        copies.push(locals.extract(original.name.clone(), original.span, code));
    }
    copies.into_iter().for_each(|copy| _ = program.functions.push(copy));
    let put_in_place = |(id, (locals, code))| {
        close(&mut program.functions[id], locals, code);
        id
    };
    changes.into_iter().map(put_in_place).collect()
}

/// The instances that a function makes and whose every use is in sight, with their effects.
fn known_instances(program: &Program, id: FunctionId) -> Vec<(Var, EffectId)> {
    let Some(body) = program.functions[id].code() else { return Vec::new() };
    let (mut made, mut known) = (FxHashSet::default(), Vec::new());
    body.walk(&mut |block| {
        made.extend(block.stmts.iter().filter_map(|stmt| match stmt {
            Stmt::Let(instance, Expr::Prim { prim: Prim::NewInstance, .. }) => Some(*instance),
            _ => None,
        }));
    });
    if made.is_empty() {
        return known;
    }
    let mut uses: FxHashMap<Var, usize> = FxHashMap::default();
    body.walk(&mut |block| block.for_each_use(&mut |&var| *uses.entry(var).or_default() += 1));
    body.walk_exprs(&mut |expr| {
        let Expr::Handle(handle) = expr else { return };
        for target in handle.targets.iter().filter(|_| !handle.shallow) {
            if let Some(instance) = target.instance.filter(|instance| made.contains(instance))
                && uses[&instance] == 1 + count_uses(&handle.body, instance)
                && stays_in_sight(program, &handle.body, instance)
            {
                known.push((instance, target.effect.effect));
            }
        }
    });
    known
}

struct Pass<'a> {
    program: &'a mut Program,
    /// The copies to make, each with the effects that stand for some of its parameters.
    wanted: IndexSet<(FunctionId, Vec<(usize, EffectId)>), FxBuildHasher>,
}

impl Pass<'_> {
    fn function(&mut self, id: FunctionId, own: &FxHashMap<Var, EffectId>) -> (Locals, Lambda) {
        let (locals, mut code) = copy(&self.program.functions[id]);
        code.params.retain(|param| !own.contains_key(param));
        let retarget = |target: &mut Target| {
            if let Some(&effect) = target.instance.and_then(|instance| own.get(&instance)) {
                (target.effect.effect, target.instance) = (effect, None);
            }
        };
        code.body.walk_exprs_mut(&mut |expr| match expr {
            Expr::Perform(perform) => retarget(&mut perform.target),
            Expr::Handle(handle) => handle.targets.iter_mut().for_each(retarget),
            Expr::Call { function, args, .. } => {
                let given = args.iter().enumerate().filter_map(|(index, arg)| Some((index, *own.get(&arg.var()?)?)));
                let given = Vec::from_iter(given);
                if !given.is_empty() {
                    args.retain(|arg| arg.var().is_none_or(|var| !own.contains_key(&var)));
                    let (index, _) = self.wanted.insert_full((*function, given));
                    *function = FunctionId::from_index(self.program.functions.len() + index);
                }
            }
            _ => {}
        });
        (locals, code)
    }
}
