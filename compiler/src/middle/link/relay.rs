//! Makes the clause of an `async` operation wait in the task that performed it, and not where its handler is.
//!
//! ```text
//! handle .. perform get(5) .. with {  =>  let home = #new_instance()
//!   get(n) -> k => {                      handle .. (perform get(5))() .. with {
//!     sleep(n)                              get(n) -> k => k(fn() { relay(home, fn() { sleep(n); n + 1 }) })
//!     k(n + 1)                              home.step_of_async_clause(step) -> k => k(step())
//!   }                                     }
//! }
//! ```
//!
//! The operation now gives a function, which its performer calls for the result. `internal/relay` runs the clause from
//! there, and goes through `home` so that it still sees the handlers around its own. That is for a clause which only
//! resumes last, of a deep handler with no parameters. Every other clause resumes with a function that has the result.
//!
//! All of it is ordinary Core, so no later stage needs to know.

use rustc_hash::FxHashSet;

use super::reach::Reach;
use crate::abi::Support;
use crate::base::arena::Arena;
use crate::base::position::Position;
use crate::core::{
    Atom, Block, Clause, Definition, EffectId, EffectRef, Expr, FunctionId, Handle, Lambda, Prim, Program, Stmt,
    Target, Type, TypeKind, Types, Var, Variable,
};

type Operation = (EffectId, u32);

pub fn relay_clauses(program: &mut Program) {
    let relayed = operations_to_relay(program);
    if relayed.is_empty() {
        return;
    }
    for &(effect, index) in &relayed {
        let operation = &mut program.effects[effect].operations[index as usize];
        operation.result = program.types.intern(TypeKind::Function(Vec::new(), operation.result));
    }
    let relay = program.support[&Support::Relay];
    let home = program.functions[relay].vars[program.functions[relay].params[0]].ty;
    let Program { functions, effects, types, .. } = program;
    for function in functions.values_mut() {
        let Definition::Code(body) = &mut function.body else { continue };
        let mut rewriter = Rewriter { types, vars: &mut function.vars, relayed: &relayed, relay, home };
        body.rewrite_inside_out(&mut |expr| match expr {
            Expr::Perform(perform) if relayed.contains(&(perform.target.effect.effect, perform.operation)) => {
                let declared = effects[perform.target.effect.effect].operations[perform.operation as usize].result;
                let ty =
                    rewriter.types.substitute(declared, &[&perform.target.effect.types[..], &perform.types].concat());
                let (callee, at) = (rewriter.var(ty), perform.at.clone());
                let stmts = vec![Stmt::Let(callee, std::mem::replace(expr, Expr::Unreachable))];
                *expr = Block { stmts, tail: Expr::Apply { callee, args: Vec::new(), at } }.into();
            }
            Expr::Handle(handle) => {
                let Some(home) = rewriter.handler(handle) else { return };
                let stmts = vec![Stmt::Let(home, Expr::prim(Prim::NewInstance, &[rewriter.home], []))];
                *expr = Block { stmts, tail: std::mem::replace(expr, Expr::Unreachable) }.into();
            }
            _ => {}
        });
    }
}

/// Those that are performed, and have a clause that may wait and can be relayed.
fn operations_to_relay(program: &Program) -> FxHashSet<Operation> {
    let reach = Reach::of_exports(program);
    let (mut performed, mut waiting) = (FxHashSet::default(), FxHashSet::default());
    for body in reach.functions.iter().filter_map(|&id| program.functions[id].code()) {
        body.walk_exprs(&mut |expr| match expr {
            Expr::Perform(perform) => _ = performed.insert((perform.target.effect.effect, perform.operation)),
            Expr::Handle(handle) if can_relay(handle) => {
                for clause in &handle.clauses {
                    let (effect, index) = answered(&handle.targets, clause);
                    let declared = &program.effects[effect].operations[index as usize];
                    let Some(k) = clause.resumption.filter(|_| declared.asynchronous && !declared.multi) else {
                        continue;
                    };
                    each_relayable(&mut clause.body.clone(), k, &mut |_, as_function| {
                        waiting.extend(reach.may_wait(&as_function).then_some((effect, index)));
                    });
                }
            }
            _ => {}
        });
    }
    &performed & &waiting
}

