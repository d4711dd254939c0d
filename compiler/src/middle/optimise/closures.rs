//! Specialises a function for the closures that it is known to be given.
//!
//! ```text
//! fn apply(f, n) { .. f(n) .. apply(f, m) }  =>  fn apply(n, step) {
//! apply(fn(x) { add(x, step) }, 9)                 let f = fn(x) { add(x, step) }
//!                                                  .. f(n) .. apply(f, m)
//!                                                }
//!                                                apply(9, step)
//! ```
//!
//! The copy takes what the closure captures in place of the closure, and rebuilds the forwarder from that. Its own
//! calls then pass a known closure too, and find the same copy where they recurse.

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{CallGraph, Stage};
use super::locals::{Locals, copy};
use super::shape::{forwarded, prepend};
use crate::core::visit::VarSet;
use crate::core::{Atom, Block, Expr, FunctionId, Lambda, Literal, Program, Stmt, Type, TypeKind, Var};

/// A copy may make closures that call for further copies, without end. This many rounds are allowed.
const MAX_GENERATION: u8 = 8;
const MAX_PARAMS: usize = 48;
/// Up to this size, a copy is less code than the closures that it does without.
const MAX_SMALL_COPY: usize = 20;

/// For each parameter, whether it is a closure that gets called, and that recursion passes on unchanged.
pub fn wanted_closures(program: &Program, graph: &CallGraph, id: FunctionId) -> Vec<bool> {
    let function = &program.functions[id];
    let is_closure = |param: &Var| matches!(program.types[function.vars[*param].ty], TypeKind::Function(..));
    let may_copy = !function.native && !function.outlined;
    let Some(body) = function.code().filter(|_| may_copy && function.params.iter().any(is_closure)) else {
        return Vec::new();
    };
    let (mut called, mut varies) = (FxHashSet::default(), FxHashSet::default());
    body.walk_exprs(&mut |expr| match expr {
        Expr::Apply { callee, .. } => _ = called.insert(*callee),
        Expr::Call { function: callee, args, .. } if *callee == id => {
            varies.extend(
                function.params.iter().zip(args).filter(|&(&param, arg)| *arg != param.into()).map(|(&p, _)| p),
            );
        }
        Expr::Call { function: callee, args, .. } => {
            let callee = &graph[*callee];
            let wants = |index| callee.stage != Stage::Done || callee.wants_closure.get(index) == Some(&true);
            called.extend((0..args.len()).filter(|&index| wants(index)).filter_map(|index| args[index].var()));
        }
        _ => {}
    });
    function.params.iter().map(|param| is_closure(param) && called.contains(param) && !varies.contains(param)).collect()
}

/// An argument of a forwarder's call.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Slot {
    Param(usize),
    /// An index into what all the known closures of one call capture.
    Captured(usize),
    Literal(Literal),
}

/// The position of an argument, and the call that it forwards to.
type Known = (usize, FunctionId, Vec<Slot>);

pub struct Copies {
    made: FxHashMap<(FunctionId, Vec<Known>), FunctionId>,
    /// How much more code may be copied.
    fuel: usize,
    /// Whether a larger copy must take the place of its original.
    small: bool,
}

impl Copies {
    pub fn new(fuel: usize, small: bool) -> Self {
        Self { made: FxHashMap::default(), fuel, small }
    }

    /// Forgets the copies, since those that are not in use are no longer kept well typed.
    pub fn forget(&mut self) {
        self.made.clear();
    }

