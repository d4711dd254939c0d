//! A generated program: text with holes, kept as a tree so that it can be shrunk.

use crate::features::Feature;
use crate::types::Type;

#[derive(Clone)]
pub struct Code {
    pub sort: Sort,
    pub parts: Vec<Part>,
}

/// What may stand in the place of some code.
#[derive(Clone, Copy, PartialEq)]
pub enum Sort {
    Expression(Type),
    /// A statement or a declaration, which can be left out.
    Optional,
    Fixed,
}

#[derive(Clone)]
pub enum Part {
    Text(String),
    Code(Code),
    /// Code that needs parentheses unless it is a single word.
    Operand(Code),
    /// Text that only the copy which counts features has.
    Mark(String),
}

/// `code!("f(§, ¶ + 1)", a, b)` fills each `§`, and each operand `¶`. The template may name locals, as in `format!`,
/// but its own braces are written `«` and `»`.
macro_rules! code {
    ($template:literal $(, $filling:expr)* $(,)?) => {
        $crate::code::Code::fill(&format!($template), vec![$($filling.into()),*])
    };
}
pub(crate) use code;

impl Code {
    pub fn fill(template: &str, fillings: Vec<Code>) -> Code {
        let template = template.replace('«', "{").replace('»', "}");
        let mut texts = template.split(['§', '¶']).map(|text| Part::Text(text.into()));
        let mut parts = Vec::from_iter(texts.next());
        assert_eq!(template.matches(['§', '¶']).count(), fillings.len(), "the holes of {template}");
        for (hole, filling) in template.matches(['§', '¶']).zip(fillings) {
            parts.push(if hole == "¶" { Part::Operand(filling) } else { Part::Code(filling) });
            parts.extend(texts.next());
        }
        Code { sort: Sort::Fixed, parts }
    }

    pub fn join(items: impl IntoIterator<Item = Code>, separator: &str) -> Code {
        let parts = items.into_iter().flat_map(|item| [Part::Text(separator.into()), Part::Code(item)]).skip(1);
        Code { sort: Sort::Fixed, parts: parts.collect() }
    }

    pub fn of(self, ty: Type) -> Code {
        Code { sort: Sort::Expression(ty), ..self }
    }

    pub fn optional(self) -> Code {
        Code { sort: Sort::Optional, ..self }
    }

    /// The same expression, which reaches `feature` if it starts once and ends twice.
    pub fn counted_if_repeated(self, feature: Feature) -> Code {
        self.watched("", &format!("if ref.get(has_ended) {{ saw({}) }}", feature as u8))
    }

    /// The same expression, which reaches `feature` if it is left before it has a value.
    pub fn counted_if_left(self, feature: Feature) -> Code {
        self.watched(&format!("defer {{ if !ref.get(has_ended) {{ saw({}) }} }}", feature as u8), "")
    }

    fn watched(self, before: &str, after: &str) -> Code {
        let opening = format!("{{\nlet has_ended = ref.new(false)\n{before}\nlet watched = ");
        let closing = format!("\n{after}\nref.set(has_ended, true)\nwatched\n}}");
        Code { sort: Sort::Fixed, parts: vec![Part::Mark(opening), Part::Code(self), Part::Mark(closing)] }
    }

    /// Source text. With `marks`, it calls `saw` for each feature that it reaches.
    pub fn text(&self, marks: bool) -> String {
        let part = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Code(code) => code.text(marks),
            Part::Operand(code) => match code.text(marks) {
                text if text.contains([' ', '\n', '-']) => format!("({text})"),
                word => word,
            },
            Part::Mark(text) if marks => text.clone(),
            Part::Mark(_) => String::new(),
        };
        self.parts.iter().map(part).collect()
    }

    pub fn children(&self) -> impl Iterator<Item = &Code> {
        self.parts.iter().filter_map(|part| match part {
            Part::Code(code) | Part::Operand(code) => Some(code),
            Part::Text(_) | Part::Mark(_) => None,
        })
    }

    pub fn children_mut(&mut self) -> impl Iterator<Item = &mut Code> {
        self.parts.iter_mut().filter_map(|part| match part {
            Part::Code(code) | Part::Operand(code) => Some(code),
            Part::Text(_) | Part::Mark(_) => None,
        })
    }
}

impl From<&str> for Code {
    fn from(text: &str) -> Self {
        Code { sort: Sort::Fixed, parts: vec![Part::Text(text.into())] }
    }
}

impl From<Feature> for Code {
    fn from(feature: Feature) -> Self {
        Code { sort: Sort::Fixed, parts: vec![Part::Mark(format!("saw({})\n", feature as u8))] }
    }
}

impl From<Vec<Code>> for Code {
    fn from(items: Vec<Code>) -> Self {
        Code::join(items, "")
    }
}

/// Indents source text by its braces, and drops its empty lines.
pub fn indent(text: &str) -> String {
    let mut depth = 0usize;
    let mut indented = String::new();
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        indented += &"  ".repeat(depth.saturating_sub(line.starts_with('}').into()));
        indented += line;
        indented += "\n";
        depth = (depth + line.matches('{').count()).saturating_sub(line.matches('}').count());
    }
    indented
}
