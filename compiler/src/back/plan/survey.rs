//! One walk over all the code that may be translated, which builds the call graph.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::flow::{Behaviour, Edge, Flow, FlowNode};
use crate::core::analysis::{Channel, Masking, Op, Uses, var_uses};
use crate::core::{Atom, Block, EffectId, Expr, FunctionId, Handle, Lambda, Prim, Program, Stmt, TypeKind, Var, When};

#[derive(Default)]
pub struct Survey<'a> {
    pub flow: Flow<'a>,
    pub functions: IndexSet<FunctionId, FxBuildHasher>,
    pub handlers: Vec<(FunctionId, &'a Handle)>,
    /// In the order of their slots in an evidence vector.
    pub channels: IndexSet<Channel, FxBuildHasher>,
    pub adapted: FxHashSet<EffectId>,
    /// The function values whose code is known.
    callees: FxHashMap<(FunctionId, Var), FlowNode>,
    /// The `var`s that live in the heap.
    pub shared_cells: FxHashSet<(FunctionId, Var)>,
    /// Or another reason to unwind what is abandoned.
    pub has_defers: bool,
    pub has_discardables: bool,
    /// Other than those of a `Hold`.
    pub has_discards: bool,
    /// Whether some closure counts how many times its masks apply.
    pub has_counted_masks: bool,
}

impl<'a> Survey<'a> {
    pub fn new(program: &'a Program) -> Self {
        let exported = program.exports.iter().map(|export| export.function);
        let functions = exported.chain(program.support.values().copied()).collect();
        let mut walker = Walker {
            program,
            survey: Survey { functions, has_defers: program.shows_discards, ..Survey::default() },
            function: FunctionId(0),
            unit: FlowNode::Function(FunctionId(0)),
            own_resumption: None,
            seeds: Vec::new(),
            in_hold: false,
        };
        let mut done = 0;
        while let Some(&function) = walker.survey.functions.get_index(done) {
            done += 1;
            walker.function(function);
        }
        for (node, facts) in walker.seeds {
            walker.survey.flow.spread(node, facts, None);
        }
        walker.survey
    }

    /// The effect whose handlers no operation of this channel gets past, unless a mask or an instance may lead it by.
    pub fn stopping(&self, Channel { effect, named }: Channel) -> Option<EffectId> {
        (!named && !self.adapted.contains(&effect)).then_some(effect)
    }

    /// What a call of the function value `callee` runs.
    pub fn callee(&self, program: &Program, function: FunctionId, callee: Var) -> FlowNode {
        self.callees.get(&(function, callee)).cloned().unwrap_or_else(|| signature(program, function, callee))
    }
}

fn signature(program: &Program, function: FunctionId, var: Var) -> FlowNode {
    match &program.types[program.functions[function].vars[var].ty] {
        TypeKind::Function(params, result) => FlowNode::Signature(params.clone(), *result),
        other => unreachable!("{other:?} is called"),
    }
}

struct Walker<'a> {
    program: &'a Program,
    survey: Survey<'a>,
    function: FunctionId,
    /// The code that becomes the current procedure.
    unit: FlowNode,
    /// Its resumption, if it is a clause.
    own_resumption: Option<Var>,
    seeds: Vec<(FlowNode, Behaviour)>,
    in_hold: bool,
}

impl<'a> Walker<'a> {
    fn function(&mut self, function: FunctionId) {
        self.survey.flow.declare(FlowNode::Function(function));
        let Some(body) = self.program.functions[function].code() else { return };
        for (cell, usage) in var_uses(body) {
            if usage.is_shared() {
                self.survey.shared_cells.insert((function, cell));
            }
        }
        self.function = function;
        self.unit(FlowNode::Function(function), None, body);
    }

    fn unit(&mut self, node: FlowNode, resumption: Option<Var>, body: &'a Block) {
        let outer = (std::mem::replace(&mut self.unit, node), self.own_resumption);
        self.own_resumption = resumption;
        self.block(body);
        (self.unit, self.own_resumption) = outer;
    }

    fn connect(&mut self, caller: &FlowNode, callee: &FlowNode) {
        self.survey.flow.connect(caller.clone(), callee.clone(), Edge::Call);
    }

    fn calls(&mut self, callee: FlowNode) {
        self.survey.flow.connect(self.unit.clone(), callee, Edge::Call);
    }

    fn seed(&mut self, facts: Behaviour) {
        self.seeds.push((self.unit.clone(), facts));
    }

