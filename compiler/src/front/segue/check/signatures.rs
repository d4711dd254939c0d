//! Describes the signatures that meet a host, and refuses the types that no host could be given.

use heck::ToUpperCamelCase;
use rustc_hash::FxHashMap;

use super::declare::item;
use super::display::Printer;
use super::erase::Eraser;
use super::modules::Modules;
use super::types::{Head, Ty};
use super::world::{AliasInfo, FunctionKind, World};
use crate::abi::HostEffect;
use crate::base::arena::Id;
use crate::base::diagnostic::Diagnostic;
use crate::base::order::Order;
use crate::base::source::Span;
use crate::core::boundary::{Boundary, Case, Extern, Origin, Param, Shape, Signature, Typed};
use crate::core::{DataId, Name, RowKind, Type, TypeKind};
use crate::front::segue::syntax::ast::{self, ItemKind, PatternKind};

/// How many parts a signature may have when its types are written out, and how deep they may lie.
const MAX_PARTS: usize = 200_000;
const MAX_DEPTH: usize = 90;
/// How many of its labels go into the name of a structural type that has no alias.
const NAMING_LABELS: usize = 3;

/// Fills in the program's boundary. Where it `has_world`, that gives a meaning to more types, and the linker judges.
pub fn describe(
    world: &World,
    modules: &Modules,
    eraser: &mut Eraser,
    seen: &[bool],
    mut has_world: impl FnMut() -> bool,
) -> Vec<Diagnostic> {
    let mut refuse = |boundary: &Boundary, signature: &Signature, is_generic: bool| {
        let errors = refusals(boundary, signature);
        if errors.is_empty() || is_generic || !has_world() { errors } else { Vec::new() }
    };
    let mut errors = Vec::new();
    for (id, info) in world.functions.iter() {
        let is_export = info.kind == FunctionKind::Export;
        let is_import = info.attributes.import.as_ref().is_some_and(|name| name.contains('#'));
        let meets_host = is_export || (is_import && seen[id.index()]) || info.attributes.offers.is_some();
        let (true, ItemKind::Function(source)) = (meets_host, &item(modules, &info.origin).kind) else { continue };
        let Some(ty) = world.store.as_function(info.ty) else { continue };
        let mut describer = Describer::new(world, eraser, &info.type_params);
        let effects = if is_export { world.entry_effects(&ty) } else { world.store.row(ty.row).effects };
        describer.handled.extend(effects.into_iter().map(|(head, _)| head));
        let mut signature =
            describer.signature((&info.origin.name, info.origin.span), &source.signature, &ty.params, ty.result);
        if let Some(item) = world.yielded(&ty).filter(|_| is_export) {
            let shape = Shape::Stream(Box::new(describer.typed(item, None)));
            let ty = eraser.program.types.intern(TypeKind::Function(Vec::new(), Type::UNIT));
            signature.result = Typed { ty, shape };
        }
        if is_export && !signature.is_streaming_service() {
            errors.extend(refuse(&eraser.program.boundary, &signature, !info.type_params.is_empty()));
        }
        eraser.program.boundary.functions.insert(id, signature);
    }
    for (id, info) in world.effects.iter().filter(|(_, info)| info.external && info.params.is_empty()) {
        let ItemKind::Effect(source) = &item(modules, &info.origin).kind else { continue };
        let operations = Vec::from_iter(info.operations.iter().zip(&source.operations).map(|(own, source)| {
            let params = Vec::from_iter(own.params.iter().map(|param| param.ty));
            let mut describer = Describer::new(world, eraser, &own.type_params);
            describer.handled.push(Head::Effect(id));
            describer.signature((&own.name, own.span), &source.signature, &params, own.result)
        }));
        for (signature, own) in operations.iter().zip(&info.operations) {
            errors.extend(refuse(&eraser.program.boundary, signature, !own.type_params.is_empty()));
        }
        let module = world.scopes[info.origin.module].unmistakable_path();
        eraser.program.boundary.effects.insert(id, Extern { module, operations });
    }
    errors
}

