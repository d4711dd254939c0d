//! Takes a structural record through row-polymorphic code, and checks it against the result written out.
//!
//! ```text
//! fn f1(r2: (m: Int, ..r3), between: fn()) -> (z: String, ..r3) {
//!   let r4 = (..r2, z: show(r2.m))
//!   let (m: _, ..r5) = r4
//!   r5
//! }
//! same(f1((m: x1, b: x2), between), (b: x2, z: show(x1)))
//! ```
//!
//! The steps are fixed code, so that shrinking cannot make them disagree with what is written out.

use super::{Generator, Scope};
use crate::code::{Code, code};
use crate::features::Feature;
use crate::types::Type;

/// Some are the fields of declared types too, and some start others.
const LABELS: [&str; 12] = ["b", "count", "d", "d2", "d_", "items", "m", "mm", "name", "s", "y", "z"];

#[derive(Clone)]
struct Field {
    label: &'static str,
    ty: Type,
    /// What it holds, in terms of the variables from which the first record was made.
    value: String,
    /// It was added beside a row variable, so it must stay, for the signature to say that the variable lacks it.
    stays: bool,
}

/// A record, as the code at some point sees it.
struct Record {
    name: String,
    known: Vec<Field>,
    /// The labels that its row variable holds.
    hidden: Vec<&'static str>,
}

/// Code that takes a record and gives another.
struct Reshaping {
    declaration: Code,
    opening: String,
    closing: Code,
}

impl Reshaping {
    fn call(&self, argument: &str) -> Code {
        code!("§§§", self.opening.as_str(), argument, self.closing.clone())
    }
}

impl Generator {
    pub fn checked_record(&mut self, scope: &Scope, ty: Type) -> Code {
        let (mut lines, mut known) = (Vec::new(), Vec::new());
        let count = self.random.usize(1..6);
        for label in self.shuffled(LABELS).into_iter().take(count) {
            let (value, ty) = (self.name("x"), self.ty(scope));
            lines.push(code!("let {value}: {ty} = §\n", self.part(scope, 1, ty)));
            known.push(Field { label, ty, value, stays: false });
        }
        lines.push(self.between(scope));
        let (mut given, mut hidden) = self.split(known);
        let (mut result, mut inner) = (given.clone(), scope.part(3));
        let reshaping = self.reshaping(&mut result, hidden.iter().map(|field| field.label).collect(), 2);
        lines.push(reshaping.declaration.clone());
        // The second call gives the row variable other fields.
        for _ in 0..self.random.u8(1..3) {
            given = self.shuffled(given);
            let (name, whole) = (self.name("r"), [&result[..], &hidden].concat());
            let call = reshaping.call(&self.written(&[&hidden[..], &given].concat()));
            lines.push(code!("let {name} = §\n§", call, self.record_checks(&name, &whole)));
            inner = whole.iter().fold(inner, |inner, field| inner.with(&format!("{name}.{}", field.label), field.ty));
            hidden.retain(|_| self.chance(50));
        }
        code!("«\n§§§\n»", lines, Feature::RecordRow, self.expression(&inner, ty))
    }

    /// Declares `between`, which code with a row variable calls while it holds a value.
    pub fn between(&mut self, scope: &Scope) -> Code {
        let body = self.expression(&scope.sealed(3), Type::Unit);
        code!("let between = fn() «\n§\n»\n", body)
    }

    /// The fields that a signature names, and those of its row variable.
    fn split(&mut self, fields: Vec<Field>) -> (Vec<Field>, Vec<Field>) {
        fields.into_iter().partition(|field| field.ty != Type::Variable && self.chance(55))
    }

    fn written(&mut self, fields: &[Field]) -> String {
        let fields = self.shuffled(fields.iter().map(|field| format!("{}: {}", field.label, field.value)));
        format!("({})", fields.join(", "))
    }

    fn record_type(&mut self, fields: &[Field], rest: &str) -> String {
        let fields = self.shuffled(fields.iter().map(|field| format!("{}: {}, ", field.label, field.ty)));
        format!("({}..{rest})", fields.concat())
    }

    fn record_checks(&mut self, name: &str, fields: &[Field]) -> Code {
        let mut sorted = fields.to_vec();
        sorted.sort_by_key(|field| field.label);
        let mut checks = vec![code!("same({name}, §)", self.written(fields).as_str())];
        if let Some(field) = self.recent(fields) {
            checks.push(code!("same({name}.§, §)", field.label, field.value.as_str()));
        }
        if self.chance(40) {
            let shown = Vec::from_iter(sorted.iter().map(|it| format!("\"{}: \" ++ quoted({})", it.label, it.value)));
            checks.push(code!("same(show({name}), \"(\" ++ string.join([§], \", \") ++ \")\")", &*shown.join(", ")));
        }
        if sorted.len() > 1 && sorted.iter().all(|field| field.ty != Type::Variable) && self.chance(40) {
            let mut other = sorted.clone();
            other.iter_mut().filter(|_| self.chance(60)).for_each(|field| field.value = field.ty.simplest().into());
            let [one, two] = [&sorted, &other].map(|it| Vec::from_iter(it.iter().map(|it| &*it.value)).join(", "));
            checks.push(code!("same({name} < §, ({one}) < ({two}))", self.written(&other).as_str()));
        }
        if self.large_libraries && !sorted.is_empty() && sorted.iter().all(|field| field.ty.has_json()) {
            let members = Vec::from_iter(sorted.iter().map(|it| format!("(\"{}\", json.of({}))", it.label, it.value)));
            checks.push(code!("§same_members(through_json({name}), [§])", Feature::Json, &*members.join(", ")));
        }
        checks.into_iter().map(|check| code!("§\n", check).optional()).collect::<Vec<_>>().into()
    }

