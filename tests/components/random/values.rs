//! Random values. Until one is sent, each handle in it is a `Val::U32` of its id.

use fastrand::Rng;
use wasmtime::component::Val;

use super::types::{Handle, Shape, Type};

pub struct Values {
    pub rng: Rng,
    pub last_id: u32,
}

impl Values {
    pub fn of(&mut self, ty: &Type) -> Val {
        match ty {
            Type::Bool => Val::Bool(self.rng.bool()),
            Type::Integer(name) => self.integer(name),
            Type::F32 if self.rng.bool() => Val::Float32(f32::from_bits(self.rng.u32(..))),
            Type::F32 => Val::Float32(self.special_float() as f32),
            Type::F64 if self.rng.bool() => Val::Float64(f64::from_bits(self.rng.u64(..))),
            Type::F64 => Val::Float64(self.special_float()),
            Type::Char => Val::Char(self.char()),
            Type::String => Val::String((0..self.length(300)).map(|_| self.char()).collect()),
            Type::Handle(_) => {
                self.last_id += 1;
                Val::U32(self.last_id)
            }
            Type::List(item) => {
                let length = self.length(if item.parts().is_empty() { 70 } else { 5 });
                Val::List((0..length).map(|_| self.of(item)).collect())
            }
            Type::Option(item) => Val::Option((self.rng.u32(0..3) > 0).then(|| self.of(item).into())),
            Type::Result(ok, _) if self.rng.bool() => Val::Result(Ok(self.payload(ok.as_deref()))),
            Type::Result(_, err) => Val::Result(Err(self.payload(err.as_deref()))),
            Type::Tuple(items) => Val::Tuple(items.iter().map(|item| self.of(item)).collect()),
            Type::Named(named) => match &named.shape {
                Shape::Record(fields) => {
                    Val::Record(fields.iter().enumerate().map(|(at, ty)| (format!("field{at}"), self.of(ty))).collect())
                }
                Shape::Variant(cases) => {
                    let case = self.rng.usize(..cases.len());
                    Val::Variant(named.case(case), self.payload(cases[case].as_ref()))
                }
                Shape::Enum(count) if self.rng.u32(0..4) == 0 => Val::Enum(named.case(count - 1)),
                Shape::Enum(count) => Val::Enum(named.case(self.rng.usize(..count))),
                Shape::Flags(count) => {
                    Val::Flags((0..*count).filter(|_| self.rng.bool()).map(|at| format!("field{at}")).collect())
                }
            },
        }
    }

    fn payload(&mut self, ty: Option<&Type>) -> Option<Box<Val>> {
        ty.map(|ty| self.of(ty).into())
    }

    /// Half are at an end of the range, signed or unsigned.
    fn integer(&mut self, name: &str) -> Val {
        let sign = 1_u64 << (name[1..].parse::<u32>().unwrap() - 1);
        let bits = [0, u64::MAX, sign, sign - 1].get(self.rng.usize(..8)).copied().unwrap_or(self.rng.u64(..));
        match name {
            "u8" => Val::U8(bits as u8),
            "s8" => Val::S8(bits as i8),
            "u16" => Val::U16(bits as u16),
            "s16" => Val::S16(bits as i16),
            "u32" => Val::U32(bits as u32),
            "s32" => Val::S32(bits as i32),
            "u64" => Val::U64(bits),
            _ => Val::S64(bits as i64),
        }
    }

    fn special_float(&mut self) -> f64 {
        self.rng.choice([0.0, -0.0, 1.5, f64::INFINITY, f64::NEG_INFINITY, f64::NAN]).unwrap()
    }

    fn char(&mut self) -> char {
        let usual = self.rng.alphanumeric();
        let any = self.rng.char(..);
        self.rng.choice([usual, usual, any, '\0', 'é', '\u{d7ff}', char::MAX]).unwrap()
    }

    fn length(&mut self, most: usize) -> usize {
        if self.rng.u32(0..8) == 0 { self.rng.usize(..=most) } else { self.rng.usize(..4) }
    }
}

/// The position of a case or a flag, which ends its name.
pub fn position(name: &str) -> usize {
    name.rsplit(|c: char| !c.is_ascii_digit()).next().unwrap().parse().unwrap()
}

/// The places of the handles in a value.
pub fn handles<'a>(ty: &Type, value: &'a mut Val) -> Vec<(Handle, &'a mut Val)> {
    if let Type::Handle(handle) = ty {
        return vec![(*handle, value)];
    }
    let parts: Vec<(&Type, &mut Val)> = match (ty, value) {
        (Type::List(ty), Val::List(items)) => items.iter_mut().map(|item| (&**ty, item)).collect(),
        (Type::Option(ty), Val::Option(Some(item)))
        | (Type::Result(Some(ty), _), Val::Result(Ok(Some(item))))
        | (Type::Result(_, Some(ty)), Val::Result(Err(Some(item)))) => vec![(ty, item)],
        (_, Val::Tuple(items)) => ty.parts().into_iter().zip(items).collect(),
        (_, Val::Record(fields)) => ty.parts().into_iter().zip(fields.iter_mut().map(|field| &mut field.1)).collect(),
        (Type::Named(named), Val::Variant(case, Some(item))) => {
            let Shape::Variant(cases) = &named.shape else { unreachable!() };
            vec![(cases[position(case)].as_ref().unwrap(), item)]
        }
        _ => Vec::new(),
    };
    parts.into_iter().flat_map(|(ty, part)| handles(ty, part)).collect()
}
