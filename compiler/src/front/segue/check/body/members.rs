//! What follows a dot: a member of a module, a field, or an operation of an instance.

use super::BodyChecker;
use super::constructors::field_hint;
use super::deferred::Need;
use super::names::Operand;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::{DataId, EffectId, RowKind};
use crate::front::segue::check::suggest;
use crate::front::segue::check::tree::{Expr, ExprKind};
use crate::front::segue::check::types::{Head, Ty};
use crate::front::segue::check::world::{FunctionKind, Origin, Value};
use crate::front::segue::syntax::ast;

impl<'a> BodyChecker<'a> {
    pub(super) fn member(&mut self, owner: &'a ast::Expr, name: &ast::Name, span: Span, called: bool) -> Operand {
        if let ast::ExprKind::Name(qualifier) = &owner.kind
            && !self.qualifies_as_value(qualifier, name)
        {
            let locals = &mut self.in_scope.keys().copied();
            let value = self.world.qualified_value(self.module, qualifier, name, "member", locals);
            return self.global(value, span);
        }
        let (owner, ty) = self.value(owner);
        if name.is_missing() {
            return self.broken(span).into();
        }
        let is_unknown = self.store().head(ty).is_none();
        if self.store().is(ty, Head::Instance) || (is_unknown && called && self.effect_with(&name.text).is_some()) {
            return match self.instance_operation(ty, name) {
                Some((effect, label, index)) => self.operation(effect, label, index, Some(owner), span),
                None => self.broken(span).into(),
            };
        }
        let result = self.field(ty, name);
        let expr = self.node(ExprKind::Field(Box::new(owner), name.text.as_str().into()), result, span);
        Operand { declared: Some((name.text.as_str().into(), name.span)), ..expr.into() }
    }

    /// The type of a field of a value of type `ty`, which need not be known yet.
    pub(super) fn field(&mut self, ty: Ty, name: &ast::Name) -> Ty {
        if self.store().head(ty).is_none() {
            self.guess_owner(ty, &name.text);
        }
        let result = self.unknown();
        self.need(ty, Need::Field(name.text.as_str().into(), result), name.span);
        result
    }

    /// Settles an unknown on the only kind of value that has this field, if there is just one.
    fn guess_owner(&mut self, unknown: Ty, field: &str) {
        let owners: Vec<_> = self.world.data.ids().filter(|&data| self.may_mean_field(data, field)).take(2).collect();
        let is_structural =
            !self.world.scopes[self.module].embedded && self.world.sees_record_label(self.module, field);
        match (&owners[..], is_structural) {
            ([], true) => _ = self.record_field(unknown, field),
            (&[only], false) => {
                let guess = self.unknown_application(Head::Data(only));
                self.world.store.settle(unknown, guess);
            }
            _ => {}
        }
    }

    /// Whether `qualifier.name` starts with a variable or a constant. One that shares its name with a module gives way
    /// to it, unless it has such a member itself: `list.map(list, f)` works.
    pub(super) fn qualifies_as_value(&self, qualifier: &ast::Name, name: &ast::Name) -> bool {
        let constant = || match self.world.values_named(self.module, &qualifier.text).next()?.meaning {
            Value::Function(id) if self.world.functions[id].kind == FunctionKind::Const => {
                Some(self.store().as_function(self.world.functions[id].ty)?.result)
            }
            Value::Broken => Some(Ty::ERROR),
            _ => None,
        };
        let local = self.in_scope.get(qualifier.text.as_str()).map(|&var| self.locals[var].ty);
        let Some(ty) = local.or_else(constant) else { return false };
        let Some(&module) = self.world.scopes[self.module].modules.get(qualifier.text.as_str()) else { return true };
        let exported = module.is_none_or(|module| self.world.scopes[module].values.contains_key(name.text.as_str()));
        match self.store().head(ty) {
            Some(Head::Data(data)) => self.has_field(data, &name.text),
            Some(Head::Labelled(kind @ RowKind::Record, _)) => {
                self.store().named_members(kind, ty).0.iter().any(|(label, _)| ***label == *name.text)
            }
            Some(Head::Instance) => {
                self.instance_of(ty).is_some_and(|(id, _)| self.world.effects[id].position(&name.text).is_some())
            }
            None => !exported,
            Some(_) => false,
        }
    }

