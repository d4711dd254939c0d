//! Derived `==` and ordering. The last field is compared by a tail call, so a list takes constant stack.

use super::derive::{Derived, Deriver, Structure};
use crate::core::{Atom, Block, Case, Constructor, Expr, Literal, Prim, Type, Var};

/// The result of `Equal` or `Compare` for values that do not differ.
fn same(prim: Prim) -> Expr {
    Expr::Atom(if prim == Prim::Equal { Literal::Bool(true).into() } else { Atom::int(0) })
}

impl Deriver<'_, '_> {
    pub fn comparison(&mut self, prim: Prim, left: Var, right: Var) -> Expr {
        let both = [left.into(), right.into()];
        match prim {
            Prim::Equal | Prim::Compare => self.by_structure(prim, left, right),
            Prim::NotEqual => Expr::prim(Prim::Not, &[], [self.test(Prim::Equal, left, right).into()]),
            ordering => {
                let order = self.prim(Prim::Compare, &both);
                let order = self.code.atom(Type::INT, order);
                self.prim(ordering, &[order, Atom::int(0)])
            }
        }
    }

    fn by_structure(&mut self, prim: Prim, left: Var, right: Var) -> Expr {
        let ty = self.code.type_of(left);
        match self.structure(ty) {
            Structure::Leaf => self.order_scalars(left, right),
            Structure::Opaque => same(prim),
            Structure::Tuple(items) => self.fields(prim, left, right, 0, &items),
            Structure::Data(constructors) => self.data(prim, left, right, &constructors),
            Structure::Array(item) => self.arrays(prim, left, right, item),
            Structure::Wrapper { inner, view, .. } => {
                let both = [left, right].map(|value| self.unwrap(value, inner, view).into());
                self.prim(prim, &both)
            }
        }
    }

    fn order_scalars(&mut self, left: Var, right: Var) -> Expr {
        let mut tests = vec![(Prim::Less, left, right, -1), (Prim::Greater, left, right, 1)];
        if self.code.type_of(left) == Type::FLOAT {
            // What is left is equal, or holds a NaN: the one value that does not equal itself.
            tests.extend([
                (Prim::Equal, left, right, 0),
                (Prim::Equal, left, left, -1),
                (Prim::Equal, right, right, 1),
            ]);
        }
        let order = tests.into_iter().rfold(same(Prim::Compare).into(), |otherwise: Block, (prim, a, b, order)| {
            self.block(|this| Expr::branch(this.test(prim, a, b), Expr::Atom(Atom::int(order)), otherwise))
        });
        order.into()
    }

    /// The comparison of `left` and `right` if they differ, and otherwise `rest`.
    fn unless_same(&mut self, prim: Prim, left: Var, right: Var, rest: Block) -> Expr {
        if prim == Prim::Equal {
            return Expr::branch(self.test(prim, left, right), rest, Expr::Atom(Literal::Bool(false).into()));
        }
        let order = self.prim(prim, &[left.into(), right.into()]);
        let order = self.code.atom(Type::INT, order);
        Expr::branch(self.test(Prim::Equal, order.clone(), Atom::int(0)), rest, Expr::Atom(order))
    }

    fn fields(&mut self, prim: Prim, left: Var, right: Var, constructor: u32, types: &[Type]) -> Expr {
        let mut rest = None;
        for (index, &ty) in types.iter().enumerate().rev() {
            rest = Some(self.block(|this| {
                let [left, right] = [left, right].map(|value| this.field(value, constructor, index as u32, ty));
                match rest {
                    Some(rest) => this.unless_same(prim, left, right, rest),
                    None => this.prim(prim, &[left.into(), right.into()]),
                }
            }));
        }
        rest.map_or(same(prim), Expr::from)
    }

    fn data(&mut self, prim: Prim, left: Var, right: Var, constructors: &[Constructor]) -> Expr {
        let by_tag = self.block(|this| {
            let tags = [left, right].map(|value| {
                let tag = this.call(Derived::Tag, this.code.type_of(value), &[value.into()]);
                this.code.atom(Type::INT, tag)
            });
            this.prim(prim, &tags)
        });
        if constructors.iter().all(|constructor| constructor.fields.is_empty()) {
            return by_tag.into();
        }
        let differ = (constructors.len() > 1).then(|| {
            let label = self.code.label();
            let body = if prim == Prim::Equal { Expr::Atom(Literal::Bool(false).into()).into() } else { by_tag };
            self.code.join(label, Vec::new(), body);
            label
        });
        self.by_constructor(left, constructors, |this, index, constructor| {
            let types: Vec<Type> = constructor.fields.iter().map(|field| field.ty).collect();
            let arms =
                vec![(Case::Constructor(index), this.block(|this| this.fields(prim, left, right, index, &types)))];
            let default = differ.map(|label| Box::new(Expr::Jump(label, Vec::new()).into()));
            Expr::Match { value: right.into(), arms, default }
        })
    }

    fn arrays(&mut self, prim: Prim, left: Var, right: Var, item: Type) -> Expr {
        let lengths = [left, right].map(|array| self.length(array, item));
        let (next, index) = (self.code.label(), self.code.var(Type::INT));
        let mut step = self.block(|this| {
            let [left, right] = [left, right].map(|array| this.element(array, index, item));
            let again = this.block(|this| Expr::Jump(next, vec![this.successor(index)]));
            this.unless_same(prim, left, right, again)
        });
        for length in lengths {
            let by_length = self.prim(prim, &Atom::all(&lengths));
            step = self.block(|this| Expr::branch(this.test(Prim::Less, index, length), step, by_length));
        }
        self.code.join(next, vec![index], step);
        let start = Expr::Jump(next, vec![Atom::int(0)]);
        if prim == Prim::Equal { self.unless_same(prim, lengths[0], lengths[1], start.into()) } else { start }
    }
}
