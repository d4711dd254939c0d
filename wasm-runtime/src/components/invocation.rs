//! A call of an export that is written as text, with its values in WAVE.

use std::error::Error as _;

use wasmtime::Store;
use wasmtime::component::types::{ComponentFunc, ComponentItem};
use wasmtime::component::wasm_wave::ast::Node;
use wasmtime::component::wasm_wave::parser::ParserError;
use wasmtime::component::wasm_wave::untyped::UntypedFuncCall;
use wasmtime::component::wasm_wave::wasm::DisplayType;
use wasmtime::component::{Component, ComponentExportIndex, Instance, Type, Val};

use super::context::Context;
use crate::error::Error;

/// The export by which a component that has the heap check counts what it has not freed.
pub const LIVE_BLOCKS: &str = "segue-live-blocks";

pub struct Invocation {
    export: Export,
    args: Vec<Val>,
}

struct Export {
    /// In full, such as `acme:shop/prices@1.0.0`.
    interface: Option<String>,
    name: String,
    ty: ComponentFunc,
    index: ComponentExportIndex,
}

impl Invocation {
    pub fn parse(component: &Component, call: &str) -> Result<Invocation, Error> {
        let (name, args) = call.split_at(call.find('(').unwrap_or(call.len()));
        let export = choose(exports(component), name.trim())?;
        let mut types = export.ty.params().map(|(_, ty)| ty).chain(export.ty.results());
        if let Some(kind) = types.find_map(|ty| unwritable(&ty)) {
            let name = export.short_name();
            return Err(Error::mismatch(format!("cannot call `{name}`: it passes {kind}, which has no form as text")));
        }
        drop(types);
        let args = export.read(args).map_err(|fault| {
            Error::mismatch(format!("cannot call `{}`: {fault}\n  it is {}", export.short_name(), export.signature()))
        })?;
        Ok(Invocation { export, args })
    }

    pub async fn call(&self, store: &mut Store<Context>, instance: Instance) -> wasmtime::Result<Option<String>> {
        let function = instance.get_func(&mut *store, self.export.index).expect("the export is a function");
        let mut results = vec![Val::Bool(false); self.export.ty.results().len()];
        function.call_async(store, &self.args, &mut results).await?;
        results.first().map(Val::to_wave).transpose()
    }
}

fn exports(component: &Component) -> Vec<Export> {
    let engine = component.engine();
    let function = |interface: Option<&str>, name: &str| {
        let within = interface.and_then(|interface| component.get_export_index(None, interface));
        let (ComponentItem::ComponentFunc(ty), index) = component.get_export(within.as_ref(), name)? else {
            return None;
        };
        Some(Export { interface: interface.map(str::to_owned), name: name.to_owned(), ty, index })
    };
    let mut found = Vec::new();
    for (name, export) in component.component_type().exports(engine).filter(|&(name, _)| name != LIVE_BLOCKS) {
        match export.ty {
            ComponentItem::ComponentInstance(interface) => {
                found.extend(interface.exports(engine).filter_map(|(inner, _)| function(Some(name), inner)));
            }
            _ => found.extend(function(None, name)),
        }
    }
    found
}

fn choose(exports: Vec<Export>, wanted: &str) -> Result<Export, Error> {
    let spelt = wanted.replace('_', "-");
    let (mut matching, others): (Vec<_>, Vec<_>) = exports
        .into_iter()
        .partition(|export| [&export.name, &export.short_name(), &export.full_name()].contains(&&spelt));
    // A function of the world has no longer name, so it goes before those of interfaces.
    if let Some(position) = matching.iter().position(|export| export.full_name() == spelt || matching.len() == 1) {
        return Ok(matching.swap_remove(position));
    }
    let list = |exports: &[Export], name: fn(&Export) -> String| {
        exports.iter().map(|export| format!("`{}`", name(export))).collect::<Vec<_>>().join(", ")
    };
    Err(Error::mismatch(if !matching.is_empty() {
        format!("several exports are named `{wanted}`: choose one of {}", list(&matching, Export::full_name))
    } else if others.is_empty() {
        format!("there is no export `{wanted}`: the component exports no function")
    } else {
        format!("there is no export `{wanted}`: the component has {}", list(&others, Export::short_name))
    }))
}

impl Export {
    fn full_name(&self) -> String {
        self.interface.as_ref().map_or(self.name.clone(), |interface| format!("{interface}#{}", self.name))
    }

    fn short_name(&self) -> String {
        let short = self.interface.as_ref().and_then(|full| full.split('@').next()?.rsplit('/').next());
        short.map_or(self.name.clone(), |interface| format!("{interface}.{}", self.name))
    }

