//! Strings, lists and maps, to and from memory.

use wit_parser::TypeId;

use super::convert::{Converter, Part, UNKNOWN};
use super::state::{convert, widened};
use crate::abi::{Support, layout};
use crate::core::{Atom, Expr, Prim, Type, TypeKind};

impl Converter<'_, '_> {
    /// An import's arguments are kept alive as a whole. Anything else is read later, and so must be held.
    pub fn lower_bytes(&mut self, value: Atom, outlasts: bool) -> Vec<Atom> {
        let ty = self.code.type_of(value.clone());
        if ty != Type::STRING && ty != Type::BYTES {
            return Vec::from([0, 1].map(|index| {
                let word = self.field(&value, 0, index, Type::WORD);
                widened(self.code, word)
            }));
        }
        let length = self
            .code
            .atom(Type::INT, Expr::prim(Prim::Load32, &[ty], [value.clone(), Atom::int(layout::LENGTH.into())]));
        let address = if outlasts {
            self.uses.holds = true;
            let bytes = self.retype(value, Type::BYTES);
            self.support(Support::Hold, &[], [bytes])
        } else {
            let block = convert(self.code, value, Type::INT);
            self.int(Prim::Add, block, Atom::int(layout::CONTENTS.into()))
        };
        vec![address, length]
    }

    fn retype(&mut self, value: Atom, to: Type) -> Atom {
        let from = self.code.type_of(value.clone());
        if from == to { value } else { self.code.atom(to, Expr::prim(Prim::Retype, &[from, to], [value])) }
    }

    pub fn lift_bytes(&mut self, operands: &[Atom], ty: Type) -> Atom {
        self.uses.allocates = true;
        let bytes = self.support(Support::LiftBytes, &[], operands);
        self.retype(bytes, ty)
    }

    pub fn hold_room(&mut self, size: Atom) -> Atom {
        self.uses.holds = true;
        self.support(Support::HoldRoom, &[], [size])
    }

    /// The type that a `List`, an `Array` or a `Resource` is of.
    pub fn argument_of(&self, data: Type) -> Type {
        match &self.linker.program.types[data] {
            TypeKind::Data(_, arguments) => arguments[0],
            TypeKind::Array(item) => *item,
            _ => unreachable!("it is data"),
        }
    }

    fn is_array(&self, ty: Type) -> bool {
        matches!(self.linker.program.types[ty], TypeKind::Array(_))
    }

    pub fn lower_list(&mut self, list: &Atom, size: i64) -> Vec<Atom> {
        let ty = self.code.type_of(list.clone());
        let item = self.argument_of(ty);
        let list = &if self.is_array(ty) {
            self.support(Support::ItemsOfArray, &[item], [list.clone()])
        } else {
            list.clone()
        };
        let count = self.support(Support::CountItems, &[item], [list.clone()]);
        let room = self.int(Prim::Multiply, count.clone(), Atom::int(size));
        let address = self.hold_room(room);
        self.lower_items(list, address.clone(), size);
        vec![address, count]
    }

    pub fn lower_items(&mut self, list: &Atom, address: Atom, size: i64) {
        let item = self.argument_of(self.code.type_of(list.clone()));
        let Part { inputs, block, .. } = self.take_parts(1).remove(0);
        let params = [(inputs.value, item), (inputs.address, Type::INT)]
            .map(|(var, ty)| var.unwrap_or_else(|| self.code.var(ty)));
        self.code.set_type(params[0], item);
        let lower = self.lambda_of(params.into(), Type::UNIT, |this| {
            this.code.splice(block);
            Atom::UNIT
        });
        self.support(Support::LowerItems, &[item], [list.clone(), address, Atom::int(size), lower]);
    }

    pub fn lift_items(&mut self, support: Support, list: TypeId, [address, count]: [Atom; 2], size: i64) -> Atom {
        self.uses.allocates |= support == Support::LiftList;
        let item = self.argument_of(self.pairs[&list].ty);
        let Part { inputs, block, mut results } = self.take_parts(1).remove(0);
        let param = inputs.address.unwrap_or_else(|| self.code.var(Type::INT));
        let lift = self.lambda_of(vec![param], item, |this| {
            this.code.splice(block);
            // The entry of a map is a pair.
            if results.len() == 1 { results.remove(0) } else { this.construct(item, 0, results) }
        });
        let items = self.support(support, &[item], [address, count, Atom::int(size), lift]);
        if self.is_array(self.pairs[&list].ty) { self.support(Support::ArrayOfItems, &[item], [items]) } else { items }
    }

    pub fn entry_size(&self, key: &wit_parser::Type, value: &wit_parser::Type) -> i64 {
        self.site.side.sizes.record([key, value]).size.size_wasm32() as i64
    }

    pub fn entry_field(&mut self, index: u32, ty: wit_parser::Type) -> Atom {
        let (entry, ty) = (self.input(UNKNOWN), self.type_of(ty));
        self.field(&entry, 0, index, ty)
    }

    pub fn expect_length(&mut self, list: &Atom, length: u32) {
        let item = self.argument_of(self.code.type_of(list.clone()));
        self.support(Support::ExpectLength, &[item], [list.clone(), Atom::int(length.into())]);
    }
}
