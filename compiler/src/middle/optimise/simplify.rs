//! Runs the passes that work on one function, callees first, until each function stops changing.

use super::closures::{Copies, wanted_closures};
use super::graph::{CallGraph, Stage};
use super::inlining::Inlining;
use super::locals::{Locals, close, compact, open};
use super::{branches, cells, contify, dead, joins, lift, recursion, reduce, vacate};
use crate::base::pass::{Pass, Watcher};
use crate::base::stack::with_room;
use crate::core::{Block, FunctionId, Lambda, OneFunction, Program};

/// Each step takes time in proportion to the function, and nearly all are finished after three.
const MAX_STEPS: usize = 16;
/// Code may be copied for closures up to this size, and twice that of the program besides.
const BASE_FUEL: usize = 20_000;

/// Gives whether it changed anything.
type LocalPass = fn(&mut Locals, &mut Block) -> bool;

/// The passes that need nothing but the function, and prepare it for reduction.
const FIRST_PASSES: [(Pass, LocalPass); 4] = [
    (Pass::Contify, contify::contify),
    (Pass::Cells, cells::promote_cells),
    (Pass::Branches, branches::expose_branches),
    (Pass::Joins, joins::improve_joins),
];

pub struct Simplifier<'a> {
    pub graph: CallGraph,
    pub copies: Copies,
    watcher: Watcher<'a>,
    active: Vec<FunctionId>,
    /// Whether this is the last sweep: forwarders and native functions may be inlined, and nothing is specialised.
    last: bool,
    small: bool,
}

impl<'a> Simplifier<'a> {
    pub fn new(program: &Program, small: bool, watcher: Watcher<'a>) -> Self {
        let mut graph = CallGraph::default();
        if let Some(first) = program.functions.ids().next() {
            graph.update(program, first);
        }
        Self {
            copies: Copies::new(BASE_FUEL + 2 * graph.size(), small),
            graph,
            watcher,
            active: Vec::new(),
            last: false,
            small,
        }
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
        for id in program.functions.ids() {
            self.graph[id].stage = Stage::Waiting;
        }
        self.sweep(program);
        for id in self.graph.recount(program) {
            if self.graph[id].recursive && !self.small && !program.functions[id].seldom {
                let original = program.functions[id].clone();
                if self.run(Pass::Recursion, program, id, |_, _, locals, code| {
                    recursion::unroll(id, &original, locals, code)
                }) {
                    self.touch(program, id);
                    self.visit(program, id);
                }
            }
        }
        for id in self.graph.recount(program) {
            if program.functions[id].code().is_some() {
                self.run(Pass::Vacate, program, id, |_, _, locals, code| vacate::vacate_early(locals, &mut code.body));
            }
        }
    }

    fn visit(&mut self, program: &mut Program, id: FunctionId) {
        match self.graph[id].stage {
            Stage::Done => return,
            Stage::Active => {
                let cycle = self.active.iter().rev().take_while(|&&active| active != id).chain([&id]);
                for &member in cycle {
                    self.graph[member].mutual = true;
                }
                return;
            }
            Stage::Waiting => self.graph[id].stage = Stage::Active,
        }
        if program.functions[id].code().is_some() {
            self.active.push(id);
            for step in 1..=MAX_STEPS {
                for callee in self.graph[id].callees.clone() {
                    with_room(8 << 20, || self.visit(program, callee));
                }
                let changed = self.step(program, id, step);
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

    fn step(&mut self, program: &mut Program, id: FunctionId, step: usize) -> bool {
        let mut changed = false;
        for (pass, work) in FIRST_PASSES {
            changed |= self.run(pass, program, id, |_, _, locals, code| work(locals, &mut code.body));
        }
        changed |= self.run(Pass::Reduce, program, id, |this, program, locals, code| {
            let (last, avoids_cycles) = (this.last, this.last || step > 2);
            let small = this.small || program.functions[id].seldom;
            let inlining = Inlining { program, graph: &this.graph, caller: id, last, avoids_cycles, small };
            reduce::reduce(&inlining, locals, &mut code.body)
        });
        changed |=
            self.run(Pass::Dead, program, id, |_, _, locals, code| dead::remove_dead_code(locals, &mut code.body));
        if self.graph[id].recursive {
            changed |= self.run(Pass::Recursion, program, id, |_, _, locals, code| {
                recursion::make_loop(id, locals, code) || !changed && recursion::accumulate(id, locals, code)
            });
        }
        // What is local is easier to improve, so these wait until the rest has settled.
        if !self.last && (!changed || step > MAX_STEPS / 2) {
            changed |= self.run(Pass::Closures, program, id, |this, program, locals, code| {
                this.copies.specialise_calls(program, &mut this.graph, locals, &mut code.body)
            });
            changed |= self.run(Pass::Lift, program, id, |this, program, locals, code| {
                lift::lift(program, &this.graph, id, locals, &mut code.body)
            });
        }
        changed
    }

    /// Runs a pass on one function, which is taken out of the program meanwhile. The pass may add others.
    fn run(
        &mut self,
        pass: Pass,
        program: &mut Program,
        id: FunctionId,
        work: impl FnOnce(&mut Self, &mut Program, &mut Locals, &mut Lambda) -> bool,
    ) -> bool {
        let (running, count) =
            (self.watcher.begin(pass, &OneFunction { program, changed: id, added: 0 }), program.functions.len());
        let (mut locals, mut code) = open(&mut program.functions[id]);
        let changed = work(self, program, &mut locals, &mut code);
        close(&mut program.functions[id], locals, code);
        running.end(&OneFunction { program, changed: id, added: program.functions.len() - count });
        changed
    }
}
