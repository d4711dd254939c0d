//! Checks a term against a type, in an ambient ability.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::display::Display;
use super::tree::{Adaptation, BOOL, CHAR, INT, LIST, Local, Term, TermKind};
use super::types::{Adaptor, Computation, DeclarationId, Instance, Port, Type, Variable};
use super::unify::{Clash, MAX_TYPE_SIZE};
use super::{Checker, Value, miscount, unknown};
use crate::base::arena::Arena;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::stack;
use crate::core::{Literal, Name, Prim, Var};
use crate::front::frank::syntax::ast::{self, Word};

/// An error ends the checking of its top-level clause.
pub(super) type Checked<T> = Result<T, Box<Diagnostic>>;

/// The checker, inside the definition of one operator.
pub(super) struct TermChecker<'c, 'a> {
    pub checker: &'c mut Checker<'a>,
    /// The variables of the signature, then those that request patterns have opened.
    pub params: Vec<Variable>,
    pub locals: Arena<Var, Local>,
    pub scope: FxHashMap<Name, Var>,
    /// For each binding in scope, what its name meant before.
    pub shadowed: Vec<(Name, Option<Var>)>,
}

impl TermChecker<'_, '_> {
    pub fn fresh(&mut self) -> Type {
        self.checker.module.unknowns.fresh(self.params.len() as u32)
    }

    fn fresh_types(&mut self, count: usize) -> Vec<Type> {
        (0..count).map(|_| self.fresh()).collect()
    }

    pub fn fresh_instance(&mut self, declaration: DeclarationId) -> Instance {
        let count = self.checker.module.declarations[declaration].params.len();
        Instance { declaration, args: self.fresh_types(count).into() }
    }