fn refusals(boundary: &Boundary, signature: &Signature) -> Vec<Diagnostic> {
    let is_refused = |part: &&Typed| matches!(part.shape, Shape::Opaque(_) | Shape::Resource(_) | Shape::Future(_));
    let refusal = |(typed, span): (&Typed, Span)| {
        let part = boundary.unfolded(typed).into_iter().find(is_refused)?;
        let is_excused = part.ty == super::erase::FAULTY || (typed.ty == Type::NEVER && span == signature.result_span);
        let error = Diagnostic::error(span, format!("`{part}` cannot pass between a program and its host"))
            .note("numbers, `Bool`, `Char`, `String`, `Bytes` and `Json` can")
            .note("so can lists, arrays, options, results, tuples, records and variants of these");
        (!is_excused).then_some(error)
    };
    signature.types().filter_map(refusal).collect()
}

fn size(typed: &Typed) -> usize {
    1 + typed.parts().into_iter().map(size).sum::<usize>()
}

struct Describer<'a> {
    world: &'a World,
    eraser: &'a mut Eraser,
    type_params: &'a [Name],
    /// The effects that a generator or a future may have, since the writer's task has handlers for them.
    handled: Vec<Head>,
    /// The data types that are being described, and whether each has been met inside itself.
    open: FxHashMap<Type, bool>,
    parts: usize,
    depth: usize,
}

impl<'a> Describer<'a> {
    fn new(world: &'a World, eraser: &'a mut Eraser, type_params: &'a [Name]) -> Self {
        let handled = Vec::from_iter(world.host_effect(HostEffect::Wait).map(Head::Effect));
        Describer { world, eraser, type_params, handled, open: FxHashMap::default(), parts: 0, depth: 0 }
    }

    fn signature(
        &mut self,
        (name, span): (&Name, Span),
        source: &ast::Signature,
        params: &[Ty],
        result: Ty,
    ) -> Signature {
        let params = source.params.iter().zip(params).map(|(param, &ty)| Param {
            name: match &param.pattern.kind {
                PatternKind::Variable(name) => Some(name.text.as_str().into()),
                _ => None,
            },
            span: param.annotation.as_ref().map_or(param.pattern.span, |written| written.span),
            typed: self.typed(ty, None),
        });
        let params = params.collect();
        let result_span = source.result.as_ref().map_or(span, |written| written.span);
        Signature { name: name.clone(), span, params, result: self.typed(result, None), result_span, suspends: false }
    }

    /// Inside a data type, `arguments` are what its parameters stand for.
    fn typed(&mut self, ty: Ty, arguments: Option<&[Typed]>) -> Typed {
        if let (Some(Head::Param { index, .. }), Some(arguments)) = (self.world.store.head(ty), arguments) {
            let argument = &arguments[index as usize];
            if self.parts > MAX_PARTS {
                return Typed { ty: argument.ty, shape: Shape::Opaque("..".into()) };
            }
            self.parts += size(argument);
            return argument.clone();
        }
        let mut erased = self.eraser.ty(self.world, ty);
        if let Some(arguments) = arguments {
            let types = Vec::from_iter(arguments.iter().map(|argument| argument.ty));
            erased = self.eraser.program.types.substitute(erased, &types);
        }
        (self.parts, self.depth) = (self.parts + 1, self.depth + 1);
        let is_declared = matches!(self.world.store.head(ty), Some(Head::Data(data)) if !self.is_prelude(data));
        let is_too_large = self.parts > MAX_PARTS || (is_declared && self.depth > MAX_DEPTH);
        let shape = if is_too_large { None } else { self.shape(ty, erased, arguments) };
        self.depth -= 1;
        let shape = shape.unwrap_or_else(|| Shape::Opaque(self.text(ty, arguments)));
        Typed { ty: erased, shape }
    }

