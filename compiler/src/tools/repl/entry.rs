//! Cuts what was entered into declarations and statements, and finds the names in each.

use std::collections::BTreeSet;

use crate::base::diagnostic::Diagnostic;
use crate::base::order::Order;
use crate::base::source::{FileId, Span};
use crate::front::segue::syntax::ast::*;
use crate::front::segue::syntax::{self, Form, Parsed};

pub type Names = BTreeSet<String>;

/// A declaration or a statement.
#[derive(Clone)]
pub struct Piece {
    pub role: Role,
    pub text: String,
    /// Where it is in its entry.
    pub span: Span,
    /// With their places in the entry.
    pub defines: Vec<Name>,
    /// Every word in it, so at least every name that it uses.
    pub mentions: Names,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Import,
    Declaration,
    /// `let`, `var` or a local function.
    Binding,
    Expression,
}

impl Piece {
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.defines.iter().map(|name| &name.text)
    }

    pub fn is_statement(&self) -> bool {
        matches!(self.role, Role::Binding | Role::Expression)
    }
}

enum Phrase {
    Item(Item),
    Statement(Statement),
}

/// `variables` are those that the session has.
pub fn pieces(file: FileId, entry: &str, variables: &Names) -> Result<Vec<Piece>, Vec<Diagnostic>> {
    let Parsed { module, statements, errors } = syntax::parse_as(Form::Entry, file, entry);
    if !errors.is_empty() {
        return Err(errors);
    }
    let mut variables = variables.clone();
    let mut pieces = Vec::new();
    let mut phrases: Vec<_> = module.items.into_iter().map(|item| (item.span, Phrase::Item(item))).collect();
    phrases.extend(statements.into_iter().map(|statement| (statement.span, Phrase::Statement(statement))));
    phrases.order_by_key(|&(span, _)| span);
    for (span, phrase) in phrases {
        let text = entry[span.start as usize..span.end as usize].to_owned();
        let mentions: Names = syntax::words(&text).map(str::to_owned).collect();
        let (role, defines) = match phrase {
            Phrase::Item(item) => item_role(item, &mentions, &variables),
            Phrase::Statement(statement) => statement_role(statement.kind),
        }
        .map_err(|(message, hint)| vec![Diagnostic::error(span, message).hint(hint)])?;
        let piece = Piece { role, text, span, defines, mentions };
        if role == Role::Binding {
            variables.extend(piece.names().cloned());
        }
        pieces.push(piece);
    }
    Ok(pieces)
}

/// A piece's role and the names that it defines; or a message and a hint.
type Meaning = Result<(Role, Vec<Name>), (&'static str, &'static str)>;

fn item_role(item: Item, mentions: &Names, variables: &Names) -> Meaning {
    let with_members = |name, members: Vec<Name>| Ok((Role::Declaration, [vec![name], members].concat()));
    match item.kind {
        ItemKind::Import(Import { mut path, names, alias }) => {
            let names = names.into_iter().map(|imported| imported.alias.unwrap_or(imported.name));
            Ok((Role::Import, alias.or(path.pop()).into_iter().chain(names).collect()))
        }
        ItemKind::Function(function) => {
            // Only a local function can have its types inferred, or see the session's variables.
            let params = &function.signature.params;
            let mut own = vec![function.name.clone()];
            params.iter().for_each(|param| bound_by(&param.pattern, &mut own));
            let is_free = |name: &String| own.iter().all(|own| own.text != *name);
            let is_local =
                params.iter().any(|param| param.annotation.is_none()) || mentions.intersection(variables).any(is_free);
            let may_be_local = !item.public && !function.exported && item.attributes.is_empty();
            Ok((if is_local && may_be_local { Role::Binding } else { Role::Declaration }, vec![function.name]))
        }
        ItemKind::Type(ty) => with_members(ty.name, ty.constructors.into_iter().map(|member| member.name).collect()),
        ItemKind::Effect(effect) => {
            with_members(effect.name, effect.operations.into_iter().map(|member| member.name).collect())
        }
        ItemKind::Alias(Alias { name, .. }) | ItemKind::Const(Const { name, .. }) => with_members(name, Vec::new()),
        ItemKind::Test(_) => Err(("tests belong in files", "enter the block alone to run it here")),
    }
}

fn statement_role(statement: StatementKind) -> Meaning {
    let mut names = Vec::new();
    match statement {
        StatementKind::Let { pattern, .. } => bound_by(&pattern, &mut names),
        StatementKind::Var { name, .. } => names.push(name),
        StatementKind::Function(function) => names.push(function.name),
        StatementKind::Expr(_) => return Ok((Role::Expression, names)),
        StatementKind::Use { .. } | StatementKind::Defer(_) => {
            return Err(("`use` and `defer` need a block that ends", "put braces around this and what follows it"));
        }
    }
    Ok((Role::Binding, names))
}

fn bound_by(pattern: &Pattern, names: &mut Vec<Name>) {
    match &pattern.kind {
        PatternKind::Wildcard | PatternKind::Literal(_) | PatternKind::Error => {}
        PatternKind::Variable(name) => names.push(name.clone()),
        PatternKind::Constructor { fields, .. } => {
            fields.iter().flatten().for_each(|field| bound_by(&field.value, names))
        }
        PatternKind::Tuple(members) => members.iter().for_each(|member| bound_by(member, names)),
        PatternKind::List { items, rest } => items.iter().chain(rest.as_deref()).for_each(|item| bound_by(item, names)),
        PatternKind::Record { fields, rest } => {
            fields.iter().map(|field| &field.value).chain(rest.as_deref()).for_each(|part| bound_by(part, names))
        }
        PatternKind::Tagged(case) => case.fields.iter().for_each(|field| bound_by(field, names)),
        PatternKind::Or(alternatives) => bound_by(&alternatives[0], names),
        PatternKind::As(inner, name) => {
            bound_by(inner, names);
            names.push(name.clone());
        }
    }
}
