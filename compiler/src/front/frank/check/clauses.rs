//! Checks clauses and their patterns.

use std::rc::Rc;

use super::terms::{Checked, TermChecker, too_large};
use super::tree::{Adaptation, CHOICE, Clause, Clauses, Definition, OperatorId, PortPattern, Request};
use super::types::{Computation, Port, Type};
use super::{Checker, Value, coverage, miscount, unknown};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::Literal;
use crate::front::coverage::Pattern;
use crate::front::frank::syntax::ast::{self, PatternKind, Word};

/// The most items in a list or string pattern.
const MAX_PATTERN_LENGTH: usize = 1024;

impl Checker<'_> {
    pub(super) fn define(&mut self, id: OperatorId, written: &[&ast::Clause]) {
        let operator = &self.module.operators[id];
        let (ty, span, params) = (operator.ty.clone(), operator.name.span, operator.params.clone());
        let (locals, scope, shadowed) = Default::default();
        let mut body = TermChecker { checker: self, params, locals, scope, shadowed };
        let (abilities, adaptors) = match body.enter(&ty, span) {
            Ok(entered) => entered,
            Err(error) => return self.diagnostics.push(*error),
        };
        let mut clauses = Vec::new();
        for clause in written {
            match body.clause(clause, &ty, &abilities) {
                Ok(clause) => clauses.push(clause),
                Err(error) => body.checker.diagnostics.push(*error),
            }
        }
        let (locals, variables) = (body.locals, body.params);
        let choice = self.module.unknowns.flatten(&ty.ability).1.into_iter().find(|one| one.declaration == CHOICE);
        let clauses = Clauses { span, ty, adaptors, clauses, choice };
        if let Some(term) = clauses.terms().find(|term| !self.module.unknowns.fits(&term.ty)) {
            self.diagnostics.push(too_large(term.span));
        } else if clauses.clauses.len() == written.len() {
            self.diagnostics.extend(clauses.nested().flat_map(|clauses| coverage::warnings(&self.module, clauses)));
        }
        self.module.operators[id].body = Some(Definition { locals, variables, clauses });
    }
}

impl TermChecker<'_, '_> {
    pub fn suspension(&mut self, written: &[ast::Clause], ty: Rc<Computation>, span: Span) -> Checked<Clauses> {
        let (abilities, adaptors) = self.enter(&ty, span)?;
        let clauses = written.iter().map(|clause| self.clause(clause, &ty, &abilities)).collect::<Checked<_>>()?;
        Ok(Clauses { span, ty, adaptors, clauses, choice: None })
    }

    /// For each port, the ability inside it and what its adaptors do.
    fn enter(&mut self, ty: &Computation, span: Span) -> Checked<(Vec<Type>, Vec<Vec<Adaptation>>)> {
        ty.ports.iter().map(|port| self.adjust(&ty.ability, port, span)).collect()
    }

    fn clause(&mut self, clause: &ast::Clause, ty: &Rc<Computation>, abilities: &[Type]) -> Checked<Clause> {
        if clause.patterns.len() != ty.ports.len() {
            let subject = format!("a clause for `{}`", self.display().ty(&Type::Suspended(ty.clone())));
            let message = miscount(&subject, "pattern", ty.ports.len(), clause.patterns.len());
            return Err(Diagnostic::error(clause.span, message).into());
        }
        self.scoped(|body| {
            let mut patterns = Vec::new();
            for ((pattern, port), ability) in clause.patterns.iter().zip(&ty.ports).zip(abilities) {
                patterns.push(match pattern {
                    ast::PortPattern::Value(pattern) => PortPattern::Value(body.pattern(pattern, &port.ty)?),
                    ast::PortPattern::Any(name) => {
                        PortPattern::Any(body.bind(name, Type::suspended([], ability.clone(), port.ty.clone())))
                    }
                    ast::PortPattern::Request { command, instance, args, resumption } => {
                        let (request, result) = body.request(command, *instance, args, port)?;
                        let resumption =
                            body.bind(resumption, Type::suspended([result], ability.clone(), port.ty.clone()));
                        PortPattern::Request(Request { resumption, ..request })
                    }
                });
            }
            Ok(Clause { span: clause.span, patterns, body: body.term(&clause.body, &ty.result, &ty.ability)? })
        })
    }

