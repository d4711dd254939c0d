//! Derived `show`. Text is appended to one unshared string, and lists and arrays are walked by loops.

use super::derive::{Derived, Deriver, Structure};
use crate::abi::Support;
use crate::core::{Atom, Block, Case, DataShape, Expr, Field, Prim, Type, TypeKind, Var};

impl Deriver<'_, '_> {
    pub fn show(&mut self, value: Var) -> Expr {
        let ty = self.code.type_of(value);
        let text = |text| Expr::Atom(Atom::string(text));
        match self.specialiser.declarations.types[ty] {
            TypeKind::Bool => Expr::branch(value, text("true"), text("false")),
            TypeKind::Word => {
                let number = self.code.atom(Type::INT, Expr::prim(Prim::Convert, &[ty, Type::INT], [value.into()]));
                self.prim(Prim::Show, &[number])
            }
            TypeKind::Instance(_) => text("<instance>"),
            _ => self.call(Derived::Append, ty, &[Atom::string(""), value.into()]),
        }
    }

    pub fn append_body(&mut self, text: Atom, value: Var) -> Expr {
        let ty = self.code.type_of(value);
        if let Some(name) = self.sealed_name(ty) {
            return self.concat(text, Atom::string(&format!("<{name}>")));
        }
        match self.structure_through(ty, |view| view.shown) {
            Structure::Leaf => {
                let shown = self.prim(Prim::Show, &[value.into()]);
                let shown = self.code.atom(Type::STRING, shown);
                self.concat(text, shown)
            }
            Structure::Opaque => self.concat(text, Atom::string("<function>")),
            Structure::Tuple(items) => {
                let fields: Vec<Field> = items.into_iter().map(|ty| Field { name: None, ty }).collect();
                self.append_fields(text, "", value, 0, &fields)
            }
            Structure::Data(constructors) if self.is_list(ty) => {
                self.append_list(text, value, constructors[1].fields[0].ty)
            }
            Structure::Data(constructors) => self.by_constructor(value, &constructors, |this, index, constructor| {
                if constructor.fields.is_empty() {
                    this.concat(text.clone(), Atom::string(&constructor.name))
                } else {
                    this.append_fields(text.clone(), &constructor.name, value, index, &constructor.fields)
                }
            }),
            Structure::Array(item) => self.append_array(text, value, item),
            Structure::Wrapper { name, inner, view } => {
                let inner = self.unwrap(value, inner, view);
                let text = self.append(text, Atom::string(&format!("{name}(")), inner);
                self.concat(text, Atom::string(")"))
            }
        }
    }

    fn sealed_name(&self, ty: Type) -> Option<String> {
        let declarations = &self.specialiser.declarations;
        let TypeKind::Data(data, _) = declarations.types[ty] else { return None };
        let origin = &declarations.data[data];
        origin.name.rsplit('.').next().filter(|_| origin.shape == DataShape::Sealed).map(Into::into)
    }

    fn is_list(&self, ty: Type) -> bool {
        let declarations = &self.specialiser.declarations;
        matches!(declarations.types[ty], TypeKind::Data(data, _) if declarations.data[data].shape == DataShape::List)
    }

    fn concat(&mut self, left: Atom, right: Atom) -> Expr {
        Expr::call(self.specialiser.support(Support::StringConcat, Vec::new()), [left, right])
    }

    /// `text`, then `before`, then `value` as it is shown.
    fn append(&mut self, text: Atom, before: Atom, value: Var) -> Atom {
        let text = self.concat(text, before);
        let text = self.code.atom(Type::STRING, text);
        let text = self.call(Derived::Append, self.code.type_of(value), &[text, value.into()]);
        self.code.atom(Type::STRING, text)
    }

    fn append_fields(&mut self, mut text: Atom, name: &str, value: Var, constructor: u32, fields: &[Field]) -> Expr {
        for (index, field) in (0..).zip(fields) {
            let separator = if index == 0 { format!("{name}(") } else { ", ".into() };
            let label = field.name.as_ref().map_or(String::new(), |name| format!("{name}: "));
            let field = self.field(value, constructor, index, field.ty);
            text = self.append(text, Atom::string(&(separator + &label)), field);
        }
        self.concat(text, Atom::string(if fields.is_empty() { "()" } else { ")" }))
    }

    /// A loop over the text so far, the next separator, and a position that starts as `first`. At each
    /// position `choose` picks the first block to append an item, or the second to stop.
    fn append_items(
        &mut self,
        text: Atom,
        [open, close]: [&str; 2],
        first: Atom,
        choose: impl FnOnce(&mut Self, Var, [Block; 2]) -> Expr,
        item_and_next: impl FnOnce(&mut Self, Var) -> (Var, Atom),
    ) -> Expr {
        let again = self.code.label();
        let params = self.code.vars(&[Type::STRING, Type::STRING, self.code.type_of(first.clone())]);
        let (so_far, separator, position) = (params[0], params[1], params[2]);
        let more = self.block(|this| {
            let (item, next) = item_and_next(this, position);
            Expr::Jump(again, vec![this.append(so_far.into(), separator.into(), item), Atom::string(", "), next])
        });
        let done = self.concat(so_far.into(), Atom::string(close));
        let body = self.block(|this| choose(this, position, [more, done.into()]));
        let text = self.concat(text, Atom::string(open));
        let text = self.code.atom(Type::STRING, text);
        self.code.join(again, params, body);
        Expr::Jump(again, vec![text, Atom::string(""), first])
    }

    fn append_list(&mut self, text: Atom, list: Var, item: Type) -> Expr {
        let ty = self.code.type_of(list);
        self.append_items(
            text,
            ["[", "]"],
            list.into(),
            |_, rest, [more, done]| {
                let arms = vec![(Case::Constructor(0), done), (Case::Constructor(1), more)];
                Expr::Match { value: rest.into(), arms, default: None }
            },
            |this, rest| (this.field(rest, 1, 0, item), this.field(rest, 1, 1, ty).into()),
        )
    }

    fn append_array(&mut self, text: Atom, array: Var, item: Type) -> Expr {
        let length = self.length(array, item);
        self.append_items(
            text,
            ["Array([", "])"],
            Atom::int(0),
            |this, index, [more, done]| Expr::branch(this.test(Prim::Less, index, length), more, done),
            |this, index| (this.element(array, index, item), this.successor(index)),
        )
    }
}
