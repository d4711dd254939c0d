//! What each function, and each closure of a type, may ask of the handlers around it.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::clauses::{Resumes, is_confined, op_of, resumes};
use super::facts::{Fact, Facts, Key, Op};
use crate::base::arena::Arena;
use crate::core::{
    Adapt, Block, Clause, EffectId, Expr, FunctionId, Handle, Lambda, Prim, Program, Stmt, Type, TypeKind, Types, Var,
    Variable,
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Callee {
    Function(FunctionId),
    Closure(Type),
}

#[derive(Default)]
pub struct Effects {
    facts: FxHashMap<Callee, Facts>,
    types: Types,
    nothing: Facts,
    /// The `multi` operations, by effect and index.
    multi: FxHashSet<(EffectId, u32)>,
    /// Whether the program, as written, has a `var` that may change while its own frame is suspended.
    has_contended_cell: bool,
}

impl Effects {
    /// `functions` are those in use, callees first.
    pub fn analyse(program: &Program, functions: &[FunctionId], has_contended_cell: bool) -> Self {
        let mut effects = Self { types: program.types.clone(), has_contended_cell, ..Self::default() };
        for (id, effect) in program.effects.iter() {
            let multi = (0..).zip(&effect.operations).filter(|(_, operation)| operation.multi);
            effects.multi.extend(multi.map(|(index, _)| (id, index)));
        }
        let mut dependants: FxHashMap<Callee, FxHashSet<usize>> = FxHashMap::default();
        let mut todo: BTreeSet<usize> = (0..functions.len()).collect();
        // Going round in order, rather than back to each dependant at once, gathers many changes into one visit.
        let mut next = 0;
        while let Some(&index) = todo.range(next..).next().or(todo.first()) {
            todo.remove(&index);
            next = index + 1;
            let function = &program.functions[functions[index]];
            let Some(body) = function.code() else { continue };
            let mut walker = Walker::new(&effects, &function.vars);
            let own = walker.of_block(body);
            let Walker { consulted, closures, .. } = walker;
            consulted.into_iter().for_each(|callee| _ = dependants.entry(callee).or_default().insert(index));
            for (callee, facts) in closures.into_iter().chain([(Callee::Function(functions[index]), own)]) {
                if effects.facts.entry(callee).or_default().add(&facts) {
                    todo.extend(dependants.get(&callee).into_iter().flatten());
                }
            }
        }
        effects
    }

    /// What a clause does with its resumption. One that must have a snapshot of the `var`s needs it as a value.
    pub fn resumes(&self, handle: &Handle, clause: &Clause) -> Resumes {
        let restores = clause.resumption.is_some() && self.is_multi(op_of(handle, clause));
        if restores && clause.may_assign() { Resumes::Freely } else { resumes(clause) }
    }

    fn is_multi(&self, op: Op) -> bool {
        self.multi.contains(&(op.key.effect, op.index))
    }

    pub fn of_function(&self, function: FunctionId) -> &Facts {
        self.facts.get(&Callee::Function(function)).unwrap_or(&self.nothing)
    }

    pub fn of_block(&self, vars: &Arena<Var, Variable>, block: &Block) -> Facts {
        Walker::new(self, vars).of_block(block)
    }

    pub fn of_expr(&self, vars: &Arena<Var, Variable>, expr: &Expr) -> Facts {
        let mut facts = Facts::default();
        Walker::new(self, vars).expr(expr, &mut facts);
        facts
    }
}

struct Walker<'a> {
    effects: &'a Effects,
    vars: &'a Arena<Var, Variable>,
    /// Resumptions whose calls are counted with their handler.
    confined: FxHashSet<Var>,
    consulted: Vec<Callee>,
    /// The closures and resumptions that the code makes.
    closures: Vec<(Callee, Facts)>,
}

impl<'a> Walker<'a> {
    fn new(effects: &'a Effects, vars: &'a Arena<Var, Variable>) -> Self {
        Self { effects, vars, confined: FxHashSet::default(), consulted: Vec::new(), closures: Vec::new() }
    }

    fn of_block(&mut self, block: &Block) -> Facts {
        let mut facts = Facts::default();
        self.block(block, &mut facts);
        facts
    }

