//! Types as they are written, to types with their effects filled in.
//!
//! Each function type, and each mention of a data type that holds functions, has a *base* row under the effects that
//! it lists itself. In a signature that is the row of the signature's own function.

mod structural;

pub use structural::{Beside, not_a_row};

use super::modules::ModuleId;
use super::suggest;
use super::types::{Head, Level, MAX_TYPE_SIZE, Sort, Ty};
use super::world::{AliasId, Owner, TypeName, World};
use crate::base::diagnostic::{Advice, Diagnostic};
use crate::base::source::Span;
use crate::core::{EffectId, Name};
use crate::front::segue::syntax::ast::{self, TypeKind};

/// How many aliases may be in the middle of being expanded.
const MAX_ALIAS_DEPTH: usize = 32;

/// What a type variable that is not yet in scope stands for.
#[derive(Clone, Copy)]
pub enum Variables {
    /// It is an error, in the declaration of a type or an alias.
    Fixed,
    /// The next parameter of the signature.
    Generic,
    /// An unknown, inside a body. There `_` is one too, and so are type arguments that are left out.
    Inferred(Level),
}

pub struct Annotations<'w> {
    pub world: &'w mut World,
    module: ModuleId,
    mode: Variables,
    pub variables: Vec<(Name, Ty)>,
    /// The rows so far whose rests are variables or unknowns.
    pub besides: Vec<Beside>,
    expanding: Vec<AliasId>,
    /// Where the outermost of those is mentioned.
    mention: Option<Span>,
    /// The parts of the present type so far. Aliases can make it vast.
    size: u32,
    too_deep: bool,
}

impl<'w> Annotations<'w> {
    pub fn new(world: &'w mut World, module: ModuleId, mode: Variables, variables: Vec<(Name, Ty)>) -> Self {
        Self {
            world,
            module,
            mode,
            variables,
            besides: Vec::new(),
            expanding: Vec::new(),
            mention: None,
            size: 0,
            too_deep: false,
        }
    }

    /// For a declaration with these type parameters.
    pub fn declaring(world: &'w mut World, module: ModuleId, mode: Variables, params: &[Name]) -> Self {
        let variables = (0..).zip(params).map(|(index, name)| (name.clone(), world.store.param(index))).collect();
        Self::new(world, module, mode, variables)
    }

    pub fn ty(&mut self, ty: &ast::Type, base: Ty) -> Ty {
        self.limited(ty.span, |this| this.part(ty, base))
    }

    /// The row of `with effects`, on top of `rest`. The functions in their type arguments have `rest` for a base.
    pub fn effects(&mut self, effects: Option<&ast::Effects>, rest: Ty) -> Ty {
        effects.map_or(rest, |effects| self.limited(effects.span, |this| this.row(effects, rest)))
    }

    /// The row of one effect, or of an alias of several, on top of `rest`.
    pub fn effect(&mut self, effect: &ast::Effect, rest: Ty, base: Ty) -> Ty {
        self.limited(effect.span, |this| this.listed(effect, rest, base))
    }

    /// Finds the faults of an alias, whether or not it is used.
    pub fn validate_alias(&mut self, alias: AliasId) {
        let declaration = self.world.aliases[alias].declaration.clone();
        let arguments = vec![Ty::ERROR; declaration.params.len()];
        self.limited(declaration.name.span, |this| {
            if this.names_effects(alias, 0) {
                this.expand_effects(alias, arguments, declaration.name.span, Ty::REST, Ty::REST)
            } else {
                this.expand_type(alias, arguments, declaration.name.span, Ty::REST)
            }
        });
    }

    fn limited(&mut self, span: Span, lower: impl FnOnce(&mut Self) -> Ty) -> Ty {
        (self.size, self.too_deep) = (0, false);
        let ty = lower(self);
        if self.too_deep {
            let message = format!("aliases are nested too deeply: at most {MAX_ALIAS_DEPTH} may lie inside each other");
            return self.fault(Diagnostic::error(span, message));
        }
        if self.size > MAX_TYPE_SIZE { self.fault(too_large(span)) } else { ty }
    }

    fn exhausted(&mut self) -> bool {
        self.size += 1;
        self.size > MAX_TYPE_SIZE
    }

    fn fault(&mut self, error: Diagnostic) -> Ty {
        self.world.report(error);
        Ty::ERROR
    }