    pub fn display(&self) -> Display<'_> {
        Display { module: &self.checker.module, params: &self.params }
    }

    /// `None` for `_`.
    pub fn bind(&mut self, name: &Word, ty: Type) -> Option<Var> {
        let local = (&*name.text != "_").then(|| self.locals.push(Local { name: name.text.clone(), ty }))?;
        self.shadowed.push((name.text.clone(), self.scope.insert(name.text.clone(), local)));
        Some(local)
    }

    pub fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.shadowed.len();
        let result = check(self);
        for (name, before) in self.shadowed.drain(outer..).rev() {
            match before {
                Some(local) => self.scope.insert(name, local),
                None => self.scope.remove(&name),
            };
        }
        result
    }

    fn unify(&mut self, left: &Type, right: &Type, span: Span, message: impl Fn(Display) -> String) -> Checked<()> {
        let Err(clash) = self.checker.module.unknowns.unify(left, right) else { return Ok(()) };
        let error = Diagnostic::error(span, message(self.display()));
        Err(Box::new(match clash {
            Clash::Differ => error,
            Clash::Infinite => error.note("one would have to contain itself"),
            Clash::Escapes => error.note("a type that a polymorphic command chose is not known outside its clause"),
            Clash::TooLarge => too_large(span),
        }))
    }

    pub fn expect(&mut self, found: &Type, expected: &Type, span: Span) -> Checked<()> {
        self.unify(found, expected, span, |show| {
            format!("expected `{}`, found `{}`", show.ty(expected), show.ty(found))
        })
    }

    /// Also gives the type of the items.
    pub fn expect_list(&mut self, expected: &Type, span: Span) -> Checked<Type> {
        let item = self.fresh();
        self.expect(&Type::data(LIST, std::slice::from_ref(&item)), expected, span).map(|()| item)
    }

    pub fn literal(&mut self, literal: &ast::Literal, expected: &Type, span: Span) -> Checked<Literal> {
        let (literal, ty) = match literal {
            ast::Literal::Int(number) => (Literal::Int(*number), Type::data(INT, &[])),
            ast::Literal::Char(character) => (Literal::Char(*character), Type::data(CHAR, &[])),
            ast::Literal::String(text) => {
                (Literal::String(text[..].into()), Type::data(LIST, &[Type::data(CHAR, &[])]))
            }
        };
        self.expect(&ty, expected, span).map(|()| literal)
    }

    /// The types of the fields of a constructor that is given `count` of them.
    pub fn fields(&mut self, name: &Word, of: (DeclarationId, u32), count: usize, ty: &Type) -> Checked<Vec<Type>> {
        let instance = self.fresh_instance(of.0);
        let fields = &self.checker.module.member(of.0, of.1).args;
        if fields.len() != count {
            let message = miscount(&format!("the constructor `{}`", name.text), "argument", fields.len(), count);
            return Err(Diagnostic::error(name.span, message).into());
        }
        let fields = fields.iter().map(|field| field.substitute(&instance.args)).collect();
        self.expect(&Type::Data(instance), ty, name.span).map(|()| fields)
    }

    pub fn term(&mut self, term: &ast::Term, expected: &Type, ambient: &Type) -> Checked<Term> {
        let kind = stack::deeper(|| self.term_kind(term, expected, ambient))?;
        Ok(Term { kind, ty: expected.clone(), span: term.span })
    }

    fn boxed(&mut self, term: &ast::Term, expected: &Type, ambient: &Type) -> Checked<Box<Term>> {
        self.term(term, expected, ambient).map(Box::new)
    }

    fn term_kind(&mut self, term: &ast::Term, expected: &Type, ambient: &Type) -> Checked<TermKind> {
        let span = term.span;
        Ok(match &term.kind {
            ast::TermKind::Name(name) => self.name(name, expected)?,
            ast::TermKind::Literal(literal) => TermKind::Literal(self.literal(literal, expected, span)?),
            ast::TermKind::List(items, rest) => {
                let ty = self.expect_list(expected, span)?;
                let items = items.iter().map(|item| self.term(item, &ty, ambient)).collect::<Checked<_>>()?;
                TermKind::List(items, rest.as_ref().map(|rest| self.boxed(rest, expected, ambient)).transpose()?)
            }
            ast::TermKind::Suspension(clauses) => {
                let count = clauses.first().map_or(1, |clause| clause.patterns.len());
                let ty = self.as_computation(expected, count).ok_or_else(|| {
                    let expected = self.display().ty(expected);
                    Diagnostic::error(span, format!("expected `{expected}`, found a suspended computation"))
                })?;
                TermKind::Suspension(Box::new(self.suspension(clauses, ty, span)?))
            }
            ast::TermKind::Apply(callee, args) => self.application(callee, args, expected, ambient, span)?,
            ast::TermKind::Arithmetic(first, rest) => {
                let int = Type::data(INT, &[]);
                let (first, mut ty) = (self.boxed(first, &int, ambient)?, int.clone());
                let mut operands = Vec::new();
                for (prim, operand) in rest {
                    self.expect(&ty, &int, span)?;
                    operands.push((*prim, self.term(operand, &int, ambient)?));
                    if matches!(prim, Prim::Less | Prim::Greater) {
                        ty = Type::data(BOOL, &[]);
                    }
                }
                self.expect(&ty, expected, span)?;
                TermKind::Arithmetic(first, operands)
            }
            ast::TermKind::Adapt(adaptors, inner) => {
                let (mut ambient, mut adaptations) = (ambient.clone(), Vec::new());
                for written in adaptors {
                    for adaptor in self.checker.adaptor(written)? {
                        adaptations.push(self.adapt(&mut ambient, &adaptor, written.span)?);
                    }
                }
                TermKind::Adapt(adaptations, self.boxed(inner, expected, &ambient)?)
            }
            ast::TermKind::Sequence(steps, last) => self.scoped(|body| -> Checked<_> {
                let mut checked = Vec::new();
                for (name, step) in steps {
                    let ty = body.fresh();
                    let step = body.term(step, &ty, ambient)?;
                    checked.push((name.as_ref().and_then(|name| body.bind(name, ty)), step));
                }
                Ok(TermKind::Sequence(checked, body.boxed(last, expected, ambient)?))
            })?,
        })
    }

    fn name(&mut self, name: &Word, expected: &Type) -> Checked<TermKind> {
        let (kind, ty) = match (self.scope.get(&name.text), self.checker.values.get(&name.text)) {
            (Some(&local), _) => (TermKind::Local(local), self.locals[local].ty.clone()),
            (_, Some(&Value::Constructor(data, index))) => {
                return self.fields(name, (data, index), 0, expected).map(|_| TermKind::Construct(index, Vec::new()));
            }
            (_, Some(&Value::Operator(id))) => {
                let args = self.fresh_types(self.checker.module.operators[id].params.len());
                let ty = Type::Suspended(self.checker.module.operators[id].ty.clone()).substitute(&args);
                (TermKind::Operator(id, args), ty)
            }
            (_, Some(&Value::Command(interface, index))) => {
                let (instance, seed) = (self.fresh_instance(interface), self.fresh());
                let own = self.fresh_types(self.checker.module.member(interface, index).params.len());
                let (command, args) =
                    (self.checker.module.member(interface, index), [&instance.args[..], &own].concat());
                let params = command.args.iter().map(|arg| arg.substitute(&args));
                let ty =
                    Type::suspended(params, seed.extended(vec![instance.clone()]), command.result.substitute(&args));
                (TermKind::Command(instance, index, own), ty)
            }
            (None, None) => {
                let known = self.scope.keys().chain(self.checker.values.keys());
                return Err(unknown("variable, operator, command or constructor", name, known).into());
            }
        };
        self.expect(&ty, expected, name.span).map(|()| kind).map_err(|error| {
            let unknowns = &self.checker.module.unknowns;
            match (unknowns.resolve(&ty), unknowns.resolve(expected)) {
                (Type::Suspended(found), Type::Data(_) | Type::Param(_)) if found.ports.is_empty() => {
                    error.hint(format!("write `{}!` to run it", name.text)).into()
                }
                _ => error,
            }
        })
    }

    /// The type as a computation. If it is not known yet, it becomes one with `count` plain ports.
    fn as_computation(&mut self, ty: &Type, count: usize) -> Option<Rc<Computation>> {
        let mut ty = self.checker.module.unknowns.resolve(ty).clone();
        if let Type::Unknown(_) | Type::Error = ty {
            let guess = Type::suspended(self.fresh_types(count), self.fresh(), self.fresh());
            self.checker.module.unknowns.unify(&ty, &guess).ok()?;
            ty = guess;
        }
        if let Type::Suspended(computation) = ty { Some(computation) } else { None }
    }

    fn application(
        &mut self,
        callee: &ast::Term,
        args: &[ast::Term],
        expected: &Type,
        ambient: &Type,
        span: Span,
    ) -> Checked<TermKind> {
        let mut subject = "this computation".to_string();
        if let ast::TermKind::Name(name) = &callee.kind {
            subject = format!("`{}`", name.text);
            if let Some(&Value::Constructor(data, index)) = self.checker.values.get(&name.text)
                && !self.scope.contains_key(&name.text)
            {
                let types = self.fields(name, (data, index), args.len(), expected)?;
                let fields = args.iter().zip(&types).map(|(arg, ty)| self.term(arg, ty, ambient));
                return Ok(TermKind::Construct(index, fields.collect::<Checked<_>>()?));
            }
        }
        let ty = self.fresh();
        let callee = self.boxed(callee, &ty, ambient)?;
        let computation = self.as_computation(&ty, args.len()).ok_or_else(|| {
            Diagnostic::error(callee.span, format!("a value of type `{}` cannot be run", self.display().ty(&ty)))
        })?;
        if computation.ports.len() != args.len() {
            return Err(
                Diagnostic::error(span, miscount(&subject, "argument", computation.ports.len(), args.len())).into()
            );
        }
        self.unify(&computation.ability, ambient, callee.span, |show| {
            let (needed, ambient) = (show.ability(&computation.ability), show.ability(ambient));
            format!("{subject} runs with the ability `{needed}`, but the ability here is `{ambient}`")
        })?;
        self.expect(&computation.result, expected, span)?;
        let mut checked = Vec::new();
        for (arg, port) in args.iter().zip(&computation.ports) {
            let (ambient, _) = self.adjust(ambient, port, arg.span)?;
            checked.push(self.term(arg, &port.ty, &ambient)?);
        }
        Ok(TermKind::Apply(callee, checked))
    }

    /// The ability inside a port.
    pub fn adjust(&mut self, ambient: &Type, port: &Port, span: Span) -> Checked<(Type, Vec<Adaptation>)> {
        let mut ability = ambient.clone();
        let adaptations = port.adaptors.iter().map(|adaptor| self.adapt(&mut ability, adaptor, span));
        let adaptations = adaptations.collect::<Checked<_>>()?;
        Ok((ability.extended(port.extension.clone()), adaptations))
    }

    fn adapt(&mut self, ability: &mut Type, adaptor: &Adaptor, span: Span) -> Checked<Adaptation> {
        let (seed, instances) = self.checker.module.unknowns.flatten(ability);
        let (mut own, mut rest): (Vec<_>, Vec<_>) =
            instances.into_iter().partition(|instance| instance.declaration == adaptor.interface);
        let (present, taken) = (own.len(), adaptor.taken as usize);
        if present < taken {
            let missing = (present..taken).map(|_| self.fresh_instance(adaptor.interface)).collect();
            let wider = self.fresh().extended(missing);
            if !matches!(seed, Type::Unknown(_)) || self.checker.module.unknowns.unify(&seed, &wider).is_err() {
                let name = &self.checker.module.declarations[adaptor.interface].name.text;
                let ability = self.display().ability(ability);
                let message =
                    format!("this adaptor needs {taken} of `{name}`, but the ability `{ability}` has {present}");
                return Err(Diagnostic::error(span, message).into());
            }
            return self.adapt(ability, adaptor, span);
        }
        let mut hidden = own.split_off(if adaptor.keeps_others { present - taken } else { 0 });
        hidden.reverse();
        rest.extend(own.into_iter().chain(adaptor.given.iter().rev().map(|&index| hidden[index as usize].clone())));
        *ability = seed.extended(rest);
        Ok(Adaptation { hidden, shown: adaptor.given.clone() })
    }
}

pub(super) fn too_large(span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("the type of this has more than {MAX_TYPE_SIZE} parts"))
}
