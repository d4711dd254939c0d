//! Decides, before any code is made, how each handler and clause is compiled and which calls need checks.
//!
//! ```text
//! fn pair() { perform yield(1); perform ask() }  =>  pair: performs, unwinds, is captured, bubbles
//! handle pair() with {                               handle #0: performs
//!   yield(x) -> k => x + k()                           yield: bubble
//!   ask() -> k => k(2)                                 ask: in place
//! }
//! ```
//!
//! `survey` builds the call graph, `strategy` settles each clause, and `flow` spreads what that means to the callers.
//! `search` finds the handlers that need no node, and `stacks` the operations that the engine can take to theirs.

mod flow;
mod search;
mod stacks;
mod strategy;
mod survey;

use rustc_hash::{FxHashMap, FxHashSet};

pub use flow::{Behaviour, FlowNode};
pub use search::Search;
pub use stacks::Stacks;
pub use strategy::Strategy;
pub use survey::Survey;

use crate::back::options::{Lowering, Options};
use crate::core::analysis::{Channel, Op, Uses, stack_pays};
use crate::core::{Clause, DataShape, Expr, FunctionId, Handle, HandlerId, Operation, Prim, Program, Stmt, TypeKind};
use flow::Edge;

pub struct ControlPlan<'a> {
    pub survey: Survey<'a>,
    pub search: Search,
    pub stacks: Stacks,
    /// The operations whose every clause runs in place and only stores their arguments.
    pub overwrites: FxHashSet<Op>,
    handlers: FxHashMap<HandlerId, HandlerPlan>,
    /// Whether any resumption may be copied.
    pub has_multi: bool,
    pub has_captures: bool,
    pub has_bubbles: bool,
    pub has_switches: bool,
    pub has_hand_overs: bool,
}

