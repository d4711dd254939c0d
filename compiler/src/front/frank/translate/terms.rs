//! Terms.

use rustc_hash::FxHashMap;

use super::Context;
use crate::base::diagnostic::Diagnostic;
use crate::base::position::Position;
use crate::base::source::Span;
use crate::base::stack;
use crate::core::{Atom, Block, EffectRef, Expr, Literal, Perform, Prim, Stmt, Target, Type, Var};
use crate::front::construct::{Adaptor, Code};
use crate::front::frank::check::tree::{Adaptation, Definition, Term, TermKind};
use crate::front::frank::check::types::{self, Instance};
use crate::front::frank::resumptions::Deep;

/// Translates the definition of one operator.
pub(super) struct Translator<'c, 'p> {
    pub context: &'c Context<'c>,
    pub code: Code<'p>,
    definition: &'c Definition,
    /// What stands for each `Param`, and for each local, at present.
    pub scope: Vec<Type>,
    pub locals: FxHashMap<Var, Var>,
    pub deep: Option<Deep>,
    pub error: Option<Diagnostic>,
}

impl<'c, 'p> Translator<'c, 'p> {
    pub fn new(
        context: &'c Context,
        code: Code<'p>,
        definition: &'c Definition,
        scope: Vec<Type>,
        deep: Option<Deep>,
    ) -> Self {
        Self { context, code, definition, scope, locals: FxHashMap::default(), deep, error: None }
    }

