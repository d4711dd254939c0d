//! Takes each case of a structural variant through row-polymorphic code, and checks the results against those written out.
//!
//! ```text
//! fn f1(v2: [#M(Int), ..r3], between: fn()) -> [#Z(String), ..r3] {
//!   let v4: [#Z(String), ..r3] = match Some(v2) { Some(#M(n)) => #Z(show(n)), Some(other) => other, None => panic("") }
//!   v4
//! }
//! same(each([#M(x1), #B], fn(v) { f1(v, between) }), [#Z(show(x1)), #B])
//! ```

use super::{Generator, Scope};
use crate::code::{Code, code};
use crate::features::Feature;
use crate::types::Type;

/// Some are constructors of declared types too, and some start others.
const TAGS: [&str; 12] = ["B", "D", "D2", "Dd", "Leaf", "M", "Mm", "None", "Ok", "S", "Y", "Z"];

/// What holds the variant in a match: the subject, an arm's pattern, and an arm for what else it could be.
const SURROUNDINGS: [(&str, &str, &str); 6] = [
    ("§", "§", ""),
    ("§", "§", ""),
    ("Some(§)", "Some(§)", "None => panic(\"a check failed\")\n"),
    ("1, §", "_, §", ""),
    ("(n: 1, inner: §)", "(inner: §, .._)", ""),
    ("#Around(2, §)", "#Around(_, §)", ""),
];

#[derive(Clone)]
struct Case {
    tag: &'static str,
    fields: Vec<Type>,
    /// It was added beside a row variable, so it must stay, for the signature to say that the variable lacks it.
    stays: bool,
}

/// A tag, and its fields in terms of the variables from which the first values were made.
type Value = (&'static str, Vec<String>);

/// A variant, as the code at some point sees it.
struct Variant<'a> {
    name: String,
    known: Vec<Case>,
    /// The tags that its row variable holds.
    hidden: Vec<&'static str>,
    /// Absent if it is closed.
    rest: Option<String>,
    /// What each of the first values has become by now.
    values: &'a mut [Value],
}

fn tagged(tag: &str, fields: impl IntoIterator<Item = impl ToString>) -> String {
    let fields = Vec::from_iter(fields.into_iter().map(|field| field.to_string()));
    if fields.is_empty() { format!("#{tag}") } else { format!("#{tag}({})", fields.join(", ")) }
}

fn listed(values: &[Value]) -> String {
    format!("[{}]", Vec::from_iter(values.iter().map(|(tag, fields)| tagged(tag, fields))).join(", "))
}

impl Generator {
    pub fn checked_variant(&mut self, scope: &Scope, ty: Type) -> Code {
        let (mut lines, mut cases, mut values) = (Vec::new(), Vec::new(), Vec::new());
        let count = self.random.usize(1..6);
        for tag in self.shuffled(TAGS).into_iter().take(count) {
            let fields: Vec<_> = (0..self.random.u8(..3)).map(|_| self.ty(scope)).collect();
            let names: Vec<_> = fields.iter().map(|_| self.name("x")).collect();
            for (name, &ty) in names.iter().zip(&fields) {
                lines.push(code!("let {name}: {ty} = §\n", self.part(scope, 1, ty)));
            }
            cases.push(Case { tag, fields, stays: false });
            values.push((tag, names));
        }
        lines.push(self.between(scope));
        let (given, has_json) = (values.clone(), cases.iter().flat_map(|case| &case.fields).all(|ty| ty.has_json()));
        let (mut known, hidden) = self.split_cases(cases);
        let hidden: Vec<_> = hidden.iter().map(|case| case.tag).collect();
        let is_closed = hidden.is_empty() && self.chance(50);
        let (declaration, call) = self.recasing(&mut known, hidden.clone(), is_closed, &mut values, 2);
        let (first, last) = (self.name("x"), self.name("x"));
        let through = |list: &str| format!("each({list}, fn(case) {{ {call}case) }})");
        lines.push(code!("§let {first} = §\nlet {last} = §\n", declaration, &*listed(&given), &*through(&first)));

        let mut checks = vec![code!("same({last}, §)", &*listed(&values))];
        // This call gives the row variable other cases.
        let is_kept = |(given, _): &(Value, Value)| !hidden.contains(&given.0) || self.random.bool();
        let (fewer, results): (Vec<_>, Vec<_>) = given.iter().cloned().zip(values).filter(is_kept).unzip();
        if !fewer.is_empty() && fewer.len() < given.len() {
            checks.push(code!("same(§, §)", &*through(&listed(&fewer)), &*listed(&results)));
        }
        let mut sorted = given;
        sorted.sort();
        if self.chance(40) {
            checks.push(code!("same(list.sort({first}), §)", &*listed(&sorted)));
        }
        if self.chance(40) {
            let (tag, fields) = &sorted[0];
            let fields = fields.iter().map(|field| format!("${{quoted({field})}}"));
            checks.push(code!("same(show(§), \"§\")", &*tagged(tag, &sorted[0].1), &*tagged(tag, fields)));
        }
        if self.large_libraries && has_json {
            checks.push(code!("§through_json({first})", Feature::Json));
        }
        lines.extend(checks.into_iter().map(|check| code!("§\n", check).optional()));
        let inner = scope.part(3).with(&format!("show({last})"), Type::String);
        code!("«\n§§§\n»", lines, Feature::VariantRow, self.expression(&inner, ty))
    }

    /// The cases that a signature names, and those of its row variable.
    fn split_cases(&mut self, cases: Vec<Case>) -> (Vec<Case>, Vec<Case>) {
        cases.into_iter().partition(|case| !case.fields.contains(&Type::Variable) && self.chance(65))
    }

