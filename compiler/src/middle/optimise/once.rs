//! Writes `Once` as a lambda and a flag where fusion has left it only closures to wrap, so that those can be inlined.
//!
//! ```text
//! #once(k, place)  =>  let used = #new_ref(false)
//!                      fn(x) { if #swap_ref(used, true) { fail(.., place) } else { k(x) } }
//! ```

use super::function_types::{Closures, rewrite_all};
use crate::abi::{RESUMED_TWICE, Support};
use crate::base::position::Position;
use crate::core::{Atom, Block, Expr, FunctionId, Lambda, Literal, Prim, Program, Stmt, Type, TypeKind};

/// Gives the functions that changed.
pub fn expand_once(program: &mut Program, functions: &[FunctionId]) -> Vec<FunctionId> {
    let Closures { special, mut once, discarded, .. } = Closures::survey(program, functions);
    once.retain(|ty| !special.contains(ty) && !discarded.contains(ty));
    if once.is_empty() {
        return Vec::new();
    }
    rewrite_all(program, functions, |program, _, locals, expr| {
        let Expr::Prim { prim: Prim::Once, types, args, at } = expr else { return false };
        let (true, TypeKind::Function(params, result), [Atom::Var(callee), place]) =
            (once.contains(&types[0]), program.types[types[0]].clone(), &args[..])
        else {
            return false;
        };
        let flag = locals.var(program.types.intern(TypeKind::Ref(Type::BOOL)));
        let (params, used) = (locals.vars(&params), locals.var(Type::BOOL));
        let fail = Expr::call(program.support[&Support::Fail], [Atom::string(RESUMED_TWICE), place.clone()]);
        let fail = Block { stmts: vec![Stmt::Let(locals.var(Type::NEVER), fail)], tail: Expr::Unreachable };
        let call = Expr::Apply { callee: *callee, args: Atom::all(&params), at: Position::NONE };
        let mark = Expr::prim(Prim::SwapRef, &[Type::BOOL], [flag.into(), Literal::Bool(true).into()]);
        let body = Block { stmts: vec![Stmt::Let(used, mark)], tail: Expr::branch(used, fail, call) };
        let unused = Expr::prim(Prim::NewRef, &[Type::BOOL], [Literal::Bool(false).into()]).at(at.clone());
        let tail = Expr::Lambda(Box::new(Lambda { params, result, body }));
        *expr = Block { stmts: vec![Stmt::Let(flag, unused)], tail }.into();
        true
    })
}