    /// The request without its resumption, and the command's result.
    fn request(&mut self, name: &Word, nth: u32, args: &[ast::Pattern], port: &Port) -> Checked<(Request, Type)> {
        let module = &self.checker.module;
        let Some(&Value::Command(interface, command)) = self.checker.values.get(&name.text) else {
            let commands = self.checker.values.iter().filter(|(_, value)| matches!(value, Value::Command(..)));
            return Err(unknown("command", name, commands.map(|(name, _)| name)).into());
        };
        let instances = || (0..).zip(port.extension.iter().rev()).filter(|(_, one)| one.declaration == interface);
        let Some((target, instance)) = instances().nth(nth as usize) else {
            let (port, interface) = (self.display().port(port), &module.declarations[interface].name.text);
            let message = match instances().count() {
                0 => format!("the port `{port}` does not handle `{}`, a command of `{interface}`", name.text),
                count => {
                    format!("the port `{port}` has no instance {nth} of `{interface}`: it has {count}, counted from 0")
                }
            };
            return Err(Diagnostic::error(name.span, message).into());
        };
        let member = module.member(interface, command);
        if member.args.len() != args.len() {
            let message = miscount(&format!("the command `{}`", name.text), "argument", member.args.len(), args.len());
            return Err(Diagnostic::error(name.span, message).into());
        }
        let own = (self.params.len() as u32..).zip(&member.params);
        let opened = own.clone().filter(|(_, param)| !param.is_ability).map(|(index, _)| index).collect();
        let types: Vec<_> = instance.args.iter().cloned().chain(own.map(|(index, _)| Type::Param(index))).collect();
        self.params.extend(member.params.iter().cloned());
        let result = member.result.substitute(&types);
        let types: Vec<_> = member.args.iter().map(|arg| arg.substitute(&types)).collect();
        Ok((Request { target, command, opened, args: self.patterns(args, &types)?, resumption: None }, result))
    }

    fn patterns(&mut self, patterns: &[ast::Pattern], types: &[Type]) -> Checked<Vec<Pattern>> {
        patterns.iter().zip(types).map(|(pattern, ty)| self.pattern(pattern, ty)).collect()
    }

    fn pattern(&mut self, pattern: &ast::Pattern, ty: &Type) -> Checked<Pattern> {
        let (items, rest): (Vec<_>, _) = match &pattern.kind {
            PatternKind::Named(name, fields) => {
                return match self.checker.values.get(&name.text) {
                    Some(&Value::Constructor(data, index)) => {
                        let types = self.fields(name, (data, index), fields.len(), ty)?;
                        Ok(Pattern::Constructor(index, self.patterns(fields, &types)?))
                    }
                    _ if fields.is_empty() => Ok(self.bind(name, ty.clone()).map_or(Pattern::Any, Pattern::Bind)),
                    _ => {
                        let all =
                            self.checker.values.iter().filter(|(_, value)| matches!(value, Value::Constructor(..)));
                        Err(unknown("constructor", name, all.map(|(name, _)| name)).into())
                    }
                };
            }
            PatternKind::Literal(literal) => match self.literal(literal, ty, pattern.span)? {
                Literal::String(text) => (text.chars().map(|c| Pattern::Literal(Literal::Char(c))).collect(), None),
                literal => return Ok(Pattern::Literal(literal)),
            },
            PatternKind::List(items, rest) => {
                let types = vec![self.expect_list(ty, pattern.span)?; items.len()];
                (self.patterns(items, &types)?, rest.as_ref().map(|rest| self.pattern(rest, ty)).transpose()?)
            }
        };
        if items.len() > MAX_PATTERN_LENGTH {
            let message = format!("this pattern has more than {MAX_PATTERN_LENGTH} items");
            return Err(Diagnostic::error(pattern.span, message).into());
        }
        Ok(Pattern::list(items, rest))
    }
}