    fn variant_type(&mut self, variant: &Variant) -> String {
        let mut parts = self.shuffled(variant.known.iter().map(|case| tagged(case.tag, &case.fields)));
        parts.extend(variant.rest.iter().map(|rest| format!("..{rest}")));
        format!("[{}]", parts.join(", "))
    }

    /// Makes a function that changes the `known` cases. Gives its declaration if it is local, and the start of a call.
    fn recasing(
        &mut self,
        known: &mut Vec<Case>,
        hidden: Vec<&'static str>,
        is_closed: bool,
        values: &mut [Value],
        depth: u32,
    ) -> (Code, String) {
        let (name, param, rest) = (self.name("f"), self.name("v"), (!is_closed).then(|| self.name("rest")));
        let mut variant = Variant { name: param.clone(), known: std::mem::take(known), hidden, rest, values };
        let from = self.variant_type(&variant);
        let steps: Vec<_> = (0..self.random.u8(1..3)).map(|_| self.variant_step(&mut variant, depth)).collect();
        let (to, result) = (self.variant_type(&variant), variant.name);
        *known = variant.known;
        if self.chance(30) {
            let function = code!("fn {name}({param}: {from}) -> {to} «\n§§{result}\n»\n", Feature::LocalRow, steps);
            return (function, format!("{name}("));
        }
        let function = code!("fn {name}(between: fn(), {param}: {from}) -> {to} «\n§{result}\n»\n", steps);
        self.declarations.push(function.optional());
        ("".into(), format!("{name}(between, "))
    }

    /// Statements that make the next value from this one.
    fn variant_step(&mut self, variant: &mut Variant, depth: u32) -> Code {
        let new = self.name("v");
        let old = std::mem::replace(&mut variant.name, new.clone());
        let step = if depth > 0 && self.chance(30) {
            let (mut given, kept) = self.split_cases(std::mem::take(&mut variant.known));
            let hidden = kept.iter().map(|case| case.tag).chain(variant.hidden.iter().copied()).collect();
            let (declaration, call) = self.recasing(&mut given, hidden, false, variant.values, depth - 1);
            variant.known = [given, kept].concat();
            code!("§let {new} = {call}{old})", declaration)
        } else {
            let (arms, ty) = (self.arms(variant), self.variant_type(variant));
            if self.chance(25) {
                let clause = |(case, guard, body)| code!("throw({case}) -> _{guard} => {body}\n");
                let clauses: Vec<_> = arms.into_iter().filter(|arm| arm.1.is_empty()).map(clause).collect();
                code!("§let {new}: {ty} = handle throw({old}) with «\n§»", Feature::NarrowedClause, clauses)
            } else {
                let (subject, pattern, others) = SURROUNDINGS[self.random.usize(..SURROUNDINGS.len())];
                let arm =
                    |(case, guard, body): (String, _, _)| code!("§{guard} => {body}\n", &*pattern.replace('§', &case));
                let arms: Vec<_> = arms.into_iter().map(arm).collect();
                code!("let {new}: {ty} = match § «\n§{others}»", &*subject.replace('§', &old), arms)
            }
        };
        let pause = Vec::from_iter(self.chance(25).then(|| code!("between()\n").optional()));
        code!("§\n§", step, pause)
    }

    /// The patterns, guards and bodies of arms that turn some cases into others, and pass the rest on.
    fn arms(&mut self, variant: &mut Variant) -> Vec<(String, &'static str, String)> {
        let cases = self.shuffled(std::mem::take(&mut variant.known));
        let (removed, kept): (Vec<_>, Vec<_>) = cases.into_iter().partition(|case| !case.stays && self.chance(60));
        let names = |case: &Case| ["one", "two"].into_iter().take(case.fields.len());
        let mut arms = Vec::new();
        // An arm with a guard takes no case from the catch-all.
        if let Some(case) = self.recent(&kept).filter(|_| self.chance(40)) {
            arms.push((tagged(case.tag, names(&case)), " if digest([1]) > 0", tagged(case.tag, names(&case))));
        }
        let (has_others, before) = (variant.rest.is_some() || !kept.is_empty(), variant.values.to_vec());
        variant.known = kept;
        for case in removed {
            let free = self.shuffled(TAGS).into_iter().find(|tag| !variant.hidden.contains(tag));
            let tag = free.filter(|_| self.chance(70)).unwrap_or(case.tag);
            if variant.known.iter().all(|known| known.tag != tag) {
                let fields = (0..self.random.u8(..3)).map(|_| self.ground_type()).collect();
                variant.known.push(Case { tag, fields, stays: true });
            }
            let target = variant.known.iter().find(|known| known.tag == tag).expect("it was just added");
            let fields = |from: &[String]| {
                let field = |(index, &ty): (usize, &Type)| match from.get(index) {
                    Some(value) => case.fields[index].convert_text(value, ty),
                    None => Type::Int.convert_text(&index.to_string(), ty),
                };
                Vec::from_iter(target.fields.iter().enumerate().map(field))
            };
            for (value, (_, old)) in variant.values.iter_mut().zip(&before).filter(|(_, old)| old.0 == case.tag) {
                *value = (tag, fields(old));
            }
            let body = tagged(tag, fields(&Vec::from_iter(names(&case).map(String::from))));
            arms.push((tagged(case.tag, names(&case)), "", body));
        }
        arms.extend(has_others.then(|| ("other".into(), "", "other".into())));
        arms
    }
}
