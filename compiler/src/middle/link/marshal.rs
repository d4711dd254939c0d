//! Code that writes values to a message and reads them from one, made of the pieces in `internal/boundary`.

use super::Linker;
use crate::abi::Support;
use crate::base::position::Position;
use crate::core::boundary::{Shape, Typed};
use crate::core::build::Builder;
use crate::core::{Atom, Case, Expr, FunctionId, Type};

impl Linker<'_> {
    /// Makes a message of these values, and gives its address.
    pub(super) fn send(&mut self, code: &mut Builder, values: Vec<(Atom, &Typed)>) -> Atom {
        let empty = self.support(code, Support::BoundaryEmpty, &[], []);
        let message = values.into_iter().fold(empty, |out, (value, typed)| self.write(code, out, value, typed));
        self.support(code, Support::BoundarySend, &[], [message])
    }

    fn write(&mut self, code: &mut Builder, out: Atom, value: Atom, typed: &Typed) -> Atom {
        match &typed.shape {
            Shape::Unit => out,
            Shape::Tuple(_) => self.write_fields(code, out, value, 0, typed.parts()),
            Shape::Record(..) | Shape::Variant(..) | Shape::Recursive(_) => {
                code.atom(Type::BYTES, Expr::call(self.marshaller(Way::Write, typed.ty), [out, value]))
            }
            _ => {
                let Piece { write, parts, .. } = piece(typed);
                let mut args = vec![out, value];
                for part in parts {
                    args.push(self.lambda(code, &[Type::BYTES, part.ty], Type::BYTES, |this, code, params| {
                        Expr::Atom(this.write(code, params[0].into(), params[1].into(), part))
                    }));
                }
                self.support(code, write, &types_of(typed), args)
            }
        }
    }

    fn write_fields(
        &mut self,
        code: &mut Builder,
        out: Atom,
        value: Atom,
        constructor: u32,
        fields: Vec<&Typed>,
    ) -> Atom {
        let value = code.bind(code.type_of(value.clone()), Expr::Atom(value));
        fields.into_iter().zip(0..).fold(out, |out, (field, index)| {
            let part = code.atom(field.ty, Expr::Field { value, constructor, index });
            self.write(code, out, part, field)
        })
    }

    /// The next value of the message that the host has put in place.
    pub(super) fn read(&mut self, code: &mut Builder, typed: &Typed) -> Atom {
        match &typed.shape {
            Shape::Unit => Atom::UNIT,
            Shape::Tuple(_) => {
                let tuple = self.read_fields(code, typed.ty, 0, typed.parts());
                code.atom(typed.ty, tuple)
            }
            Shape::Record(..) | Shape::Variant(..) | Shape::Recursive(_) => {
                code.atom(typed.ty, Expr::call(self.marshaller(Way::Read, typed.ty), []))
            }
            _ => {
                let Piece { read, parts, .. } = piece(typed);
                let reader =
                    |part: &Typed| self.lambda(code, &[], part.ty, |this, code, _| Expr::Atom(this.read(code, part)));
                let args: Vec<Atom> = parts.into_iter().map(reader).collect();
                self.support(code, read, &types_of(typed), args)
            }
        }
    }

    fn read_fields(&mut self, code: &mut Builder, ty: Type, constructor: u32, fields: Vec<&Typed>) -> Expr {
        let fields = fields.into_iter().map(|field| self.read(code, field)).collect();
        Expr::Construct { ty, constructor, fields, at: Position::NONE }
    }

    /// A record or a variant has a function for each way, which may call itself.
    fn marshaller(&mut self, way: Way, ty: Type) -> FunctionId {
        if let Some(&known) = self.marshallers.get(&(way, ty)) {
            return known;
        }
        let (typed, mut code) = (self.interface.declared[&ty].clone(), Builder::default());
        let (name, params, result) = match way {
            Way::Write => (format!("link.write.{typed}"), code.vars(&[Type::BYTES, ty]), Type::BYTES),
            Way::Read => (format!("link.read.{typed}"), Vec::new(), ty),
        };
        let header = Builder::default().finish(&*name, self.span, Vec::new(), result, Expr::Unreachable);
        let function = self.program.functions.push(header);
        self.marshallers.insert((way, ty), function);
        let tail = match way {
            Way::Write => self.write_declared(&mut code, params[0].into(), params[1].into(), &typed),
            Way::Read => self.read_declared(&mut code, &typed),
        };
        self.program.functions[function] = code.finish(name, self.span, params, result, tail);
        function
    }

    fn write_declared(&mut self, code: &mut Builder, out: Atom, value: Atom, typed: &Typed) -> Expr {
        let Shape::Variant(_, cases) = &typed.shape else {
            return Expr::Atom(self.write_fields(code, out, value, 0, typed.parts()));
        };
        let arms = cases.iter().zip(0..).map(|(case, number)| {
            let arm = code.block(|code| {
                let out = self.support(code, Support::BoundaryWriteCount, &[], [out.clone(), Atom::int(number.into())]);
                Expr::Atom(self.write_fields(code, out, value.clone(), number, case.field_types()))
            });
            (Case::Constructor(number), arm)
        });
        let arms = Vec::from_iter(arms);
        if arms.is_empty() { Expr::Unreachable } else { Expr::Match { value, arms, default: None } }
    }

    fn read_declared(&mut self, code: &mut Builder, typed: &Typed) -> Expr {
        let Shape::Variant(_, cases) = &typed.shape else { return self.read_fields(code, typed.ty, 0, typed.parts()) };
        let value = self.support(code, Support::BoundaryReadCase, &[], [Atom::int(cases.len() as i64)]);
        let mut arms = Vec::from_iter(cases.iter().zip(0..).map(|(case, number)| {
            (Case::Int(number.into()), code.block(|code| self.read_fields(code, typed.ty, number, case.field_types())))
        }));
        match arms.pop() {
            Some((_, last)) if arms.is_empty() => last.into(),
            Some((_, last)) => Expr::Match { value, arms, default: Some(Box::new(last)) },
            None => Expr::Unreachable,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Way {
    Write,
    Read,
}

/// The support functions for a type, and the parts for which they take a function.
struct Piece<'a> {
    write: Support,
    read: Support,
    parts: Vec<&'a Typed>,
}

fn piece(typed: &Typed) -> Piece<'_> {
    use Support::*;
    let is_number = |item: &Typed| matches!(item.shape, Shape::Int | Shape::Float);
    let whole = |write, read| Piece { write, read, parts: Vec::new() };
    let by_parts = |write, read| Piece { write, read, parts: typed.parts() };
    match &typed.shape {
        Shape::Bool => whole(BoundaryWriteBool, BoundaryReadBool),
        Shape::Int => whole(BoundaryWriteInt, BoundaryReadInt),
        Shape::Float => whole(BoundaryWriteFloat, BoundaryReadFloat),
        Shape::Char => whole(BoundaryWriteChar, BoundaryReadChar),
        Shape::String => whole(BoundaryWriteString, BoundaryReadString),
        Shape::Bytes => whole(BoundaryWriteBytes, BoundaryReadBytes),
        Shape::Json => whole(BoundaryWriteJson, BoundaryReadJson),
        Shape::List(item) if is_number(item) => whole(BoundaryWriteNumberList, BoundaryReadNumberList),
        Shape::Array(item) if is_number(item) => whole(BoundaryWriteNumberArray, BoundaryReadNumberArray),
        Shape::List(_) => by_parts(BoundaryWriteList, BoundaryReadList),
        Shape::Array(_) => by_parts(BoundaryWriteArray, BoundaryReadArray),
        Shape::Option(_) => by_parts(BoundaryWriteOption, BoundaryReadOption),
        Shape::Result(..) => by_parts(BoundaryWriteResult, BoundaryReadResult),
        _ => unreachable!("tuples and declared types go field by field, and no message has another type"),
    }
}

fn types_of(typed: &Typed) -> Vec<Type> {
    typed.parts().iter().map(|part| part.ty).collect()
}
