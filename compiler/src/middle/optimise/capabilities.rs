//! Turns clauses that resume at once into closures, and passes those to the code that performs their operations.
//!
//! ```text
//! fn count(n) {                                =>  fn count(n, tick) {
//!   if n > 0 { perform tick(); count(n - 1) }        if n > 0 { tick(); count(n - 1, tick) }
//! }                                                }
//! handle count(9) with (total = 0) {               var total = 0
//!   tick() -> k => k((), total + 1)                count(9, fn() { set total = get total + 1 })
//!   return _ => total                              get total
//! }
//! ```
//!
//! This is capability passing (Schuster, Brachthäuser and Ostermann, 2020). The handler's parameters become `var`s,
//! `k(result, next)` becomes "assign `next`, and return `result`", and each function between the handler and an
//! operation is copied with one more parameter for each operation that it performs. [`closures`](super::closures) then
//! specialises the copies for their clauses, and the `var`s end up in locals.
//!
//! A handler is found at run time, but a closure is chosen where the code is written. [`can_be_closure`] says when the
//! two are the same:
//!
//! - The clause resumes last on every path, so it needs no resumption.
//! - Every such operation under the handler is *visible*. None is behind a function value, which gets no capabilities
//!   since it might be called anywhere; none is in code that a resumption could carry under another handler; and none
//!   passes a mask.
//! - The closure runs at the operation, where the clause would have run outside its handler. So no handler or mask in
//!   between may be of an effect that the clause performs.
//!
//! The choice is made clause by clause. If some are left, the handler stays for them and is then itself in between, so
//! the choice is made again without the clauses that perform its effects. A clause that no operation reaches is
//! emptied.
//!
//! The analysis takes it that each handler which can go will go, and one choice counts on another. So nothing is put in
//! place until all is translated, and if the copies grow too large the whole round is dropped.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::effects::{Effects, can_be_closure};
use super::facts::{Fact, Facts};
use super::locals::{Locals, close, copy, take, take_block};
use super::merged::MergedClause;
use super::shape::{contains, leaves, leaves_mut, prepend, rename_uses, size};
use crate::base::arena::Id;
use crate::base::order::Order;
use crate::core::analysis::{Channel, Op, Resumes, without_hold};
use crate::core::{
    Atom, Block, Clause, Expr, FunctionId, Handle, Join, Lambda, Program, Stmt, Type, TypeKind, Var, Variable,
};

/// How many operations may be passed to one function.
const MAX_CAPABILITIES: usize = 128;
/// The copies may be this large, and four times the size of the program besides.
const BASE_FUEL: usize = 10_000;

/// The closure that stands for each operation. Any other is performed as usual.
type Capabilities = Vec<(Op, Var)>;

/// Gives the functions that changed.
pub fn pass_capabilities(
    program: &mut Program,
    effects: &Effects,
    functions: &[FunctionId],
    merged: &mut Vec<MergedClause>,
) -> Vec<FunctionId> {
    let bodies = || functions.iter().filter_map(|&id| Some((id, program.functions[id].code()?)));
    let mut fuel = BASE_FUEL + 4 * bodies().map(|(_, body)| size(body)).sum::<usize>();
    let handling: Vec<FunctionId> =
        bodies().filter(|(_, body)| contains(body, |expr| matches!(expr, Expr::Handle(_)))).map(|(id, _)| id).collect();
    // Nothing is put in place until the end, so that all is copied from the program that was analysed.
    let mut pass = Pass {
        program,
        effects,
        wanted: IndexSet::default(),
        locals: Locals::default(),
        changed: false,
        merged: Vec::new(),
    };
    let mut changes = Vec::new();
    for id in handling {
        pass.changed = false;
        let translated = pass.function(id, &[]);
        if pass.changed {
            changes.push((id, translated));
        }
    }
    let mut copies = Vec::new();
    while let Some((id, ops)) = pass.wanted.get_index(copies.len()).cloned() {
        let (locals, code) = pass.function(id, &ops);
        // Each choice counts on the others, so it is all or nothing.
        let Some(left) = fuel.checked_sub(size(&code.body) + 1).filter(|_| ops.len() <= MAX_CAPABILITIES) else {
            return Vec::new();
        };
        fuel = left;
        let original = &pass.program.functions[id];
        copies.push(locals.extract(original.name.clone(), original.span, code));
    }
    merged.append(&mut pass.merged);
    for copy in copies {
        program.functions.push(copy);
    }
    let mut changed = Vec::new();
    for (id, (locals, code)) in changes {
        close(&mut program.functions[id], locals, code);
        changed.push(id);
    }
    changed
}

struct Pass<'a> {
    program: &'a mut Program,
    effects: &'a Effects,
    /// The copies to make, each with the operations that it takes closures for.
    wanted: IndexSet<(FunctionId, Vec<Op>), FxBuildHasher>,
    locals: Locals,
    changed: bool,
    merged: Vec<MergedClause>,
}

