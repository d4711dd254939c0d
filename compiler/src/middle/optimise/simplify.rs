//! Runs the passes that work on one function, callees first, until each function stops changing.

use super::closures::{Copies, wanted_closures};
use super::graph::{CallGraph, Stage};
use super::inlining::Inlining;
use super::locals::{Locals, close, compact, open};
use super::{branches, cells, contify, dead, joins, lift, recursion, reduce};
use crate::core::{FunctionId, Lambda, Program};

/// Each step takes time in proportion to the function, and nearly all are finished after three.
const MAX_STEPS: usize = 16;
/// Code may be copied for closures up to this size, and twice that of the program besides.
const BASE_FUEL: usize = 20_000;

pub struct Simplifier {
    pub graph: CallGraph,
    pub copies: Copies,
    active: Vec<FunctionId>,
    /// Whether this is the last sweep: forwarders and native functions may be inlined, and nothing is specialised.
    last: bool,
}

impl Simplifier {
    pub fn new(program: &Program) -> Self {
        let mut graph = CallGraph::default();
        program.functions.ids().take(1).for_each(|id| graph.update(program, id));
        Self { copies: Copies::new(BASE_FUEL + 2 * graph.size()), graph, active: Vec::new(), last: false }
    }

    /// Notes that another pass has changed a function, and perhaps added some.
    pub fn touch(&mut self, program: &Program, id: FunctionId) {
        self.graph.update(program, id);
        self.graph[id].stage = Stage::Waiting;
    }

    /// Simplifies the functions in use that are new or have been touched. Gives whether there were any.
    pub fn sweep(&mut self, program: &mut Program) -> bool {
        let mut waiting = self.graph.recount(program);
        waiting.retain(|&id| self.graph[id].stage == Stage::Waiting);
        for &id in &waiting {
            if self.graph[id].callers > 0 {
                self.visit(program, id);
            }
        }
        !waiting.is_empty()
    }

    pub fn last_sweep(&mut self, program: &mut Program) {
        self.last = true;
        program.functions.ids().for_each(|id| self.graph[id].stage = Stage::Waiting);
        self.sweep(program);
        for id in self.graph.recount(program) {
            if self.graph[id].recursive {
                let original = program.functions[id].clone();
                let (mut locals, mut code) = open(&mut program.functions[id]);
                let unrolled = recursion::unroll(id, &original, &mut locals, &mut code);
                close(&mut program.functions[id], locals, code);
                if unrolled {
                    self.touch(program, id);
                    self.visit(program, id);
                }
            }
        }
    }

    fn visit(&mut self, program: &mut Program, id: FunctionId) {
        match self.graph[id].stage {
            Stage::Done => return,
            Stage::Active => {
                let cycle = self.active.iter().rev().take_while(|&&active| active != id).chain([&id]);
                return cycle.for_each(|&member| self.graph[member].mutual = true);
            }
            Stage::Waiting => self.graph[id].stage = Stage::Active,
        }
        if program.functions[id].code().is_some() {
            self.active.push(id);
            for step in 1..=MAX_STEPS {
                for callee in self.graph[id].callees.clone() {
                    stacker::maybe_grow(8 << 20, 32 << 20, || self.visit(program, callee));
                }
                let (mut locals, mut code) = open(&mut program.functions[id]);
                let changed = self.step(program, id, &mut locals, &mut code, step);
                close(&mut program.functions[id], locals, code);
                self.graph.update(program, id);
                if !changed {
                    break;
                }
            }
            self.active.pop();
            compact(&mut program.functions[id]);
            self.graph[id].wants_closure = wanted_closures(program, &self.graph, id);
        }
        self.graph[id].stage = Stage::Done;
    }

    fn step(
        &mut self,
        program: &mut Program,
        id: FunctionId,
        locals: &mut Locals,
        code: &mut Lambda,
        step: usize,
    ) -> bool {
        let mut changed = contify::contify(locals, &mut code.body);
        changed |= cells::promote_cells(locals, &mut code.body);
        changed |= branches::expose_branches(locals, &mut code.body);
        changed |= joins::improve_joins(locals, &mut code.body);
        let inlining =
            Inlining { program, graph: &self.graph, caller: id, last: self.last, avoids_cycles: self.last || step > 2 };
        changed |= reduce::reduce(&inlining, locals, &mut code.body);
        changed |= dead::remove_dead_code(locals, &mut code.body);
        if self.graph[id].recursive {
            changed |= recursion::make_loop(id, locals, code) || !changed && recursion::accumulate(id, locals, code);
        }
        // What is local is easier to improve, so these wait until the rest has settled.
        if !self.last && (!changed || step > MAX_STEPS / 2) {
            changed |= self.copies.specialise_calls(program, &mut self.graph, locals, &mut code.body)
                | lift::lift(program, &self.graph, id, locals, &mut code.body);
        }
        changed
    }
}
