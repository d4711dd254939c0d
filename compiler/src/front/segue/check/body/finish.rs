//! The end of a function: solves what is left, and fills the tables of its tree with Core's types.

use super::BodyChecker;
use super::deferred::PlannedMask;
use crate::base::arena::Arena;
use crate::core::{FunctionId, Type, TypeKind, Variable};
use crate::front::segue::check::annotations::too_large;
use crate::front::segue::check::erase::Eraser;
use crate::front::segue::check::generics::{Derivation, Flow, Generics, Inspection};
use crate::front::segue::check::tree::{Adaptation, Code, Lambda, Slot};
use crate::front::segue::check::types::{Tail, Ty};
use crate::front::segue::check::world::Owner;

impl BodyChecker<'_> {
    pub(super) fn finish(
        mut self,
        lambda: Lambda,
        eraser: &mut Eraser,
        generics: &mut Generics,
    ) -> (Code, Vec<FunctionId>) {
        self.solve();
        eraser.start_function();
        let types: Arena<Slot, Type> = self.slots.values().map(|&(ty, _)| eraser.ty(self.world, ty)).collect();
        let oversized =
            self.slots.iter().filter(|&(slot, _)| eraser.is_too_large(types[slot])).map(|(_, &(_, span))| span).min();
        if std::mem::take(&mut self.world.store.overflowed) || oversized.is_some() {
            self.world.diagnostics.truncate(self.reported);
            self.world.report(too_large(oversized.unwrap_or(self.world.functions[self.function].origin.span)));
        } else {
            self.report_failures();
            self.check_lacks();
            self.warn_of_older_tasks();
            self.check_coverage(eraser, &types);
            self.note_generics(eraser, generics, &types);
            self.lint(&lambda);
        }
        self.spare_shorthands();
        let world = &*self.world;
        let vars = self
            .locals
            .values()
            .map(|local| Variable { name: local.name.clone(), ty: eraser.ty(world, local.ty) })
            .collect();
        let mut adaptation = |plan: &PlannedMask| Adaptation {
            hidden: plan.hidden.iter().filter_map(|&effect| eraser.effect(world, effect)).collect(),
            shown: plan.shown.clone(),
        };
        let site =
            |plans: &Vec<PlannedMask>| plans.iter().filter(|plan| self.is_needed(plan)).map(&mut adaptation).collect();
        let adaptations = self.sites.values().map(site).collect();
        let type_params = self.type_params.len() as u32;
        generics.names.insert(self.function, self.type_params);
        (Code { type_params, lambda, vars, types, adaptations }, self.used)
    }

    /// Handlers that come after all those which a callee lists need no hiding, if it can reach no further.
    pub(super) fn is_needed(&self, plan: &PlannedMask) -> bool {
        let (Some(callee), Some(head)) = (plan.callee, self.store().head(plan.hidden[0])) else { return true };
        let callee = self.store().row(callee);
        let bounded = match callee.tail {
            Tail::Rest(index) => !self.exposed[index as usize],
            _ => true,
        };
        !(bounded && plan.shown.iter().copied().eq(0..callee.count(head) as u32))
    }

    fn note_generics(&self, eraser: &mut Eraser, generics: &mut Generics, types: &Arena<Slot, Type>) {
        eraser.has_places |= self.has_places;
        let from = Owner::Function(self.function);
        let matters = |slot: Slot| types[slot] > Type::UNIT || self.store().head(self.slots[slot].0).is_none();
        for &(owner, param, slot) in self.arguments.iter().filter(|&&(.., slot)| matters(slot)) {
            let (written, span) = self.slots[slot];
            generics.flows.push(Flow { from, to: (owner, param), ty: types[slot], written, span });
        }
        for &(index, operation, param, span) in &self.clause_params {
            let ty = eraser.program.types.intern(TypeKind::Param(param));
            generics.flows.push(Flow { from: operation, to: (from, index), ty, written: Ty::ERROR, span });
        }
        for &(slot, derivation) in self.inspected.iter().filter(|&&(slot, _)| matters(slot)) {
            let (written, span) = self.slots[slot];
            generics.inspections.push(Inspection {
                function: self.function,
                ty: types[slot],
                written,
                derivation,
                span,
            });
            eraser.has_json |= matches!(derivation, Derivation::Encode | Derivation::Decode);
        }
    }
}
