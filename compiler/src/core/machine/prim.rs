//! Primitive operations.

use std::cell::RefCell;
use std::cmp::Ordering;

use super::Stop;
use super::eval::Machine;
use super::structural::Floats;
use super::value::{Callable, Shared, Value};
use crate::core::{Prim, Type};

impl<'p> Machine<'p, '_> {
    pub fn prim(&mut self, prim: Prim, types: &[Type], args: &[Value<'p>]) -> Result<Value<'p>, Stop> {
        use Value::{Bool, Float, Int};
        Ok(match (prim, args) {
            (Prim::Equal, [a, b]) => Bool(self.compare(a, b, Floats::Ieee)? == Some(Ordering::Equal)),
            (Prim::NotEqual, [a, b]) => Bool(self.compare(a, b, Floats::Ieee)? != Some(Ordering::Equal)),
            (Prim::Less, [a, b]) => Bool(self.order(a, b)?.is_some_and(Ordering::is_lt)),
            (Prim::LessEqual, [a, b]) => Bool(self.order(a, b)?.is_some_and(Ordering::is_le)),
            (Prim::Greater, [a, b]) => Bool(self.order(a, b)?.is_some_and(Ordering::is_gt)),
            (Prim::GreaterEqual, [a, b]) => Bool(self.order(a, b)?.is_some_and(Ordering::is_ge)),
            (Prim::Compare, [a, b]) => Int(self.compare(a, b, Floats::Total)?.map_or(0, |order| order as i64)),
            (Prim::Precedes, [a, b]) => Bool(self.compare(a, b, Floats::Total)? == Some(Ordering::Less)),
            (Prim::IsScalar, [value]) => Bool(matches!(value, Int(_) | Float(_) | Bool(_) | Value::Char(_))),
            (Prim::Hash, [value, Int(so_far)]) => Int(self.hash(value, *so_far)?),
            (Prim::Display, [text @ Value::String(_)]) => text.clone(),
            (Prim::Display, [Value::Char(char)]) => Value::string(*char),
            (Prim::Show | Prim::Display | Prim::Describe, [value]) => Value::string(self.show(value, usize::MAX)?),

            (Prim::NewRef, [first]) => Value::Ref(Shared::new(first.clone().into())),
            (Prim::ReadRef, [place]) => place.reference().borrow().clone(),
            (Prim::SwapRef, [place, value]) => place.reference().replace(value.clone()),
            (Prim::NewInstance, []) => Value::Instance(self.fresh_number()),
            (Prim::Once, [resumption, place]) => Value::function(Callable::Once {
                resumption: RefCell::new(Some(resumption.clone())),
                place: place.buffer().clone(),
            }),
            (Prim::Discardable, [function, on_discard]) => {
                Value::function(Callable::Discardable { function: function.clone(), on_discard: on_discard.clone() })
            }
            (Prim::Own | Prim::UnshareRecord, [value]) => value.clone(),
            (Prim::DetachField, [record, _, Int(index)]) => record.fields()[*index as usize].clone(),
            (Prim::AttachField, [record, _, Int(index), field]) => record.with_field(*index as usize, field.clone()),
            (Prim::KeepAlive, _) => Value::Unit,

            (Prim::Not, [Bool(a)]) => Bool(!a),
            (Prim::Convert, [value]) => convert(value, types[1]).ok_or_else(|| missing(prim))?,
            (_, [Int(a)]) => on_int(prim, *a).ok_or_else(|| missing(prim))?,
            (_, [Int(a), Int(b)]) => on_ints(prim, *a, *b).ok_or_else(|| missing(prim))?,
            (_, [Float(a)]) => on_float(prim, *a).ok_or_else(|| missing(prim))?,
            (_, [Float(a), Float(b)]) => on_floats(prim, *a, *b).ok_or_else(|| missing(prim))?,
            _ => return Err(missing(prim)),
        })
    }

    /// The order of `<`: IEEE 754's on two floats, and the total one on anything else.
    fn order(&mut self, a: &Value<'p>, b: &Value<'p>) -> Result<Option<Ordering>, Stop> {
        self.compare(a, b, if let Value::Float(_) = a { Floats::Ieee } else { Floats::Total })
    }
}

fn missing(prim: Prim) -> Stop {
    Stop::Stuck(format!("the primitive `{}` has no meaning here; its caller may need to be `@native`", prim.name()))
}

fn convert<'p>(value: &Value, to: Type) -> Option<Value<'p>> {
    let bits = match *value {
        Value::Int(int) => int,
        Value::Word(word) => word.into(),
        Value::Char(char) => u32::from(char).into(),
        Value::Bool(truth) => truth.into(),
        _ => return None,
    };
    match to {
        Type::INT => Some(Value::Int(bits)),
        Type::WORD => Some(Value::Word(bits as u32)),
        Type::CHAR => char::from_u32(bits as u32).map(Value::Char),
        Type::BOOL => Some(Value::Bool(bits as u32 != 0)),
        _ => None,
    }
}

fn on_int<'p>(prim: Prim, a: i64) -> Option<Value<'p>> {
    Some(Value::Int(match prim {
        Prim::Negate => a.wrapping_neg(),
        Prim::Abs => a.wrapping_abs(),
        Prim::LeadingZeros => a.leading_zeros().into(),
        Prim::TrailingZeros => a.trailing_zeros().into(),
        Prim::CountOnes => a.count_ones().into(),
        Prim::IntToFloat => return Some(Value::Float(a as f64)),
        Prim::FloatFromBits => return Some(Value::Float(f64::from_bits(a as u64))),
        _ => return None,
    }))
}

fn on_ints<'p>(prim: Prim, a: i64, b: i64) -> Option<Value<'p>> {
    Some(Value::Int(match prim {
        Prim::Add => a.wrapping_add(b),
        Prim::Subtract => a.wrapping_sub(b),
        Prim::Multiply => a.wrapping_mul(b),
        Prim::Quotient if b != 0 => a.wrapping_div(b),
        Prim::Remainder if b != 0 => a.wrapping_rem(b),
        Prim::UnsignedQuotient => (a as u64).checked_div(b as u64)? as i64,
        Prim::UnsignedRemainder => (a as u64).checked_rem(b as u64)? as i64,
        Prim::UnsignedLess => return Some(Value::Bool((a as u64) < b as u64)),
        Prim::BitAnd => a & b,
        Prim::BitOr => a | b,
        Prim::BitXor => a ^ b,
        Prim::ShiftLeft => a.wrapping_shl(b as u32),
        Prim::ShiftRight => a.wrapping_shr(b as u32),
        Prim::UnsignedShiftRight => (a as u64).wrapping_shr(b as u32) as i64,
        _ => return None,
    }))
}

fn on_float<'p>(prim: Prim, a: f64) -> Option<Value<'p>> {
    Some(Value::Float(match prim {
        Prim::Negate => -a,
        Prim::Abs => a.abs(),
        Prim::Sqrt => a.sqrt(),
        Prim::Floor => a.floor(),
        Prim::Ceiling => a.ceil(),
        Prim::Truncate => a.trunc(),
        Prim::Nearest => a.round_ties_even(),
        Prim::FloatToInt => return Some(Value::Int(a as i64)),
        Prim::FloatToBits => return Some(Value::Int(a.to_bits() as i64)),
        _ => return None,
    }))
}

fn on_floats<'p>(prim: Prim, a: f64, b: f64) -> Option<Value<'p>> {
    Some(Value::Float(match prim {
        Prim::Add => a + b,
        Prim::Subtract => a - b,
        Prim::Multiply => a * b,
        Prim::FloatDivide => a / b,
        _ => return None,
    }))
}
