//! Handles. That of an imported resource lives in a cell of `internal/handles`. The program has none for a resource
//! that it implements: it has the value, and the host's handle holds a reference to that.

use wit_parser::{Handle, ResourceIntrinsic, TypeDefKind, TypeId};

use super::convert::Converter;
use super::plan::Plan;
use super::side::ImportName;
use super::state::widened;
use crate::abi::Support;
use crate::core::{Atom, Expr, Type};
use crate::front::wit::resource_of;
use crate::middle::link::Linker;

impl Converter<'_, '_> {
    /// The number of the kind of handle that this import drops.
    pub fn kind(&mut self, drop: ImportName) -> Atom {
        Atom::int(self.linker.state.kinds.insert_full(drop).0 as i64)
    }

    pub fn give(&mut self, cell: Atom) -> Atom {
        (self.uses.holds, self.uses.gives) = (true, true);
        self.support(Support::GiveHandle, &[], [cell])
    }

    fn resource_call(&mut self, resource: TypeId, intrinsic: ResourceIntrinsic, arg: &Atom, result: Type) -> Atom {
        let import = self.site.side.resource_import(resource, intrinsic);
        let result = self.linker.call_intrinsic(self.code, &import, std::slice::from_ref(arg), result);
        widened(self.code, result)
    }

    pub fn lift_handle(&mut self, handle: Handle, ty: TypeId, number: Atom) -> Atom {
        let (side, lifted) = (self.site.side, self.pairs[&ty].ty);
        let (resource, is_own) = (resource_of(&side.resolve, handle), matches!(handle, Handle::Own(_)));
        if side.exporter(resource).is_none() {
            self.uses.borrows |= !is_own;
            let kind = self.kind(side.resource_import(resource, ResourceIntrinsic::ImportedDrop));
            let cell =
                self.support(if is_own { Support::OwnHandle } else { Support::BorrowHandle }, &[], [kind, number]);
            return self.support(Support::AsResource, &[self.argument_of(lifted)], [cell]);
        }
        if !is_own {
            return self.support(Support::ExportedValue, &[lifted], [number]);
        }
        let address = self.resource_call(resource, ResourceIntrinsic::ExportedRep, &number, Type::WORD);
        let value = self.support(Support::ExportedValue, &[lifted], [address]);
        self.resource_call(resource, ResourceIntrinsic::ExportedDrop, &number, Type::UNIT);
        value
    }

    pub fn lower_handle(&mut self, handle: Handle, value: Atom) -> Atom {
        let (side, ty) = (self.site.side, self.code.type_of(value.clone()));
        let resource = resource_of(&side.resolve, handle);
        let cell = if side.exporter(resource).is_none() {
            self.support(Support::CellOf, &[self.argument_of(ty)], [value])
        } else {
            let address = self.support(Support::ExportValue, &[ty], [value]);
            let number = self.resource_call(resource, ResourceIntrinsic::ExportedNew, &address, Type::WORD);
            let kind = self.kind(side.resource_import(resource, ResourceIntrinsic::ExportedDrop));
            self.support(Support::OwnHandle, &[], [kind, number])
        };
        match handle {
            Handle::Own(_) => self.give(cell),
            Handle::Borrow(_) if self.may_end_a_handle() => {
                (self.uses.holds, self.uses.gives) = (true, true);
                self.support(Support::LendHandle, &[], [cell])
            }
            Handle::Borrow(_) => self.support(Support::HandleOf, &[], [cell]),
        }
    }

    /// While the call is under way: by another of its arguments, or in another task.
    fn may_end_a_handle(&self) -> bool {
        let is_own =
            |ty: &TypeId| matches!(self.site.side.resolve.types[*ty].kind, TypeDefKind::Handle(Handle::Own(_)));
        self.site.is_async() || self.pairs.keys().any(is_own)
    }
}

impl Linker<'_> {
    pub(super) fn export_destructors(&mut self, plan: &Plan) {
        for (&resource, value) in &plan.implemented {
            let Some(name) = plan.sides.program.destructor_name(resource) else { continue };
            self.export(&name, &[Type::WORD], Type::UNIT, |this, code, address| {
                this.support(code, Support::DestroyValue, &[value.ty], Atom::all(address));
                Expr::UNIT
            });
        }
    }
}
