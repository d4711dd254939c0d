//! Keeps an array's element unshared while its replacement is computed from it.
//!
//! ```text
//! let row = #element(grid, i)          =>  let row = #element(grid, i)
//! let changed = #set_element(row, ..)      let rest = #vacate(grid, i)
//! #set_element(grid, i, changed)           let changed = #set_element(row, ..)
//!                                          #set_element(rest, i, changed)
//! ```
//!
//! The grid would still hold the old row, so changing the row would copy it. Instead the grid lets go of it as soon as
//! nothing more is read from the grid but its length. Only the replacing sees what is left, so the meaning is the same
//! whatever happens in between.

use rustc_hash::FxHashSet;

use super::locals::Locals;
use super::shape::contains;
use crate::core::{Atom, Block, Expr, Prim, Stmt, Type, Var};

/// How many statements are searched back from one replacement.
const MAX_DISTANCE: usize = 64;

pub fn vacate_early(locals: &mut Locals, body: &mut Block) -> bool {
    let (mut read, mut replaces) = (FxHashSet::default(), false);
    body.walk_exprs(&mut |expr| match expr {
        Expr::Prim { prim: Prim::Element, types, args, .. } if may_hold_blocks(types[1]) => read.extend(args[0].var()),
        Expr::Prim { prim: Prim::SetElement, .. } => replaces = true,
        _ => {}
    });
    let mut changed = false;
    if replaces && !read.is_empty() {
        body.walk_mut(&mut |block| changed |= in_line(locals, &read, block));
    }
    changed
}

fn may_hold_blocks(ty: Type) -> bool {
    ![Type::INT, Type::FLOAT, Type::BOOL, Type::CHAR, Type::UNIT].contains(&ty)
}

fn in_line(locals: &mut Locals, read: &FxHashSet<Var>, block: &mut Block) -> bool {
    let (mut changed, mut index) = (false, 0);
    while index <= block.stmts.len() {
        let (before, rest) = block.stmts.split_at_mut(index);
        index += 1;
        let expr = match rest.first_mut() {
            Some(Stmt::Let(_, expr)) => expr,
            Some(_) => continue,
            None => &mut block.tail,
        };
        let Expr::Prim { prim: Prim::SetElement, types, args, at } = expr else { continue };
        let Some(array) = args[0].var().filter(|array| read.contains(array)) else { continue };
        let Some(start) = earliest(before, array, &args[1]) else { continue };
        let vacated = locals.like(array);
        let vacate = Expr::prim(Prim::Vacate, &types[..1], [array.into(), args[1].clone()]).at(at.clone());
        args[0] = vacated.into();
        for stmt in &mut before[start..] {
            stmt.for_each_use_mut(&mut |var| *var = if *var == array { vacated } else { *var });
        }
        block.stmts.insert(start, Stmt::Let(vacated, vacate));
        (changed, index) = (true, index + 1);
    }
    changed
}

/// Where the array can let go of the element, unless nothing after that could change a value in place.
fn earliest(before: &[Stmt], array: Var, index: &Atom) -> Option<usize> {
    let is_free = |stmt: &&Stmt| match stmt {
        Stmt::Let(var, _) if *var == array || Atom::Var(*var) == *index => false,
        Stmt::Let(_, Expr::Prim { prim: Prim::Load32, .. }) => true,
        Stmt::Let(..) => {
            let mut is_used = false;
            stmt.for_each_use(&mut |&var| is_used |= var == array);
            stmt.for_each_block(&mut |inner| {
                inner.walk(&mut |inner| inner.for_each_use(&mut |&var| is_used |= var == array));
                // Whatever is jumped to may still read it.
                is_used |= contains(inner, |expr| matches!(expr, Expr::Jump(..)));
            });
            !is_used
        }
        _ => false,
    };
    let start = before.len() - before.iter().rev().take(MAX_DISTANCE).take_while(is_free).count();
    before[start..].iter().any(|stmt| matches!(stmt, Stmt::Let(_, expr) if may_update(expr))).then_some(start)
}

fn may_update(expr: &Expr) -> bool {
    let mut found = expr.may_update();
    expr.for_each_block(&mut |arm| {
        let updates = |stmt: &Stmt| matches!(stmt, Stmt::Let(_, expr) if may_update(expr));
        let fails = matches!(arm.tail, Expr::Unreachable);
        found = found || !fails && (may_update(&arm.tail) || arm.stmts.iter().any(updates));
    });
    found
}