    fn text(&self, ty: Ty, arguments: Option<&[Typed]>) -> String {
        let inner = || arguments.map(|all| all.iter().map(|it| it.to_string().into()).collect::<Vec<Name>>());
        match self.world.store.head(ty) {
            Some(Head::Data(data)) if self.parts > MAX_PARTS => self.world.data[data].origin.name.to_string(),
            _ if self.parts > MAX_PARTS => "..".into(),
            _ => Printer::new(self.world, inner().as_deref().unwrap_or(self.type_params)).print(ty),
        }
    }

    fn all(&mut self, types: &[Ty], arguments: Option<&[Typed]>) -> Vec<Typed> {
        types.iter().map(|&ty| self.typed(ty, arguments)).collect()
    }

    fn is_prelude(&self, data: DataId) -> bool {
        ["List", "Option", "Result"].iter().any(|name| self.world.prelude_data(name) == Some(data))
    }

    fn shape(&mut self, ty: Ty, erased: Type, arguments: Option<&[Typed]>) -> Option<Shape> {
        let store = &self.world.store;
        Some(match store.head(ty)? {
            Head::Int => Shape::Int,
            Head::Float => Shape::Float,
            Head::Bool => Shape::Bool,
            Head::Char => Shape::Char,
            Head::String => Shape::String,
            Head::Bytes => Shape::Bytes,
            Head::Word => Shape::Word,
            Head::Array => Shape::Array(Box::new(self.typed(store.arguments(ty)[0], arguments))),
            Head::Tuple if store.is_unit(ty) => Shape::Unit,
            Head::Tuple => Shape::Tuple(self.all(store.arguments(ty), arguments)),
            Head::Data(data) => {
                let (types, rows) = store.arguments(ty).split_at(self.world.data[data].params.len());
                if rows.iter().any(|&row| !self.unhandled(row).is_empty()) {
                    return None;
                }
                let own = self.all(types, arguments);
                self.data(data, erased, own)?
            }
            Head::Labelled(kind, _) => self.structural(kind, ty, erased, arguments)?,
            Head::Function => {
                let function = store.as_function(ty).filter(|function| function.params.is_empty())?;
                match self.unhandled(function.row)[..] {
                    [] => Shape::Future(Box::new(self.typed(function.result, arguments))),
                    [(head, label)] if self.world.is_yield(head) && store.is_unit(function.result) => {
                        Shape::Stream(Box::new(self.typed(store.arguments(label)[0], arguments)))
                    }
                    _ => return None,
                }
            }
            _ => return None,
        })
    }

    fn structural(&mut self, kind: RowKind, ty: Ty, erased: Type, arguments: Option<&[Typed]>) -> Option<Shape> {
        let store = &self.world.store;
        let ((members, rest), origin) = (store.named_members(kind, ty), self.structural_origin(kind, erased));
        // In a data type, an argument may be the rest.
        let rest = (!store.is_empty_row(kind, rest)).then(|| self.typed(rest, arguments));
        let rest = rest.filter(|rest| rest.ty != kind.empty()).map(|rest| rest.shape);
        if kind == RowKind::Record {
            let mut fields =
                Vec::from_iter(members.into_iter().map(|(name, ty)| (name.clone(), self.typed(ty, arguments))));
            if let Some(rest) = rest {
                let Shape::Record(_, more) = rest else { return None };
                fields.extend(more);
            }
            fields.order_by(|left, right| left.0.cmp(&right.0));
            return Some(Shape::Record(origin, fields));
        }
        let mut cases = Vec::from_iter(members.into_iter().map(|(tag, fields)| {
            let fields = self.all(store.arguments(fields), arguments);
            let labels = fields.is_empty().then(Vec::new);
            Case { name: tag[1..].into(), fields: fields.len(), labels, payload: self.together(fields) }
        }));
        if let Some(rest) = rest {
            let Shape::Variant(_, more) = rest else { return None };
            cases.extend(more);
        }
        cases.order_by(|left, right| left.name.cmp(&right.name));
        Some(Shape::Variant(origin, cases))
    }

