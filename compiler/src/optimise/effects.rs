//! What each function, and each closure of a type, may ask of the handlers around it.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::clauses::{Resumes, is_confined, op_of, resumes};
use crate::arena::Arena;
use crate::core::{
    Adapt, Block, Clause, EffectId, Expr, FunctionId, Handle, Lambda, Operation, Perform, Prim, Program, Stmt, Target, Type,
    TypeKind, Types, Var, Variable,
};

/// The plain handlers of an effect, or those of its instances.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    pub effect: EffectId,
    pub named: bool,
}

impl Key {
    pub fn of(target: &Target) -> Self {
        Self { effect: target.effect.effect, named: target.instance.is_some() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Op {
    pub key: Key,
    pub index: u32,
}

impl Op {
    pub fn declaration(self, program: &Program) -> &Operation {
        &program.effects[self.key.effect].operations[self.index as usize]
    }

    pub fn of(perform: &Perform) -> Self {
        Self { key: Key::of(&perform.target), index: perform.operation }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fact {
    Performs(Op),
    /// It may be performed by a closure that is not known, or by code that a resumption can carry elsewhere.
    Hidden(Op),
    /// One of its operations may pass its innermost handler by.
    Masked(Key),
    /// A mask of it may be put in place, or a handler that capability passing is not sure to remove.
    Installs(Key),
}

#[derive(Clone, Default, PartialEq)]
pub struct Facts(BTreeSet<Fact>);

impl Facts {
    pub fn has(&self, fact: Fact) -> bool {
        self.0.contains(&fact)
    }

    pub fn performed(&self) -> impl Iterator<Item = Op> {
        self.0.iter().map_while(|fact| if let Fact::Performs(op) = fact { Some(*op) } else { None })
    }

    pub fn performs(&self, key: Key) -> bool {
        let [first, last] = [0, u32::MAX].map(|index| Fact::Performs(Op { key, index }));
        self.0.range(first..=last).next().is_some()
    }

    /// Whether every `op` that reaches a handler around this code is performed where the optimiser can see it.
    pub fn is_visible(&self, op: Op) -> bool {
        !self.has(Fact::Hidden(op)) && !self.has(Fact::Masked(op.key))
    }

    /// Gives whether anything was new.
    fn add(&mut self, other: &Facts) -> bool {
        let before = self.0.len();
        self.0.extend(&other.0);
        self.0.len() > before
    }

    /// The facts of a call of a closure with this code.
    fn behind_closure(&self) -> Facts {
        let kept = self.0.iter().copied().filter(|fact| !matches!(fact, Fact::Installs(_)));
        Facts(kept.chain(self.performed().map(Fact::Hidden)).collect())
    }
}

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
}

impl Effects {
    /// `functions` are those in use, callees first.
    pub fn analyse(program: &Program, functions: &[FunctionId]) -> Self {
        let mut effects = Self { types: program.types.clone(), ..Self::default() };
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
                if !facts.0.is_empty() && effects.facts.entry(callee).or_default().add(&facts) {
                    todo.extend(dependants.get(&callee).into_iter().flatten());
                }
            }
        }
        effects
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
            Expr::Perform(perform) => _ = facts.0.insert(Fact::Performs(Op::of(perform))),
            Expr::Handle(handle) => _ = facts.add(&self.handle(handle)),
            Expr::Adapt(adapt) => {
                let inner = self.of_block(&adapt.body);
                if matters(adapt, &inner) {
                    facts.0.extend([Fact::Masked, Fact::Installs].map(|fact| fact(adapted(adapt))));
                }
                facts.add(&inner);
            }
            _ => expr.for_each_block(&mut |inner| self.block(inner, facts)),
        }
    }

    fn handle(&mut self, handle: &Handle) -> Facts {
        let body = self.of_block(&handle.body);
        let keys: Vec<Key> = handle.targets.iter().map(Key::of).collect();
        let mut facts = body.clone();
        facts.0.retain(|fact| match fact {
            Fact::Performs(op) | Fact::Hidden(op) => {
                op.key.named || !keys.contains(&op.key) || body.has(Fact::Masked(op.key))
            }
            _ => true,
        });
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
                stays |= !can_be_closure(handle, clause, &body, own.performed());
            }
            facts.add(&own);
        }
        facts.0.extend(keys.into_iter().filter(|_| stays).map(Fact::Installs));
        handle.on_return.iter().for_each(|(_, block)| self.block(block, &mut facts));
        if !escaping.is_empty() {
            let carried = if handle.shallow { &body } else { &facts }.behind_closure();
            self.closures.extend(escaping.into_iter().map(|var| (Callee::Closure(self.vars[var].ty), carried.clone())));
            let hidden: Vec<Op> = facts.performed().collect();
            facts.0.extend(hidden.into_iter().map(Fact::Hidden));
        }
        facts
    }
}

/// Whether a clause that asks the handlers around it for `needs` can be called directly from a body with these facts.
pub fn can_be_closure(handle: &Handle, clause: &Clause, body: &Facts, mut needs: impl Iterator<Item = Op>) -> bool {
    let op = op_of(handle, clause);
    // The closure runs under the handlers at the operation, so none that it needs may lie between.
    let is_clear = needs.all(|needed| !body.has(Fact::Installs(needed.key)));
    is_clear && !handle.shallow && !op.key.named && body.is_visible(op) && resumes(clause) == Resumes::Last
}

/// After specialisation an `Adapt` is about one effect.
fn adapted(adapt: &Adapt) -> Key {
    Key { effect: adapt.hidden[0].effect, named: false }
}

/// Whether the body of `adapt`, which has these facts, can tell that it is there.
pub fn matters(adapt: &Adapt, body: &Facts) -> bool {
    let keeps_innermost = adapt.shown.first() == Some(&0);
    body.performs(adapted(adapt)) && (!keeps_innermost || body.has(Fact::Masked(adapted(adapt))))
}