    fn parts(&mut self, types: &[ast::Type], base: Ty) -> Vec<Ty> {
        types.iter().map(|ty| self.part(ty, base)).collect()
    }

    fn part(&mut self, ty: &ast::Type, base: Ty) -> Ty {
        match &ty.kind {
            _ if self.exhausted() => Ty::ERROR,
            TypeKind::Variable(name) => self.variable(name),
            TypeKind::Named(path, arguments) => self.named(path, arguments, ty.span, base),
            TypeKind::Tuple(items) => {
                let items = self.parts(items, base);
                self.world.store.term(Head::Tuple, &items)
            }
            TypeKind::Function { pure, params, result, effects } => {
                let params = self.parts(params, base);
                let result = result.as_ref().map_or(Ty::UNIT, |result| self.part(result, base));
                let row = match effects {
                    Some(effects) if *pure => self.fault(
                        Diagnostic::error(effects.span, "a `pure` function has no effects to list")
                            .hint("for exactly these effects, drop `pure` and write `with only`"),
                    ),
                    Some(effects) => self.row(effects, base),
                    None if *pure => Ty::CLOSED,
                    None => base,
                };
                self.world.store.function(&params, result, row)
            }
            TypeKind::With(inner, effects) => {
                let row = self.row(effects, base);
                self.part(inner, row)
            }
            TypeKind::Hole => match self.mode {
                Variables::Inferred(level) => self.world.store.unknown(Sort::Type, level),
                _ => self.fault(
                    Diagnostic::error(ty.span, "a declaration must state its types in full")
                        .hint("write a type here, or a lower-case name for any type"),
                ),
            },
            TypeKind::Record(fields, rest) => self.record(fields, rest.as_ref(), base),
            TypeKind::Variant(cases, rest) => self.variant(cases, rest.as_ref(), base),
            TypeKind::Error => Ty::ERROR,
        }
    }

    fn variable(&mut self, name: &ast::Name) -> Ty {
        let text = name.text.as_str();
        if let Some((_, ty)) = self.variables.iter().rfind(|(own, _)| &**own == text) {
            return *ty;
        }
        let ty = match self.mode {
            Variables::Generic => self.world.store.param(self.variables.len() as u32),
            Variables::Inferred(level) => self.world.store.unknown(Sort::Type, level),
            Variables::Fixed => {
                let hint = suggest::type_habit(text, name.span, &self.world.scopes[self.module]).unwrap_or_else(|| {
                    format!("list it after the name that is being declared, as in `Name<{text}>`").into()
                });
                let message = format!("the type variable `{text}` is not declared");
                return self.fault(Diagnostic::error(name.span, message).advised(Some(hint)));
            }
        };
        if let Some(ours) = suggest::foreign_type(text) {
            let warning =
                Diagnostic::warning(name.span, format!("`{text}` is a type variable, since it is lower-case"));
            let advice = Advice::from(format!("did you mean `{ours}`?")).edits(suggest::sole(name.span, ours));
            self.world.report(warning.advised(Some(advice)));
        }
        self.variables.push((text.into(), ty));
        ty
    }

    /// The type arguments after a name that takes `wanted` of them.
    fn arguments(&mut self, name: &ast::Name, given: &[ast::Type], wanted: usize, span: Span, base: Ty) -> Vec<Ty> {
        match self.mode {
            _ if given.len() == wanted => self.parts(given, base),
            Variables::Inferred(level) if given.is_empty() => {
                (0..wanted).map(|_| self.world.store.unknown(Sort::Type, level)).collect()
            }
            _ => {
                self.wrong_count(name, given.len(), wanted, span);
                vec![Ty::ERROR; wanted]
            }
        }
    }

    fn wrong_count(&mut self, name: &ast::Name, given: usize, wanted: usize, span: Span) -> Ty {
        let name = &name.text;
        let message = format!("`{name}` takes {}, but is given {given}", suggest::count(wanted, "type argument"));
        let example: Vec<_> = ('a'..='z').take(wanted).map(String::from).collect();
        self.fault(Diagnostic::error(span, message).hint(match wanted {
            0 => format!("write `{name}` alone"),
            _ => format!("write it as in `{name}<{}>`", example.join(", ")),
        }))
    }