fn can_relay(handle: &Handle) -> bool {
    !handle.shallow && handle.params.is_empty()
}

fn answered(targets: &[Target], clause: &Clause) -> Operation {
    (targets[clause.target as usize].effect.effect, clause.operation)
}

/// Finds each clause of the source that only resumes last. In Core that is the rest of a block after the `Hold` of its
/// resumption, which is `k` or the `Once` of it. `found` gets the block without that, and it as a function's body.
fn each_relayable(block: &mut Block, mut k: Var, found: &mut impl FnMut(&mut Block, Block)) {
    for index in 0..block.stmts.len() {
        match &mut block.stmts[index] {
            Stmt::Let(var, Expr::Prim { prim: Prim::Once, args, .. }) if args[0] == k.into() => k = *var,
            Stmt::Join(join) => each_relayable(&mut join.body, k, found),
            Stmt::Hold { resumption, .. } if *resumption == k => {
                let mut rest = Block { stmts: block.stmts[index + 1..].to_vec(), tail: block.tail.clone() };
                if return_instead(&mut rest, k, false) && !rest.free_variables().contains(&k) {
                    block.stmts.truncate(index);
                    found(block, rest);
                }
                return;
            }
            _ => {}
        }
    }
    if let Expr::Block(_) | Expr::Match { .. } = block.tail {
        block.tail.for_each_block_mut(&mut |inner| each_relayable(inner, k, found));
    }
}

/// Makes each last call of `k` give its argument instead. Says whether every path that finishes has one.
fn return_instead(block: &mut Block, k: Var, mut in_scope: bool) -> bool {
    if block.split_tail().0.len() < block.stmts.len()
        && let Some(Stmt::Let(_, last)) = block.stmts.pop()
    {
        block.tail = last;
    }
    let mut all = true;
    for stmt in &mut block.stmts {
        match stmt {
            Stmt::Join(join) => all &= return_instead(&mut join.body, k, in_scope),
            Stmt::Defer { .. } | Stmt::Hold { .. } => in_scope = true,
            Stmt::Let(..) | Stmt::Functions(_) | Stmt::Cell(..) => {}
        }
    }
    match &mut block.tail {
        Expr::Jump(..) | Expr::Unreachable => {}
        Expr::Apply { callee, args, .. } if *callee == k && !in_scope => block.tail = Expr::Atom(args.remove(0)),
        tail @ (Expr::Block(_) | Expr::Match { .. }) => {
            tail.for_each_block_mut(&mut |inner| all &= return_instead(inner, k, in_scope))
        }
        _ => all = false,
    }
    all
}

struct Rewriter<'a> {
    types: &'a mut Types,
    vars: &'a mut Arena<Var, Variable>,
    relayed: &'a FxHashSet<Operation>,
    relay: FunctionId,
    /// The type of an instance of `Home`.
    home: Type,
}

