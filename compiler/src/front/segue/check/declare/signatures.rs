//! The types of functions, constants and tests.

use super::item;
use crate::abi::HostEffect;
use crate::base::diagnostic::Diagnostic;
use crate::core::FunctionId;
use crate::front::segue::check::annotations::{Annotations, Variables};
use crate::front::segue::check::listings;
use crate::front::segue::check::modules::Modules;
use crate::front::segue::check::types::{Head, Ty};
use crate::front::segue::check::world::{FunctionKind, Owner, World};
use crate::front::segue::syntax::ast::{self, ExprKind, ItemKind, Literal, PatternKind};

pub fn declare(world: &mut World, modules: &Modules) {
    // A test never reaches the network, so one that forgets its mock does not compile.
    let in_tests = HostEffect::ALL.iter().filter(|effect| ![HostEffect::Client, HostEffect::Connect].contains(effect));
    let host_effects = Vec::from_iter(in_tests.filter_map(|&effect| world.host_effect(effect)));
    let labels: Vec<_> = host_effects.into_iter().map(|id| world.store.term(Head::Effect(id), &[])).collect();
    let entries: Vec<_> = labels.into_iter().map(|label| world.row_entry(label)).collect();
    let test_row = world.store.extend(entries.into_iter(), Ty::REST);
    listings::record(world, modules);
    for id in world.functions.ids() {
        world.functions[id].ty = match &item(modules, &world.functions[id].origin).kind {
            ItemKind::Function(declaration) => function(world, id, &declaration.signature),
            ItemKind::Const(declaration) => constant(world, id, declaration),
            _ => world.store.function(&[], Ty::UNIT, test_row),
        };
    }
}

fn function(world: &mut World, id: FunctionId, signature: &ast::Signature) -> Ty {
    let (module, kind) = (world.functions[id].origin.module, world.functions[id].kind);
    let mut annotations = Annotations::new(world, module, Variables::Generic, Vec::new());
    let mut row = annotations.effects(signature.effects.as_ref(), Ty::REST);
    if kind != FunctionKind::Function {
        row = without_repeats(annotations.world, row);
    }
    let params: Vec<_> = signature.params.iter().map(|param| parameter_type(&mut annotations, param, row)).collect();
    let result = signature.result.as_ref().map_or(Ty::UNIT, |result| annotations.ty(result, row));
    annotations.declare_rows(Owner::Function(id), 0);
    world.functions[id].type_params = annotations.variables.into_iter().map(|(name, _)| name).collect();
    let data: Vec<_> = params.iter().copied().filter(|&param| !world.store.is(param, Head::Function)).collect();
    world.functions[id].row_in_data = world.store.mentions(&data, Head::Rest(0));
    world.functions[id].pure = row == Ty::REST && !world.store.mentions(&params, Head::Rest(0));
    world.store.function(&params, result, row)
}

/// A host has one handler for each effect, so `IO + Console` can only mean `IO`.
fn without_repeats(world: &mut World, row: Ty) -> Ty {
    let first = |head| world.store.occurrences(row, head)[0];
    let effects: Vec<_> = world.store.heads(row).into_iter().map(first).collect();
    world.store.extend(effects.into_iter(), world.store.end(row))
}

pub fn parameter_type(annotations: &mut Annotations, param: &ast::Param, base: Ty) -> Ty {
    if let Some(annotation) = &param.annotation {
        return annotations.ty(annotation, base);
    }
    let name = match &param.pattern.kind {
        PatternKind::Variable(name) => name.text.as_str(),
        _ => "name",
    };
    let error = Diagnostic::error(param.pattern.span, "this parameter needs a type")
        .note("top-level functions and operations state their types; only local functions may leave them out")
        .hint(format!("write it as in `{name}: Int`"));
    annotations.world.report(error);
    Ty::ERROR
}

/// A constant is computed with no handler around it, and the functions in it can count on none.
fn constant(world: &mut World, id: FunctionId, constant: &ast::Const) -> Ty {
    let module = world.functions[id].origin.module;
    let ty = match (&constant.annotation, &constant.value.kind) {
        (Some(annotation), _) => {
            Annotations::new(world, module, Variables::Fixed, Vec::new()).ty(annotation, Ty::CLOSED)
        }
        (None, ExprKind::Literal(literal)) => literal_type(literal),
        (None, _) => {
            let name = &constant.name;
            let error = Diagnostic::error(name.span, format!("the constant `{}` needs a type", name.text))
                .note("only a constant that is a single literal may leave it out")
                .hint(format!("write it as in `const {}: Int = ...`", name.text));
            world.report(error);
            Ty::ERROR
        }
    };
    if let ExprKind::Literal(Literal::Int(number)) = constant.value.kind
        && world.scopes[module].embedded
        && ty == Ty::INT
    {
        world.functions[id].number = Some(number);
    }
    world.store.function(&[], ty, Ty::CLOSED)
}

pub fn literal_type(literal: &Literal) -> Ty {
    match literal {
        Literal::Int(_) => Ty::INT,
        Literal::Float(_) => Ty::FLOAT,
        Literal::Bool(_) => Ty::BOOL,
        Literal::Char(_) => Ty::CHAR,
        Literal::String(_) => Ty::STRING,
    }
}
