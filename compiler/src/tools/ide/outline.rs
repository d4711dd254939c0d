//! The declarations of a file, as its syntax tree has them.

use super::Analysis;
use crate::base::source::{FileId, Span};
use crate::front::segue::syntax;
use crate::front::segue::syntax::ast::{self, ItemKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Module,
    Function,
    Const,
    Type,
    Constructor,
    Field,
    Effect,
    Operation,
    Variable,
    Test,
}

#[derive(Debug)]
pub struct Symbol {
    pub name: String,
    pub kind: Kind,
    pub span: Span,
    pub name_span: Span,
    pub children: Vec<Symbol>,
}

#[derive(Clone, Copy)]
pub(super) struct Declaration<'a> {
    pub name: &'a ast::Name,
    pub kind: Kind,
    pub doc: Option<&'a str>,
    pub span: Span,
    pub item: &'a ast::Item,
    pub part: Part<'a>,
}

/// Which part of its item a declaration is.
#[derive(Clone, Copy)]
pub(super) enum Part<'a> {
    Whole,
    Constructor(&'a ast::Constructor),
    Field,
    Operation(&'a ast::Operation),
}

impl<'a> Declaration<'a> {
    fn of(item: &'a ast::Item) -> Option<Self> {
        let (name, kind) = match &item.kind {
            ItemKind::Import(_) => return None,
            ItemKind::Function(function) => (&function.name, Kind::Function),
            ItemKind::Type(declaration) => (&declaration.name, Kind::Type),
            ItemKind::Alias(ast::Alias { name, target: ast::AliasTarget::Effects(_), .. }) => (name, Kind::Effect),
            ItemKind::Alias(alias) => (&alias.name, Kind::Type),
            ItemKind::Const(constant) => (&constant.name, Kind::Const),
            ItemKind::Effect(effect) => (&effect.name, Kind::Effect),
            ItemKind::Test(test) => (&test.name, Kind::Test),
        };
        Some(Self { name, kind, doc: item.doc.as_deref(), span: item.span, item, part: Part::Whole })
    }

    fn children(self) -> Vec<Self> {
        let child = |name, kind, doc, span, part| Self { name, kind, doc, span, part, ..self };
        let constructor = |own: &'a ast::Constructor| {
            child(&own.name, Kind::Constructor, own.doc.as_deref(), own.span, Part::Constructor(own))
        };
        let operation = |own: &'a ast::Operation| {
            child(&own.name, Kind::Operation, own.doc.as_deref(), own.span, Part::Operation(own))
        };
        let field = |own: &'a ast::Labelled<ast::Type>| {
            own.label.as_ref().map(|label| child(label, Kind::Field, None, label.span.to(own.value.span), Part::Field))
        };
        match (self.part, &self.item.kind) {
            (Part::Whole, ItemKind::Type(declaration)) => declaration.constructors.iter().map(constructor).collect(),
            (Part::Whole, ItemKind::Effect(effect)) => effect.operations.iter().map(operation).collect(),
            (Part::Constructor(own), _) => own.fields.iter().filter_map(field).collect(),
            _ => Vec::new(),
        }
    }

    /// This one and all inside it.
    pub(super) fn family(self) -> Vec<Self> {
        [self].into_iter().chain(self.children().into_iter().flat_map(Self::family)).collect()
    }

    fn symbol(self) -> Option<Symbol> {
        let children = self.children().into_iter().filter_map(Self::symbol).collect();
        let Self { name, kind, span, .. } = self;
        (!name.is_missing()).then(|| Symbol { name: name.text.clone(), kind, span, name_span: name.span, children })
    }
}

/// Those of a file, which need not be checked for it.
pub fn symbols(text: &str) -> Vec<Symbol> {
    let items = syntax::parse(FileId(0), text).0.items;
    items.iter().filter_map(Declaration::of).filter_map(Declaration::symbol).collect()
}

impl Analysis {
    fn items(&self, file: FileId) -> &[ast::Item] {
        self.module(file).map_or(&[], |module| &self.knowledge.modules[module].tree.items)
    }

    pub(super) fn declarations(&self, file: FileId) -> impl Iterator<Item = Declaration<'_>> {
        self.items(file).iter().filter_map(Declaration::of).flat_map(Declaration::family)
    }

    /// The declaration whose name has this span.
    pub(super) fn declaration(&self, name: Span) -> Option<Declaration<'_>> {
        let items = self.items(name.file);
        let item = items[..items.partition_point(|item| item.span.start <= name.start)].last()?;
        Declaration::of(item)?.family().into_iter().find(|declaration| declaration.name.span == name)
    }
}
