//! Which calls [`reduce`](super::reduce) should inline. Sizes are those of [`shape::size`](super::shape::size).
//!
//! ```text
//! fn square(x) { x * x }  =>  fn square(x) { x * x }
//! square(a) + square(b)       a * a + b * b
//! ```

use super::graph::{CallGraph, Stage};
use crate::abi::Support;
use crate::core::{Atom, Expr, FunctionId, Program, Type, TypeKind};

/// About the cost of the call itself.
const TINY: usize = 12;
/// For a call in code that repeats, or with an argument whose shape is known.
const SMALL: usize = 40;
/// For a function's only call.
const SINGLE: usize = 150;
/// The same for a function with a loop, beside which a call costs little.
const SINGLE_LOOP: usize = 60;
/// For the only call of a function that takes a `var` or a closure, which inlining may keep off the heap.
const SINGLE_WITH_STATE: usize = 1500;
/// Under `-Os`: no more code than a call, or likely to be so once a known argument has been folded in.
const CALL: usize = 5;
const FOLDS_AWAY: usize = 25;
/// A caller larger than this gains too little from a callee that itself goes on to make calls.
const ROOMY: usize = 150;
/// Engines take more than linear time over a function, so none is made larger than this.
const LARGEST_CALLER: usize = 4000;

pub struct Inlining<'a> {
    pub program: &'a Program,
    pub graph: &'a CallGraph,
    pub caller: FunctionId,
    /// Whether this is the last sweep, after which nothing is specialised.
    pub last: bool,
    /// Whether the caller has already had the chance to take in a cycle of functions, which has no end.
    pub avoids_cycles: bool,
    pub small: bool,
}

pub struct CallSite {
    /// An argument is a known constructor, truth value or closure.
    pub informed: bool,
    pub in_loop: bool,
    /// The code is on its way to a failure, or to an operation that never returns.
    pub is_failing: bool,
    /// How much this pass has already added to the caller.
    pub grown: usize,
}

impl Inlining<'_> {
    pub fn size_if_worthwhile(&self, callee: FunctionId, site: CallSite) -> Option<usize> {
        let (function, node, caller) = (&self.program.functions[callee], &self.graph[callee], &self.graph[self.caller]);
        let available = node.stage == Stage::Done && !node.recursive && !function.outlined && function.code().is_some();
        // These are as good as primitives: a call is smaller to copy, and easier to fold, than its raw loads and stores.
        if !available || (self.is_concat(callee) || function.native) && !self.last {
            return None;
        }
        let takes_state = function.params.iter().any(|&param| {
            matches!(self.program.types[function.vars[param].ty], TypeKind::Cell(_) | TypeKind::Function(..))
        });
        let is_rare =
            |&id: &FunctionId| self.program.functions[id].seldom || self.program.functions[id].result == Type::NEVER;
        let is_leaf = || node.callees.iter().all(is_rare);
        let limit = match node.callers {
            _ if function.result == Type::NEVER => 2,
            _ if caller.size + site.grown + node.size > LARGEST_CALLER => 2,
            1 if self.small => SINGLE_WITH_STATE,
            _ if site.is_failing && !takes_state => CALL,
            _ if self.small && (site.informed || takes_state) => FOLDS_AWAY,
            _ if self.small => CALL,
            1 if takes_state => SINGLE_WITH_STATE,
            // A rare path would keep a small function from being inlined itself.
            1 if caller.callers > 1 && caller.size <= SMALL && !caller.recursive && !site.informed => TINY,
            1 if node.repeats => SINGLE_LOOP,
            1 => SINGLE,
            _ if node.mutual && self.avoids_cycles => TINY,
            _ if site.informed || takes_state => SMALL,
            _ if (site.in_loop || caller.recursive)
                && !node.repeats
                && (is_leaf() || caller.size + site.grown <= ROOMY) =>
            {
                SMALL
            }
            _ => TINY,
        };
        (node.size <= limit).then_some(node.size)
    }

    pub fn is_concat(&self, function: FunctionId) -> bool {
        self.program.support.get(&Support::StringConcat) == Some(&function)
    }

    /// The value of a `const` that is a literal.
    pub fn constant(&self, function: FunctionId) -> Option<Atom> {
        let body = self.program.functions[function].code()?;
        match &body.tail {
            Expr::Atom(literal @ Atom::Literal(_)) if body.stmts.is_empty() => Some(literal.clone()),
            _ => None,
        }
    }
}