    pub fn specialise_calls(
        &mut self,
        program: &mut Program,
        graph: &mut CallGraph,
        locals: &Locals,
        body: &mut Block,
    ) -> bool {
        let mut forwarders: FxHashMap<Var, Lambda> = FxHashMap::default();
        body.walk(&mut |block| {
            for stmt in &block.stmts {
                if let Stmt::Let(name, Expr::Lambda(lambda)) = stmt
                    && forwarded(lambda).is_some()
                {
                    forwarders.insert(*name, (**lambda).clone());
                }
            }
        });
        let mut changed = false;
        body.walk_exprs_mut(&mut |expr| {
            let Expr::Call { function, args, .. } = expr else { return };
            let mut captured = VarSet::default();
            let known: Vec<Known> = (args.iter().zip(&graph[*function].wants_closure).enumerate())
                .filter(|(_, (_, wants))| **wants)
                .filter_map(|(index, (arg, _))| describe(index, forwarders.get(&arg.var()?)?, &mut captured))
                .collect();
            if known.is_empty() || args.len() + captured.len() > MAX_PARAMS {
                return;
            }
            let types: Vec<Type> = captured.iter().map(|&var| locals.ty(var)).collect();
            if let Some(copy) = self.copy_for(program, graph, (*function, known.clone()), &types) {
                for (index, ..) in known.iter().rev() {
                    args.remove(*index);
                }
                args.extend(captured.into_iter().map(Atom::Var));
                *function = copy;
                changed = true;
            }
        });
        changed
    }

    fn copy_for(
        &mut self,
        program: &mut Program,
        graph: &mut CallGraph,
        key: (FunctionId, Vec<Known>),
        captured: &[Type],
    ) -> Option<FunctionId> {
        if let Some(&made) = self.made.get(&key) {
            return Some(made);
        }
        let (callee, targets) = (&graph[key.0], || key.1.iter().map(|(_, target, _)| &graph[*target]));
        let generation = targets().chain([callee]).map(|node| node.generation).max()? + 1;
        // Within a cycle, a new closure usually wraps the last one.
        let grows = callee.mutual && targets().any(|target| target.mutual && target.generation > 0);
        if callee.stage != Stage::Done || generation > MAX_GENERATION || grows {
            return None;
        }
        if self.small && callee.callers > 1 + u32::from(callee.recursive) && callee.size > MAX_SMALL_COPY {
            return None;
        }
        self.fuel = self.fuel.checked_sub(callee.size + 1)?;
        let mutual = callee.mutual;
        let id = make_copy(program, key.0, &key.1, captured);
        graph.update(program, id);
        (graph[id].generation, graph[id].mutual) = (generation, mutual);
        self.made.insert(key, id);
        Some(id)
    }
}

fn describe(index: usize, forwarder: &Lambda, captured: &mut VarSet) -> Option<Known> {
    let (function, args) = forwarded(forwarder)?;
    let slots = args.iter().map(|arg| match arg {
        Atom::Literal(literal) => Slot::Literal(literal.clone()),
        Atom::Var(var) => match forwarder.params.iter().position(|param| param == var) {
            Some(param) => Slot::Param(param),
            None => Slot::Captured(captured.insert_full(*var).0),
        },
    });
    Some((index, function, slots.collect()))
}

fn make_copy(program: &mut Program, original: FunctionId, known: &[Known], captured: &[Type]) -> FunctionId {
    let original = &program.functions[original];
    let (mut locals, mut code) = copy(original);
    let captured = locals.vars(captured);
    for (index, target, slots) in known.iter().rev() {
        let closure = code.params.remove(*index);
        let TypeKind::Function(params, result) = &program.types[locals.ty(closure)] else {
            unreachable!("a closure has a function type")
        };
        let params = locals.vars(params);
        let args = slots.iter().map(|slot| match slot {
            Slot::Param(index) => params[*index].into(),
            Slot::Captured(index) => captured[*index].into(),
            Slot::Literal(literal) => literal.clone().into(),
        });
        let body = Expr::call(*target, args.collect::<Vec<Atom>>()).into();
        prepend(&mut code.body, [Stmt::Let(closure, Expr::Lambda(Box::new(Lambda { params, result: *result, body })))]);
    }
    code.params.extend(captured);
    let function = locals.extract(original.name.clone(), original.span, code);
    program.functions.push(function)
}