    fn block(&mut self, block: &'a Block) {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(name, Expr::Lambda(lambda)) => self.lambdas(&[(*name, lambda)]),
                Stmt::Let(_, expr) => self.expr(expr),
                Stmt::Functions(group) => self.lambdas(&Vec::from_iter(group.iter().map(|(name, code)| (*name, code)))),
                Stmt::Cell(..) => {}
                Stmt::Join(join) => self.block(&join.body),
                Stmt::Defer { when, cleanup } => {
                    if *when == When::Always {
                        self.survey.has_defers = true;
                        self.seed(Behaviour::DEFERS);
                    }
                    self.block(cleanup);
                }
                Stmt::Hold { cleanup, .. } => {
                    let outer = std::mem::replace(&mut self.in_hold, true);
                    self.block(cleanup);
                    self.in_hold = outer;
                }
            }
        }
        self.expr(&block.tail);
    }

    fn expr(&mut self, expr: &'a Expr) {
        match expr {
            Expr::Apply { callee, .. } => self.applies(*callee),
            Expr::Prim { prim: Prim::Discard, args, .. } => {
                if let Some(function) = args[0].var() {
                    self.applies(function);
                }
                // A clause that runs in place has no `Hold`, and any other discard reaches its resumption's facts.
                if !self.in_hold {
                    self.survey.has_discards = true;
                    self.seed(Behaviour::PERFORMS);
                }
            }
            Expr::Prim { prim: Prim::Discardable, args, .. } => {
                if let [Atom::Var(function), Atom::Var(on_discard)] = args[..] {
                    let [caller, callee] =
                        [function, on_discard].map(|var| signature(self.program, self.function, var));
                    self.connect(&caller, &callee);
                    self.survey.has_discardables = true;
                }
            }
            Expr::Call { function, .. } | Expr::Const(function) => {
                self.survey.functions.insert(*function);
                self.calls(FlowNode::Function(*function));
            }
            Expr::Perform(perform) => {
                let op = Op::of(perform);
                self.survey.channels.insert(op.channel);
                self.calls(FlowNode::Operation(op));
                self.seed(Behaviour::PERFORMS);
                if op.declaration(self.program).multi {
                    self.seed(Behaviour::PERFORMS_MULTI);
                }
            }
            Expr::Adapt(adapt) => {
                self.survey.adapted.extend(adapt.hidden.iter().map(|hidden| hidden.effect));
                self.block(&adapt.body);
            }
            Expr::Handle(handle) => self.handle(handle),
            Expr::Lambda(_) => unreachable!("every lambda has been given a name"),
            _ => expr.for_each_block(&mut |block| self.block(block)),
        }
    }

    fn applies(&mut self, callee: Var) {
        match self.survey.callee(self.program, self.function, callee) {
            FlowNode::Resumption(handler) if self.own_resumption == Some(callee) => {
                self.connect(&FlowNode::Handler(handler), &FlowNode::Resumption(handler));
            }
            other => self.calls(other),
        }
    }

    /// Lambdas that may call each other.
    fn lambdas(&mut self, group: &[(Var, &'a Lambda)]) {
        for &(name, _) in group {
            self.survey.callees.insert((self.function, name), FlowNode::Lambda(self.function, name));
        }
        for &(name, lambda) in group {
            let node = FlowNode::Lambda(self.function, name);
            self.survey.has_counted_masks |= Masking::of(lambda).is_some();
            self.connect(&signature(self.program, self.function, name), &node);
            self.unit(node, None, &lambda.body);
        }
    }

    fn handle(&mut self, handle: &'a Handle) {
        let id = handle.id();
        let (handler, handled, resumption) = (FlowNode::Handler(id), FlowNode::Handled(id), FlowNode::Resumption(id));
        self.survey.handlers.push((self.function, handle));
        self.seeds.push((resumption.clone(), Behaviour::PERFORMS));
        self.seeds.push((handler.clone(), Behaviour::PERFORMS));
        self.calls(handler.clone());
        self.connect(&resumption, if handle.shallow { &handled } else { &handler });
        self.survey.flow.connect(handler.clone(), handled.clone(), Edge::Handled(handle));
        self.unit(handled, None, &handle.body);
        if let Some((_, body)) = &handle.on_return {
            self.connect(&handler, &FlowNode::OnReturn(id));
            self.unit(FlowNode::OnReturn(id), None, body);
        }
        for clause in &handle.clauses {
            let node = FlowNode::clause(handle, clause);
            self.survey.flow.declare(FlowNode::Operation(Op::answered_by(handle, clause)));
            self.connect(&handler, &node);
            if let Some(k) = clause.resumption {
                self.survey.callees.insert((self.function, k), resumption.clone());
                if Uses::of(clause).escapes() {
                    self.connect(&signature(self.program, self.function, k), &resumption);
                }
            }
            self.unit(node, clause.resumption, &clause.body);
        }
    }
}