    fn has_field(&self, data: DataId, name: &str) -> bool {
        let info = &self.world.data[data];
        info.is_open_to(self.module) && info.constructors.iter().any(|constructor| constructor.position(name).is_some())
    }

    /// The library's private modules must not spoil a guess in a user's program, and nor must what the library gains.
    fn may_mean(&self, origin: &Origin) -> bool {
        let home = &self.world.scopes[origin.module];
        let is_hidden = home.is_private() || self.world.unguessed.contains(&(origin.module, origin.item));
        self.world.scopes[self.module].embedded || (!is_hidden && self.world.can_see(self.module, origin.module))
    }

    fn may_mean_field(&self, data: DataId, name: &str) -> bool {
        self.has_field(data, name) && self.may_mean(&self.world.data[data].origin)
    }

    /// The effect that an operation of this name most likely belongs to.
    fn effect_with(&self, operation: &str) -> Option<EffectId> {
        let visible = self.world.values_named(self.module, operation).find_map(|binding| match binding.meaning {
            Value::Operation(effect, _) => Some(effect),
            _ => None,
        });
        let is_field = || {
            self.world.sees_record_label(self.module, operation)
                || self.world.data.ids().any(|data| self.may_mean_field(data, operation))
        };
        let others = self.world.effects.iter().filter(|(_, effect)| effect.position(operation).is_some());
        let mut others = others.filter(|(_, effect)| self.may_mean(&effect.origin));
        visible.or_else(|| others.next().filter(|_| others.next().is_none() && !is_field()).map(|(id, _)| id))
    }

    fn instance_of(&self, ty: Ty) -> Option<(EffectId, Ty)> {
        let &label = self.store().arguments(ty).first().filter(|_| self.store().is(ty, Head::Instance))?;
        match self.store().head(label)? {
            Head::Effect(effect) => Some((effect, label)),
            _ => None,
        }
    }

    /// The effect of an instance of type `ty`, its application there, and the number of the named operation.
    pub(super) fn instance_operation(&mut self, ty: Ty, name: &ast::Name) -> Option<(EffectId, Ty, u32)> {
        if let (None, Some(effect)) = (self.store().head(ty), self.effect_with(&name.text)) {
            let label = self.unknown_application(Head::Effect(effect));
            let instance = self.world.store.term(Head::Instance, &[label]);
            self.world.store.settle(ty, instance);
            // The guess may rest on an import.
            let operations = &self.world.effects[effect].operations;
            let declared = operations.iter().find(|it| *it.name == name.text).map(|it| (name.span.file, it.span));
            self.world.lints.bare.extend(declared);
        }
        let Some((effect, label)) = self.instance_of(ty) else {
            if !self.store().is(ty, Head::Error) {
                let message = format!("`{}` is not an instance with an operation `{}`", self.show(ty), name.text);
                self.world
                    .report(Diagnostic::error(name.span, message).hint("make one as in `let a = instance State`"));
            }
            return None;
        };
        let info = &self.world.effects[effect];
        let Some(index) = info.position(&name.text) else {
            let message = format!("the effect `{}` has no operation `{}`", info.origin.name, name.text);
            let hint = field_hint(&name.text, name.span, info.operations.iter().map(|operation| &*operation.name));
            self.world.report(Diagnostic::error(name.span, message).advised(Some(hint)));
            return None;
        };
        self.world.refer(name.span, info.operations[index as usize].span);
        Some((effect, label, index))
    }

