//! Lets the code after a branch see which way the branch went, by making that code a join point.
//!
//! ```text
//! let found = if ok { Some(n) } else { None }  =>  join @0(found) { match found { Some => a, None => b } }
//! match found { Some => a, None => b }             if ok { jump @0(Some(n)) } else { jump @0(None) }
//! ```
//!
//! This is case-of-case, after Maurer et al., "Compiling without continuations": it copies nothing. Where only one
//! leaf goes on, reduction then moves the code there; otherwise [`joins`](super::joins) threads the jumps.

use super::locals::Locals;
use super::shape::{leaves, literal_case, split_at};
use crate::core::{Atom, Block, Expr, Stmt};

pub fn expose_branches(locals: &mut Locals, block: &mut Block) -> bool {
    let mut changed = false;
    block.for_each_block_mut(&mut |inner| changed |= expose_branches(locals, inner));
    for index in (0..block.stmts.len()).rev() {
        let Stmt::Let(var, expr @ (Expr::Match { .. } | Expr::Block(_))) = &block.stmts[index] else { continue };
        let exits = Exits::of(expr);
        let last = index + 1 == block.stmts.len();
        let examined = last && matches!(&block.tail, Expr::Match { value, .. } if *value == Atom::Var(*var));
        let passed_on = last && matches!(&block.tail, Expr::Jump(_, args) if args.contains(&Atom::Var(*var)));
        let single = exits.onward == 1 && exits.jumps + exits.known > 0 && matches!(expr, Expr::Match { .. });
        if exits.onward == 0 {
            block.stmts.truncate(index + 1);
            if let Some(Stmt::Let(_, expr)) = block.stmts.pop() {
                block.tail = expr;
            }
        } else if !exits.scoped && (single || (examined || passed_on) && exits.known > 0) {
            split_at(locals, block, index);
        } else {
            continue;
        }
        changed = true;
    }
    changed
}

#[derive(Default)]
struct Exits {
    /// The leaves that give a value, and those of them whose value has a known shape.
    onward: u32,
    known: u32,
    jumps: u32,
    scoped: bool,
}

impl Exits {
    fn of(expr: &Expr) -> Self {
        let mut exits = Self::default();
        expr.for_each_block(&mut |block| {
            leaves(block, &mut |leaf, in_tail| match &leaf.tail {
                Expr::Unreachable => {}
                Expr::Jump(..) => exits.jumps += 1,
                value => {
                    let known = matches!(value, Expr::Construct { .. } | Expr::Lambda(_))
                        || matches!(value, Expr::Atom(atom) if literal_case(atom).is_some());
                    exits.onward += 1;
                    exits.known += u32::from(known);
                    exits.scoped |= !in_tail;
                }
            });
        });
        exits
    }
}
