//! Fuses a deep handler into the code under it, when all the code that performs its operations is known.
//!
//! ```text
//! fn count(n) {               =>  let yield = fn(x, k) { x + k() }
//!   if n > 0 {                    fn count(n, next) {
//!     perform yield(n)              if n > 0 {
//!     count(n - 1)                    yield(n, fn() { count(n - 1, next) })
//!   }                               } else {
//! }                                   next()
//! handle count(9) with {            }
//!   yield(x) -> k => x + k()      }
//!   return _ => 0                 count(9, fn() { 0 })
//! }
//! ```
//!
//! The code under the handler is put into continuation-passing style, up to the handler and no further. It then always
//! has the rest of the computation at hand as a closure, and that closure is the resumption. So a clause is a plain
//! function, and nothing is captured at run time, however it resumes. Compare Karachalias et al., "Efficient
//! compilation of algebraic effect handlers", 2021.
//!
//! [`Next`] is where the value at hand goes. It starts as the return clause, and each rewritten block ends by calling
//! it or passing it on, so each gives the handler's answer:
//!
//! - A statement that cannot reach a clause stays as it is. After one that can, the rest of the block becomes a lambda,
//!   which is the `Next` of that statement.
//! - An operation calls its clause, with `Next` as the resumption.
//! - A function that can reach a clause is copied as a local function that also takes its `Next`.
//! - A join point becomes a local function, since a jump cannot leave a lambda.
//! - The handler's parameters are further parameters of all these, so `k(result, state)` is just a call.
//!
//! The simplifier then turns most of the lambdas back into jumps. Those that are left cost a closure for each pending
//! call.
//!
//! A handler stays if an operation is under a `var`, a `defer`, a mask or another handler, whose place on the stack a
//! closure cannot keep. Inner handlers go first, which may clear the way for the next round. It also stays if no clause
//! needs its resumption and the operations are under real calls, since the back end then allocates nothing; or if
//! it resumes only once, and a recursion under it [seldom performs](super::frequency).

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::effects::Effects;
use super::facts::{Fact, Facts};
use super::frequency::seldom_performs;
use super::locals::{Locals, close, copy, take_block};
use super::merged::MergedClause;
use super::shape::{contains, opens_scope, rename_uses, size};
use crate::base::position::Position;
use crate::core::analysis::{Channel, Op, Resumes, stack_pays, without_hold};
use crate::core::visit::free_variables;
use crate::core::{
    Atom, Block, Clause, Expr, FunctionId, Handle, Join, Label, Lambda, Program, Stmt, Type, TypeKind, Var, Variable,
};

/// The most code that is rewritten for one handler.
const MAX_REGION: usize = 1500;

pub struct Fusion {
    /// How much code may still be copied.
    pub fuel: usize,
    pub keeps_stacks: KeptStacks,
}

/// Which handlers are left for the back end to run on stacks of their own.
#[derive(Clone, Copy)]
pub enum KeptStacks {
    None,
    ThoseThatPay,
    /// Stack switching has been asked for by name.
    All,
}

/// Gives the functions that changed.
pub fn fuse_handlers(
    program: &mut Program,
    effects: &Effects,
    functions: &[FunctionId],
    fusion: &mut Fusion,
    merged: &mut Vec<MergedClause>,
) -> Vec<FunctionId> {
    let mut changes = Vec::new();
    for &id in functions {
        let function = &program.functions[id];
        if !function.code().is_some_and(|body| contains(body, |expr| matches!(expr, Expr::Handle(_)))) {
            continue;
        }
        let (mut locals, mut code) = copy(function);
        let resumptions = resumptions(&code.body);
        let changed = innermost_first(&mut code.body, &mut |handle| {
            let blocks =
                handle.clauses.iter().map(|clause| &clause.body).chain(handle.on_return.iter().map(|(_, block)| block));
            let own = handle.clauses.iter().filter_map(|clause| clause.resumption);
            // Another handler's resumption may not end up in a closure, which could be called twice or not at all.
            if free_variables(blocks.chain([&handle.body]), own).iter().any(|var| resumptions.contains(var)) {
                return None;
            }
            let reached = reached_clauses(effects, &locals, handle)?;
            let fused = Fuser::new(program, effects, &mut locals, handle, &reached, fusion)?.fuse(handle)?;
            for (clause, resumes) in reached {
                merged.push(MergedClause::new(program, handle, clause, resumes));
            }
            Some(fused)
        });
        if changed {
            changes.push((id, locals, code));
        }
    }
    // Nothing is put in place until now, so that all is copied from the program that was analysed.
    let mut changed = Vec::new();
    for (id, locals, code) in changes {
        close(&mut program.functions[id], locals, code);
        changed.push(id);
    }
    changed
}

