//! Turns a local function into a join point, and so recursion into a loop, when all its calls return to one place.
//!
//! ```text
//! fn go(i, sum) {                                  =>  join @0(i, sum) {
//!   if i == 0 { sum } else { go(i - 1, sum + i) }        if i == 0 { sum } else { jump @0(i - 1, sum + i) }
//! }                                                    }
//! go(n, 0)                                             jump @0(n, 0)
//! ```

use rustc_hash::FxHashMap;

use super::locals::{Locals, take, take_block};
use super::shape::{Census, contains, opens_scope};
use crate::base::position::Position;
use crate::core::{Block, Expr, Join, Label, Lambda, Stmt, Var};

pub fn contify(locals: &mut Locals, body: &mut Block) -> bool {
    if !contains(body, |expr| matches!(expr, Expr::Apply { .. })) {
        return false;
    }
    let mut pass = Contifier { census: Census::of(locals, body), locals, labels: FxHashMap::default() };
    pass.block(body);
    let labels = pass.labels;
    body.walk_exprs_mut(&mut |expr| {
        if let Expr::Apply { callee, args, .. } = expr
            && let Some(&label) = labels.get(callee)
        {
            *expr = Expr::Jump(label, std::mem::take(args));
        }
    });
    !labels.is_empty()
}

/// How often each variable is called in tail position, and where one of those calls is.
type TailCalls = FxHashMap<Var, (u32, Position)>;

fn merge(into: &mut TailCalls, mut from: TailCalls) {
    if from.len() > into.len() {
        std::mem::swap(into, &mut from);
    }
    for (callee, (count, at)) in from {
        into.entry(callee).or_insert((0, at)).0 += count;
    }
}

struct Contifier<'a> {
    locals: &'a mut Locals,
    census: Census,
    labels: FxHashMap<Var, Label>,
}

impl Contifier<'_> {
    fn expr(&mut self, expr: &mut Expr) -> TailCalls {
        let mut calls = TailCalls::default();
        match expr {
            Expr::Apply { callee, at, .. } => _ = calls.insert(*callee, (1, at.clone())),
            Expr::Match { .. } | Expr::Block(_) => {
                expr.for_each_block_mut(&mut |arm| merge(&mut calls, self.block(arm)))
            }
            _ => expr.for_each_block_mut(&mut |inner| _ = self.block(inner)),
        }
        calls
    }

    fn block(&mut self, block: &mut Block) -> TailCalls {
        let mut calls = self.expr(&mut block.tail);
        // The statements already passed, last first, and which of them has tail calls of each variable.
        let mut later: Vec<(Stmt, TailCalls)> = Vec::with_capacity(block.stmts.len());
        let mut callers: FxHashMap<Var, usize> = FxHashMap::default();
        while let Some(mut stmt) = block.stmts.pop() {
            let mut own = TailCalls::default();
            if let Some((name, lambda)) = local_function(&mut stmt) {
                let mut inner = self.block(&mut lambda.body);
                let outside = self.census.uses(name).all - inner.remove(&name).map_or(0, |(count, _)| count);
                if let Some((count, at)) = calls.get(&name)
                    && *count == outside
                {
                    stmt = self.join(name, lambda, at, &mut inner);
                    merge(&mut calls, inner);
                } else if let Some(&index) = callers.get(&name)
                    && let (Stmt::Let(_, expr), theirs) = &mut later[index]
                    && theirs[&name].0 == outside
                {
                    let join = self.join(name, lambda, &theirs[&name].1, &mut inner);
                    *expr = Block { stmts: vec![join], tail: take(expr) }.into();
                    callers.extend(inner.keys().map(|&callee| (callee, index)));
                    merge(theirs, inner);
                    continue;
                }
            } else if let Stmt::Let(_, expr) = &mut stmt {
                own = self.expr(expr);
                callers.extend(own.keys().map(|&callee| (callee, later.len())));
            } else if let Stmt::Join(join) = &mut stmt {
                merge(&mut calls, self.block(&mut join.body));
            } else {
                stmt.for_each_block_mut(&mut |inner| _ = self.block(inner));
                if opens_scope(&stmt) {
                    calls.clear();
                }
            }
            later.push((stmt, own));
        }
        block.stmts.extend(later.into_iter().rev().map(|(stmt, _)| stmt));
        calls
    }

    /// `inner` are the lambda's own tail calls.
    fn join(&mut self, name: Var, lambda: &mut Lambda, call: &Position, inner: &mut TailCalls) -> Stmt {
        let label = self.locals.label();
        self.labels.insert(name, label);
        let mut body = take_block(&mut lambda.body);
        body.inline_at(call);
        for (_, at) in inner.values_mut() {
            *at = at.inlined_at(call);
        }
        Stmt::Join(Join { label, params: std::mem::take(&mut lambda.params), body })
    }
}

fn local_function(stmt: &mut Stmt) -> Option<(Var, &mut Lambda)> {
    match stmt {
        Stmt::Let(name, Expr::Lambda(lambda)) => Some((*name, lambda)),
        Stmt::Functions(group) => match &mut group[..] {
            [(name, lambda)] => Some((*name, lambda)),
            _ => None,
        },
        _ => None,
    }
}
