//! Where effects are listed in the source, and the edits that change such a list.

use rustc_hash::FxHashMap;

use super::annotations::{Annotations, Variables};
use super::declare;
use super::display::Printer;
use super::modules::{ModuleId, Modules};
use super::types::{Head, Sort, Ty};
use super::world::{Origin, TypeName, World};
use crate::base::order::Order;
use crate::base::source::Span;
use crate::core::{EffectId, FunctionId, Name};
use crate::front::segue::syntax::ast::{self, ItemKind, TypeKind};

pub type Edits = Vec<(Span, String)>;

/// Of the user's own modules. A function's syntax is gone by the time another's error is worded.
#[derive(Default)]
pub struct Listings {
    pub functions: FxHashMap<FunctionId, Listing>,
    /// Each parameter of an operation that is written as a function type, by its position.
    pub operations: FxHashMap<(EffectId, u32, usize), Listing>,
    /// For each function that has been checked, whether it may give a function to the handler of an effect.
    pub hands_over: FxHashMap<FunctionId, bool>,
    /// Better hints, with their edits, for the errors at these places, should the function turn out to give none.
    pub unless_handing_over: Vec<(FunctionId, Span, String, Edits)>,
}

/// The effects of a signature or of a function type.
#[derive(Clone)]
pub struct Listing {
    module: ModuleId,
    effects: Vec<ast::Effect>,
    end: Span,
    /// A result that would take a `with` for its own.
    bare_result: Option<Span>,
}

impl Listing {
    fn new(module: ModuleId, whole: Span, result: Option<&ast::Type>, effects: Option<&ast::Effects>) -> Self {
        let is_bare =
            |result: &&ast::Type| matches!(result.kind, TypeKind::Function { .. }) && result.span.end == whole.end;
        let effects = effects.map(|effects| effects.effects.clone()).unwrap_or_default();
        Listing { module, effects, end: whole.after(), bare_result: result.filter(is_bare).map(|result| result.span) }
    }

    pub fn is_empty(&self) -> bool {
        self.effects.is_empty()
    }
}

pub fn record(world: &mut World, modules: &Modules) {
    let is_users = |origin: &Origin| !world.scopes[origin.module].embedded;
    for (id, origin) in world.functions.iter().map(|(id, info)| (id, &info.origin)).filter(|it| is_users(it.1)) {
        if let ItemKind::Function(ast::Function { signature, .. }) = &declare::item(modules, origin).kind {
            let ast::Signature { span, result, effects, .. } = signature;
            world.listings.functions.insert(id, Listing::new(origin.module, *span, result.as_ref(), effects.as_ref()));
        }
    }
    for (id, origin) in world.effects.iter().map(|(id, info)| (id, &info.origin)).filter(|it| is_users(it.1)) {
        let ItemKind::Effect(effect) = &declare::item(modules, origin).kind else { continue };
        for (index, operation) in (0..).zip(&effect.operations) {
            for (position, param) in operation.signature.params.iter().enumerate() {
                if let Some(ast::Type { kind: TypeKind::Function { pure: false, result, effects, .. }, span }) =
                    &param.annotation
                {
                    let listing = Listing::new(origin.module, *span, result.as_deref(), effects.as_ref());
                    world.listings.operations.insert((id, index, position), listing);
                }
            }
        }
    }
}

impl World {
    /// Adds effects to a list, with the imports that they need. `params` are the type variables that it can name.
    pub fn add_effects(&mut self, listing: &Listing, effects: &[Ty], params: &[Name]) -> Option<Edits> {
        let (mut edits, mut imports, mut last) = (Vec::new(), Vec::new(), Vec::new());
        for &effect in effects {
            self.imports_for(effect, listing.module, params.len(), &mut imports)?;
            let text = Some(Printer::new(self, params).print(effect)).filter(|text| !text.contains('…'))?;
            // An effect that carries functions comes before the effects that those need.
            let carried = self.carried_row(effect).map(|row| self.store.heads(row)).unwrap_or_default();
            match (self.positions(listing, &carried).first(), self.carried_row(effect)) {
                (Some(&next), _) => edits.push((listing.effects[next].span.before(), format!("{text} + "))),
                (None, Some(_)) => last.insert(0, text),
                (None, None) => last.push(text),
            }
        }
        match (listing.effects.last(), listing.bare_result, last.join(" + ")) {
            _ if last.is_empty() => {}
            (Some(effect), _, text) => edits.push((effect.span.after(), format!(" + {text}"))),
            (None, None, text) => edits.push((listing.end, format!(" with {text}"))),
            (None, Some(result), text) => {
                edits.extend([(result.before(), "(".into()), (listing.end, format!(") with {text}"))])
            }
        }
        if !imports.is_empty() {
            let scope = &self.scopes[listing.module];
            let (start, has_imports) = scope.top?;
            let text = imports.join("\n") + if has_imports { "\n" } else { "\n\n" };
            edits.push((Span { start, end: start, ..scope.span }, text));
        }
        edits.order_by_key(|(span, _)| span.start);
        Some(edits)
    }

