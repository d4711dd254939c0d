//! Which types `json.of` and `json.decode` may be used at.
//!
//! Decoding builds values, so it is allowed only where their constructors could have been written: in the module that
//! supplies the type, however many generic functions lie between that and the `decode`.

use rustc_hash::FxHashSet;

use super::erase::parts;
use super::modules::ModuleId;
use super::tree::Program;
use super::types::{Head, Ty};
use super::world::{TypeName, World};
use crate::abi::Support;
use crate::core::{DataId, Type, TypeKind};

/// Why a type cannot be converted, as a clause, and what to do about it.
pub struct Obstacle {
    pub reason: String,
    pub hint: Option<String>,
}

/// `decoder` is the module that asks for the type to be decoded, if that is what is asked.
pub fn obstacle(world: &World, program: &Program, whole: Type, decoder: Option<ModuleId>) -> Option<Obstacle> {
    let (mut pending, mut seen, mut opened) = (vec![whole], FxHashSet::default(), FxHashSet::default());
    while let Some(ty) = pending.pop() {
        let kind = &program.types[ty];
        let unfit = |what: &str| {
            Some(Obstacle { reason: format!("it {} {what}", if ty == whole { "is" } else { "holds" }), hint: None })
        };
        match *kind {
            _ if !seen.insert(ty) => continue,
            TypeKind::Function(..) => return unfit("a function"),
            TypeKind::Ref(_) => return unfit("a `Ref`"),
            TypeKind::Instance(_) => return unfit("an instance"),
            TypeKind::Data(data, _) if opened.insert(data) && !has_form(program, data) => {
                let info = &world.data[data];
                let (name, home) = (&info.origin.name, &world.scopes[info.origin.module]);
                if info.opaque && home.embedded {
                    return unfit(&format!("a `{name}`, which is not data"));
                }
                if decoder.is_some_and(|module| !may_construct(world, data, module)) {
                    let owner = if home.path.is_empty() { "the main file".into() } else { format!("`{}`", home.path) };
                    let reason = format!("the constructors of `{name}` are private to {owner}");
                    return Some(Obstacle { reason, hint: Some(format!("decode it in a function of {owner}")) });
                }
                let fields = program.data[data].constructors.iter().flat_map(|constructor| &constructor.fields);
                pending.extend(fields.map(|field| field.ty));
            }
            _ => {}
        }
        pending.extend(parts(kind));
    }
    None
}

/// Whether the library decides this type's JSON, so that its fields do not matter.
fn has_form(program: &Program, data: DataId) -> bool {
    let readers = Support::JSON_FORMS.iter().filter_map(|(_, read)| program.support.get(read));
    readers
        .map(|&read| &program.types[program.functions[read].result])
        .any(|it| matches!(it, TypeKind::Data(own, _) if *own == data))
}

fn may_construct(world: &World, data: DataId, module: ModuleId) -> bool {
    let info = &world.data[data];
    let binding = world.scopes[info.origin.module].types.get(&info.origin.name);
    let is_private = binding.is_some_and(|binding| binding.meaning == TypeName::Data(data) && !binding.public);
    info.is_open_to(module) && (info.origin.module == module || !is_private)
}

/// Whether inference has decided all of a type. Effects do not count.
pub fn is_settled(world: &World, ty: Ty) -> bool {
    let arguments = world.store.arguments(ty);
    let types = match world.store.head(ty) {
        None => return false,
        Some(Head::Data(data)) => &arguments[..world.data[data].params.len()],
        Some(Head::Labelled(kind, _)) => {
            return world.store.members(kind, ty).members.iter().all(|&(_, member)| is_settled(world, member));
        }
        Some(Head::Tuple | Head::Array) => arguments,
        Some(_) => &[],
    };
    types.iter().all(|&part| is_settled(world, part))
}