    pub fn finish(self) -> Result<Code<'p>, Diagnostic> {
        self.error.map_or(Ok(self.code), Err)
    }

    pub fn ty(&mut self, ty: &types::Type) -> Type {
        self.context.ty(&mut self.code.program.types, &self.scope, ty)
    }

    pub fn effect(&mut self, instance: &Instance) -> EffectRef {
        self.context.effect(&mut self.code.program.types, &self.scope, instance)
    }

    pub fn adaptors(&mut self, adaptations: &[Adaptation]) -> Vec<Adaptor> {
        let adaptor = |Adaptation { hidden, shown }: &Adaptation| Adaptor {
            hidden: hidden.iter().map(|instance| self.effect(instance)).collect(),
            shown: shown.clone(),
        };
        adaptations.iter().filter(|adaptation| !adaptation.hidden.is_empty()).map(adaptor).collect()
    }

    /// Binds a local to a new variable of Core.
    pub fn declare(&mut self, local: Var) -> Var {
        let declared = &self.definition.locals[local];
        let ty = self.ty(&declared.ty);
        let var = self.code.named(declared.name.clone(), ty);
        self.locals.insert(local, var);
        var
    }

    pub fn nested(&mut self, build: impl FnOnce(&mut Self) -> Expr) -> Block {
        let open = self.code.open();
        let tail = build(self);
        self.code.close(open, tail)
    }

    pub fn block(&mut self, term: &'c Term) -> Block {
        self.nested(|this| this.term(term))
    }

    fn atom(&mut self, term: &'c Term) -> Atom {
        let (ty, value) = (self.ty(&term.ty), self.term(term));
        self.code.atom(ty, value)
    }

    fn atoms(&mut self, terms: &'c [Term]) -> Vec<Atom> {
        terms.iter().map(|term| self.atom(term)).collect()
    }

    fn term(&mut self, term: &'c Term) -> Expr {
        let outer = self.code.span.replace(term.span);
        let mut expr = stack::deeper(|| self.term_kind(term));
        self.code.locate(&mut expr);
        self.code.span = outer;
        expr
    }

    fn term_kind(&mut self, term: &'c Term) -> Expr {
        let ty = self.ty(&term.ty);
        match &term.kind {
            TermKind::Literal(Literal::String(text)) => {
                self.code.list(ty, text.chars().map(|character| Literal::Char(character).into()).collect(), None)
            }
            TermKind::Literal(literal) => Expr::Atom(literal.clone().into()),
            TermKind::Local(local) => Expr::Atom(self.locals[local].into()),
            TermKind::Operator(..) | TermKind::Command(..) => {
                self.function(ty, |this, params| this.invoke(term, Atom::all(params), term.span))
            }
            TermKind::Construct(..) if ty == Type::UNIT => Expr::UNIT,
            TermKind::Construct(constructor, _) if ty == Type::BOOL => {
                Expr::Atom(Literal::Bool(*constructor == 1).into())
            }
            TermKind::Construct(constructor, fields) => {
                Expr::Construct { ty, constructor: *constructor, fields: self.atoms(fields), at: Position::NONE }
            }
            TermKind::List(items, rest) => {
                let (items, rest) = (self.atoms(items), rest.as_ref().map(|rest| self.atom(rest)));
                self.code.list(ty, items, rest)
            }
            TermKind::Suspension(clauses) => self.function(ty, |this, params| this.clauses(clauses, params, false)),
            TermKind::Apply(callee, args) => self.application(term, callee, args),
            TermKind::Arithmetic(first, rest) => {
                let first = self.term(first);
                rest.iter().fold(first, |left, (prim, right): &(Prim, Term)| {
                    Expr::prim(*prim, &[Type::INT], [self.code.atom(Type::INT, left), self.atom(right)])
                })
            }
            TermKind::Adapt(adaptations, inner) => {
                let (adaptors, inner) = (self.adaptors(adaptations), self.block(inner));
                adaptors.iter().rfold(inner, |inner, adaptor| adaptor.around(inner).into()).into()
            }
            TermKind::Sequence(steps, last) => {
                for (local, step) in steps {
                    let (ty, value) = (self.ty(&step.ty), self.term(step));
                    let var = match local {
                        Some(local) => self.declare(*local),
                        None => self.code.var(ty),
                    };
                    self.code.push(Stmt::Let(var, value));
                }
                self.term(last)
            }
        }
    }

    fn function(&mut self, ty: Type, body: impl FnOnce(&mut Self, &[Var]) -> Expr) -> Expr {
        let (params, result) = self.code.signature(ty);
        let params = self.code.vars(&params);
        let body = self.nested(|this| body(this, &params));
        Expr::Atom(self.code.closure(params, result, body).into())
    }

    fn application(&mut self, whole: &'c Term, callee: &'c Term, args: &'c [Term]) -> Expr {
        let (module, span) = (self.context.module, whole.span);
        let (eager, suspended) = args.split_at(module.computation(callee).eager_ports());
        if let Some((resumption, answer)) = self.deep.as_ref().and_then(|deep| deep.resumes(module, whole)) {
            let mut args = self.atoms(eager);
            args.insert(0, self.atom(answer));
            args.extend(suspended[1..].iter().map(|arg| self.suspend(arg)));
            return Expr::Apply { callee: self.locals[&resumption], args, at: Position::NONE };
        }
        let value = (!matches!(callee.kind, TermKind::Operator(..) | TermKind::Command(..))).then(|| {
            let (ty, value) = (self.ty(&callee.ty), self.term(callee));
            self.code.bind(ty, value)
        });
        let mut args = self.atoms(eager);
        args.extend(suspended.iter().map(|arg| self.suspend(arg)));
        match value {
            Some(callee) => Expr::Apply { callee, args, at: Position::NONE },
            None => self.invoke(callee, args, span),
        }
    }

    fn suspend(&mut self, term: &'c Term) -> Atom {
        // Passing on `m!` as `m` keeps a computation that is put off many times from gathering wrappers.
        if let TermKind::Apply(callee, args) = &term.kind
            && let (TermKind::Local(local), []) = (&callee.kind, args.as_slice())
        {
            return self.locals[local].into();
        }
        let (ty, body) = (self.ty(&term.ty), self.block(term));
        self.code.closure(Vec::new(), ty, body).into()
    }

    /// Calls an operator or performs a command.
    fn invoke(&mut self, callee: &Term, args: Vec<Atom>, span: Span) -> Expr {
        let (context, table) = (self.context, &mut self.code.program.types);
        match &callee.kind {
            TermKind::Operator(id, types) => {
                let types = context.arguments(table, &self.scope, &context.module.operators[*id].params, types);
                Expr::Call { function: context.function(*id), types, args, at: Position::NONE }
            }
            TermKind::Command(instance, operation, own) => {
                let params = &context.module.member(instance.declaration, *operation).params;
                let types = context.arguments(table, &self.scope, params, own);
                self.perform(instance, *operation, types, args, span)
            }
            _ => unreachable!("anything else is a value"),
        }
    }

    pub fn perform(
        &mut self,
        instance: &Instance,
        operation: u32,
        types: Vec<Type>,
        args: Vec<Atom>,
        span: Span,
    ) -> Expr {
        let target = Target { effect: self.effect(instance), instance: None };
        Expr::Perform(Box::new(Perform { target, operation, types, args, span, at: Position::NONE }))
    }
}
