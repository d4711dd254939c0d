//! Functions that call themselves: tail calls become a loop, sums and products get an accumulator, and what is left
//! of a small recursion is unrolled.
//!
//! ```text
//! fn sum(n) {                                =>  fn sum(n) {
//!   if n <= 0 { 0 } else { n + sum(n - 1) }        join @0(n, total) {
//! }                                                  if n <= 0 { total } else { jump @0(n - 1, total + n) }
//!                                                  }
//!                                                  jump @0(n, 0)
//!                                                }
//! ```

use rustc_hash::{FxHashMap, FxHashSet};

use super::locals::{Locals, take, take_block};
use super::shape::{
    bindings, contains, diverges, for_each_expr_inside_out, is_call_of, leaves, leaves_mut, prepend, size,
};
use crate::core::{Atom, Block, Expr, Function, FunctionId, Join, Label, Lambda, Literal, Prim, Stmt, Type, Var};

/// The size up to which a recursive function is unrolled.
const UNROLLED: usize = 64;

fn self_calls(id: FunctionId, body: &Block) -> usize {
    let mut count = 0;
    body.walk_exprs(&mut |expr| count += usize::from(is_call_of(expr, id)));
    count
}

/// Makes a loop of a function whose every call of itself is a tail call, so that it can be inlined.
pub fn make_loop(id: FunctionId, locals: &mut Locals, code: &mut Lambda) -> bool {
    let mut tail_calls = 0;
    leaves(&code.body, &mut |leaf, in_tail| tail_calls += usize::from(in_tail && is_call_of(&leaf.tail, id)));
    if tail_calls == 0 || tail_calls < self_calls(id, &code.body) {
        return false;
    }
    let label = locals.label();
    leaves_mut(&mut code.body, &mut |leaf, _| match &mut leaf.tail {
        Expr::Call { function, args, .. } if *function == id => leaf.tail = Expr::Jump(label, std::mem::take(args)),
        _ => {}
    });
    enclose(locals, code, label, None);
    true
}

/// Makes the body a join point with the function's parameters, and an accumulator if one is given.
fn enclose(locals: &mut Locals, code: &mut Lambda, label: Label, accumulator: Option<(Var, Atom)>) {
    let outer: Vec<Var> = code.params.iter().map(|&param| locals.like(param)).collect();
    let (mut params, mut args) = (std::mem::replace(&mut code.params, outer.clone()), Atom::all(&outer));
    if let Some((accumulator, first)) = accumulator {
        params.push(accumulator);
        args.push(first);
    }
    let join = Join { label, params, body: take_block(&mut code.body) };
    code.body = Block { stmts: vec![Stmt::Join(join)], tail: Expr::Jump(label, args) };
}

/// A leaf that is `let r = f(args); r op other`, with `op` associative and commutative.
struct Step {
    prim: Prim,
    other: Atom,
}

fn step(id: FunctionId, leaf: &Block) -> Option<Step> {
    let (Stmt::Let(result, call), Expr::Prim { prim, args, .. }) = (leaf.stmts.last()?, &leaf.tail) else {
        return None;
    };
    identity(*prim).filter(|_| is_call_of(call, id))?;
    match (&args[0], &args[1], Atom::Var(*result)) {
        (left, right, _) if left == right => None,
        (mine, other, result) | (other, mine, result) if *mine == result => {
            Some(Step { prim: *prim, other: other.clone() })
        }
        _ => None,
    }
}

fn identity(prim: Prim) -> Option<Atom> {
    match prim {
        Prim::Add | Prim::BitOr | Prim::BitXor => Some(Atom::int(0)),
        Prim::Multiply => Some(Atom::int(1)),
        _ => None,
    }
}