/// The clauses that the handled code can reach, and how each resumes. Nothing, unless all that code is known.
fn reached_clauses<'h>(effects: &Effects, locals: &Locals, handle: &'h Handle) -> Option<Vec<(&'h Clause, Resumes)>> {
    if handle.shallow || handle.targets.iter().any(|target| Channel::of(target).named) {
        return None;
    }
    let facts = effects.of_block(&locals.vars, &handle.body);
    let mut reached = Vec::new();
    for clause in &handle.clauses {
        let op = Op::answered_by(handle, clause);
        if facts.has(Fact::Performs(op)) {
            if !facts.is_visible(op) {
                return None;
            }
            // Once fused, a clause is outside the `var`s of its computation whatever it performs.
            reached.push((clause, effects.resumes(handle, clause, std::iter::empty())));
        }
    }
    Some(reached)
}

fn resumptions(body: &Block) -> FxHashSet<Var> {
    let mut found = FxHashSet::default();
    body.walk_exprs(&mut |expr| {
        if let Expr::Handle(handle) = expr {
            found.extend(handle.clauses.iter().filter_map(|clause| clause.resumption));
        }
    });
    body.walk(&mut |block| {
        found.extend(block.stmts.iter().filter_map(|stmt| match stmt {
            Stmt::Hold { resumption, .. } => Some(*resumption),
            _ => None,
        }));
    });
    found
}

/// Offers each handler for replacement, unless one inside it has been replaced.
fn innermost_first(block: &mut Block, replace: &mut impl FnMut(&Handle) -> Option<Expr>) -> bool {
    let mut changed = false;
    for stmt in &mut block.stmts {
        match stmt {
            Stmt::Let(_, expr) => changed |= offer(expr, replace),
            _ => stmt.for_each_block_mut(&mut |inner| changed |= innermost_first(inner, replace)),
        }
    }
    changed | offer(&mut block.tail, replace)
}

fn offer(expr: &mut Expr, replace: &mut impl FnMut(&Handle) -> Option<Expr>) -> bool {
    let mut changed = false;
    expr.for_each_block_mut(&mut |block| changed |= innermost_first(block, replace));
    if let (Expr::Handle(handle), false) = (&*expr, changed)
        && let Some(fused) = replace(handle)
    {
        *expr = fused;
        return true;
    }
    changed
}

/// Where a value goes: to a closure, along with the present values of the handler's parameters.
#[derive(Clone)]
struct Next {
    closure: Var,
    ty: Type,
    state: Vec<Var>,
    /// Whether this is where the function at hand, or the handled block, returns to.
    is_return: bool,
}

struct Fuser<'a> {
    program: &'a mut Program,
    effects: &'a Effects,
    locals: &'a mut Locals,
    fusion: &'a mut Fusion,
    answer: Type,
    params: Vec<Var>,
    /// The function for each clause that can be reached, and whether it takes a resumption.
    clauses: FxHashMap<Op, (Var, bool)>,
    copies: IndexMap<FunctionId, Var, FxBuildHasher>,
    /// The function that each join point has become.
    joins: FxHashMap<Label, Var>,
    /// Whether a clause needs its resumption as a value. If none does, the back end is the faster over real calls.
    captures: bool,
    captures_multi: bool,
}

impl<'a> Fuser<'a> {
    fn new(
        program: &'a mut Program,
        effects: &'a Effects,
        locals: &'a mut Locals,
        handle: &Handle,
        reached: &[(&Clause, Resumes)],
        fusion: &'a mut Fusion,
    ) -> Option<Self> {
        let (mut clauses, mut captures, mut captures_multi) = (FxHashMap::default(), false, false);
        for &(clause, resumes) in reached {
            let op = Op::answered_by(handle, clause);
            clauses.insert(op, (locals.var(Type::UNIT), clause.resumption.is_some()));
            if let Resumes::Freely(_) = resumes {
                captures = true;
                captures_multi |= op.declaration(program).multi;
            }
        }
        let keeps_stack = || match fusion.keeps_stacks {
            KeptStacks::None => false,
            KeptStacks::ThoseThatPay => {
                let mut capturing = reached.iter().filter(|(_, resumes)| matches!(resumes, Resumes::Freely(_)));
                capturing.all(|(clause, _)| {
                    let op = Op::answered_by(handle, clause);
                    stack_pays(program, handle, op, &|function| effects.of_function(function).has(Fact::Performs(op)))
                })
            }
            KeptStacks::All => true,
        };
        if captures && !captures_multi && keeps_stack() {
            return None;
        }
        Some(Self {
            clauses,
            captures,
            captures_multi,
            params: handle.params.iter().map(|&(param, _)| param).collect(),
            answer: handle.answer,
            copies: IndexMap::default(),
            joins: FxHashMap::default(),
            program,
            effects,
            locals,
            fusion,
        })
    }

