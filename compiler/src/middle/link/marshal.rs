//! Code that writes values to a message and reads them from one, made of the pieces in `internal/boundary`.

use super::Linker;
use super::shape::{Shape, Typed};
use crate::core::build::Builder;
use crate::core::{Atom, Expr, Type};

impl Linker<'_> {
    /// Makes a message of these values, and gives its address.
    pub(super) fn send(&mut self, code: &mut Builder, values: Vec<(Atom, &Typed)>) -> Atom {
        let empty = self.support(code, "boundary_empty", &[], []);
        let message = values.into_iter().fold(empty, |out, (value, typed)| self.write(code, out, value, typed));
        self.support(code, "boundary_send", &[], [message])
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
                let (name, parts) = piece(shape);
                let mut args = vec![out, value];
                for part in &parts {
                    args.push(self.lambda(code, &[Type::BYTES, part.ty], Type::BYTES, |this, code, params| {
                        Expr::Atom(this.write(code, params[0].into(), params[1].into(), part))
                    }));
                }
                self.support(code, &format!("boundary_write_{name}"), &types_of(&parts), args)
            }
        }
    }

    /// The next value of the message that the host has put in place.
    pub(super) fn read(&mut self, code: &mut Builder, typed: &Typed) -> Atom {
        match &typed.shape {
            Shape::Unit => Atom::UNIT,
            Shape::Tuple(fields) => {
                let fields = fields.iter().map(|field| self.read(code, field)).collect();
                code.atom(typed.ty, Expr::Construct { ty: typed.ty, constructor: 0, fields })
            }
            shape => {
                let (name, parts) = piece(shape);
                let reader =
                    |part: &&Typed| self.lambda(code, &[], part.ty, |this, code, _| Expr::Atom(this.read(code, part)));
                let args: Vec<Atom> = parts.iter().map(reader).collect();
                self.support(code, &format!("boundary_read_{name}"), &types_of(&parts), args)
            }
        }
    }
}

/// The name of the support functions for a shape, and the parts for which they take a function.
fn piece(shape: &Shape) -> (&'static str, Vec<&Typed>) {
    match shape {
        Shape::Bool => ("bool", vec![]),
        Shape::Int => ("int", vec![]),
        Shape::Float => ("float", vec![]),
        Shape::String => ("string", vec![]),
        Shape::Bytes => ("bytes", vec![]),
        Shape::List(item) => ("list", vec![item]),
        Shape::Option(item) => ("option", vec![item]),
        Shape::Result(ok, err) => ("result", vec![ok, err]),
        Shape::Unit | Shape::Tuple(_) => unreachable!("a tuple is its fields in a row"),
    }
}

fn types_of(parts: &[&Typed]) -> Vec<Type> {
    parts.iter().map(|part| part.ty).collect()
}
