//! Whether an instance or a `var` is used only while a block runs.
//!
//! That holds if it is only performed on, read, assigned, and passed to functions that do the same with it. No use may be
//! in a lambda, or under a handler whose resumption could carry it elsewhere.

use rustc_hash::FxHashSet;

use super::Uses;
use crate::core::{Block, Expr, Handle, Program, Stmt, Var};

pub fn count_uses(block: &Block, wanted: Var) -> usize {
    let mut count = 0;
    block.walk(&mut |block| block.for_each_use(&mut |&var| count += usize::from(var == wanted)));
    count
}

pub fn stays_in_sight(program: &Program, body: &Block, var: Var) -> bool {
    let (mut pending, mut seen) = (vec![(body, var)], FxHashSet::default());
    while let Some((block, var)) = pending.pop() {
        let mut uses_in_sight = 0;
        in_sight(block, &mut |expr| match expr {
            Expr::Perform(perform) => uses_in_sight += usize::from(perform.target.instance == Some(var)),
            Expr::Get(cell) | Expr::Set(cell, _) => uses_in_sight += usize::from(*cell == var),
            Expr::Call { function: id, args, .. } => {
                let function = &program.functions[*id];
                let Some(body) = function.code().filter(|_| !function.native && !function.outlined) else { return };
                for (&param, _) in function.params.iter().zip(args).filter(|(_, arg)| arg.var() == Some(var)) {
                    uses_in_sight += 1;
                    pending.extend(seen.insert((*id, param)).then_some((body, param)));
                }
            }
            _ => {}
        });
        if uses_in_sight < count_uses(block, var) {
            return false;
        }
    }
    true
}

/// Each expression that runs only while the block does.
fn in_sight(block: &Block, visit: &mut impl FnMut(&Expr)) {
    let keeps_its_place = |handle: &Handle| {
        handle.clauses.iter().map(Uses::of).all(|uses| if handle.shallow { uses.is_none() } else { uses.is_confined() })
    };
    let lets = block.stmts.iter().filter_map(|stmt| if let Stmt::Let(_, expr) = stmt { Some(expr) } else { None });
    for expr in lets.chain([&block.tail]) {
        match expr {
            Expr::Lambda(_) => {}
            Expr::Handle(handle) if !keeps_its_place(handle) => {}
            _ => {
                visit(expr);
                expr.for_each_block(&mut |inner| in_sight(inner, visit));
            }
        }
    }
    for stmt in block.stmts.iter().filter(|stmt| !matches!(stmt, Stmt::Let(..) | Stmt::Functions(_))) {
        stmt.for_each_block(&mut |inner| in_sight(inner, visit));
    }
}
