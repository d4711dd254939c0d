//! `handle`, of every kind.

use super::{Binding, Elaborator};
use crate::base::arena::Id;
use crate::base::source::Span;
use crate::core::{Block, Expr, Type};
use crate::front::construct::Code;
use crate::front::construct::handler::{Column, Given, Handler, Head, Parts, Signal, Slot, Usage};
use crate::front::construct::matching::Arm;
use crate::front::segue::check::tree::{self, Resumption};

impl<'t> Elaborator<'_, 't> {
    pub(super) fn handle(&mut self, handle: &'t tree::Handle, answer: Type, span: Span) -> Expr {
        let column = |subject: &'t tree::Subject| Column {
            ty: self.ty(subject.body.ty),
            targets: subject.targets.iter().map(|target| self.target(target)).collect(),
            adaptors: Vec::new(),
        };
        let columns = handle.subjects.iter().map(column).collect();
        let first: Vec<_> = handle.params.iter().map(|(_, value)| self.atom(value)).collect();
        let params = handle.params.iter().map(|(var, _)| self.declare(*var)).zip(first).collect();
        let head =
            |clause: &tree::Clause| Head { span: clause.span, signals: clause.columns.iter().map(signal).collect() };
        let (shallow, clauses) = (handle.shallow, handle.clauses.iter().map(head).collect());
        let handler =
            Handler { span, shallow, answer, params, columns, clauses, tracks_resumptions: self.tracks_resumptions };

        let copies = handler.copies(&self.code);
        let build = |elaborator: &mut Self| handler.build(&mut Clauses { elaborator, handle });
        match copies {
            Ok(1) => build(self),
            Ok(_) => self.copy(span, build),
            Err(error) => {
                self.shared.error.get_or_insert(error);
                Expr::Unreachable
            }
        }
    }
}

fn signal(column: &tree::Column) -> Signal {
    let usage = |resumption: &Option<Resumption>| match resumption {
        None => Usage::Ignored,
        Some(Resumption { direct: true, .. }) => Usage::Called,
        Some(_) => Usage::Stored,
    };
    match column {
        tree::Column::Return(_) => Signal::Return,
        tree::Column::Operation { target, operation, resumption, .. } => {
            Signal::Operation(Slot { target: *target, operation: *operation }, usage(resumption))
        }
        tree::Column::Any(resumption) => Signal::Any(usage(resumption)),
    }
}

struct Clauses<'a, 'e, 't> {
    elaborator: &'a mut Elaborator<'e, 't>,
    handle: &'t tree::Handle,
}

impl<'e> Parts<'e> for Clauses<'_, 'e, '_> {
    fn code(&mut self) -> &mut Code<'e> {
        &mut self.elaborator.code
    }

    fn subject(&mut self, column: usize) -> Block {
        self.elaborator.block(&self.handle.subjects[column].body)
    }

    fn clause(&mut self, index: usize, given: &[Given]) -> Arm {
        let (this, clause) = (&mut *self.elaborator, &self.handle.clauses[index]);
        let mut patterns = Vec::new();
        for (column, given) in clause.columns.iter().zip(given) {
            let resumption = match column {
                tree::Column::Return(pattern) => {
                    patterns.push(this.pattern(pattern));
                    None
                }
                tree::Column::Operation { type_params, arguments, resumption, .. } => {
                    type_params.iter().zip(&given.types).for_each(|(&param, &ty)| this.bind_param(param, ty));
                    patterns.extend(arguments.iter().map(|argument| this.pattern(argument)));
                    *resumption
                }
                tree::Column::Any(resumption) => *resumption,
            };
            if let Some((Resumption { var, .. }, value)) = resumption.zip(given.resumption) {
                this.bindings[var.index()] = Binding::Value(value.into());
            }
        }
        Arm { patterns, guard: clause.guard.as_ref().map(|guard| this.block(guard)), body: this.block(&clause.body) }
    }
}
