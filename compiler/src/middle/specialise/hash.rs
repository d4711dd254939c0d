//! Derived hashing, of just the parts that are compared. The last field is a tail call, so a list takes constant stack.

use super::derive::{Deriver, Structure};
use crate::core::{Atom, Expr, Prim, Type, Var};

impl Deriver<'_, '_> {
    pub fn hash(&mut self, value: Var, so_far: Atom) -> Expr {
        let ty = self.code.type_of(value);
        match self.structure(ty) {
            Structure::Leaf => {
                let number = self.code.atom(Type::INT, Expr::prim(Prim::Convert, &[ty, Type::INT], [value.into()]));
                self.prim(Prim::Hash, &[number, so_far])
            }
            Structure::Opaque => Expr::Atom(so_far),
            Structure::Tuple(items) => self.hash_fields(value, 0, &items, Expr::Atom(so_far)),
            Structure::Data(constructors) => self.by_constructor(value, &constructors, |this, index, constructor| {
                let start = match constructors.len() {
                    1 => Expr::Atom(so_far.clone()),
                    _ => this.prim(Prim::Hash, &[Atom::int(index.into()), so_far.clone()]),
                };
                let types: Vec<Type> = constructor.fields.iter().map(|field| field.ty).collect();
                this.hash_fields(value, index, &types, start)
            }),
            Structure::Array(item) => self.hash_array(value, item, so_far),
            Structure::Wrapper { inner, view, .. } => {
                let inner = self.unwrap(value, inner, view);
                self.prim(Prim::Hash, &[inner.into(), so_far])
            }
        }
    }

    fn hash_fields(&mut self, value: Var, constructor: u32, types: &[Type], start: Expr) -> Expr {
        (0..).zip(types).fold(start, |so_far, (index, &ty)| {
            let so_far = self.code.atom(Type::INT, so_far);
            let field = self.field(value, constructor, index, ty);
            self.prim(Prim::Hash, &[field.into(), so_far])
        })
    }

    fn hash_array(&mut self, array: Var, item: Type, start: Atom) -> Expr {
        let length = self.length(array, item);
        let (next, index, so_far) = (self.code.label(), self.code.var(Type::INT), self.code.var(Type::INT));
        let more = self.block(|this| {
            let element = this.element(array, index, item);
            let stirred = this.prim(Prim::Hash, &[element.into(), so_far.into()]);
            let stirred = this.code.atom(Type::INT, stirred);
            Expr::Jump(next, vec![this.successor(index), stirred])
        });
        let done = self.prim(Prim::Hash, &[length.into(), so_far.into()]);
        let step = self.block(|this| Expr::branch(this.test(Prim::Less, index, length), more, done));
        self.code.join(next, vec![index, so_far], step);
        Expr::Jump(next, vec![Atom::int(0), start])
    }
}