/// Turns `n + f(x)` in tail position into a further turn of a loop, which carries the sum so far.
pub fn accumulate(id: FunctionId, locals: &mut Locals, code: &mut Lambda) -> bool {
    if code.result != Type::INT {
        return false;
    }
    let smaller = smaller_values(code);
    let (mut prims, mut possible) = (FxHashSet::default(), true);
    leaves(&code.body, &mut |leaf, in_tail| {
        if let (Some(step), Some(Stmt::Let(_, call))) = (step(id, leaf), leaf.stmts.last()) {
            prims.insert(step.prim);
            // Where the recursion branches, the other call is still there to overflow the stack.
            let branches =
                leaf.stmts.iter().filter(|stmt| matches!(stmt, Stmt::Let(_, expr) if is_call_of(expr, id))).count() > 1;
            let mut shrinks = branches;
            call.for_each_use(&mut |var| shrinks |= smaller.contains(var));
            possible &= shrinks;
        }
        // Any other tail call must stay one.
        possible &= in_tail && (!leaf.tail.is_call() || is_call_of(&leaf.tail, id));
    });
    let (Some(&prim), 1, true) = (prims.iter().next(), prims.len(), possible) else { return false };
    let (label, total) = (locals.label(), locals.var(Type::INT));
    let types: &[Type] = if matches!(prim, Prim::Add | Prim::Multiply) { &[Type::INT] } else { &[] };
    let combine = |value| Expr::prim(prim, types, [total.into(), value]);
    leaves_mut(&mut code.body, &mut |leaf, _| {
        let mut next = Atom::Var(total);
        if let Some(Step { other, .. }) = step(id, leaf)
            && let Some(Stmt::Let(_, call)) = leaf.stmts.pop()
        {
            let at = leaf.tail.position().cloned().unwrap_or_default();
            next = locals.atom(&mut leaf.stmts, Type::INT, combine(other).at(at));
            leaf.tail = call;
        }
        leaf.tail = match take(&mut leaf.tail) {
            Expr::Call { args, .. } => Expr::Jump(label, [args, vec![next]].concat()),
            tail if diverges(&tail) => tail,
            tail => combine(locals.atom(&mut leaf.stmts, Type::INT, tail)),
        };
    });
    enclose(locals, code, label, identity(prim).map(|first| (total, first)));
    true
}

/// The parts of parameters, and the differences from a parameter that is tested against a bound. Recursion on one of
/// these ends. Any other is left as it is, so that a runaway still overflows the stack rather than looping for ever.
fn smaller_values(code: &Lambda) -> FxHashSet<Var> {
    let (mut smaller, mut bounded) = (FxHashSet::default(), FxHashSet::default());
    let mut differences = FxHashMap::default();
    let mut visit = |stmt: &Stmt| match stmt {
        Stmt::Let(part, Expr::Field { value, .. }) if code.params.contains(value) || smaller.contains(value) => {
            smaller.insert(*part);
        }
        Stmt::Let(result, Expr::Prim { prim, args, .. }) => match (prim, &args[..]) {
            (Prim::Less | Prim::LessEqual | Prim::Greater | Prim::GreaterEqual, _) => bounded.extend(args.clone()),
            (Prim::Subtract, [from, Atom::Literal(Literal::Int(1..))]) => _ = differences.insert(*result, from.clone()),
            _ => {}
        },
        _ => {}
    };
    code.body.walk(&mut |block| block.stmts.iter().for_each(&mut visit));
    bounded.retain(|atom| atom.var().is_some_and(|var| code.params.contains(&var)));
    smaller.extend(differences.into_iter().filter(|(_, from)| bounded.contains(from)).map(|(result, _)| result));
    smaller
}

/// Inlines a small function into itself, as often as fits. One that builds its result is left for the back end, which
/// can do that in place.
pub fn unroll(id: FunctionId, original: &Function, locals: &mut Locals, code: &mut Lambda) -> bool {
    let (step, mut changed) = (size(&code.body), false);
    let mut tail_calls = false;
    leaves(&code.body, &mut |leaf, in_tail| tail_calls |= in_tail && is_call_of(&leaf.tail, id));
    let plain = !contains(&code.body, |expr| matches!(expr, Expr::Lambda(_) | Expr::Handle(_)));
    if tail_calls || !plain || ![Type::INT, Type::FLOAT, Type::BOOL].contains(&code.result) {
        return false;
    }
    for _ in 0..3 {
        if size(&code.body) + step * self_calls(id, &code.body) > UNROLLED {
            break;
        }
        for_each_expr_inside_out(&mut code.body, &mut |expr| {
            if let Expr::Call { function, args, at, .. } = expr
                && *function == id
            {
                let mut copy = locals.import(original);
                copy.body.inline_at(at);
                prepend(&mut copy.body, bindings(&copy.params, std::mem::take(args)));
                *expr = copy.body.into();
            }
        });
        changed = true;
    }
    changed
}
