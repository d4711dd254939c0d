//! Makes an example in a doc comment the only test of its module.
//!
//! ~~~text
//! /// ```                         import std/list
//! /// import std/list         =>  pub fn double(n: Int) -> Int { 2 * n }
//! /// assert(double(2) == 4)      test "example at line 1" { assert(double(2) == 4); () }
//! /// ```
//! pub fn double(n: Int) -> Int { 2 * n }
//! ~~~

use crate::base::diagnostic::Diagnostic;
use crate::base::order::Order;
use crate::base::source::{FileId, Span};
use crate::front::segue::syntax::ast::{self, Expr, ExprKind, Item, ItemKind, Statement, StatementKind};
use crate::front::segue::syntax::{self, Form, Parsed};

pub struct Example {
    pub name: String,
    /// The file up to the example's end, with all else blanked out. So places in it are places in the file.
    pub(crate) text: String,
    pub(crate) start: u32,
}

impl Example {
    pub(super) fn has(&self, span: Span) -> bool {
        (self.start..self.text.len() as u32).contains(&span.start)
    }

    /// Gives its syntax errors.
    pub(super) fn graft(&self, file: FileId, tree: &mut ast::Module) -> Vec<Diagnostic> {
        let Parsed { module, mut statements, errors } = syntax::parse_as(Form::Entry, file, &self.text);
        let span = Span { file, start: self.start, end: self.text.len() as u32 };
        let name = |text: &str| ast::Name { text: text.to_owned(), span: span.before() };
        let expr = |kind| Expr { kind, span: span.before() };
        let statement = |kind| Statement { kind: StatementKind::Expr(expr(kind)), span: span.before() };
        if module.items.iter().any(is_main) {
            tree.items.retain(|item| !is_main(item));
            let callee = Box::new(expr(ExprKind::Name(name("main"))));
            statements.push(statement(ExprKind::Call { callee, base: None, arguments: Vec::new() }));
        }
        statements.push(statement(ExprKind::Tuple(Vec::new())));
        let kind = ItemKind::Test(ast::Test { name: name(&self.name), body: ast::Block { statements, span } });
        tree.items.retain(|item| !matches!(item.kind, ItemKind::Test(_)));
        tree.items.push(Item { doc: None, attributes: Vec::new(), public: false, kind, span });
        tree.items.extend(module.items);
        tree.items.order_by_key(|item| item.span.start);
        tree.record_labels.extend(module.record_labels);
        errors
    }
}

fn is_main(item: &Item) -> bool {
    matches!(&item.kind, ItemKind::Function(function) if function.name.text == "main")
}
