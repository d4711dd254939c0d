//! Installing handlers, and finding them. `library/support/context.sg` describes the nodes.

use super::clauses::Handler;
use super::closures::Environment;
use super::procedure::{ProcTranslator, Ready};
use crate::abi::Support;
use crate::abi::layout::*;
use crate::back::control::Transfer;
use crate::back::ir::{Callee, Kind, Op, Operand, Proc, Role, Shape, ShapeId};
use crate::back::layout::Placement;
use crate::back::plan::{Behaviour, Capture, FlowNode};
use crate::core::analysis::{self, Channel};
use crate::core::visit::{VarSet, free_variables};
use crate::core::{Handle, Perform, Var};

/// One change that a node makes to its parent's evidence vector.
pub struct Entry {
    pub slot: u32,
    pub action: u32,
    /// For a handler: the shape of its first clause, and its instance.
    pub fields: Vec<(u32, Operand)>,
}

/// What a handler keeps: its variables, and then its parameters.
pub struct Fields {
    pub environment: Environment,
    pub for_clauses: VarSet,
    pub params: Vec<Var>,
    pub kinds: Vec<Kind>,
    pub values: Vec<Operand>,
}

impl<'a> ProcTranslator<'a, '_> {
    pub fn slot(&self, channel: Channel) -> Option<u32> {
        self.cx.plan.slot(channel).map(|slot| VECTOR + WORD * slot)
    }

    pub fn perform(&mut self, perform: &Perform) -> Ready {
        let args = self.atoms(&perform.args);
        self.perform_with(perform, args)
    }

    pub fn perform_with(&mut self, perform: &Perform, args: Vec<Operand>) -> Ready {
        let channel = Channel::of(&perform.target);
        let operation = &self.cx.program.effects[channel.effect].operations[perform.operation as usize];
        let slot = self.slot(channel).expect("the survey saw this operation");
        // A clause that passes its own effect outwards finds the next handler in its own entry, one load sooner.
        let own = self.in_place.as_ref().filter(|_| self.is_inside_handler()).and_then(|clause| {
            let (_, entry) = clause.entries.iter().find(|&&(handled, _)| handled == slot)?;
            Some((clause.node, entry + ENTRY_OUTER))
        });
        let (base, offset) = own.unwrap_or_else(|| (self.evidence(), slot));
        let mut entry = self.code.load(Kind::I32, base, offset);
        if let Some(instance) = perform.target.instance {
            let found = self.runtime(Support::FindInstance, &[entry, self.vars[&instance][0]])[0];
            entry = self.code.narrow(Kind::I32, found);
            let message = format!("`{}` was performed on an instance that has no handler here", operation.name);
            self.fail_if_zero(entry, &message, |body| body.cx.text(&body.cx.sources.place(perform.span)));
        }
        let (node, clauses) =
            (self.code.load(Kind::I32, entry, ENTRY_NODE), self.code.load(Kind::I32, entry, ENTRY_CLAUSES));
        let clause = self.code.op(Op::I32Add, &[clauses, Operand::I32(perform.operation)]);
        let args = [vec![node], args].concat();
        let call = self.code.call_here(Callee::Indirect(clause), args);
        // A clause that needs evidence takes it from its own node.
        let facts = self.cx.plan.facts(&FlowNode::Operation(analysis::Op::of(perform))).without(Behaviour::PERFORMS);
        Ready { call, result: operation.result, facts }
    }

    /// Its variables, and those of them that are still needed once its body has started.
    pub fn handler_environment(&mut self, handle: &Handle) -> (Environment, VarSet) {
        let clauses =
            handle.clauses.iter().map(|clause| &clause.body).chain(handle.on_return.iter().map(|(_, body)| body));
        let bound = (handle.clauses.iter().flat_map(|clause| clause.params.iter().chain(&clause.resumption)))
            .chain(handle.on_return.iter().map(|(value, _)| value))
            .chain(handle.params.iter().map(|(param, _)| param));
        let for_clauses = free_variables(clauses, bound.copied());
        let mut environment = Environment::default();
        self.capture(&(&for_clauses | &handle.body.free_variables()), &mut environment);
        (environment, for_clauses)
    }

    pub fn handler_fields(&mut self, handle: &Handle) -> Fields {
        let (environment, for_clauses) = self.handler_environment(handle);
        let params: Vec<_> = handle.params.iter().map(|(param, _)| *param).collect();
        let kinds = [environment.kinds.clone(), self.all_kinds(&params)].concat();
        let mut values = environment.values.clone();
        handle.params.iter().for_each(|(_, first)| values.extend(self.atom(first)));
        Fields { environment, for_clauses, params, kinds, values }
    }

    pub fn handle(&mut self, handle: &'a Handle) -> Ready {
        let Fields { environment, for_clauses, params, kinds, values } = self.handler_fields(handle);
        let slots: Vec<_> = handle.targets.iter().map(|target| self.slot(Channel::of(target))).collect();
        let (placement, shape) = self.node_layout(&kinds, slots.iter().flatten().count());
        let entries = slots.iter().rev().flatten().copied().zip(entry_offsets(&placement)).collect();
        let words = placement.words[2..].to_vec();
        let switches = self.cx.plan.handler(handle).capture == Some(Capture::Switch);
        let driver = switches.then(|| self.cx.module.procs.push(Proc::default()));
        let handler = Handler { handle, environment, for_clauses, params, words, entries, shape, driver };

        // Later entries hide earlier ones, and of two equal instances the first must win.
        let (mut entries, mut arms) = (Vec::new(), Vec::new());
        for (index, slot) in slots.into_iter().enumerate().rev() {
            let Some(slot) = slot else { continue };
            let mut fields = vec![(ENTRY_CLAUSES, Operand::I32(self.clause_table(&handler, index, &mut arms).0))];
            fields.extend(handle.targets[index].instance.map(|instance| (ENTRY_INSTANCE, self.vars[&instance][0])));
            entries.push(Entry { slot, action: HANDLES, fields });
        }
        let nature = HANDLER | if handle.shallow { SHALLOW } else { 0 } | if switches { WANTS_STACK } else { 0 };
        let mut fields = self.node_fields(nature, &placement, &values, entries);
        let body = self.handled_body(&handler);
        fields.push((BODY, Operand::I32(self.cx.code_shape(body).0)));
        let on_return =
            [self.return_clause(&handler)].into_iter().chain(driver.map(|id| self.driver(handle, id, arms)));
        let on_return = on_return.collect();
        fields.push((ON_RETURN, Operand::I32(self.cx.code_shapes(on_return).0)));
        let node = self.code.allocate(shape, fields);
        let facts = self.cx.plan.facts(&FlowNode::Handler(handle.id()));
        Ready { call: self.control(Transfer::RunHandler, &[node]), result: handle.answer, facts }
    }

    /// Puts a node that is no handler on the context.
    pub fn push_node(&mut self, nature: u32, pointers: &[Operand], entries: Vec<Entry>) {
        let (placement, shape) = self.node_layout(&vec![Kind::Pointer; pointers.len()], entries.len());
        let fields = self.node_fields(nature, &placement, pointers, entries);
        let node = self.code.allocate(shape, fields);
        self.runtime(Support::PushNode, &[node]);
    }

    /// The first two words, which the runtime fills in, are the node's frames and the node above it.
    fn node_layout(&mut self, kinds: &[Kind], entries: usize) -> (Placement, ShapeId) {
        let placement = Placement::new(&[&[Kind::Pointer; 2], kinds].concat(), self.cx.vector_end());
        let shape = placement.shape(Role::Context);
        let shape = self.cx.module.shapes.push(Shape { size: shape.size + ENTRY_SIZE * entries as u32, ..shape });
        (placement, shape)
    }

    fn node_fields(
        &self,
        nature: u32,
        placement: &Placement,
        values: &[Operand],
        entries: Vec<Entry>,
    ) -> Vec<(u32, Operand)> {
        let extent = entry_extent(entries.len() as u32, placement.end.next_multiple_of(GRANULE));
        let mut fields = vec![(NATURE, Operand::I32(nature)), (ENTRY_COUNT, Operand::I32(extent))];
        fields.extend(placement.words[2..].iter().zip(values).map(|(&(_, offset), &value)| (offset, value)));
        for (start, entry) in entry_offsets(placement).zip(entries) {
            let common = [(ENTRY_SLOT, Operand::I32(entry.slot)), (ENTRY_ACTION, Operand::I32(entry.action))];
            fields.extend(common.into_iter().chain(entry.fields).map(|(offset, value)| (start + offset, value)));
        }
        fields
    }
}

fn entry_offsets(fields: &Placement) -> impl Iterator<Item = u32> {
    (fields.end.next_multiple_of(GRANULE)..).step_by(ENTRY_SIZE as usize)
}