pub struct HandlerPlan {
    pub strategies: Vec<Strategy>,
    /// Absent if no clause captures.
    pub capture: Option<Capture>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capture {
    Switch,
    /// As `Switch`, but its clauses [start on the stack that performs](crate::back::control::symmetric).
    Symmetric,
    /// With the reason why it does not switch stacks.
    Bubble(&'static str),
    Cps,
}

impl<'a> ControlPlan<'a> {
    pub fn new(program: &'a Program, options: &Options) -> Self {
        let plain = Self::with_turns(program, options, &FxHashSet::default());
        if !(options.symmetric && options.lowering == Lowering::Switch) {
            return plain;
        }
        // A clause that runs in place gives its handler a node, but would cost a symmetric handler no switch anyway.
        let handlers = plain.survey.handlers.iter().map(|&(_, handle)| handle);
        let hopeful = Vec::from_iter(handlers.filter(|handle| {
            let runs_in_place =
                plain.handler(handle).strategies.iter().any(|it| matches!(it, Strategy::InPlace { .. }));
            runs_in_place && stacks::goes_on(program, &plain.survey, handle, plain.capturing(handle))
        }));
        if hopeful.is_empty() {
            return plain;
        }
        let other = Self::with_turns(program, options, &hopeful.iter().map(|handle| handle.id()).collect());
        if hopeful.iter().all(|handle| other.handler(handle).capture == Some(Capture::Symmetric)) {
            other
        } else {
            plain
        }
    }

    /// No clause of the handlers `taking_turns` runs in place.
    fn with_turns(program: &'a Program, options: &Options, taking_turns: &FxHashSet<HandlerId>) -> Self {
        let survey = Survey::new(program);
        let surveyed = survey.handlers.clone();
        let handlers = (surveyed.iter())
            .map(|&(_, handle)| {
                let strategies = strategy::strategies(program, &survey, handle, taking_turns.contains(&handle.id()));
                (handle.id(), HandlerPlan { strategies, capture: None })
            })
            .collect();
        let (search, stacks, overwrites, has_multi, has_captures, has_bubbles, has_switches, has_hand_overs) =
            Default::default();
        let mut plan = ControlPlan {
            survey,
            search,
            stacks,
            overwrites,
            handlers,
            has_multi,
            has_captures,
            has_bubbles,
            has_switches,
            has_hand_overs,
        };
        let mut only_stores: FxHashMap<Op, bool> = FxHashMap::default();
        for &(_, handle) in &surveyed {
            for (clause, strategy) in plan.clauses(handle) {
                let (op, is_in_place) = (Op::answered_by(handle, clause), matches!(strategy, Strategy::InPlace { .. }));
                if is_in_place {
                    plan.survey.flow.connect(FlowNode::Operation(op), FlowNode::clause(handle, clause), Edge::InPlace);
                }
                if !clause.is_retired() {
                    *only_stores.entry(op).or_insert(true) &= is_in_place && strategy::only_stores(handle, clause);
                }
            }
        }
        plan.overwrites = only_stores.into_iter().filter_map(|(op, all)| all.then_some(op)).collect();
        for &(_, handle) in &surveyed {
            plan.spread_exits(program, handle);
        }
        let handlers = surveyed.iter().map(|&(_, handle)| handle).filter(|handle| !plan.capturing(handle).is_empty());
        let captures = Vec::from_iter(handlers.map(|handle| (handle, plan.choose_capture(program, options, handle))));
        let may_capture = may_do_without_nodes(options.lowering, &captures) && !plan.has_guards();
        plan.search = search::choose(&plan.survey, |handle| &plan.handler(handle).strategies, may_capture);
        plan.survey.channels.retain(|channel| !plan.search.channels.contains(channel));
        for (handle, capture) in captures {
            plan.spread_capture(options.lowering, handle, capture);
        }
        if plan.has_switches && options.lowering == Lowering::Switch {
            let switches = |handle: &Handle| plan.handler(handle).capture == Some(Capture::Switch);
            let strategies = |handle: &Handle| &plan.handler(handle).strategies[..];
            let mut stacks = Stacks::new(&plan.survey, &plan.search, strategies, switches);
            let symmetric = if options.symmetric { stacks.choose_symmetric(program, &plan.survey) } else { Vec::new() };
            plan.stacks = stacks;
            for id in symmetric {
                plan.handlers.entry(id).and_modify(|plan| plan.capture = Some(Capture::Symmetric));
            }
        }
        plan
    }

    pub fn handler(&self, handle: &Handle) -> &HandlerPlan {
        &self.handlers[&handle.id()]
    }

    pub fn facts(&self, node: &FlowNode) -> Behaviour {
        self.survey.flow.facts(node)
    }

    /// Whether a copied resumption may hold a `var` that is in the heap.
    pub fn has_guards(&self) -> bool {
        self.has_multi && (self.survey.has_defers || !self.survey.shared_cells.is_empty())
    }

    pub fn has_searched_masks(&self) -> bool {
        self.survey.adapted.iter().any(|&effect| self.search.channels.contains(&Channel { effect, named: false }))
    }

    /// Absent if nothing looks a handler up there.
    pub fn slot(&self, channel: Channel) -> Option<u32> {
        self.survey.channels.get_index_of(&channel).map(|slot| slot as u32)
    }

    pub fn clauses(&self, handle: &'a Handle) -> Vec<(&'a Clause, Strategy)> {
        handle.clauses.iter().zip(self.handler(handle).strategies.iter().copied()).collect()
    }

    fn capturing(&self, handle: &'a Handle) -> Vec<&'a Clause> {
        let clauses = self.clauses(handle).into_iter();
        clauses.filter(|(_, strategy)| matches!(strategy, Strategy::Capture(_))).map(|(clause, _)| clause).collect()
    }

    fn spread_from(&mut self, handle: &Handle, clause: &Clause, facts: Behaviour) {
        let op = Op::answered_by(handle, clause);
        self.survey.flow.spread(FlowNode::Operation(op), facts, self.survey.stopping(op.channel));
    }

    fn spread_exits(&mut self, program: &Program, handle: &'a Handle) {
        for (clause, strategy) in self.clauses(handle) {
            match strategy {
                Strategy::InPlace { aborts: false } => {}
                Strategy::InPlace { aborts: true } | Strategy::Abort => {
                    self.spread_from(handle, clause, Behaviour::UNWINDS)
                }
                Strategy::Capture(_) => {
                    self.has_captures = true;
                    self.has_multi |= Op::answered_by(handle, clause).declaration(program).multi;
                    self.spread_from(handle, clause, Behaviour::UNWINDS | Behaviour::CAPTURES);
                    // A `defer` may be captured in the middle of unwinding, which then goes on wherever it is resumed.
                    if self.survey.has_defers {
                        self.survey.flow.spread(FlowNode::Resumption(handle.id()), Behaviour::UNWINDS, None);
                    }
                }
            }
        }
    }

    fn choose_capture(&self, program: &Program, options: &Options, handle: &'a Handle) -> Capture {
        let capturing = self.capturing(handle);
        let starts_tasks = || {
            let effects = handle.targets.iter().map(|target| &program.effects[target.effect.effect]);
            effects.flat_map(|effect| &effect.operations).any(|operation| takes_function(program, operation))
        };
        let may_perform = |function: FunctionId| self.facts(&FlowNode::Function(function)).any(Behaviour::CAPTURES);
        let pays = |clause: &&Clause| stack_pays(program, handle, Op::answered_by(handle, clause), &may_perform);
        Capture::Bubble(match options.lowering {
            Lowering::Cps => return Capture::Cps,
            Lowering::Bubble => "the lowering is `bubble`",
            _ if capturing.iter().any(|clause| Op::answered_by(handle, clause).declaration(program).multi) => {
                "the handler has a `multi` operation, and an engine's stack can only be resumed once"
            }
            _ if self.has_multi && capturing.iter().any(|clause| self.may_be_rerun(handle, clause)) => {
                "a `multi` operation may run a clause of this handler again, and an engine's stack cannot be copied"
            }
            Lowering::Auto if starts_tasks() => {
                "an operation takes a function, as a spawn does, so `auto` keeps this effect off the engine's limited \
                 stacks: there may be more tasks than stacks"
            }
            Lowering::Auto if handle.shallow => "a shallow handler would switch stacks twice over, so `auto` bubbles",
            Lowering::Auto if !options.eager_stacks && !capturing.iter().all(pays) => {
                "`auto` expects few new frames for each operation, and saves those faster than it switches"
            }
            Lowering::Auto | Lowering::Switch => return Capture::Switch,
        })
    }

    /// Whether the bare resumption may be live in a frame that is captured.
    fn may_be_rerun(&self, handle: &Handle, clause: &Clause) -> bool {
        let Some(resumption) = clause.resumption else { return false };
        let uses = Uses::of(clause);
        let wrapped_at_once = (clause.body.stmts.iter())
            .map_while(|stmt| match stmt {
                Stmt::Let(_, Expr::Prim { prim, args, .. }) => {
                    Some(*prim == Prim::Once && args[0] == resumption.into())
                }
                Stmt::Let(_, Expr::Atom(_) | Expr::Field { .. }) => Some(false),
                _ => None,
            })
            .any(|wraps| wraps);
        let only_wrapped = wrapped_at_once && uses == Uses { wrapped: 1, ..Uses::default() };
        Uses { wrapped: 0, ..uses }.escapes()
            || (!only_wrapped && self.facts(&FlowNode::clause(handle, clause)).any(Behaviour::CAPTURES))
    }

    fn spread_capture(&mut self, lowering: Lowering, handle: &'a Handle, capture: Capture) {
        self.handlers.entry(handle.id()).and_modify(|plan| plan.capture = Some(capture));
        let switches = capture == Capture::Switch;
        self.has_switches |= switches;
        // `auto` bubbles when it has no stack to spare.
        if matches!(capture, Capture::Bubble(_)) || lowering == Lowering::Auto {
            self.has_bubbles = true;
            for clause in self.capturing(handle) {
                self.spread_from(handle, clause, Behaviour::BUBBLES);
            }
        }
        if switches && handle.shallow {
            self.has_hand_overs = true;
            self.survey.flow.spread(FlowNode::Resumption(handle.id()), Behaviour::HANDS_OVER, None);
        }
    }
}

/// Resumptions with no node are either all frames or all stacks. Under `auto` a stack needs a node, to bubble when there is
/// none to spare.
fn may_do_without_nodes(lowering: Lowering, captures: &[(&Handle, Capture)]) -> bool {
    captures.iter().all(|(_, capture)| matches!(capture, Capture::Bubble(_)))
        || (lowering == Lowering::Switch && captures.iter().all(|(_, capture)| *capture == Capture::Switch))
}

fn takes_function(program: &Program, operation: &Operation) -> bool {
    operation.params.iter().any(|param| match program.types[param.ty] {
        TypeKind::Data(data, _) => program.data[data].shape == DataShape::Closure,
        ref other => matches!(other, TypeKind::Function(..)),
    })
}