impl Pass<'_> {
    fn function(&mut self, id: FunctionId, ops: &[Op]) -> (Locals, Lambda) {
        let mut code;
        (self.locals, code) = copy(&self.program.functions[id]);
        let passed: Capabilities = ops.iter().map(|&op| (op, self.capability(op))).collect();
        code.params.extend(passed.iter().map(|&(_, closure)| closure));
        self.block(&mut code.body, &passed);
        (std::mem::take(&mut self.locals), code)
    }

    fn capability(&mut self, op: Op) -> Var {
        let operation = op.declaration(self.program);
        let kind = TypeKind::Function(operation.params.iter().map(|param| param.ty).collect(), operation.result);
        let name = Some(operation.name.clone());
        self.locals.vars.push(Variable { name, ty: self.program.types.intern(kind) })
    }

    fn block(&mut self, block: &mut Block, passed: &Capabilities) {
        for stmt in &mut block.stmts {
            match stmt {
                Stmt::Let(_, expr) => self.expr(expr, passed),
                Stmt::Functions(_) => stmt.for_each_block_mut(&mut |body| self.block(body, &Vec::new())),
                _ => stmt.for_each_block_mut(&mut |inner| self.block(inner, passed)),
            }
        }
        self.expr(&mut block.tail, passed);
    }

    fn expr(&mut self, expr: &mut Expr, passed: &Capabilities) {
        match expr {
            Expr::Perform(perform) => {
                if let Some(&(_, callee)) = passed.iter().find(|(op, _)| *op == Op::of(perform)) {
                    *expr = Expr::Apply { callee, args: std::mem::take(&mut perform.args), at: perform.at.clone() };
                }
            }
            Expr::Call { function, args, .. } => {
                let facts = self.effects.of_function(*function);
                let needed = passed.iter().filter(|(op, _)| facts.has(Fact::Performs(*op)));
                let (ops, closures): (Vec<Op>, Vec<Var>) = needed.copied().unzip();
                if !ops.is_empty() {
                    let (index, _) = self.wanted.insert_full((*function, ops));
                    *function = FunctionId::from_index(self.program.functions.len() + index);
                    args.extend(Atom::all(&closures));
                }
            }
            Expr::Lambda(lambda) => self.block(&mut lambda.body, &Vec::new()),
            Expr::Handle(_) => {
                let Expr::Handle(handle) = take(expr) else { unreachable!() };
                *expr = self.handle(handle, passed);
            }
            _ => expr.for_each_block_mut(&mut |inner| self.block(inner, passed)),
        }
    }

    /// What a clause that resumes at once still asks of the handlers around it.
    fn needs(&self, clause: &Clause, passed: &Capabilities) -> Vec<Op> {
        let mut body = without_hold(clause);
        leaves_mut(&mut body, &mut |leaf, _| leaf.tail = Expr::Unreachable);
        let facts = self.effects.of_block(&self.locals.vars, &body);
        facts.performed().filter(|op| passed.iter().all(|(other, _)| other != op)).collect()
    }

    /// Which clauses become closures, and whether the handler must stay for the others.
    fn choose(&self, handle: &Handle, body: &Facts, passed: &Capabilities) -> (Vec<bool>, bool) {
        let reached = |clause: &Clause| body.has(Fact::Performs(Op::answered_by(handle, clause)));
        let own: Vec<Channel> = handle.targets.iter().map(Channel::of).collect();
        let select = |in_the_way: &[Channel]| -> Vec<bool> {
            let fits = |clause: &Clause| {
                let needs = self.needs(clause, passed);
                needs.iter().all(|op| !in_the_way.contains(&op.channel))
                    && can_be_closure(self.effects, handle, clause, body, &needs)
            };
            handle.clauses.iter().map(|clause| reached(clause) && fits(clause)).collect()
        };
        let left = |chosen: &[bool]| -> Vec<&Clause> {
            handle
                .clauses
                .iter()
                .zip(chosen)
                .filter(|&(clause, &chosen)| !chosen && reached(clause))
                .map(|(c, _)| c)
                .collect()
        };
        let mut chosen = select(&[]);
        if !left(&chosen).is_empty() {
            chosen = select(&own);
        }
        // A `var` is not captured along with the handler, and outlasts the start of a clause's tail call.
        let needs_params = |clause: &&Clause| clause.resumption.is_some() || ends_with_call(&clause.body);
        let returns_by_call = handle.on_return.as_ref().is_some_and(|(_, block)| ends_with_call(block));
        let awkward = left(&chosen).iter().any(|clause| returns_by_call || needs_params(clause));
        if awkward && !handle.params.is_empty() {
            chosen.fill(false);
        }
        let stays = !left(&chosen).is_empty();
        (chosen, stays)
    }

    fn handle(&mut self, mut handle: Box<Handle>, passed: &Capabilities) -> Expr {
        let facts = self.effects.of_block(&self.locals.vars, &handle.body);
        let (chosen, stays) = self.choose(&handle, &facts, passed);
        let ops: Vec<Op> = handle.clauses.iter().map(|clause| Op::answered_by(&handle, clause)).collect();
        let mut inside = passed.clone();
        inside.retain(|(op, _)| handle.targets.iter().all(|target| Channel::of(target) != op.channel));
        for (clause, &op) in handle.clauses.iter_mut().zip(&ops) {
            if facts.has(Fact::Performs(op)) {
                self.block(&mut clause.body, passed);
            } else if !clause.is_retired() {
                clause.retire();
                self.changed = true;
            }
        }
        handle.on_return.iter_mut().for_each(|(_, block)| self.block(block, passed));
        if stays && !chosen.contains(&true) {
            self.block(&mut handle.body, &inside);
            return Expr::Handle(handle);
        }
        self.changed = true;
        for (clause, _) in handle.clauses.iter().zip(&chosen).filter(|(_, chosen)| **chosen) {
            self.merged.push(MergedClause::new(self.program, &handle, clause, Resumes::Last));
        }

        let mut stmts = Vec::new();
        let mut state = Vec::new();
        for (param, first) in std::mem::take(&mut handle.params) {
            let cell = self.locals.like(param);
            self.locals.vars[cell].ty = self.program.types.intern(TypeKind::Cell(self.locals.ty(param)));
            stmts.push(Stmt::Cell(cell, first));
            state.push((param, cell));
        }
        for ((clause, op), chosen) in handle.clauses.iter_mut().zip(ops).zip(chosen) {
            if chosen {
                let (closure, lambda) = (self.capability(op), self.closure(clause, op, &state));
                stmts.push(Stmt::Let(closure, Expr::Lambda(Box::new(lambda))));
                inside.push((op, closure));
            } else {
                self.read_state(&mut clause.body, &state);
            }
        }
        inside.order();
        self.block(&mut handle.body, &inside);
        self.finish(handle, stays, stmts, &state)
    }

    fn closure(&mut self, clause: &mut Clause, op: Op, state: &[(Var, Var)]) -> Lambda {
        let mut body = without_hold(clause);
        // A cell that one path assigns is assigned on all, so that the back end can move its old value out.
        let mut assigned = vec![false; state.len()];
        leaves(&body, &mut |leaf, _| {
            let Expr::Apply { args, .. } = &leaf.tail else { return };
            for ((&(param, _), next), assigned) in state.iter().zip(&args[1..]).zip(&mut assigned) {
                *assigned |= *next != Atom::Var(param);
            }
        });
        leaves_mut(&mut body, &mut |leaf, _| {
            let Expr::Apply { args, .. } = &leaf.tail else { return };
            for ((&(_, cell), next), &assigned) in state.iter().zip(&args[1..]).zip(&assigned) {
                if assigned {
                    leaf.stmts.push(Stmt::Let(self.locals.var(Type::UNIT), Expr::Set(cell, next.clone())));
                }
            }
            leaf.tail = Expr::Atom(args[0].clone());
        });
        self.read_state(&mut body, state);
        let params = clause.params.clone();
        clause.params = params.iter().map(|&param| self.locals.like(param)).collect();
        clause.retire();
        Lambda { params, result: op.declaration(self.program).result, body }
    }

    /// Makes `block` begin by reading the handler's parameters from their cells.
    fn read_state(&mut self, block: &mut Block, state: &[(Var, Var)]) {
        let values: Vec<Var> = state.iter().map(|&(param, _)| self.locals.like(param)).collect();
        rename_uses(block, &|var| Some(values[state.iter().position(|&(param, _)| param == var)?]));
        prepend(block, values.iter().zip(state).map(|(&value, &(_, cell))| Stmt::Let(value, Expr::Get(cell))));
    }

    fn finish(&mut self, mut handle: Box<Handle>, stays: bool, mut stmts: Vec<Stmt>, state: &[(Var, Var)]) -> Expr {
        if stays {
            handle.on_return.iter_mut().for_each(|(_, block)| self.read_state(block, state));
            return Block { stmts, tail: Expr::Handle(handle) }.into();
        }
        handle.body.inline_at(&handle.at);
        let body = Expr::from(take_block(&mut handle.body));
        let Some((value, mut on_return)) = handle.on_return else { return Block { stmts, tail: body }.into() };
        on_return.inline_at(&handle.at);
        // The return clause comes after the cells are gone, so that it is still in tail position.
        let label = self.locals.label();
        let mut args = vec![self.locals.atom(&mut stmts, handle.body_type, body)];
        args.extend(
            state.iter().map(|&(param, cell)| self.locals.atom(&mut stmts, self.locals.ty(param), Expr::Get(cell))),
        );
        let params = [value].into_iter().chain(state.iter().map(|&(param, _)| param)).collect();
        stmts.insert(0, Stmt::Join(Join { label, params, body: on_return }));
        Block { stmts, tail: Expr::Jump(label, args) }.into()
    }
}

fn ends_with_call(block: &Block) -> bool {
    let mut found = false;
    leaves(block, &mut |leaf, _| found |= leaf.tail.is_call());
    found
}
