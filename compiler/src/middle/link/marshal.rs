//! Code that writes values to a message and reads them from one, made of the pieces in `internal/boundary`.

use super::Linker;
use crate::abi::Support;
use crate::base::position::Position;
use crate::core::boundary::{Shape, Typed};
use crate::core::build::Builder;
use crate::core::{Atom, Expr, Type};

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
            Shape::Tuple(fields) => {
                let value = code.bind(typed.ty, Expr::Atom(value));
                fields.iter().zip(0..).fold(out, |out, (field, index)| {
                    let part = code.atom(field.ty, Expr::Field { value, constructor: 0, index });
                    self.write(code, out, part, field)
                })
            }
            shape => {
                let Piece { write, parts, .. } = piece(shape);
                let mut args = vec![out, value];
                for part in &parts {
                    args.push(self.lambda(code, &[Type::BYTES, part.ty], Type::BYTES, |this, code, params| {
                        Expr::Atom(this.write(code, params[0].into(), params[1].into(), part))
                    }));
                }
                self.support(code, write, &types_of(&parts), args)
            }
        }
    }

    /// The next value of the message that the host has put in place.
    pub(super) fn read(&mut self, code: &mut Builder, typed: &Typed) -> Atom {
        match &typed.shape {
            Shape::Unit => Atom::UNIT,
            Shape::Tuple(fields) => {
                let fields = fields.iter().map(|field| self.read(code, field)).collect();
                code.atom(typed.ty, Expr::Construct { ty: typed.ty, constructor: 0, fields, at: Position::NONE })
            }
            shape => {
                let Piece { read, parts, .. } = piece(shape);
                let reader =
                    |part: &&Typed| self.lambda(code, &[], part.ty, |this, code, _| Expr::Atom(this.read(code, part)));
                let args: Vec<Atom> = parts.iter().map(reader).collect();
                self.support(code, read, &types_of(&parts), args)
            }
        }
    }
}

/// The support functions for a shape, and the parts for which they take a function.
struct Piece<'a> {
    write: Support,
    read: Support,
    parts: Vec<&'a Typed>,
}

fn piece(shape: &Shape) -> Piece<'_> {
    let (write, read, parts) = match shape {
        Shape::Bool => (Support::BoundaryWriteBool, Support::BoundaryReadBool, vec![]),
        Shape::Int => (Support::BoundaryWriteInt, Support::BoundaryReadInt, vec![]),
        Shape::Float => (Support::BoundaryWriteFloat, Support::BoundaryReadFloat, vec![]),
        Shape::String => (Support::BoundaryWriteString, Support::BoundaryReadString, vec![]),
        Shape::Bytes => (Support::BoundaryWriteBytes, Support::BoundaryReadBytes, vec![]),
        Shape::List(item) => (Support::BoundaryWriteList, Support::BoundaryReadList, vec![&**item]),
        Shape::Option(item) => (Support::BoundaryWriteOption, Support::BoundaryReadOption, vec![&**item]),
        Shape::Result(ok, err) => (Support::BoundaryWriteResult, Support::BoundaryReadResult, vec![&**ok, &**err]),
        _ => unreachable!("a tuple is its fields in a row, and no message has another type"),
    };
    Piece { write, read, parts }
}

fn types_of(parts: &[&Typed]) -> Vec<Type> {
    parts.iter().map(|part| part.ty).collect()
}