    fn signature(&self) -> String {
        let params: Vec<_> = self.ty.params().map(|(name, ty)| format!("{name}: {}", DisplayType(&ty))).collect();
        let result: String = self.ty.results().map(|ty| format!(" -> {}", DisplayType(&ty))).collect();
        format!("{}({}){result}", self.name, params.join(", "))
    }

    /// Reads a list of arguments in parentheses.
    fn read(&self, args: &str) -> Result<Vec<Val>, String> {
        if args.is_empty() {
            return Err("its arguments must follow its name in parentheses, even if there are none".to_owned());
        }
        // The name is a stand-in, since WAVE takes fewer names than a component may have.
        let call = format!("f{args}");
        let types: Vec<Type> = self.ty.params().map(|(_, ty)| ty).collect();
        let parsed = UntypedFuncCall::parse(&call).map_err(|error| describe(&error, &call))?;
        let nodes: Vec<_> = parsed.params_node().and_then(|node| node.as_tuple().ok()).into_iter().flatten().collect();
        let (wanted, given) = (types.len(), nodes.len());
        // Options at the end may be left out.
        if given > wanted || types[given..].iter().any(|ty| !matches!(ty, Type::Option(_))) {
            return Err(format!("wrong number of arguments: it takes {wanted}, but was given {given}"));
        }
        let values = types.iter().enumerate().map(|(position, ty)| match nodes.get(position) {
            Some(node) => node.to_wasm_value(ty, &call),
            None => Ok(Val::Option(None)),
        });
        let values: Vec<Val> = values.collect::<Result<_, _>>().map_err(|error| describe(&error, &call))?;
        match nodes.iter().zip(&values).find_map(|(node, value)| unknown_field(node, value, &call)) {
            Some(name) => Err(format!("there is no field `{name}`")),
            None => Ok(values),
        }
    }
}

/// WAVE passes over such a field, so an option whose name is misspelt would be `none`.
fn unknown_field<'a>(node: &Node, value: &Val, call: &'a str) -> Option<&'a str> {
    let within = |node, value| unknown_field(node, value, call);
    match value {
        Val::Record(fields) => node.as_record(call).ok()?.find_map(|(name, node)| {
            fields.iter().find(|field| field.0 == name).map_or(Some(name), |field| within(node, &field.1))
        }),
        Val::List(items) => node.as_list().ok()?.zip(items).find_map(|(node, item)| within(node, item)),
        Val::Tuple(items) => node.as_tuple().ok()?.zip(items).find_map(|(node, item)| within(node, item)),
        Val::Variant(_, Some(payload)) => within(node.as_variant(call).ok()?.1?, payload),
        // `some` and `ok` may be left out.
        Val::Option(Some(payload)) => within(node.as_option().unwrap_or(Some(node))?, payload),
        Val::Result(Ok(Some(payload)) | Err(Some(payload))) => {
            let (Ok(inner) | Err(inner)) = node.as_result().unwrap_or(Ok(Some(node)));
            within(inner?, payload)
        }
        _ => None,
    }
}

fn describe(error: &ParserError, call: &str) -> String {
    let place = call.get(error.span()).filter(|text| !text.is_empty()).map(|text| format!(" at `{text}`"));
    let detail = error.source().map(ToString::to_string).or(error.detail().map(str::to_owned));
    let detail = detail.map(|detail| format!(": {detail}"));
    format!("{}{}{}", error.kind(), place.unwrap_or_default(), detail.unwrap_or_default())
}

/// The first thing in a type for which WAVE has no notation.
fn unwritable(ty: &Type) -> Option<&'static str> {
    let parts: Vec<Type> = match ty {
        Type::Own(_) | Type::Borrow(_) => return Some("a resource"),
        Type::Stream(_) => return Some("a stream"),
        Type::Future(_) => return Some("a future"),
        Type::ErrorContext => return Some("an error context"),
        Type::Map(_) => return Some("a map"),
        Type::FixedLengthList(_) => return Some("a list of a fixed length"),
        Type::List(list) => vec![list.ty()],
        Type::Option(option) => vec![option.ty()],
        Type::Record(record) => record.fields().map(|field| field.ty).collect(),
        Type::Tuple(tuple) => tuple.types().collect(),
        Type::Variant(variant) => variant.cases().filter_map(|case| case.ty).collect(),
        Type::Result(result) => result.ok().into_iter().chain(result.err()).collect(),
        _ => Vec::new(),
    };
    parts.iter().find_map(unwritable)
}