    fn named(&mut self, path: &ast::Path, given: &[ast::Type], span: Span, base: Ty) -> Ty {
        let name = &path.name;
        match self.world.resolve_type(self.module, path, "type") {
            TypeName::Broken => Ty::ERROR,
            TypeName::Builtin(Head::Instance) => match given {
                [ast::Type { kind: TypeKind::Named(path, arguments), span }] => {
                    let effect =
                        ast::Effect { named: false, path: path.clone(), arguments: arguments.clone(), span: *span };
                    let row = self.listed(&effect, base, base);
                    self.instance(row, base, *span)
                }
                _ => self.fault(
                    Diagnostic::error(span, "`Instance` takes one effect")
                        .hint("write it as in `Instance<State<Int>>`"),
                ),
            },
            TypeName::Builtin(head) => {
                let arguments = self.arguments(name, given, matches!(head, Head::Array | Head::Ref).into(), span, base);
                self.world.store.term(head, &arguments)
            }
            TypeName::Data(data) => {
                let mut arguments = self.arguments(name, given, self.world.data[data].params.len(), span, base);
                self.give_rows(Owner::Data(data), &arguments, span);
                arguments.extend(self.world.data[data].has_row.then_some(base));
                self.world.store.term(Head::Data(data), &arguments)
            }
            TypeName::Alias(alias) if !self.names_effects(alias, 0) => {
                let wanted = self.world.aliases[alias].declaration.params.len();
                let arguments = self.arguments(name, given, wanted, span, base);
                self.mention_alias(alias, arguments, span, base)
            }
            TypeName::Effect(_) | TypeName::Alias(_) => self.fault(
                Diagnostic::error(span, format!("`{}` is an effect, not a type", name.text))
                    .hint(format!("effects follow `with`, as in `fn() -> Int with {}`", name.text)),
            ),
        }
    }

    /// The type of the instances of the one effect that `row` has on top of `rest`.
    pub fn instance(&mut self, row: Ty, rest: Ty, span: Span) -> Ty {
        let store = &mut self.world.store;
        let effects = store.row(row).effects;
        match effects.first() {
            _ if store.end(row) == Ty::ERROR => Ty::ERROR,
            Some(&(Head::Effect(_), effect)) if effects.len() == store.row(rest).effects.len() + 1 => {
                store.term(Head::Instance, &[effect])
            }
            _ => self.fault(Diagnostic::error(span, "an instance is of exactly one plain effect")),
        }
    }

    fn row(&mut self, effects: &ast::Effects, base: Ty) -> Ty {
        let rest = if effects.only { Ty::CLOSED } else { base };
        self.several(&effects.effects, rest, base)
    }

    fn several(&mut self, effects: &[ast::Effect], rest: Ty, base: Ty) -> Ty {
        let size = self.size;
        let row = effects.iter().rfold(rest, |rest, effect| self.listed(effect, rest, base));
        match self.world.wait {
            // `Wait` counts as listed last, so an effect that carries functions gives it to them wherever it is
            // written.
            Some(wait) if effects.len() > 1 && self.has_wait(row) && !self.has_wait(rest) => {
                let rest = self.named_effect(wait, rest);
                self.size = size;
                self.several(effects, rest, base)
            }
            _ => row,
        }
    }

    fn has_wait(&self, row: Ty) -> bool {
        self.world.wait.is_some_and(|wait| self.world.store.row(row).count(Head::Named(wait)) > 0)
    }

    fn listed(&mut self, effect: &ast::Effect, rest: Ty, base: Ty) -> Ty {
        let ast::Effect { path, arguments: given, span, .. } = effect;
        let name = &path.name;
        if self.exhausted() {
            return Ty::ERROR;
        }
        match self.world.resolve_type(self.module, path, "effect") {
            TypeName::Broken => self.broken_row(rest),
            TypeName::Effect(id) if effect.named => self.named_effect(id, rest),
            TypeName::Effect(id) => {
                let mut arguments = self.arguments(name, given, self.world.effects[id].params.len(), *span, base);
                arguments.extend(self.world.effects[id].has_row.then_some(rest));
                if Some(id) == self.world.wait {
                    return self.named_effect(id, rest);
                }
                let effect = self.world.store.term(Head::Effect(id), &arguments);
                self.world.store.term(Head::Row, &[effect, rest])
            }
            TypeName::Alias(alias) if self.names_effects(alias, 0) => {
                let wanted = self.world.aliases[alias].declaration.params.len();
                if !effect.named {
                    let arguments = self.arguments(name, given, wanted, *span, base);
                    return self.expand_effects(alias, arguments, *span, rest, base);
                }
                let row = self.expand_effects(alias, vec![Ty::ERROR; wanted], *span, Ty::CLOSED, base);
                self.world.store.row(row).effects.into_iter().rfold(rest, |rest, (head, _)| match head {
                    Head::Effect(id) | Head::Named(id) => self.named_effect(id, rest),
                    _ => rest,
                })
            }
            _ => {
                let error = Diagnostic::error(*span, format!("`{}` is a type, not an effect", name.text));
                self.world.report(error.hint("a function's result follows `->`, and only effects follow `with`"));
                self.broken_row(rest)
            }
        }
    }

