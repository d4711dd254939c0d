//! The clauses of an operator or a suspension: a match if no port is adjusted, and otherwise a handler.

use super::terms::Translator;
use crate::base::position::Position;
use crate::core::{Block, Expr, Target, Type, Var};
use crate::front::construct::Code;
use crate::front::construct::handler::{Column, Given, Handler, Head, Parts, Signal, Slot, Usage};
use crate::front::construct::matching::Arm;
use crate::front::coverage::Pattern;
use crate::front::frank::check::tree::{Clause, Clauses, PortPattern};

impl<'c> Translator<'c, '_> {
    /// `whole` says that these are the clauses of the operator itself.
    pub(super) fn clauses(&mut self, clauses: &'c Clauses, params: &[Var], whole: bool) -> Expr {
        let mut patterns = clauses.clauses.iter().flat_map(|clause| &clause.patterns);
        let mut parts = Ports { translator: self, clauses, args: params.to_vec() };
        if clauses.ty.eager_ports() == params.len() && patterns.all(|pattern| matches!(pattern, PortPattern::Value(_)))
        {
            let given = vec![Given::default(); params.len()];
            let arms = (0..clauses.clauses.len()).map(|index| parts.clause(index, &given)).collect();
            return parts.select(params, arms);
        }

        let this = &mut *parts.translator;
        let deep_port = this.deep.as_ref().filter(|_| whole).map(|deep| deep.port);
        let mut handler = Handler {
            span: clauses.span,
            shallow: deep_port.is_none(),
            answer: this.ty(&clauses.ty.result),
            params: Vec::new(),
            columns: (0..params.len()).map(|port| this.column(clauses, port)).collect(),
            clauses: clauses.clauses.iter().map(head).collect(),
            tracks_resumptions: false,
        };
        for (_, arg) in
            parts.args.iter_mut().enumerate().filter(|(index, _)| deep_port.is_some_and(|port| port != *index))
        {
            let ty = this.code.type_of(*arg);
            let first = std::mem::replace(arg, this.code.var(ty));
            handler.params.push((*arg, first.into()));
        }
        if let Err(error) = handler.copies(&this.code) {
            this.error.get_or_insert(error);
            return Expr::Unreachable;
        }
        handler.build(&mut parts)
    }

    fn column(&mut self, clauses: &Clauses, index: usize) -> Column {
        let port = &clauses.ty.ports[index];
        let target = |instance| Target { effect: self.effect(instance), instance: None };
        let targets = port.extension.iter().rev().map(target).collect();
        Column { ty: self.ty(&port.ty), targets, adaptors: self.adaptors(&clauses.adaptors[index]) }
    }

    fn pattern(&mut self, pattern: &Pattern) -> Pattern {
        pattern.rename(&mut |local| self.declare(local))
    }
}

fn head(clause: &Clause) -> Head {
    let signal = |pattern: &PortPattern| {
        let is_used = |resumption| clause.body.descendants().any(|term| term.is_local(resumption));
        let usage = if pattern.resumption().is_some_and(is_used) { Usage::Stored } else { Usage::Ignored };
        match pattern {
            PortPattern::Value(_) => Signal::Return,
            PortPattern::Request(request) => {
                Signal::Operation(Slot { target: request.target, operation: request.command }, usage)
            }
            PortPattern::Any(_) => Signal::Any(usage),
        }
    };
    Head { span: clause.span, signals: clause.patterns.iter().map(signal).collect() }
}

struct Ports<'a, 'c, 'p> {
    translator: &'a mut Translator<'c, 'p>,
    clauses: &'c Clauses,
    args: Vec<Var>,
}

impl<'p> Parts<'p> for Ports<'_, '_, 'p> {
    fn code(&mut self) -> &mut Code<'p> {
        &mut self.translator.code
    }

    fn subject(&mut self, column: usize) -> Block {
        let arg = self.args[column];
        let is_value = column < self.clauses.ty.eager_ports();
        if is_value {
            Expr::Atom(arg.into())
        } else {
            Expr::Apply { callee: arg, args: Vec::new(), at: Position::NONE }
        }
        .into()
    }

    fn clause(&mut self, index: usize, given: &[Given]) -> Arm {
        let (this, clause) = (&mut *self.translator, &self.clauses.clauses[index]);
        let mut patterns = Vec::new();
        for (pattern, given) in clause.patterns.iter().zip(given) {
            match pattern {
                PortPattern::Value(pattern) => patterns.push(this.pattern(pattern)),
                PortPattern::Request(request) => {
                    for (&param, &ty) in request.opened.iter().zip(&given.types) {
                        this.scope.resize(this.scope.len().max(param as usize + 1), Type::UNIT);
                        this.scope[param as usize] = ty;
                    }
                    patterns.extend(request.args.iter().map(|arg| this.pattern(arg)));
                }
                PortPattern::Any(_) => {}
            }
            this.locals.extend(pattern.resumption().zip(given.resumption));
        }
        Arm::new(patterns, this.block(&clause.body))
    }

    fn select(&mut self, subjects: &[Var], arms: Vec<Arm>) -> Expr {
        self.translator.select(self.clauses, subjects, arms)
    }
}
