//! Primitives whose result is known from their arguments. [`reduce`](super::reduce) asks about each.
//!
//! ```text
//! #multiply(6, 7)          =>  42
//! #add(n, 0)                   n
//! string_concat("a", "b")      "ab"
//! ```

use std::cmp::Ordering;

use crate::core::{Atom, Literal, Prim, Type};

const MAX_JOINED: usize = 256;

pub fn fold(prim: Prim, types: &[Type], args: &[Atom]) -> Option<Atom> {
    use Atom::Literal as Known;
    use Literal::Int;
    match (prim, args) {
        (_, [Known(value)]) => unary(prim, types, value).map(Known),
        (_, [Known(left), Known(right)]) => binary(prim, left, right).map(Known),
        (Prim::Add | Prim::Subtract | Prim::BitOr | Prim::BitXor, [same, Known(Int(0))])
        | (Prim::Add | Prim::BitOr | Prim::BitXor, [Known(Int(0)), same])
        | (Prim::Multiply | Prim::Quotient, [same, Known(Int(1))])
        | (Prim::Multiply, [Known(Int(1)), same])
        | (Prim::Multiply | Prim::BitAnd, [same @ Known(Int(0)), _] | [_, same @ Known(Int(0))]) => Some(same.clone()),
        _ => None,
    }
}

/// Only short strings are joined, since each result is kept in the module.
pub fn concatenate(left: &Atom, right: &Atom) -> Option<Atom> {
    match (left, right) {
        (Atom::Literal(Literal::String(left)), Atom::Literal(Literal::String(right))) => {
            (left.len() + right.len() <= MAX_JOINED).then(|| Atom::string(&format!("{left}{right}")))
        }
        _ => None,
    }
}

/// Which NaN an instruction gives is up to the engine, so none is worked out here.
fn float(value: f64) -> Option<Literal> {
    (!value.is_nan()).then(|| Literal::Float(value.to_bits()))
}

fn unary(prim: Prim, types: &[Type], value: &Literal) -> Option<Literal> {
    use Literal::*;
    Some(match (prim, value) {
        (Prim::Not, Bool(value)) => Bool(!value),
        (Prim::Negate, Int(value)) => Int(value.wrapping_neg()),
        (Prim::Abs, Int(value)) => Int(value.wrapping_abs()),
        (Prim::Negate, Float(bits)) => float(-f64::from_bits(*bits))?,
        (Prim::IntToFloat, Int(value)) => float(*value as f64)?,
        (Prim::FloatFromBits, Int(bits)) => float(f64::from_bits(*bits as u64))?,
        (Prim::Convert, Char(value)) if types[1] == Type::INT => Int(u32::from(*value).into()),
        (Prim::Convert, Word(value)) if types[1] == Type::INT => Int((*value).into()),
        (Prim::Convert, Int(value)) if types[1] == Type::WORD => Word(*value as u32),
        _ => return None,
    })
}

fn binary(prim: Prim, left: &Literal, right: &Literal) -> Option<Literal> {
    use Literal::*;
    let (order, value) = match (left, right) {
        (Int(left), Int(right)) => (left.cmp(right), integers(prim, *left, *right)),
        (Float(left), Float(right)) => {
            let (left, right) = (f64::from_bits(*left), f64::from_bits(*right));
            (left.partial_cmp(&right)?, floats(prim, left, right))
        }
        (Bool(left), Bool(right)) => (left.cmp(right), None),
        (Char(left), Char(right)) => (left.cmp(right), None),
        (Word(left), Word(right)) => (left.cmp(right), None),
        _ => return None,
    };
    value.or_else(|| comparison(prim, order).map(Bool))
}

fn comparison(prim: Prim, order: Ordering) -> Option<bool> {
    Some(match prim {
        Prim::Equal => order.is_eq(),
        Prim::NotEqual => order.is_ne(),
        Prim::Less => order.is_lt(),
        Prim::LessEqual => order.is_le(),
        Prim::Greater => order.is_gt(),
        Prim::GreaterEqual => order.is_ge(),
        _ => return None,
    })
}

fn integers(prim: Prim, left: i64, right: i64) -> Option<Literal> {
    Some(Literal::Int(match prim {
        Prim::Add => left.wrapping_add(right),
        Prim::Subtract => left.wrapping_sub(right),
        Prim::Multiply => left.wrapping_mul(right),
        Prim::Quotient if right != 0 => left.wrapping_div(right),
        Prim::Remainder if right != 0 => left.wrapping_rem(right),
        Prim::BitAnd => left & right,
        Prim::BitOr => left | right,
        Prim::BitXor => left ^ right,
        Prim::ShiftLeft => left.wrapping_shl(right as u32),
        Prim::ShiftRight => left.wrapping_shr(right as u32),
        Prim::UnsignedShiftRight => (left as u64).wrapping_shr(right as u32) as i64,
        Prim::UnsignedLess => return Some(Literal::Bool((left as u64) < right as u64)),
        _ => return None,
    }))
}

fn floats(prim: Prim, left: f64, right: f64) -> Option<Literal> {
    float(match prim {
        Prim::Add => left + right,
        Prim::Subtract => left - right,
        Prim::Multiply => left * right,
        Prim::FloatDivide => left / right,
        _ => return None,
    })
}