    fn fuse(&mut self, handle: &Handle) -> Option<Expr> {
        let mut stmts = Vec::new();
        for clause in &handle.clauses {
            let op = Op::answered_by(handle, clause);
            let Some(&(name, _)) = self.clauses.get(&op) else { continue };
            let mut body = without_hold(clause);
            body.walk_exprs_mut(&mut |expr| match expr {
                Expr::Apply { callee, at, .. } if Some(*callee) == clause.resumption => *at = Position::returning(),
                _ => {}
            });
            let lambda = self.over_state([&clause.params[..], clause.resumption.as_slice()].concat(), body);
            self.declare(name, &lambda);
            self.locals.vars[name].name = Some(op.declaration(self.program).name.clone());
            stmts.push(Stmt::Let(name, Expr::Lambda(Box::new(lambda))));
        }
        let (value, on_return) = handle.on_return.clone().unwrap_or_else(|| {
            let value = self.locals.var(handle.body_type);
            (value, Expr::Atom(value.into()).into())
        });
        let on_return = self.over_state(vec![value], on_return);
        let closure = self.locals.var_for(&on_return, &mut self.program.types);
        stmts.push(Stmt::Let(closure, Expr::Lambda(Box::new(on_return))));
        stmts.extend(handle.params.iter().map(|(param, first)| Stmt::Let(*param, Expr::Atom(first.clone()))));

        let mut region = size(&handle.body);
        let next = Next { closure, ty: handle.body_type, state: self.params.clone(), is_return: true };
        let mut body = handle.body.clone();
        body.inline_at(&handle.at);
        let body = self.block(body, &next)?;
        let mut group = Vec::new();
        while let Some((&function, &name)) = self.copies.get_index(group.len()) {
            if !self.captures_multi && seldom_performs(self.program, function, &|expr| self.leaves_by_call(expr)) {
                return None;
            }
            let code = self.locals.import(&self.program.functions[function]);
            region += size(&code.body);
            self.fusion.fuel = self.fusion.fuel.checked_sub(size(&code.body)).filter(|_| region <= MAX_REGION)?;
            let ty = self.continuation_type(code.result);
            let next =
                Next { closure: self.locals.var(ty), ty: code.result, state: self.fresh_state(), is_return: true };
            let params = [&code.params[..], &[next.closure], &next.state].concat();
            group.push((name, Lambda { params, result: self.answer, body: self.block(code.body, &next)? }));
        }
        if !group.is_empty() {
            stmts.push(Stmt::Functions(group));
        }
        Some(Block { stmts, tail: body.into() }.into())
    }

    fn fresh_state(&mut self) -> Vec<Var> {
        self.params.iter().map(|&param| self.locals.like(param)).collect()
    }

    fn declare(&mut self, name: Var, lambda: &Lambda) {
        self.locals.vars[name].ty = self.locals.type_of_lambda(lambda, &mut self.program.types);
    }

    /// The type of a function of `first` and then the handler's parameters.
    fn type_over_state(&mut self, mut first: Vec<Type>) -> Type {
        first.extend(self.params.iter().map(|&param| self.locals.ty(param)));
        self.program.types.intern(TypeKind::Function(first, self.answer))
    }

    fn continuation_type(&mut self, value: Type) -> Type {
        self.type_over_state(vec![value])
    }

    /// Part of the handler as a function of `params` and then the handler's parameters.
    fn over_state(&mut self, params: Vec<Var>, mut body: Block) -> Lambda {
        let state = self.fresh_state();
        rename_uses(&mut body, &|var| Some(state[self.params.iter().position(|&param| param == var)?]));
        Lambda { params: [params, state].concat(), result: self.answer, body }
    }

    /// Part of the handled code as a function of `params` and then the handler's parameters.
    fn continuation(&mut self, params: Vec<Var>, body: Block, next: &Next) -> Option<Lambda> {
        let next = Next { state: self.fresh_state(), ..next.clone() };
        Some(Lambda {
            params: [&params[..], &next.state].concat(),
            result: self.answer,
            body: self.block(body, &next)?,
        })
    }

