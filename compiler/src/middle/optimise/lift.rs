//! Lambda lifting: makes a local function a top-level one that takes its free variables as parameters.
//!
//! ```text
//! fn power(base, n) {                 =>  fn power.go(i, base) { .. base * power.go(i - 1, base) }
//!   fn go(i) { .. base * go(i - 1) }      fn power(base, n) {
//!   go(n)                                   let go = fn(i) { power.go(i, base) }
//! }                                         go(n)
//!                                         }
//! ```
//!
//! A forwarder is left in its place. Reduction turns the calls of that into direct calls, and what remains of it is
//! the closure for the uses that need one.

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::CallGraph;
use super::locals::Locals;
use super::shape::{forwarded, prepend};
use crate::base::arena::Id;
use crate::core::visit::{VarSet, free_variables};
use crate::core::{Atom, Block, Expr, FunctionId, Lambda, Program, Stmt, Var};

/// With more free variables than this, a closure is cheaper to pass around than they are.
const MAX_CAPTURED: usize = 24;

/// Lifts the recursive functions, and the lambdas that are called by name or that a callee could be specialised for.
pub fn lift(program: &mut Program, graph: &CallGraph, home: FunctionId, locals: &mut Locals, body: &mut Block) -> bool {
    let mut wanted = FxHashSet::default();
    body.walk_exprs(&mut |expr| match expr {
        Expr::Apply { callee, .. } => _ = wanted.insert(*callee),
        Expr::Call { function, args, .. } => {
            let closures = args.iter().zip(&graph[*function].wants_closure).filter(|&(_, &wants)| wants);
            wanted.extend(closures.filter_map(|(arg, _)| arg.var()));
        }
        _ => {}
    });
    let before = program.functions.len();
    let mut lifter = Lifter { program, home, locals, forwarders: FxHashMap::default() };
    body.walk_mut(&mut |block| {
        for stmt in std::mem::take(&mut block.stmts) {
            match stmt {
                Stmt::Let(name, Expr::Lambda(lambda)) if forwarded(&lambda).is_some() => {
                    block.stmts.push(lifter.forwarder(name, *lambda));
                }
                Stmt::Let(name, Expr::Lambda(lambda)) if wanted.contains(&name) => {
                    match lifter.group(vec![(name, *lambda)]) {
                        Ok(forwarders) => block.stmts.extend(forwarders),
                        Err(mut same) => block.stmts.push(Stmt::Let(name, Expr::Lambda(Box::new(same.remove(0).1)))),
                    }
                }
                Stmt::Functions(group) => {
                    block.stmts.extend(lifter.group(group).unwrap_or_else(|same| vec![Stmt::Functions(same)]));
                }
                other => block.stmts.push(other),
            }
        }
    });
    program.functions.len() > before
}

type Group = Vec<(Var, Lambda)>;

struct Lifter<'a> {
    program: &'a mut Program,
    home: FunctionId,
    locals: &'a mut Locals,
    forwarders: FxHashMap<Var, Lambda>,
}

impl Lifter<'_> {
    fn forwarder(&mut self, name: Var, lambda: Lambda) -> Stmt {
        self.forwarders.insert(name, lambda.clone());
        Stmt::Let(name, Expr::Lambda(Box::new(lambda)))
    }

    /// What code with these free variables needs to be passed, if it makes its own copies of known forwarders.
    /// Those are added to `copied`, each after the ones that it uses.
    fn captured(&self, free: VarSet, captured: &mut VarSet, copied: &mut VarSet) {
        for var in free {
            match self.forwarders.get(&var) {
                Some(_) if copied.contains(&var) => {}
                Some(forwarder) => {
                    self.captured(forwarder.free_variables(), captured, copied);
                    copied.insert(var);
                }
                None => _ = captured.insert(var),
            }
        }
    }

    /// Gives the group's forwarders, or the group itself if it is better left alone.
    fn group(&mut self, group: Group) -> Result<Vec<Stmt>, Group> {
        let bound = group.iter().flat_map(|(name, lambda)| lambda.params.iter().chain([name])).copied();
        let mut captured = VarSet::default();
        let free = free_variables(group.iter().map(|(_, lambda)| &lambda.body), bound);
        self.captured(free, &mut captured, &mut VarSet::default());
        if captured.len() > MAX_CAPTURED {
            return Err(group);
        }
        let captured: Vec<Var> = captured.into_iter().collect();
        let mut forwarders = Vec::new();
        for (index, (name, lambda)) in group.iter().enumerate() {
            let params: Vec<Var> = lambda.params.iter().map(|&param| self.locals.like(param)).collect();
            let function = FunctionId::from_index(self.program.functions.len() + index);
            let body = Expr::call(function, Atom::all(&[&params[..], &captured].concat())).into();
            forwarders.push(self.forwarder(*name, Lambda { params, result: lambda.result, body }));
        }
        for (name, mut lambda) in group {
            let mut copied = VarSet::default();
            self.captured(lambda.free_variables(), &mut VarSet::default(), &mut copied);
            let copies = copied.iter().map(|var| Stmt::Let(*var, Expr::Lambda(Box::new(self.forwarders[var].clone()))));
            prepend(&mut lambda.body, copies);
            lambda.params.extend(&captured);
            let home = &self.program.functions[self.home];
            let name = match &self.locals.vars[name].name {
                Some(name) if !home.name.ends_with(&format!(".{name}")) => format!("{}.{name}", home.name).into(),
                _ => home.name.clone(),
            };
            let function = self.locals.extract(name, home.span, lambda);
            self.program.functions.push(function);
        }
        Ok(forwarders)
    }
}