impl Rewriter<'_> {
    fn var(&mut self, ty: Type) -> Var {
        self.vars.push(Variable { name: None, ty })
    }

    fn function(&mut self, params: &[Type], result: Type) -> Type {
        self.types.intern(TypeKind::Function(params.to_vec(), result))
    }

    fn lambda(&mut self, stmts: &mut Vec<Stmt>, params: Vec<Var>, result: Type, body: Block) -> Atom {
        let ty = self.function(&Vec::from_iter(params.iter().map(|&param| self.vars[param].ty)), result);
        let var = self.var(ty);
        stmts.push(Stmt::Let(var, Expr::Lambda(Box::new(Lambda { params, result, body }))));
        var.into()
    }

    /// Gives the variable for the handler's instance of `Home`, if it now has one.
    fn handler(&mut self, handle: &mut Handle) -> Option<Var> {
        let (mut home, relays) = (None, can_relay(handle));
        for clause in &mut handle.clauses {
            if self.relayed.contains(&answered(&handle.targets, clause)) {
                self.clause(clause, relays.then_some(&mut home));
            }
        }
        let (instance, TypeKind::Instance(effect)) = (home?, self.types[self.home].clone()) else { return None };
        self.add_home(handle, effect, instance);
        home
    }

    fn clause(&mut self, clause: &mut Clause, home: Option<&mut Option<Var>>) {
        let Some(old) = clause.resumption else { return };
        let TypeKind::Function(params, answer) = self.types[self.vars[old].ty].clone() else { return };
        let (result, later) = (params[0], self.function(&[], params[0]));
        let ty = self.function(&[&[later], &params[1..]].concat(), answer);
        let k = self.vars.push(Variable { ty, ..self.vars[old].clone() });
        clause.resumption = Some(k);
        if let Some(home) = home {
            each_relayable(&mut clause.body, old, &mut |block, as_function| {
                let home = *home.get_or_insert_with(|| self.var(self.home));
                let mut stmts = Vec::new();
                let args = vec![home.into(), self.lambda(&mut stmts, Vec::new(), result, as_function)];
                let tail = Expr::Call { function: self.relay, types: vec![result], args, at: Position::NONE };
                let later = self.lambda(&mut block.stmts, Vec::new(), result, Block { stmts, tail });
                block.tail = apply(k, vec![later]);
            });
        }
        if clause.body.free_variables().contains(&old) {
            let stmts = self.wrapper(old, k, &params, answer);
            clause.body.stmts.splice(0..0, stmts);
        }
    }

    /// Binds `old` to a function that resumes `k` with a result at hand, and whose discarding is that of `k`.
    fn wrapper(&mut self, old: Var, k: Var, params: &[Type], answer: Type) -> Vec<Stmt> {
        let vars: Vec<Var> = params.iter().map(|&ty| self.var(ty)).collect();
        let (mut stmts, mut inner, mut args) = (Vec::new(), Vec::new(), Atom::all(&vars));
        args[0] = self.lambda(&mut inner, Vec::new(), params[0], Expr::Atom(vars[0].into()).into());
        let resume = self.lambda(&mut stmts, vars, answer, Block { stmts: inner, tail: apply(k, args) });
        let abandon = self.discard(k);
        let on_discard = self.lambda(&mut stmts, Vec::new(), Type::UNIT, abandon);
        let types = [self.vars[old].ty, self.function(&[], Type::UNIT)];
        stmts.push(Stmt::Let(old, Expr::prim(Prim::Discardable, &types, [resume, on_discard])));
        stmts
    }

    fn discard(&self, k: Var) -> Block {
        Expr::prim(Prim::Discard, &[self.vars[k].ty], [k.into()]).into()
    }

    fn add_home(&mut self, handle: &mut Handle, effect: EffectRef, home: Var) {
        let types = [self.function(&[], Type::UNIT), self.function(&[Type::UNIT], handle.answer), Type::UNIT];
        let [step, k, done] = types.map(|ty| self.var(ty));
        let stmts = vec![Stmt::Hold { resumption: k, cleanup: self.discard(k) }, Stmt::Let(done, apply(step, vec![]))];
        handle.clauses.push(Clause {
            span: handle.span,
            target: handle.targets.len() as u32,
            operation: 0,
            type_params: Vec::new(),
            params: vec![step],
            resumption: Some(k),
            body: Block { stmts, tail: apply(k, vec![Atom::UNIT]) },
        });
        handle.targets.push(Target { effect, instance: Some(home) });
    }
}

fn apply(callee: Var, args: Vec<Atom>) -> Expr {
    Expr::Apply { callee, args, at: Position::NONE }
}
