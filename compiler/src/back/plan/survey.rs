//! One walk over all reachable code, which builds the call graph and notes how `var`s and resumptions are used.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::flow::{Behaviour, Channel, Edge, Flow, FlowNode};
use crate::abi::Support;
use crate::core::{
    Atom, Block, EffectId, Expr, FunctionId, Handle, Lambda, Prim, Program, Stmt, Target, TypeKind, Var, When,
};

#[derive(Default)]
pub struct Survey<'a> {
    pub flow: Flow<'a>,
    pub handlers: Vec<(FunctionId, &'a Handle)>,
    /// In the order of their slots in an evidence vector.
    pub channels: IndexSet<Channel, FxBuildHasher>,
    pub adapted: FxHashSet<EffectId>,
    /// The function values whose code is known.
    pub callees: FxHashMap<(FunctionId, Var), FlowNode>,
    /// The `var`s that are passed on or used by nested code, and so live in the heap.
    pub shared_cells: FxHashSet<(FunctionId, Var)>,
    /// Every use outside a `Hold`.
    pub resumptions: FxHashMap<(FunctionId, Var), Uses>,
    pub has_defers: bool,
    pub has_discardables: bool,
}

#[derive(Clone, Copy, Default)]
pub struct Uses {
    /// By the clause's own code.
    pub calls: usize,
    pub wrapped: usize,
    pub others: usize,
}

impl Channel {
    pub fn of(target: &Target) -> Self {
        Channel { effect: target.effect.effect, named: target.instance.is_some() }
    }
}

impl<'a> Survey<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut walker = Walker {
            program,
            survey: Survey::default(),
            reached: program.exports.iter().map(|export| export.function).collect(),
            function: FunctionId(0),
            unit: std::ptr::null(),
            homes: FxHashMap::default(),
            seeds: Vec::new(),
            in_hold: false,
        };
        // The rest of the support code that the back end calls is first-order and has no `var` in the heap.
        walker.reached.extend(program.support.get(&Support::Fail));
        let mut done = 0;
        while let Some(&function) = walker.reached.get_index(done) {
            done += 1;
            if let Some(body) = program.functions[function].code() {
                walker.function = function;
                walker.homes.clear();
                walker.unit(body);
            }
        }
        for (site, facts) in walker.seeds {
            walker.survey.flow.spread(site, facts, None);
        }
        walker.survey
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
    reached: IndexSet<FunctionId, FxBuildHasher>,
    function: FunctionId,
    /// The body that becomes the current procedure.
    unit: *const Block,
    /// The unit that binds each `var` and resumption.
    homes: FxHashMap<Var, *const Block>,
    seeds: Vec<(FlowNode, Behaviour)>,
    in_hold: bool,
}

impl<'a> Walker<'a> {
    fn unit(&mut self, body: &'a Block) {
        let outer = std::mem::replace(&mut self.unit, body);
        self.block(body);
        self.unit = outer;
    }

    fn calls(&mut self, callee: FlowNode) {
        self.survey.flow.connect(FlowNode::Code(self.unit), callee, Edge::Call);
    }

    fn seed(&mut self, facts: Behaviour) {
        self.seeds.push((FlowNode::Code(self.unit), facts));
    }

