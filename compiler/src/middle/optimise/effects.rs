//! What each function, and each closure of a type, may ask of the handlers around it.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::facts::{Fact, Facts};
use super::shape::contains_stmt;
use crate::base::arena::Arena;
use crate::core::analysis::{Channel, Multi, Need, Op, Resumes, Resumption, Uses, may_drop_resumption, snapshot_need};
use crate::core::{
    Adapt, Block, Clause, EffectId, Expr, FunctionId, Handle, Lambda, Prim, Program, Stmt, Type, TypeKind, Types, Var,
    Variable, When,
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
    /// Whether the program, as written, has a `var` that more than one frame uses.
    has_shared_vars: bool,
    has_defers: bool,
}

impl Effects {
    /// `functions` are those in use, callees first.
    pub fn analyse(program: &Program, functions: &[FunctionId], has_shared_vars: bool) -> Self {
        let mut effects = Self { types: program.types.clone(), has_shared_vars, ..Self::default() };
        let is_defer = |stmt: &Stmt| matches!(stmt, Stmt::Defer { when: When::Always, .. });
        let mut bodies = functions.iter().filter_map(|&id| program.functions[id].code());
        effects.has_defers = program.shows_discards || bodies.any(|body| contains_stmt(body, is_defer));
        for (id, effect) in program.effects.iter() {
            let multi = (0..).zip(&effect.operations).filter(|(_, operation)| operation.multi);
            effects.multi.extend(multi.map(|(index, _)| (id, index)));
        }
        let mut dependants: FxHashMap<Callee, Vec<usize>> = FxHashMap::default();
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
            for callee in consulted {
                dependants.entry(callee).or_default().push(index);
            }
            for (callee, facts) in closures.into_iter().chain([(Callee::Function(functions[index]), own)]) {
                if effects.facts.entry(callee).or_default().add(&facts) {
                    // Each is noted again when it is visited.
                    todo.extend(dependants.remove(&callee).into_iter().flatten());
                }
            }
        }
        effects
    }

    /// How a clause resumes, given the operations that it asks of the handlers around it.
    pub fn resumes(&self, handle: &Handle, clause: &Clause, mut needs: impl Iterator<Item = Op>) -> Resumes {
        match Resumption::of(handle, clause).resumes {
            Resumes::Last | Resumes::LastOrGivesUp if self.has_defers && may_drop_resumption(clause) => {
                Resumes::Freely(Need::Stored)
            }
            in_place @ (Resumes::Last | Resumes::LastOrGivesUp) => {
                let answers = self.is_multi(Op::answered_by(handle, clause));
                let multi = Multi { answers, performs: needs.any(|op| self.is_multi(op)) };
                snapshot_need(clause, multi, self.has_shared_vars).map_or(in_place, Resumes::Freely)
            }
            other => other,
        }
    }

    fn is_multi(&self, op: Op) -> bool {
        self.multi.contains(&(op.channel.effect, op.index))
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
        if let Some(theirs) = self.effects.facts.get(&callee) {
            facts.add(theirs);
        }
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
                facts.insert(Fact::Uses(Channel::of(&perform.target)));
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
        for op in handle.clauses.iter().map(|clause| Op::answered_by(handle, clause)) {
            if !op.channel.named && !body.has(Fact::Masked(op.channel)) {
                for fact in [Fact::Performs(op), Fact::Hidden(op), Fact::Uses(op.channel)] {
                    facts.remove(fact);
                }
            }
        }
        let (mut escaping, mut stays) = (Vec::new(), false);
        for clause in &handle.clauses {
            match clause.resumption {
                Some(resumption) if !handle.shallow && Uses::of(clause).is_confined() => {
                    self.confined.insert(resumption);
                }
                resumption => escaping.extend(resumption),
            }
            let own = self.of_block(&clause.body);
            if body.has(Fact::Performs(Op::answered_by(handle, clause))) {
                stays |= !can_be_closure(self.effects, handle, clause, &body, &Vec::from_iter(own.performed()));
            }
            facts.add(&own);
        }
        if stays {
            for target in &handle.targets {
                facts.insert(Fact::Installs(Channel::of(target)));
            }
        }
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
pub fn can_be_closure(effects: &Effects, handle: &Handle, clause: &Clause, body: &Facts, needs: &[Op]) -> bool {
    let op = Op::answered_by(handle, clause);
    // The closure runs under the handlers at the operation, so none that it needs may lie between.
    let is_reachable = |needed: &Op| !body.has(Fact::Installs(needed.channel));
    !op.channel.named
        && body.is_visible(op)
        && needs.iter().all(is_reachable)
        && effects.resumes(handle, clause, needs.iter().copied()) == Resumes::Last
}

/// After specialisation an `Adapt` is about one effect.
fn adapted(adapt: &Adapt) -> Channel {
    Channel { effect: adapt.hidden[0].effect, named: false }
}

/// Whether the body of `adapt`, which has these facts, can tell that it is there.
pub fn matters(adapt: &Adapt, body: &Facts) -> bool {
    let keeps_innermost = adapt.shown.first() == Some(&0);
    body.has(Fact::Uses(adapted(adapt))) && (!keeps_innermost || body.has(Fact::Masked(adapted(adapt))))
}