    fn block(&mut self, block: &Block, facts: &mut Facts) {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(_, expr) => self.expr(expr, facts),
                Stmt::Functions(group) => group.iter().for_each(|(_, lambda)| self.lambda(lambda)),
                _ => stmt.for_each_block(&mut |inner| self.block(inner, facts)),
            }
        }
        self.expr(&block.tail, facts);
    }

    fn lambda(&mut self, lambda: &Lambda) {
        let facts = self.of_block(&lambda.body).behind_closure();
        let params = lambda.params.iter().map(|&param| self.vars[param].ty).collect();
        let ty = self.effects.types.find(&TypeKind::Function(params, lambda.result));
        self.closures.extend(ty.map(|ty| (Callee::Closure(ty), facts)));
    }

    fn consult(&mut self, callee: Callee, facts: &mut Facts) {
        self.consulted.push(callee);
        self.effects.facts.get(&callee).inspect(|theirs| _ = facts.add(theirs));
    }

    fn call(&mut self, closure: Var, facts: &mut Facts) {
        if !self.confined.contains(&closure) {
            self.consult(Callee::Closure(self.vars[closure].ty), facts);
        }
    }

    fn expr(&mut self, expr: &Expr, facts: &mut Facts) {
        match expr {
            Expr::Call { function, .. } | Expr::Const(function) => self.consult(Callee::Function(*function), facts),
            Expr::Apply { callee, .. } => self.call(*callee, facts),
            Expr::Prim { prim: Prim::Discard, .. } => expr.for_each_use(&mut |&closure| self.call(closure, facts)),
            Expr::Prim { prim: Prim::Discardable, types, .. } => {
                let mut on_discard = Facts::default();
                self.consult(Callee::Closure(types[1]), &mut on_discard);
                self.closures.push((Callee::Closure(types[0]), on_discard));
            }
            Expr::Lambda(lambda) => self.lambda(lambda),
            Expr::Perform(perform) => {
                facts.insert(Fact::Performs(Op::of(perform)));
                facts.insert(Fact::Uses(Key::of(&perform.target)));
            }
            Expr::Handle(handle) => _ = facts.add(&self.handle(handle)),
            Expr::Adapt(adapt) => {
                let inner = self.of_block(&adapt.body);
                if matters(adapt, &inner) {
                    facts.insert(Fact::Masked(adapted(adapt)));
                    facts.insert(Fact::Installs(adapted(adapt)));
                }
                facts.add(&inner);
            }
            _ => expr.for_each_block(&mut |inner| self.block(inner, facts)),
        }
    }

    fn handle(&mut self, handle: &Handle) -> Facts {
        let body = self.of_block(&handle.body);
        let mut facts = body.clone();
        for op in handle.clauses.iter().map(|clause| op_of(handle, clause)) {
            if !op.key.named && !body.has(Fact::Masked(op.key)) {
                [Fact::Performs(op), Fact::Hidden(op), Fact::Uses(op.key)]
                    .into_iter()
                    .for_each(|fact| facts.remove(fact));
            }
        }
        let (mut escaping, mut stays) = (Vec::new(), false);
        for clause in &handle.clauses {
            match clause.resumption {
                Some(resumption) if !handle.shallow && is_confined(resumption, &clause.body) => {
                    self.confined.insert(resumption);
                }
                resumption => escaping.extend(resumption),
            }
            let own = self.of_block(&clause.body);
            if body.has(Fact::Performs(op_of(handle, clause))) {
                stays |= !can_be_closure(self.effects, handle, clause, &body, own.performed());
            }
            facts.add(&own);
        }
        handle.targets.iter().filter(|_| stays).for_each(|target| facts.insert(Fact::Installs(Key::of(target))));
        handle.on_return.iter().for_each(|(_, block)| self.block(block, &mut facts));
        if !escaping.is_empty() {
            let carried = if handle.shallow { body } else { facts.clone() }.behind_closure();
            self.closures.extend(escaping.into_iter().map(|var| (Callee::Closure(self.vars[var].ty), carried.clone())));
            facts.hide();
        }
        facts
    }
}

/// Whether a clause that asks the handlers around it for `needs` can be called directly from a body with these facts.
pub fn can_be_closure(
    effects: &Effects,
    handle: &Handle,
    clause: &Clause,
    body: &Facts,
    mut needs: impl Iterator<Item = Op>,
) -> bool {
    let op = op_of(handle, clause);
    // The closure runs under the handlers at the operation, so none that it needs may lie between.
    let is_reachable = |needed: Op| !body.has(Fact::Installs(needed.key));
    // It also runs above the body's `var`s, which its own `multi` operations must leave out of their snapshots.
    let takes_snapshot = |needed: Op| effects.has_contended_cell && effects.is_multi(needed);
    !handle.shallow
        && !op.key.named
        && body.is_visible(op)
        && effects.resumes(handle, clause) == Resumes::Last
        && needs.all(|needed| is_reachable(needed) && !takes_snapshot(needed))
}

/// After specialisation an `Adapt` is about one effect.
fn adapted(adapt: &Adapt) -> Key {
    Key { effect: adapt.hidden[0].effect, named: false }
}

/// Whether the body of `adapt`, which has these facts, can tell that it is there.
pub fn matters(adapt: &Adapt, body: &Facts) -> bool {
    let keeps_innermost = adapt.shown.first() == Some(&0);
    body.has(Fact::Uses(adapted(adapt))) && (!keeps_innermost || body.has(Fact::Masked(adapted(adapt))))
}
