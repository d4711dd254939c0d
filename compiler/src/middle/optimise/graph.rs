//! The call graph, kept up to date as functions change, with what the optimiser remembers about each.

use std::ops::{Index, IndexMut};

use rustc_hash::FxHashSet;

use super::shape::own_size;
use crate::base::arena::{Arena, Id};
use crate::core::{Block, Expr, FunctionId, Label, Program, Stmt};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Stage {
    #[default]
    Waiting,
    Active,
    Done,
}

#[derive(Clone, Default)]
pub struct Node {
    pub stage: Stage,
    /// How many calls other functions in use make to it.
    pub callers: u32,
    /// One for each call or `const` in its body, but for its calls of itself.
    pub callees: Vec<FunctionId>,
    pub size: usize,
    /// Calls itself directly.
    pub recursive: bool,
    /// Is recursive or has a loop.
    pub repeats: bool,
    /// Has a handler or a mask.
    pub handles: bool,
    /// Has been seen on a cycle with other functions.
    pub mutual: bool,
    /// How many specialisations for closures it took to get here from a declared function.
    pub generation: u8,
    /// For each parameter, whether a copy for a known closure would be of use.
    pub wants_closure: Vec<bool>,
}

#[derive(Default)]
pub struct CallGraph {
    nodes: Arena<FunctionId, Node>,
}

pub fn roots(program: &Program) -> Vec<FunctionId> {
    program.exports.iter().map(|export| export.function).chain(program.support.values().copied()).collect()
}

impl CallGraph {
    pub fn size(&self) -> usize {
        self.nodes.values().map(|node| node.size).sum()
    }

    /// Takes in the functions that are new, and the present body of `changed`.
    pub fn update(&mut self, program: &Program, changed: FunctionId) {
        let first = self.nodes.len();
        let Node { generation, mutual, .. } =
            if changed.index() < first { self[changed].clone() } else { Node::default() };
        for id in (first..program.functions.len()).map(FunctionId::from_index) {
            self.nodes.push(Node { generation, mutual, ..Node::default() });
            self.measure(program, id);
        }
        let before = self.measure(program, changed);
        if self[changed].callers > 0 {
            self[changed].callees.clone().into_iter().for_each(|callee| self.retain(callee));
            before.into_iter().for_each(|callee| self.release(callee));
        }
    }

    /// Gives the callees that the function had before.
    fn measure(&mut self, program: &Program, id: FunctionId) -> Vec<FunctionId> {
        let node = &mut self.nodes[id];
        let before = std::mem::take(&mut node.callees);
        let Some(body) = program.functions[id].code() else { return before };
        (node.size, node.handles) = (0, false);
        body.walk_exprs(&mut |expr| {
            node.size += own_size(expr);
            node.handles |= matches!(expr, Expr::Handle(_) | Expr::Adapt(_));
            if let Expr::Call { function, .. } | Expr::Const(function) = expr {
                node.callees.push(*function);
            }
        });
        node.recursive = node.callees.contains(&id);
        node.callees.retain(|&callee| callee != id);
        node.repeats = node.recursive || program.functions[id].labels > 0 && has_loop(body, &mut FxHashSet::default());
        before
    }

    fn retain(&mut self, id: FunctionId) {
        let mut todo = vec![id];
        while let Some(id) = todo.pop() {
            self[id].callers += 1;
            if self[id].callers == 1 {
                todo.extend(&self[id].callees);
            }
        }
    }

    fn release(&mut self, id: FunctionId) {
        let mut todo = vec![id];
        while let Some(id) = todo.pop() {
            self[id].callers -= 1;
            if self[id].callers == 0 {
                todo.extend(&self[id].callees);
            }
        }
    }

    /// Counts the callers afresh, which forgets unused cycles. Gives the functions in use, callees first.
    pub fn recount(&mut self, program: &Program) -> Vec<FunctionId> {
        for node in self.nodes.values_mut() {
            node.callers = 0;
        }
        // A root is counted twice, since inlining its only call would not get rid of it.
        let mut todo: Vec<(FunctionId, bool)> = roots(program).into_iter().flat_map(|id| [(id, false); 2]).collect();
        let mut order = Vec::new();
        while let Some((id, finished)) = todo.pop() {
            if finished {
                order.push(id);
                continue;
            }
            self[id].callers += 1;
            if self[id].callers == 1 {
                todo.push((id, true));
                todo.extend(self[id].callees.iter().map(|&callee| (callee, false)));
            }
        }
        order
    }
}

fn has_loop(block: &Block, inside: &mut FxHashSet<Label>) -> bool {
    let mut found = matches!(&block.tail, Expr::Jump(label, _) if inside.contains(label));
    for stmt in &block.stmts {
        if let Stmt::Join(join) = stmt {
            inside.insert(join.label);
            found = found || has_loop(&join.body, inside);
            inside.remove(&join.label);
        } else {
            stmt.for_each_block(&mut |inner| found = found || has_loop(inner, inside));
        }
    }
    block.tail.for_each_block(&mut |inner| found = found || has_loop(inner, inside));
    found
}

impl Index<FunctionId> for CallGraph {
    type Output = Node;

    fn index(&self, id: FunctionId) -> &Node {
        &self.nodes[id]
    }
}

impl IndexMut<FunctionId> for CallGraph {
    fn index_mut(&mut self, id: FunctionId) -> &mut Node {
        &mut self.nodes[id]
    }
}
