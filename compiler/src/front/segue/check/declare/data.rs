//! The fields of data types and the operations of effects.

use super::item;
use super::names::report_repeats;
use super::signatures::parameter_type;
use crate::base::diagnostic::Diagnostic;
use crate::core::{DataId, EffectId};
use crate::front::segue::check::annotations::{Annotations, Variables};
use crate::front::segue::check::modules::Modules;
use crate::front::segue::check::types::{Head, Ty};
use crate::front::segue::check::world::{FieldInfo, Owner, World};
use crate::front::segue::syntax::ast::{self, ItemKind, PatternKind};

#[derive(Clone, Copy)]
enum Declaration {
    Data(DataId),
    Effect(EffectId),
}

/// A declaration has a row if one that it mentions does, so all are read again until no more gain one. The last round
/// read every mention rightly, and its diagnostics are kept.
pub fn declare(world: &mut World, modules: &Modules) {
    for alias in world.aliases.ids() {
        let module = world.aliases[alias].origin.module;
        Annotations::new(world, module, Variables::Fixed, Vec::new()).validate_alias(alias);
    }
    // It was too soon to know which data types hold functions.
    world.aliases.values_mut().for_each(|alias| alias.fixed = None);
    let mut declarations: Vec<_> =
        world.data.ids().map(Declaration::Data).chain(world.effects.ids().map(Declaration::Effect)).collect();
    let (reported, aliases) = (world.diagnostics.len(), world.aliases.clone());
    loop {
        let (mut gained, row_params) = (false, world.row_params.clone());
        for &declaration in &declarations {
            let types = match declaration {
                Declaration::Data(id) => fields(world, modules, id),
                Declaration::Effect(id) => operations(world, modules, id),
            };
            let needs_row = world.store.mentions(&types, Head::Rest(0));
            let has_row = match declaration {
                Declaration::Data(id) => &mut world.data[id].has_row,
                Declaration::Effect(id) => &mut world.effects[id].has_row,
            };
            gained |= needs_row && !std::mem::replace(has_row, true);
        }
        if !gained && world.row_params == row_params {
            break;
        }
        world.diagnostics.truncate(reported);
        world.aliases = aliases.clone();
        // A long chain of declarations is then done in two rounds, whichever way it runs.
        declarations.reverse();
    }
}

/// Records the fields of a data type, and gives all their types.
fn fields(world: &mut World, modules: &Modules, id: DataId) -> Vec<Ty> {
    let (origin, params) = (world.data[id].origin.clone(), world.data[id].params.clone());
    let ItemKind::Type(declaration) = &item(modules, &origin).kind else { return Vec::new() };
    let mut annotations = Annotations::declaring(world, origin.module, Variables::Fixed, &params);
    let mut types = Vec::new();
    for (index, constructor) in declaration.constructors.iter().enumerate() {
        let field = |field: &ast::Labelled<ast::Type>| FieldInfo {
            name: field.label.as_ref().map(|label| label.text.as_str().into()),
            span: field.label.as_ref().map_or(field.value.span, |label| label.span),
            ty: annotations.ty(&field.value, Ty::REST),
        };
        let fields: Vec<_> = constructor.fields.iter().map(field).collect();
        types.extend(fields.iter().map(|field| field.ty));
        annotations.world.data[id].constructors[index].set_fields(fields);
        report_repeats(annotations.world, constructor.fields.iter().filter_map(|field| field.label.as_ref()));
    }
    annotations.declare_rows(Owner::Data(id), 0);
    types
}

/// Records the operations of an effect, and gives the types of all their parameters and results.
fn operations(world: &mut World, modules: &Modules, id: EffectId) -> Vec<Ty> {
    let (origin, effect_params) = (world.effects[id].origin.clone(), world.effects[id].params.clone());
    let ItemKind::Effect(declaration) = &item(modules, &origin).kind else { return Vec::new() };
    let mut types = Vec::new();
    for (index, operation) in declaration.operations.iter().enumerate() {
        let signature = &operation.signature;
        let mut annotations = Annotations::declaring(world, origin.module, Variables::Generic, &effect_params);
        let param = |param: &ast::Param| FieldInfo {
            name: match &param.pattern.kind {
                PatternKind::Variable(name) => Some(name.text.as_str().into()),
                _ => None,
            },
            span: param.pattern.span,
            ty: parameter_type(&mut annotations, param, Ty::REST),
        };
        let params: Vec<_> = signature.params.iter().map(param).collect();
        let result = signature.result.as_ref().map_or(Ty::UNIT, |result| annotations.ty(result, Ty::REST));
        annotations.declare_rows(Owner::Operation(id, index as u32), effect_params.len());
        let type_params = annotations.variables.drain(effect_params.len()..).map(|(name, _)| name).collect();
        if let Some(effects) = &signature.effects {
            let error =
                Diagnostic::error(effects.span, "an operation lists no effects: its handler decides what it does");
            world.report(error.hint("if the `with` belongs to a function in the result, put that in parentheses"));
        }
        types.extend(params.iter().map(|param| param.ty).chain([result]));
        let info = &mut world.effects[id].operations[index];
        (info.type_params, info.params, info.result) = (type_params, params, result);
    }
    types
}
