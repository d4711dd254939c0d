//! Where a name is declared and used. A [`Subject`] means the same in every analysis of the same files.

use super::outline::Part;
use super::{Analysis, Kind};
use crate::base::order::Order;
use crate::base::source::{FileId, Span};
use crate::front::segue::check::modules::imports;
use crate::front::segue::syntax::{self, ast::ItemKind};

#[derive(Clone, Debug)]
pub struct Subject {
    /// As it is spelt at the cursor.
    pub name: String,
    /// An import may have given it another.
    pub declared_name: String,
    pub kind: Kind,
    /// Where that name is declared.
    pub path: String,
    pub start: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Occurrence {
    pub span: Span,
    pub is_declaration: bool,
}

impl Subject {
    /// Whether the cursor is on a name that an import gives, which belongs to its own file.
    pub fn is_alias(&self) -> bool {
        self.name != self.declared_name
    }

    /// Why it could not have this name.
    pub fn name_fault(&self, name: &str) -> Option<String> {
        let is_upper = matches!(self.kind, Kind::Type | Kind::Constructor | Kind::Effect);
        match syntax::tokens(FileId(0), name).0[..] {
            [word, _] if word.kind.is_keyword() => Some(format!("`{name}` is a keyword")),
            [word, _] if (word.end - word.start) as usize == name.len() => match (word.kind, is_upper) {
                (syntax::Kind::Upper, true) | (syntax::Kind::Lower, false) => None,
                (_, true) => Some("this name must start with an upper-case letter".into()),
                (_, false) => Some("this name must start with a lower-case letter or `_`".into()),
            },
            _ => Some(format!("`{name}` is not a name")),
        }
    }
}

impl Analysis {
    /// With the place of the name that is under the cursor.
    pub fn subject(&self, file: FileId, offset: u32) -> Option<(Span, Subject)> {
        let alias = || self.aliases().find(|(span, _)| super::touches(*span, file, offset));
        let (span, definition) = self.name_at(file, offset).or_else(alias)?;
        let (definition, path) = (self.first_namesake(definition), self.sources.files[definition.file].path.clone());
        let (kind, declared_name) = match self.declaration(definition) {
            Some(declaration) => (declaration.kind, declaration.name.text.as_str()),
            None if definition.end == 0 => (Kind::Module, path.rsplit(['/', '\\']).next()?.strip_suffix(".sg")?),
            None => (Kind::Variable, self.text(definition)),
        };
        let (name, declared_name) = (self.text(span).rsplit('/').next()?.to_owned(), declared_name.to_owned());
        let subject = Subject { name, declared_name, kind, path, start: definition.start };
        (kind != Kind::Test && !subject.name.is_empty()).then_some((span, subject))
    }

    /// In the bodies that have been checked, and in every declaration.
    pub fn occurrences(&self, subject: &Subject) -> Vec<Occurrence> {
        let Some(definition) = self.definition_of(subject) else { return Vec::new() };
        let declared = self.namesakes(definition);
        let uses = self.index.references.iter().copied().chain(self.aliases());
        let uses =
            uses.filter(|(_, of)| declared.contains(of)).map(|(span, _)| Occurrence { span, is_declaration: false });
        let mut all =
            Vec::from_iter(declared.iter().map(|&span| Occurrence { span, is_declaration: true }).chain(uses));
        all.order_by_key(|it| (it.span, !it.is_declaration));
        all.dedup_by_key(|it| it.span);
        all
    }

    /// The clauses for an operation, or for any operation of an effect.
    pub fn clauses(&self, subject: &Subject) -> Vec<Span> {
        let Some(declaration) = self.definition_of(subject).and_then(|span| self.declaration(span)) else {
            return Vec::new();
        };
        let operations = Vec::from_iter(declaration.family().into_iter().map(|it| it.name.span));
        let uses = self.index.references.iter().filter(|(_, of)| operations.contains(of));
        uses.map(|&(span, _)| span).filter(|span| self.index.clauses.contains(span)).collect()
    }

    /// The names to search other files for: its own, and those of an effect's operations.
    pub fn spellings(&self, subject: &Subject) -> Vec<String> {
        let declaration = self.definition_of(subject).and_then(|span| self.declaration(span));
        declaration.into_iter().flat_map(|it| it.family()).map(|it| it.name.text.clone()).collect()
    }

    /// What takes the place of an occurrence when its subject is renamed, and where in that the name is. `x:` stands for
    /// `x: x`, of which only one half changes.
    pub fn respelt(&self, subject: &Subject, span: Span, name: &str) -> (Span, String, usize) {
        let after = &self.sources.files[span.file].text[span.end as usize..];
        let Some(rest) = after.trim_start().strip_prefix(':').filter(|rest| starts_with_end_of_field(rest)) else {
            return (span, name.to_owned(), 0);
        };
        let (whole, old) = (Span { end: span.end + (after.len() - rest.len()) as u32, ..span }, self.text(span));
        match subject.kind {
            Kind::Field => (whole, format!("{name}: {old}"), 0),
            _ => (whole, format!("{old}: {name}"), old.len() + 2),
        }
    }

    fn definition_of(&self, subject: &Subject) -> Option<Span> {
        let (file, _) = self.sources.files.iter().find(|(_, file)| file.path == subject.path)?;
        let length = if subject.kind == Kind::Module { 0 } else { subject.declared_name.len() as u32 };
        Some(Span { file, start: subject.start, end: subject.start + length })
    }

    /// A field is one thing, however many constructors of its type have it.
    fn namesakes(&self, definition: Span) -> Vec<Span> {
        let field = self.declaration(definition).filter(|it| matches!(it.part, Part::Field));
        let Some((name, ItemKind::Type(owner))) = field.map(|it| (it.name, &it.item.kind)) else {
            return vec![definition];
        };
        let labels = owner.constructors.iter().flat_map(|it| &it.fields).filter_map(|field| field.label.as_ref());
        labels.filter(|label| label.text == name.text).map(|label| label.span).collect()
    }

    fn first_namesake(&self, definition: Span) -> Span {
        self.namesakes(definition)[0]
    }

    /// Each name after an `as`, with the declaration that it stands for.
    pub(super) fn aliases(&self) -> impl Iterator<Item = (Span, Span)> {
        let written = self.knowledge.modules.values().filter(|module| !module.embedded);
        let renamed = written.flat_map(|module| imports(&module.tree)).flat_map(|import| {
            let names = import.names.iter().filter_map(|it| Some((it.alias.as_ref()?.span, it.name.span)));
            let path = import.path[0].span.to(import.path[import.path.len() - 1].span);
            names.chain(import.alias.as_ref().map(|alias| (alias.span, path)))
        });
        let meaning = |name: Span| self.index.references.iter().find(|(span, _)| *span == name).map(|&(_, of)| of);
        renamed
            .filter(|(alias, _)| !self.text(*alias).starts_with('_'))
            .filter_map(move |(alias, name)| Some((alias, meaning(name)?)))
    }
}

fn starts_with_end_of_field(mut text: &str) -> bool {
    while let Some(comment) = text.trim_start().strip_prefix("//") {
        text = comment.split_once('\n').map_or("", |(_, rest)| rest);
    }
    text.trim_start().starts_with([',', ')'])
}