    /// The type of a field of a value whose own type is known.
    pub(super) fn field_type(&mut self, ty: Ty, name: &str, span: Span) -> Result<Ty, Diagnostic> {
        let data = match self.store().head(ty) {
            Some(Head::Data(data)) if self.has_field(data, name) => data,
            Some(Head::Labelled(RowKind::Record, _)) if let Some(field) = self.record_field(ty, name) => {
                return Ok(field);
            }
            _ => return Err(self.no_field(ty, name, span)),
        };
        self.lint_field(data, name, span);
        let field = self.unknown();
        for index in 0..self.world.data[data].constructors.len() {
            let constructor = &self.world.data[data].constructors[index];
            let (declared, other) = (constructor.span, constructor.name.clone());
            let own = constructor.position(name).map(|position| &constructor.fields[position]);
            let own = own.map(|own| (own.ty, own.span)).map(|(own, place)| (self.as_field_of(data, ty, own), place));
            let fault = match own {
                None => "has no such field",
                Some((own, _)) if !self.unifies(field, own) => "gives it another type",
                Some((_, place)) if index == 0 => {
                    self.world.refer(span, place);
                    continue;
                }
                Some(_) => continue,
            };
            return Err(Diagnostic::error(span, format!("not every `{}` has the same field `{name}`", self.show(ty)))
                .label(declared, format!("`{other}` {fault}"))
                .hint("tell the constructors apart with `match`"));
        }
        Ok(field)
    }

    fn no_field(&self, ty: Ty, name: &str, span: Span) -> Diagnostic {
        let mut error = Diagnostic::error(span, format!("`{}` has no field `{name}`", self.show(ty)));
        if !self.world.can_afford_hints() {
            return error;
        }
        let head = self.store().head(ty);
        let (owner, fields) = match head {
            Some(Head::Data(data)) => {
                let info = &self.world.data[data];
                let fields =
                    info.constructors.iter().take(info.is_open_to(self.module).into()).flat_map(|first| &first.fields);
                (info.origin.name.to_string(), fields.filter_map(|field| field.name.as_deref()).collect())
            }
            Some(Head::Labelled(kind @ RowKind::Record, _)) => {
                let (members, rest) = self.store().named_members(kind, ty);
                if !self.store().is_unit(rest) {
                    error = error.note("a function can use only the fields that its signature lists");
                }
                (String::new(), members.into_iter().map(|(label, _)| &**label).collect())
            }
            _ => (self.show(ty).split('<').next().unwrap_or_default().to_owned(), Vec::new()),
        };
        let module = owner.to_lowercase();
        let in_library = suggest::exports(&module)
            .find(|&own| own == name)
            .or_else(|| suggest::nearest(name, suggest::exports(&module)));
        let is_function = self.world.values_named(self.module, name).next().is_some();
        error.hint = match (in_library, head) {
            (Some(function), _) if fields.is_empty() => {
                let imported = self.world.scopes[self.module].modules.contains_key(module.as_str());
                let import = if imported { String::new() } else { format!(", after `import std/{module}`") };
                Some(format!(
                    "there are no methods: write `{module}.{function}(value)` or `value |> {module}.{function}`{import}"
                ))
            }
            _ if is_function => Some(format!("there are no methods: write `{name}(value)` or `value |> {name}`")),
            (_, Some(Head::Data(data)))
                if !self.world.data[data].is_open_to(self.module)
                    && !self.world.scopes[self.world.data[data].origin.module].embedded =>
            {
                Some(format!("`{owner}` is opaque, so only the functions of its own module can look inside it"))
            }
            (_, Some(Head::Tuple)) if !self.store().is_unit(ty) => {
                Some("the parts of a tuple are `.0`, `.1` and so on".to_owned())
            }
            _ if !fields.is_empty() => return error.advised(Some(field_hint(name, span, fields.into_iter()))),
            _ => suggest::value_habit(name).map(String::from),
        };
        error
    }

    pub(super) fn tuple_field(&mut self, owner: &'a ast::Expr, index: u32, place: Span, span: Span) -> Expr {
        let (owner, ty) = self.value(owner);
        let result = self.part(ty, index, place);
        self.node(ExprKind::TupleField(Box::new(owner), index), result, span)
    }

    pub(super) fn part(&mut self, ty: Ty, index: u32, place: Span) -> Ty {
        let result = self.unknown();
        self.need(ty, Need::Part(index, result), place);
        result
    }
}