    /// Makes code that is generic in the `hidden` fields, and changes the `known` ones to what it gives.
    fn reshaping(&mut self, known: &mut Vec<Field>, hidden: Vec<&'static str>, depth: u32) -> Reshaping {
        let (name, param, rest) = (self.name("f"), self.name("r"), self.name("rest"));
        let from = self.record_type(known, &rest);
        let pattern: String = known.iter().map(|field| format!("{}: _, ", field.label)).collect();
        let mut record = Record { name: param.clone(), known: std::mem::take(known), hidden };
        let steps: Vec<_> = (0..self.random.u8(1..4)).map(|_| self.record_step(&mut record, depth)).collect();
        let (to, result) = (self.record_type(&record.known, &rest), record.name);
        *known = record.known;
        let (mut opening, mut closing) = (format!("{name}("), Code::from(")"));
        let declaration = match self.random.u8(..6) {
            0 => code!("fn {name}({param}: {from}) -> {to} «\n§§{result}\n»\n", Feature::LocalRow, steps),
            // Without a signature, one that adds a field is not generic.
            1 if !pattern.is_empty() && known.iter().all(|field| !field.stays) => {
                code!("fn {name}({param}) «\nlet ({pattern}.._) = {param}\n§§{result}\n»\n", Feature::LocalRow, steps)
            }
            2 => {
                let effect = self.name("Reshape");
                self.declarations.push(code!("effect {effect} « fn {name}(record: {from}) -> {to} »\n").optional());
                opening = format!("handle {opening}");
                closing = code!(") with «\n{name}({param}) -> k => «\n§k({result})\n»\n»", steps);
                "".into()
            }
            _ => {
                let function = code!("fn {name}({param}: {from}, between: fn()) -> {to} «\n§{result}\n»\n", steps);
                self.declarations.push(function.optional());
                closing = ", between)".into();
                "".into()
            }
        };
        Reshaping { declaration, opening, closing }
    }

    /// Statements that make the next record from this one.
    fn record_step(&mut self, record: &mut Record, depth: u32) -> Code {
        let new = self.name("r");
        let old = std::mem::replace(&mut record.name, new.clone());
        record.known = self.shuffled(std::mem::take(&mut record.known));
        let step = match (self.random.u8(..9), record.known.first().cloned()) {
            (0..3, _) if depth > 0 => {
                let (mut given, kept) = self.split(std::mem::take(&mut record.known));
                let hidden = kept.iter().map(|field| field.label).chain(record.hidden.iter().copied());
                let reshaping = self.reshaping(&mut given, hidden.collect(), depth - 1);
                record.known = [given, kept].concat();
                code!("§let {new} = §", reshaping.declaration.clone(), reshaping.call(&old))
            }
            (3 | 4, Some(Field { stays: false, .. })) => {
                let count = if record.known.get(1).is_some_and(|next| !next.stays) && self.chance(40) { 2 } else { 1 };
                let fields: String = record.known.drain(..count).map(|it| format!("{}: _, ", it.label)).collect();
                code!("let ({fields}..{new}) = {old}")
            }
            (5, Some(Field { label, ty, .. })) => {
                let test = ty.convert(label.into(), Type::Bool).text(false);
                let arms = format!("({label}:, ..others) if {test} => (..others, {label}:)\nwhole => whole");
                code!("let {new} = match {old} «\n{arms}\n»")
            }
            (6, Some(Field { label, ty, .. })) => {
                let (here, value) = self.derived(record, &old, ty);
                record.known[0].value = value;
                code!("var {new} = {old}\n{new}.{label} = {here}")
            }
            _ => code!("let {new} = (..{old}§)", self.new_fields(record, &old).as_str()),
        };
        let pause = Vec::from_iter(self.chance(35).then(|| code!("between()\n").optional()));
        code!("§\n§", step, pause)
    }

    /// Adds or replaces a field or two.
    fn new_fields(&mut self, record: &mut Record, old: &str) -> String {
        let own = record.known.first().map(|field| field.label).filter(|_| self.chance(40));
        let is_free = |label: &&str| Some(*label) != own && !record.hidden.contains(label);
        let labels = Vec::from_iter(own.into_iter().chain(self.shuffled(LABELS).into_iter().filter(is_free)));
        let (mut text, mut fields) = (String::new(), Vec::new());
        for label in labels.into_iter().take(self.random.usize(1..3)) {
            let ty = self.ground_type();
            let (here, value) = self.derived(record, old, ty);
            text += &format!(", {label}: {here}");
            let stays = record.known.iter().find(|field| field.label == label).is_none_or(|field| field.stays);
            fields.push(Field { label, ty, value, stays });
        }
        record.known.retain(|field| fields.iter().all(|new| new.label != field.label));
        record.known.extend(fields);
        text
    }

    /// A value made from some field: as it is written here, and in terms of the first variables.
    fn derived(&mut self, record: &Record, name: &str, ty: Type) -> (String, String) {
        let number = self.random.u8(..10).to_string();
        let (from, here, value) = match self.recent(&record.known) {
            Some(field) => (field.ty, format!("{name}.{}", field.label), field.value),
            None => (Type::Int, number.clone(), number),
        };
        (from.convert_text(&here, ty), from.convert_text(&value, ty))
    }
}