    fn structural_origin(&mut self, kind: RowKind, ty: Type) -> Origin {
        let world = self.world;
        let is_alias = |alias: &&AliasInfo| alias.fixed.is_some_and(|(own, _)| self.eraser.ty(world, own) == ty);
        let (module, name) = match world.aliases.values().find(is_alias) {
            Some(alias) => (world.scopes[alias.origin.module].unmistakable_path(), alias.origin.name.clone()),
            None => {
                let row = self.eraser.program.types.as_row(kind, ty);
                let words = row.members.iter().take(NAMING_LABELS).map(|(label, _)| label.to_upper_camel_case());
                (String::new(), format!("{kind:?}{}", String::from_iter(words)).into())
            }
        };
        Origin { module, name, arguments: String::new(), is_structural: true }
    }

    fn unhandled(&self, row: Ty) -> Vec<(Head, Ty)> {
        let mut effects = self.world.store.row(row).effects;
        for handled in &self.handled {
            effects.iter().position(|(head, _)| head == handled).map(|at| effects.remove(at));
        }
        effects
    }

    fn data(&mut self, data: DataId, ty: Type, arguments: Vec<Typed>) -> Option<Shape> {
        let info = &self.world.data[data];
        let (module, name) = (self.world.scopes[info.origin.module].unmistakable_path(), info.origin.name.clone());
        let mut origin = Origin { module, name, arguments: String::new(), is_structural: false };
        if origin.module == "std/json" && &*origin.name == "Json" {
            return Some(Shape::Json);
        }
        if self.is_prelude(data) {
            let mut arguments = arguments.into_iter().map(Box::new);
            return Some(match &*origin.name {
                "List" => Shape::List(arguments.next()?),
                "Option" => Shape::Option(arguments.next()?),
                _ => Shape::Result(arguments.next()?, arguments.next()?),
            });
        }
        if info.opaque {
            let Shape::Variant(kind, _) = &arguments.first()?.shape else { return None };
            return (origin.module == "internal/handles").then(|| Shape::Resource(kind.clone()));
        }
        let words = arguments.iter().map(|it| it.written(&|_, of| format!("{}{}", of.name, of.arguments)));
        origin.arguments = String::from_iter(words).chars().filter(char::is_ascii_alphanumeric).take(60).collect();
        let is_open = self.open.get_mut(&ty).map(|is_recursive| *is_recursive = true).is_some();
        if is_open || self.eraser.program.boundary.recursive.contains_key(&ty) {
            return Some(Shape::Recursive(origin));
        }
        self.open.insert(ty, false);
        let shape = match &info.constructors[..] {
            [only] if !only.fields.is_empty() && only.fields.iter().all(|field| field.name.is_some()) => {
                let fields =
                    only.fields.iter().filter_map(|it| Some((it.name.clone()?, self.typed(it.ty, Some(&arguments)))));
                Shape::Record(origin.clone(), fields.collect())
            }
            all => {
                let cases = all.iter().map(|constructor| {
                    let types = Vec::from_iter(constructor.fields.iter().map(|field| field.ty));
                    let fields = self.all(&types, Some(&arguments));
                    let labels = constructor.fields.iter().map(|field| field.name.clone()).collect();
                    Case {
                        name: constructor.name.clone(),
                        fields: fields.len(),
                        labels,
                        payload: self.together(fields),
                    }
                });
                Shape::Variant(origin.clone(), cases.collect())
            }
        };
        if self.open.remove(&ty) == Some(false) {
            return Some(shape);
        }
        self.eraser.program.boundary.recursive.insert(ty, Typed { ty, shape });
        Some(Shape::Recursive(origin))
    }

    fn together(&mut self, mut fields: Vec<Typed>) -> Typed {
        if fields.len() < 2 {
            return fields.pop().unwrap_or(Typed::UNIT);
        }
        let ty = self.eraser.program.types.intern(TypeKind::Tuple(fields.iter().map(|field| field.ty).collect()));
        Typed { ty, shape: Shape::Tuple(fields) }
    }
}
