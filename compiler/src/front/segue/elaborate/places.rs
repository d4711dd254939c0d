//! Indexing, and assignment to a part of a `var`.

use super::Elaborator;
use crate::base::source::Span;
use crate::core::{Expr, Type};
use crate::front::segue::check::tree;

impl<'t> Elaborator<'_, 't> {
    pub(super) fn index(&mut self, _owner: &'t tree::Expr, _index: &'t tree::Expr, _item: Type, span: Span) -> Expr {
        self.code.fail("indexing is not compiled yet", span)
    }

    pub(super) fn update(&mut self, _update: &'t tree::Update, span: Span) -> Expr {
        self.code.fail("assignment to a place is not compiled yet", span)
    }
}
