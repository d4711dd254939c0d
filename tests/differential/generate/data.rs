//! Declares a type of any shape, and checks what is derived for it against the same for tuples of its fields.
//!
//! ```text
//! type Data1 { Data1A(a: Int, b: String), Data1B(Bool) }
//! same(Data1A(x2, x3) < Data1A(x4, x3), (x2, x3) < (x4, x3))
//! ```

use super::{Generator, Scope};
use crate::code::{Code, code};
use crate::features::Feature;
use crate::types::Type;

/// Few of these take a block, so a type is often small enough to be held as words.
const SMALL: [Type; 6] = [Type::Int, Type::Int, Type::Float, Type::Bool, Type::String, Type::Unit];

struct Constructor {
    name: String,
    fields: Vec<Type>,
    has_labels: bool,
}

/// The number of a constructor, and the variables that hold its fields.
type Value = (usize, Vec<String>);

impl Constructor {
    fn applied(&self, fields: &[String]) -> String {
        if fields.is_empty() { self.name.clone() } else { format!("{}({})", self.name, fields.join(", ")) }
    }

    fn declared(&self) -> String {
        let field =
            |(index, ty): (usize, &Type)| if self.has_labels { format!("n{index}: {ty}") } else { ty.to_string() };
        self.applied(&Vec::from_iter(self.fields.iter().enumerate().map(field)))
    }
}

impl Generator {
    pub fn checked_data(&mut self, scope: &Scope, ty: Type) -> Code {
        let (name, is_record) = (self.name("Data"), self.chance(50));
        let count = if is_record { 1 } else { self.random.usize(2..4) };
        let constructors: Vec<_> = (0..count).map(|_| self.constructor(is_record)).collect();
        let mut cases = Vec::from_iter(constructors.iter().map(Constructor::declared));
        let nested = (!is_record && self.chance(40)).then(|| self.name("Nested"));
        cases.extend(nested.iter().map(|nested| format!("{nested}(List<{name}>)")));
        self.declarations.push(code!("type {name} « § »\n", &*cases.join(", ")).optional());

        let mut lines = Vec::new();
        let first = self.data_value(scope, &constructors, None, &mut lines);
        let second = self.data_value(scope, &constructors, Some(&first), &mut lines);
        let [(one, left), (other, right)] = [&first, &second].map(|(index, fields)| {
            let (variable, value) = (self.name("x"), constructors[*index].applied(fields));
            let wrapped = nested.as_ref().map_or(value.clone(), |nested| format!("{nested}([{value}])"));
            lines.push(code!("let {variable} = {wrapped}\n"));
            let fields =
                if first.0 == second.0 { fields.iter().map(|it| format!(", {it}")).collect() } else { String::new() };
            (variable, format!("((), {index}{fields})"))
        });
        let mut checks = vec![code!(
            "§same(({one} < {other}, {one} == {other}), ({left} < {right}, {left} == {right}))",
            Feature::Declared
        )];
        if self.collections {
            let all = format!("hash_set.from_list([{one}, {other}, {one}])");
            checks.push(code!("§same(hash_set.length({all}) == 1, {left} == {right})", Feature::Hash));
        }
        let mut inner = scope.part(4).with(&format!("show({other})"), Type::String);
        if self.large_libraries && constructors.iter().flat_map(|it| &it.fields).all(|ty| ty.has_json()) {
            let (text, wrong) = (self.name("x"), self.shuffled(Type::GROUND.into_iter().filter(|ty| ty.has_json()))[0]);
            let misread = code!("let misread: Result<{wrong}, _> = json.decode(json.of({other}))");
            lines.push(code!(
                "§let {text} = «\n§\nthrough_text([{one}, {other}]) ++ show(misread)\n»\n",
                Feature::DeclaredJson,
                misread
            ));
            inner = inner.with(&text, Type::String);
        }
        if is_record {
            checks.push(self.changed_in_array(scope, &constructors[0], &one, &first.1, &other));
        }
        lines.extend(checks.into_iter().map(|check| code!("§\n", check).optional()));
        code!("«\n§§\n»", lines, self.expression(&inner, ty))
    }

    fn constructor(&mut self, is_record: bool) -> Constructor {
        let count = if is_record { self.random.u8(1..10) } else { self.random.u8(..4) };
        let fields = (0..count).map(|_| if self.chance(75) { self.shuffled(SMALL)[0] } else { self.ground_type() });
        Constructor { fields: fields.collect(), name: self.name("Case"), has_labels: is_record || self.chance(40) }
    }

    /// It shares most fields with the value that it is `like`, so that a late one decides their order.
    fn data_value(&mut self, scope: &Scope, all: &[Constructor], like: Option<&Value>, lines: &mut Vec<Code>) -> Value {
        let index = self.random.usize(..all.len());
        let field = |(place, &ty): (usize, &Type)| match like {
            Some((other, fields)) if *other == index && self.chance(75) => fields[place].clone(),
            _ => {
                let name = self.name("x");
                lines.push(code!("let {name}: {ty} = §\n", self.atom(scope, ty)));
                name
            }
        };
        (index, all[index].fields.iter().enumerate().map(field).collect())
    }

    /// An array holds a narrow record as its words, and a wide one as a pointer.
    fn changed_in_array(
        &mut self,
        scope: &Scope,
        record: &Constructor,
        one: &str,
        fields: &[String],
        other: &str,
    ) -> Code {
        let (place, items, mut fields) = (self.random.usize(..fields.len()), self.name("v"), fields.to_vec());
        let (ty, value) = (record.fields[place], self.part(scope, 6, record.fields[place]));
        fields[place] = "ref.get(new)".into();
        let change = code!("{items}[0].n{place} = «\nlet value: {ty} = §\nref.set(new, value)\nvalue\n»", value);
        let start = code!("var {items} = array.from_list([{one}, {other}])\nlet new = ref.new({one}.n{place})");
        let check = code!("same(array.to_list({items}), [§, {other}])", &*record.applied(&fields));
        code!("«\n§\n§\n§§\n»", start, change, Feature::Flat, check)
    }
}
