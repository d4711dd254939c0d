//! The natives for strings, bytes, arrays and floats.

use std::rc::Rc;

use super::{Call, Table};
use crate::core::machine::Stop;
use crate::core::machine::array::Array;
use crate::core::machine::buffer::Buffer;
use crate::core::machine::value::Value;

pub const NATIVES: Table = &[
    ("buffer.new_string", |call| check_room(call.size(0)).map(|()| Value::string(""))),
    ("buffer.to_bytes", |call| Ok(Value::Bytes(call.args[0].buffer().clone()))),
    ("buffer.to_string", |call| Ok(Value::String(call.args[0].buffer().clone()))),
    ("buffer.length", |call| Ok(Value::Int(call.bytes(0).len() as i64))),
    ("buffer.at", |call| Ok(Value::Int(call.bytes(0)[call.size(1)].into()))),
    ("buffer.slice", |call| Ok(like_first(call, Buffer::new(&call.bytes(0)[call.size(1)..call.size(2)])))),
    ("buffer.push", |call| append(call, &[call.int(1) as u8])),
    ("buffer.append", |call| append(call, &call.bytes(1)[call.size(2)..call.size(3)])),
    ("buffer.set", |call| Ok(like_first(call, call.args[0].buffer().set(call.size(1), call.int(2) as u8)))),
    ("buffer.agreement", |call| {
        let (left, right) = (call.bytes(0), call.bytes(2));
        let pairs = left[call.size(1)..][..call.size(4)].iter().zip(&right[call.size(3)..]);
        Ok(Value::Int(pairs.take_while(|(one, other)| one == other).count() as i64))
    }),
    ("buffer.find", |call| Ok(first(call, |byte| byte == call.int(2) as u8))),
    ("buffer.skip_ascii", |call| Ok(first(call, |byte| !byte.is_ascii() || i64::from(byte) < call.int(2)))),
    ("buffer.skip_unescaped", |call| Ok(first(call, |byte| matches!(byte, ..b' ' | b'"' | b'\\')))),
    ("buffer.count_starts", |call| {
        let starts = call.bytes(0)[call.size(1)..call.size(2)].iter().filter(|&byte| byte & 0xC0 != 0x80).count();
        Ok(Value::Int(starts as i64))
    }),
    ("buffer.flip_case", |call| {
        let flip = if call.int(1) == i64::from(b'a') { str::to_ascii_uppercase } else { str::to_ascii_lowercase };
        Ok(Value::string(flip(&call.text(0))))
    }),
    ("buffer.repeat", |call| {
        check_room(call.size(1)).map(|()| Value::Bytes(Buffer::new(vec![call.int(0) as u8; call.size(1)])))
    }),
    ("buffer.reserve", |call| Ok(call.args[0].clone())),
    ("buffer.equal", |call| Ok(Value::Bool(*call.bytes(0) == *call.bytes(1)))),
    ("buffer.compare", |call| Ok(Value::Int(call.bytes(0).cmp(&call.bytes(1)) as i64))),
    ("show.show_int", |call| Ok(Value::string(call.int(0).to_string()))),
    // Rust's printing is independent of the library's, so each checks the other.
    ("show.show_float", |call| match call.args[0] {
        Value::Float(float) => Ok(Value::string(show_float(float))),
        _ => unreachable!("expected a float"),
    }),
    ("elements.with_room", |call| check_room(call.size(0)).map(|()| Value::Array(Rc::default()))),
    ("elements.length", |call| Ok(Value::Int(call.args[0].array().len() as i64))),
    ("elements.at", |call| Ok(call.args[0].array().get(call.size(1)).clone())),
    ("elements.set", |call| Ok(changed(call, |array| array.set(call.size(1), call.args[2].clone())))),
    ("elements.vacate", |call| Ok(call.args[0].clone())),
    ("elements.unshare", |call| Ok(call.args[0].clone())),
    ("elements.detach", |call| Ok(call.args[0].array().get(call.size(1)).clone())),
    ("elements.attach", |call| Ok(changed(call, |array| array.set(call.size(1), call.args[2].clone())))),
    ("elements.fill", |call| Ok(changed(call, |array| array.push(call.args[1].clone())))),
    ("elements.push", |call| Ok(changed(call, |array| array.push(call.args[1].clone())))),
    ("elements.swap", |call| {
        let (old, first, second) = (call.args[0].array(), call.size(1), call.size(2));
        Ok(changed(call, |array| {
            array.set(first, old.get(second).clone());
            array.set(second, old.get(first).clone());
        }))
    }),
    ("elements.pop", |call| {
        let mut last = Value::Unit;
        Ok(Value::tuple(vec![changed(call, |array| last = array.pop()), last]))
    }),
];

/// Of two shortest forms that are as near, `{:?}` takes the greater. With a precision, Rust takes the even one.
pub fn show_float(x: f64) -> String {
    let plain = format!("{x:?}");
    let (digits, exponent) = plain.split_at(plain.find('e').unwrap_or(plain.len()));
    let places = digits.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let rounded = if exponent.is_empty() { format!("{x:.places$}") } else { format!("{x:.places$e}") };
    if rounded.parse() == Ok(x) { rounded } else { plain }
}

/// Refuses what could not fit in a module's memory, before it takes this process's.
fn check_room(size: usize) -> Result<(), Stop> {
    match u32::try_from(size) {
        Ok(_) => Ok(()),
        Err(_) => Err(Stop::Failure { message: "out of memory".into(), place: String::new() }),
    }
}

/// The offset of the first byte that is `wanted`, from the second argument on, or the length.
fn first<'p>(call: &Call<'_, 'p>, wanted: impl Fn(u8) -> bool) -> Value<'p> {
    let others = call.bytes(0)[call.size(1)..].iter().take_while(|&&byte| !wanted(byte)).count();
    Value::Int(call.int(1) + others as i64)
}

/// A `String` or `Bytes`, whichever the first argument is.
fn like_first<'p>(call: &Call<'_, 'p>, buffer: Buffer) -> Value<'p> {
    if let Value::String(_) = call.args[0] { Value::String(buffer) } else { Value::Bytes(buffer) }
}

fn append<'p>(call: &Call<'_, 'p>, more: &[u8]) -> Result<Value<'p>, Stop> {
    check_room(call.bytes(0).len() + more.len())?;
    Ok(like_first(call, call.args[0].buffer().append(more)))
}

fn changed<'p>(call: &Call<'_, 'p>, change: impl FnOnce(&mut Array<'p>)) -> Value<'p> {
    let mut array = call.args[0].array().clone();
    change(&mut array);
    Value::Array(Rc::new(array))
}