    fn call(&self, callee: Var, mut args: Vec<Atom>, next: &Next) -> Expr {
        args.extend(Atom::all(&next.state));
        Expr::Apply { callee, args, at: Position::returning() }
    }

    fn calls_clause(&self, facts: &Facts) -> bool {
        self.clauses.keys().any(|&op| facts.has(Fact::Performs(op)))
    }

    /// Whether the expression may reach a clause, or a join point that has become a function.
    fn leaves_by_call(&self, expr: &Expr) -> bool {
        let is_jump = |expr: &Expr| matches!(expr, Expr::Jump(label, _) if self.joins.contains_key(label));
        let mut jumps = is_jump(expr);
        expr.for_each_block(&mut |block| jumps = jumps || contains(block, is_jump));
        jumps || self.calls_clause(&self.effects.of_expr(&self.locals.vars, expr))
    }

    fn block(&mut self, block: Block, next: &Next) -> Option<Block> {
        let (mut stmts, mut rest) = (Vec::new(), block.stmts.into_iter());
        let tail = loop {
            match rest.next() {
                None => break block.tail,
                Some(Stmt::Let(value, expr)) if self.leaves_by_call(&expr) => {
                    let after =
                        self.continuation(vec![value], Block { stmts: rest.collect(), tail: block.tail }, next)?;
                    let closure = self.locals.var_for(&after, &mut self.program.types);
                    stmts.push(Stmt::Let(closure, Expr::Lambda(Box::new(after))));
                    let first =
                        Next { closure, ty: self.locals.ty(value), state: next.state.clone(), is_return: false };
                    let tail = self.expr(expr, &first, &mut stmts)?;
                    return Some(Block { stmts, tail });
                }
                Some(Stmt::Join(Join { label, params, body })) => {
                    let ty = self.type_over_state(params.iter().map(|&param| self.locals.ty(param)).collect());
                    let name = self.locals.var(ty);
                    self.joins.insert(label, name);
                    stmts.push(Stmt::Functions(vec![(name, self.continuation(params, body, next)?)]));
                }
                // A `var` or a clean-up has a place on the stack, which a closure cannot keep.
                Some(stmt) if opens_scope(&stmt) => {
                    let scope = Block { stmts: [stmt].into_iter().chain(rest).collect(), tail: block.tail }.into();
                    let tail = self.plain(scope, next, &mut stmts)?;
                    return Some(Block { stmts, tail });
                }
                Some(stmt) => stmts.push(stmt),
            }
        };
        let tail = self.expr(tail, next, &mut stmts)?;
        Some(Block { stmts, tail })
    }

    fn plain(&mut self, expr: Expr, next: &Next, stmts: &mut Vec<Stmt>) -> Option<Expr> {
        if self.leaves_by_call(&expr) {
            return None;
        }
        let value = self.locals.atom(stmts, next.ty, expr);
        Some(self.call(next.closure, vec![value], next))
    }

    fn expr(&mut self, expr: Expr, next: &Next, stmts: &mut Vec<Stmt>) -> Option<Expr> {
        match expr {
            Expr::Unreachable => Some(expr),
            Expr::Jump(label, args) => Some(self.call(self.joins[&label], args, next)),
            Expr::Block(block) => Some(self.block(*block, next)?.into()),
            Expr::Match { value, mut arms, mut default } => {
                for arm in arms.iter_mut().map(|(_, arm)| arm).chain(default.as_deref_mut()) {
                    *arm = self.block(take_block(arm), next)?;
                }
                Some(Expr::Match { value, arms, default })
            }
            Expr::Perform(mut perform) if self.clauses.contains_key(&Op::of(&perform)) => {
                let (clause, resumes) = self.clauses[&Op::of(&perform)];
                if resumes {
                    perform.args.push(next.closure.into());
                }
                Some(self.call(clause, perform.args, next).at(perform.at))
            }
            Expr::Call { function, mut args, at, .. } if self.calls_clause(self.effects.of_function(function)) => {
                if !self.captures && !next.is_return {
                    return None;
                }
                args.push(next.closure.into());
                if !self.copies.contains_key(&function) {
                    let ty = self.type_over_state(args.iter().map(|arg| self.locals.type_of(arg)).collect());
                    let name = self.program.functions[function].name.rsplit('.').next().map(Into::into);
                    self.copies.insert(function, self.locals.vars.push(Variable { name, ty }));
                }
                Some(self.call(self.copies[&function], args, next).at(at))
            }
            other => self.plain(other, next, stmts),
        }
    }
}