    fn named_effect(&mut self, effect: EffectId, rest: Ty) -> Ty {
        if Some(effect) == self.world.wait && self.has_wait(rest) {
            return rest;
        }
        let named = self.world.store.term(Head::Named(effect), &[]);
        self.world.store.term(Head::Row, &[named, rest])
    }

    /// A row with an effect that could not be read may hold any effect.
    fn broken_row(&mut self, rest: Ty) -> Ty {
        let known = self.world.store.row(rest).effects;
        self.world.store.extend(known.into_iter().map(|(_, effect)| effect), Ty::ERROR)
    }

    /// Whether an alias stands for effects rather than a type.
    fn names_effects(&mut self, alias: AliasId, depth: usize) -> bool {
        let module = self.world.aliases[alias].origin.module;
        match &self.world.aliases[alias].declaration.clone().target {
            ast::AliasTarget::Effects(_) => true,
            ast::AliasTarget::Type(ast::Type { kind: TypeKind::Named(path, _), .. }) => {
                match self.world.resolve_type(module, path, "type") {
                    TypeName::Effect(_) => true,
                    TypeName::Alias(next) if depth < MAX_ALIAS_DEPTH => self.names_effects(next, depth + 1),
                    _ => false,
                }
            }
            ast::AliasTarget::Type(_) => false,
        }
    }

    fn expand_type(&mut self, alias: AliasId, arguments: Vec<Ty>, span: Span, base: Ty) -> Ty {
        self.expand(alias, arguments, span, |this, target| match target {
            ast::AliasTarget::Type(ty) => this.part(ty, base),
            ast::AliasTarget::Effects(_) => Ty::ERROR,
        })
    }

    fn expand_effects(&mut self, alias: AliasId, arguments: Vec<Ty>, span: Span, rest: Ty, base: Ty) -> Ty {
        self.expand(alias, arguments, span, |this, target| match target {
            ast::AliasTarget::Effects(effects) => this.several(&effects.effects, rest, base),
            ast::AliasTarget::Type(ast::Type { kind: TypeKind::Named(path, arguments), span }) => {
                let effect =
                    ast::Effect { named: false, path: path.clone(), arguments: arguments.clone(), span: *span };
                this.listed(&effect, rest, base)
            }
            ast::AliasTarget::Type(_) => Ty::ERROR,
        })
    }

    fn expand(
        &mut self,
        alias: AliasId,
        arguments: Vec<Ty>,
        span: Span,
        lower: impl FnOnce(&mut Self, &ast::AliasTarget) -> Ty,
    ) -> Ty {
        let declaration = self.world.aliases[alias].declaration.clone();
        if self.expanding.contains(&alias) {
            let error = Diagnostic::error(span, format!("the alias `{}` stands for itself", declaration.name.text));
            return self.fault(error.hint("only a `type` can be recursive"));
        }
        self.too_deep |= self.expanding.len() == MAX_ALIAS_DEPTH;
        if self.too_deep || self.world.aliases[alias].excessive {
            return Ty::ERROR;
        }
        let variables = declaration.params.iter().map(|name| name.text.as_str().into()).zip(arguments).collect();
        let variables = std::mem::replace(&mut self.variables, variables);
        let module = std::mem::replace(&mut self.module, self.world.aliases[alias].origin.module);
        let mode = std::mem::replace(&mut self.mode, Variables::Fixed);
        let mention = self.mention;
        self.mention = mention.or(Some(span));
        self.expanding.push(alias);
        let ty = lower(self, &declaration.target);
        self.expanding.pop();
        self.world.aliases[alias].excessive = self.too_deep || self.size > MAX_TYPE_SIZE;
        (self.variables, self.module, self.mode, self.mention) = (variables, module, mode, mention);
        ty
    }
}

pub fn too_large(span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("this type is too large: a type may have at most {MAX_TYPE_SIZE} parts"))
        .hint("declare a `type` for some of its parts")
}