    /// Moves `carrier` to just before the first of `others`, or else to just after the last of them.
    pub fn move_effect(&mut self, listing: &Listing, carrier: Head, others: &[Head], ahead: bool) -> Option<Edits> {
        let (from, others) = (*self.positions(listing, &[carrier]).first()?, self.positions(listing, others));
        let (written, moved) = (&listing.effects, &listing.effects[from]);
        let qualifier = moved.path.qualifier.iter().map(|qualifier| qualifier.text.as_str());
        let text = Vec::from_iter(qualifier.chain([moved.path.name.text.as_str()])).join(".");
        match (others.first(), others.last()) {
            _ if !moved.arguments.is_empty() => None,
            (Some(&to), _) if ahead && to < from => Some(vec![
                (written[to].span.before(), format!("{text} + ")),
                (written[from - 1].span.after().to(moved.span), String::new()),
            ]),
            (_, Some(&to)) if !ahead && to > from => Some(vec![
                (moved.span.to(written[from + 1].span.before()), String::new()),
                (written[to].span.after(), format!(" + {text}")),
            ]),
            _ => None,
        }
    }

    /// The effects of the functions that this effect carries, if it carries any.
    pub fn carried_row(&self, effect: Ty) -> Option<Ty> {
        let Head::Effect(id) = self.store.head(effect)? else { return None };
        self.store.arguments(effect).last().copied().filter(|_| self.effects[id].has_row)
    }

    /// The items of a list that stand for any of these effects.
    fn positions(&mut self, listing: &Listing, heads: &[Head]) -> Vec<usize> {
        if heads.is_empty() {
            return Vec::new();
        }
        // The list has been read before, and all that there is to say of it has been said.
        let (reported, index) = (self.diagnostics.len(), self.index.take());
        let mut read = Annotations::new(self, listing.module, Variables::Generic, Vec::new());
        let rows = Vec::from_iter(listing.effects.iter().map(|effect| read.effect(effect, Ty::CLOSED, Ty::CLOSED)));
        self.diagnostics.truncate(reported);
        self.index = index;
        (0..rows.len()).filter(|&at| self.store.heads(rows[at]).iter().any(|head| heads.contains(head))).collect()
    }

    /// Adds the imports that `module` needs to write this type. Gives nothing if it cannot be written there.
    fn imports_for(&self, ty: Ty, module: ModuleId, params: usize, imports: &mut Vec<String>) -> Option<()> {
        let mut arguments = self.store.arguments(ty);
        let named = match self.store.head(ty) {
            None => return self.store.as_unknown(ty).filter(|&(sort, _)| sort != Sort::Type).map(|_| ()),
            Some(Head::Error) => return None,
            Some(Head::Param { index, .. }) if index as usize >= params => return None,
            Some(Head::Function) => return None,
            // A rest that is still unknown is written `..`.
            Some(Head::Labelled(..)) => {
                arguments =
                    arguments.split_last().filter(|it| self.store.head(*it.0).is_none()).map_or(arguments, |it| it.1);
                None
            }
            Some(Head::Data(id)) => Some((&self.data[id].origin, TypeName::Data(id), self.data[id].params.len())),
            Some(Head::Effect(id) | Head::Named(id)) => {
                Some((&self.effects[id].origin, TypeName::Effect(id), self.effects[id].params.len()))
            }
            Some(_) => None,
        };
        if let Some((origin, meaning, count)) = named {
            arguments = &arguments[..count.min(arguments.len())];
            let import = self.import_of(origin, meaning, &Printer::new(self, &[]).print(ty), module)?;
            imports.extend(import.filter(|import| !imports.contains(import)));
        }
        arguments.iter().try_for_each(|&argument| self.imports_for(argument, module, params, imports))
    }

    /// The import, if it takes one, that makes the name with which `shown` starts mean this declaration.
    fn import_of(&self, origin: &Origin, meaning: TypeName, shown: &str, module: ModuleId) -> Option<Option<String>> {
        let (scope, name) = (&self.scopes[module], &origin.name);
        let means = |owner: ModuleId| {
            self.scopes[owner].types.get(name).map(|binding| match binding.meaning {
                // The library offers some of its effects through an alias of the same name.
                TypeName::Alias(alias) if self.scopes[self.aliases[alias].origin.module].embedded => {
                    binding.public || owner == module
                }
                own => own == meaning && (binding.public || owner == module),
            })
        };
        let is_open = |&owner: &ModuleId| owner != ModuleId::MAIN && !self.scopes[owner].is_private();
        let owner = self.scopes.ids().filter(is_open).find(|&owner| means(owner) == Some(true));
        let is_bare = shown.trim_start_matches("named ").starts_with(&**name);
        match (means(module).or_else(|| means(ModuleId::PRELUDE).filter(|&means| means)), owner) {
            (Some(true), _) if is_bare => Some(None),
            (known, Some(owner)) => {
                let (path, short) = (&self.scopes[owner].path, self.scopes[owner].short_name());
                let bound = scope.modules.get(short).copied();
                bound.is_none_or(|bound| bound == Some(owner)).then_some(())?;
                if is_bare {
                    (known.is_none() && !scope.values.contains_key(name))
                        .then(|| Some(format!("import {path}.{{{name}}}")))
                } else {
                    let is_ours = shown.trim_start_matches("named ").starts_with(&format!("{short}."));
                    is_ours.then(|| bound.is_none().then(|| format!("import {path}")))
                }
            }
            _ => None,
        }
    }
}
