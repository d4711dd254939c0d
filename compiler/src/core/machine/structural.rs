//! Comparing, hashing and showing values. Each keeps a list of what is still to do, so a value may have any depth.

use std::cmp::Ordering;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::Stop;
use super::eval::Machine;
use super::value::Value;
use crate::abi::Support;
use crate::core::{DataId, DataShape};

#[derive(Clone, Copy)]
pub enum Floats {
    /// NaN is unordered, and unequal to itself.
    Ieee,
    /// NaN is above every other float.
    Total,
}

enum Piece<'p> {
    Text(&'p str),
    Value(Value<'p>),
}

impl<'p> Machine<'p, '_> {
    /// The order at the first difference from the left.
    pub fn compare(&mut self, a: &Value<'p>, b: &Value<'p>, floats: Floats) -> Result<Option<Ordering>, Stop> {
        let mut pending = Vec::new();
        let mut order = self.compare_tops(a, b, floats, &mut pending)?;
        while order == Some(Ordering::Equal)
            && let Some((a, b)) = pending.pop()
        {
            self.spend(1)?;
            order = self.compare_tops(&a, &b, floats, &mut pending)?;
        }
        Ok(order)
    }

    /// Compares what is outermost, and leaves the parts in `pending`, last first.
    fn compare_tops(
        &mut self,
        a: &Value<'p>,
        b: &Value<'p>,
        floats: Floats,
        pending: &mut Vec<(Value<'p>, Value<'p>)>,
    ) -> Result<Option<Ordering>, Stop> {
        Ok(Some(match (a, b) {
            (Value::Int(a), Value::Int(b)) => a.cmp(b),
            (Value::Bool(a), Value::Bool(b)) => a.cmp(b),
            (Value::Char(a), Value::Char(b)) => a.cmp(b),
            (Value::Word(a), Value::Word(b)) => a.cmp(b),
            (Value::Instance(a), Value::Instance(b)) => a.cmp(b),
            (Value::String(a), Value::String(b)) | (Value::Bytes(a), Value::Bytes(b)) => a.get().cmp(&b.get()),
            (Value::Float(a), Value::Float(b)) => match floats {
                Floats::Ieee => return Ok(a.partial_cmp(b)),
                Floats::Total => a.partial_cmp(b).unwrap_or_else(|| a.is_nan().cmp(&b.is_nan())),
            },
            (Value::Ref(a), Value::Ref(b)) => {
                pending.push((a.borrow().clone(), b.borrow().clone()));
                Ordering::Equal
            }
            (Value::Array(a), Value::Array(b)) => {
                pending.push((Value::Int(a.len() as i64), Value::Int(b.len() as i64)));
                pending.extend(a.iter().zip(b.iter()).rev());
                Ordering::Equal
            }
            (Value::Data { data, .. }, _) if let DataShape::View(view) = self.program.data[*data].shape => {
                let mut seen = |value: &Value<'p>| self.call_alone(view.compared, vec![value.clone()]);
                pending.push((seen(a)?, seen(b)?));
                Ordering::Equal
            }
            (Value::Data { constructor: a, .. }, Value::Data { constructor: b, .. }) if a != b => a.cmp(b),
            (Value::Unit | Value::Tuple(_) | Value::Data { .. }, _) => {
                pending.extend(a.fields().iter().cloned().zip(b.fields().iter().cloned()).rev());
                Ordering::Equal
            }
            _ => return Err(Stop::Stuck("functions were compared".into())),
        }))
    }

    /// The same for any two values that are equal in the total order.
    pub fn hash(&mut self, value: &Value<'p>, so_far: i64) -> Result<i64, Stop> {
        let mut hasher = DefaultHasher::new();
        so_far.hash(&mut hasher);
        let mut pending = vec![value.clone()];
        while let Some(value) = pending.pop() {
            self.spend(1)?;
            match &value {
                Value::Int(int) => int.hash(&mut hasher),
                Value::Bool(truth) => truth.hash(&mut hasher),
                Value::Char(char) => char.hash(&mut hasher),
                Value::Word(word) => word.hash(&mut hasher),
                Value::Instance(number) => number.hash(&mut hasher),
                Value::String(buffer) | Value::Bytes(buffer) => buffer.get().hash(&mut hasher),
                // Adding zero makes the two zeros one.
                Value::Float(float) => (!float.is_nan()).then(|| (float + 0.0).to_bits()).hash(&mut hasher),
                Value::Ref(contents) => pending.push(contents.borrow().clone()),
                Value::Array(array) => pending.extend(array.iter().chain([Value::Int(array.len() as i64)])),
                Value::Data { data, .. } if let DataShape::View(view) = self.program.data[*data].shape => {
                    pending.push(self.call_alone(view.compared, vec![value.clone()])?);
                }
                Value::Data { constructor, fields, .. } => {
                    constructor.hash(&mut hasher);
                    pending.extend(fields.iter().cloned());
                }
                Value::Unit | Value::Tuple(_) => pending.extend(value.fields().iter().cloned()),
                Value::Cell(_) | Value::Function(_) => return Err(Stop::Stuck("a function was hashed".into())),
            }
        }
        Ok(hasher.finish() as i64)
    }

    /// Source syntax, cut short once it is longer than `limit` bytes.
    pub fn show(&mut self, value: &Value<'p>, limit: usize) -> Result<String, Stop> {
        let mut shown = String::new();
        let mut pending = vec![Piece::Value(value.clone())];
        while let Some(piece) = pending.pop() {
            self.spend(1)?;
            match piece {
                Piece::Text(text) => shown.push_str(text),
                Piece::Value(value) => pending.extend(self.show_top(&value, &mut shown)?.into_iter().rev()),
            }
            if shown.len() > limit {
                shown.truncate(shown.floor_char_boundary(limit));
                return Ok(shown + "...");
            }
        }
        Ok(shown)
    }

    /// Shows a value that has no parts, or gives the pieces of one that has.
    fn show_top(&mut self, value: &Value<'p>, shown: &mut String) -> Result<Vec<Piece<'p>>, Stop> {
        let text = match value {
            Value::Unit => "()".into(),
            Value::Bool(truth) => truth.to_string(),
            Value::Int(int) => int.to_string(),
            Value::Word(word) => word.to_string(),
            Value::Float(_) => self.show_by_library(Support::ShowFloat, value)?,
            Value::Char(_) => self.show_by_library(Support::ShowChar, value)?,
            Value::String(_) => self.show_by_library(Support::ShowString, value)?,
            Value::Bytes(_) => self.show_by_library(Support::ShowBytes, value)?,
            Value::Instance(_) => "<instance>".into(),
            Value::Cell(_) | Value::Function(_) => "<function>".into(),
            Value::Tuple(items) => return Ok(enclose("(", items.iter().cloned(), ")")),
            Value::Array(array) => return Ok(enclose("Array([", array.iter(), "])")),
            Value::Ref(contents) => return Ok(enclose("Ref(", [contents.borrow().clone()], ")")),
            Value::Data { data, constructor, .. } => return self.show_data(value, *data, *constructor),
        };
        shown.push_str(&text);
        Ok(Vec::new())
    }

    fn show_data(&mut self, value: &Value<'p>, data: DataId, constructor: u32) -> Result<Vec<Piece<'p>>, Stop> {
        let data = &self.program.data[data];
        let constructor = &data.constructors[constructor as usize];
        let mut pieces = Vec::new();
        match data.shape {
            DataShape::List => pieces = enclose("[", value.items().cloned(), "]"),
            DataShape::View(view) => {
                pieces.push(Piece::Text(&data.name));
                pieces.extend(enclose("(", [self.call_alone(view.shown, vec![value.clone()])?], ")"));
            }
            DataShape::Sealed => {
                pieces.extend(["<", data.name.rsplit('.').next().unwrap_or_default(), ">"].map(Piece::Text));
            }
            DataShape::Plain | DataShape::Closure => {
                pieces.push(Piece::Text(&constructor.name));
                for (index, (field, value)) in constructor.fields.iter().zip(value.fields()).enumerate() {
                    pieces.push(Piece::Text(if index == 0 { "(" } else { ", " }));
                    pieces.extend(field.name.iter().flat_map(|name| [Piece::Text(name), Piece::Text(": ")]));
                    pieces.push(Piece::Value(value.clone()));
                }
                if !constructor.fields.is_empty() {
                    pieces.push(Piece::Text(")"));
                }
            }
        }
        Ok(pieces)
    }

    /// How a literal is spelt is the library's decision.
    fn show_by_library(&mut self, show: Support, value: &Value<'p>) -> Result<String, Stop> {
        let function = self.program.support.get(&show).ok_or_else(|| Stop::Stuck(format!("{show:?} is missing")))?;
        Ok(self.call_alone(*function, vec![value.clone()])?.buffer().text())
    }
}

fn enclose<'p>(open: &'p str, items: impl IntoIterator<Item = Value<'p>>, close: &'p str) -> Vec<Piece<'p>> {
    let mut pieces = vec![Piece::Text(open)];
    for item in items {
        if pieces.len() > 1 {
            pieces.push(Piece::Text(", "));
        }
        pieces.push(Piece::Value(item));
    }
    pieces.push(Piece::Text(close));
    pieces
}