    fn block(&mut self, block: &'a Block) {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(var, expr) => {
                    if let Expr::Lambda(lambda) = expr {
                        self.survey.callees.insert((self.function, *var), FlowNode::Code(&lambda.body));
                    }
                    self.expr(expr);
                }
                Stmt::Functions(functions) => {
                    let sites =
                        functions.iter().map(|(var, lambda)| ((self.function, *var), FlowNode::Code(&lambda.body)));
                    self.survey.callees.extend(sites);
                    functions.iter().for_each(|(_, lambda)| self.lambda(lambda));
                }
                Stmt::Cell(cell, first) => {
                    self.homes.insert(*cell, self.unit);
                    first.var().into_iter().for_each(|var| self.escapes(var));
                }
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
            Expr::Get(cell) => return self.accesses(*cell),
            Expr::Set(cell, value) => {
                self.accesses(*cell);
                return value.var().into_iter().for_each(|var| self.escapes(var));
            }
            Expr::Apply { callee, args, .. } => {
                self.applies(*callee);
                return args.iter().filter_map(Atom::var).for_each(|var| self.escapes(var));
            }
            Expr::Prim { prim: Prim::Discard, args, .. } => {
                args.iter().filter_map(Atom::var).for_each(|var| self.applies(var));
                // A clause that runs in place has no `Hold`, and any other discard reaches its resumption's facts.
                if self.in_hold {
                    return;
                }
                self.seed(Behaviour::PERFORMS);
            }
            Expr::Prim { prim: Prim::Once, args, .. } => {
                if let Some(k) = args[0].var().filter(|k| self.homes.get(k) == Some(&self.unit)) {
                    return self.uses(k).wrapped += 1;
                }
            }
            Expr::Prim { prim: Prim::Discardable, args, .. } => {
                if let [Atom::Var(function), Atom::Var(on_discard)] = args[..] {
                    let [caller, callee] =
                        [function, on_discard].map(|var| signature(self.program, self.function, var));
                    self.survey.flow.connect(caller, callee, Edge::Call);
                    self.survey.has_discardables = true;
                }
            }
            Expr::Call { function, .. } | Expr::Const(function) => {
                self.reached.insert(*function);
                if let Some(body) = self.program.functions[*function].code() {
                    self.calls(FlowNode::Code(body));
                }
            }
            Expr::Perform(perform) => {
                let channel = Channel::of(&perform.target);
                self.survey.channels.insert(channel);
                self.calls(FlowNode::Operation(channel, perform.operation));
                let multi = self.program.effects[channel.effect].operations[perform.operation as usize].multi;
                self.seed(if multi { Behaviour::PERFORMS | Behaviour::PERFORMS_MULTI } else { Behaviour::PERFORMS });
            }
            Expr::Adapt(adapt) => self.survey.adapted.extend(adapt.hidden.iter().map(|hidden| hidden.effect)),
            _ => {}
        }
        expr.for_each_use(&mut |&var| self.escapes(var));
        match expr {
            Expr::Lambda(lambda) => self.lambda(lambda),
            Expr::Handle(handle) => self.handle(handle),
            _ => expr.for_each_block(&mut |block| self.block(block)),
        }
    }

    fn uses(&mut self, resumption: Var) -> &mut Uses {
        self.survey.resumptions.entry((self.function, resumption)).or_default()
    }

    fn accesses(&mut self, cell: Var) {
        if self.homes.get(&cell) != Some(&self.unit) {
            self.survey.shared_cells.insert((self.function, cell));
        }
    }

    fn escapes(&mut self, var: Var) {
        if self.survey.resumptions.contains_key(&(self.function, var)) {
            self.uses(var).others += 1;
        } else if self.homes.contains_key(&var) {
            self.survey.shared_cells.insert((self.function, var));
        }
    }

    fn applies(&mut self, callee: Var) {
        if self.homes.get(&callee) == Some(&self.unit) {
            self.uses(callee).calls += usize::from(!self.in_hold);
            if let FlowNode::Resumption(handle) = self.survey.callees[&(self.function, callee)] {
                self.survey.flow.connect(FlowNode::Handler(handle), FlowNode::Resumption(handle), Edge::Call);
            }
        } else {
            self.calls(self.survey.callee(self.program, self.function, callee));
            if !self.in_hold {
                self.escapes(callee);
            }
        }
    }

    fn lambda(&mut self, lambda: &'a Lambda) {
        let vars = &self.program.functions[self.function].vars;
        let signature = FlowNode::Signature(lambda.params.iter().map(|&param| vars[param].ty).collect(), lambda.result);
        self.survey.flow.connect(signature, FlowNode::Code(&lambda.body), Edge::Call);
        self.unit(&lambda.body);
    }

    fn handle(&mut self, handle: &'a Handle) {
        let (handler, resumption) = (FlowNode::Handler(handle), FlowNode::Resumption(handle));
        self.survey.handlers.push((self.function, handle));
        self.seeds.push((resumption.clone(), Behaviour::PERFORMS));
        self.seeds.push((handler.clone(), Behaviour::PERFORMS));
        self.calls(handler.clone());
        let resumed = if handle.shallow { FlowNode::Code(&handle.body) } else { handler.clone() };
        self.survey.flow.connect(resumption.clone(), resumed, Edge::Call);
        self.survey.flow.connect(handler.clone(), FlowNode::Code(&handle.body), Edge::Handled(handle));
        self.unit(&handle.body);
        if let Some((_, body)) = &handle.on_return {
            self.survey.flow.connect(handler.clone(), FlowNode::Code(body), Edge::Call);
            self.unit(body);
        }
        for clause in &handle.clauses {
            self.survey.flow.connect(handler.clone(), FlowNode::Code(&clause.body), Edge::Call);
            let Some(k) = clause.resumption else {
                self.unit(&clause.body);
                continue;
            };
            self.homes.insert(k, &clause.body);
            self.survey.callees.insert((self.function, k), resumption.clone());
            self.uses(k);
            self.unit(&clause.body);
            let uses = *self.uses(k);
            if uses.wrapped + uses.others > 0 {
                self.survey.flow.connect(signature(self.program, self.function, k), resumption.clone(), Edge::Call);
            }
        }
    }
}
