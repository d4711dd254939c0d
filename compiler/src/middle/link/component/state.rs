//! What the functions of one component share, and what the back end needs to wrap its module.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};
use wit_parser::abi::{WasmSignature, WasmType};
use wit_parser::{Resolve, WorldId};

use super::plan::Plan;
use super::side::ImportName;
use crate::abi::Support;
use crate::base::source::Span;
use crate::core::build::Builder;
use crate::core::{Atom, Case, Definition, EffectId, Expr, FunctionId, Prim, Program, Type};
use crate::middle::link::{Linker, reach};

const REALLOC: &str = "cabi_realloc";

#[derive(Default)]
pub struct State {
    /// The function that calls the import for each `extern` operation.
    pub operations: FxHashMap<(EffectId, u32), FunctionId>,
    /// Those that the present export may perform.
    pub performed: FxHashSet<(EffectId, u32)>,
    /// The import that drops each kind of handle.
    pub kinds: IndexSet<ImportName>,
    /// For imports and for exports, whose result must outlast calls of imports.
    areas: [Option<Area>; 2],
    pub wrapping: Wrapping,
}

/// Static memory for the arguments and results that a call passes by address.
#[derive(Clone, Copy)]
struct Area {
    constant: FunctionId,
    size: i64,
}

#[derive(Clone, Debug, Default)]
pub struct Wrapping {
    /// The component imports and exports what these do together.
    pub worlds: Vec<(Resolve, WorldId)>,
    /// The signatures that have an `f32`, for which Core has `Float`. An export's module is empty.
    pub singles: FxHashMap<ImportName, WasmSignature>,
    /// The imports and exports for which the host allocates.
    pub allocating: FxHashSet<ImportName>,
    /// Each import's name, and an entry that needs it.
    pub places: Vec<(String, Span)>,
    /// Which of the library's exports of WASI it has, by the name in its `@offers`.
    pub offers: Vec<String>,
}

impl Wrapping {
    /// Once `program` is specialised, and so has only the clauses that it uses: a component that takes no list does
    /// without an allocator.
    pub fn trim(&self, program: &mut Program) {
        let is_allocating = |id: &FunctionId| match &program.functions[*id].body {
            Definition::Import { module, name } => self.allocating.contains(&(module.to_string(), name.to_string())),
            Definition::Code(_) => false,
        };
        if !self.allocating.iter().any(|(module, _)| module.is_empty())
            && !reach::in_module(program).iter().any(is_allocating)
        {
            program.exports.retain(|export| &*export.name != REALLOC);
        }
    }

    pub fn note_signature(&mut self, name: &ImportName, signature: &WasmSignature) {
        if signature.params.iter().chain(&signature.results).any(|&ty| ty == WasmType::F32) {
            self.singles.insert(name.clone(), signature.clone());
        }
    }
}

/// The type of a Wasm parameter or result in Core. Between such places every integer is an `Int`.
pub fn core_type(ty: WasmType) -> Type {
    match ty {
        WasmType::I32 | WasmType::Pointer | WasmType::Length => Type::WORD,
        WasmType::I64 | WasmType::PointerOrI64 => Type::INT,
        WasmType::F32 | WasmType::F64 => Type::FLOAT,
    }
}

pub fn convert(code: &mut Builder, value: Atom, to: Type) -> Atom {
    let from = code.type_of(value.clone());
    if from == to { value } else { code.atom(to, Expr::prim(Prim::Convert, &[from, to], [value])) }
}

pub fn widened(code: &mut Builder, value: Atom) -> Atom {
    if code.type_of(value.clone()) == Type::WORD { convert(code, value, Type::INT) } else { value }
}

impl Linker<'_> {
    /// The address of an area, which has at least this size.
    pub(super) fn area(&mut self, code: &mut Builder, is_export: bool, size: i64) -> Atom {
        let least = self.state.areas[usize::from(is_export)].map_or(0, |area| area.size);
        let reserve = Expr::prim(Prim::Reserve, &[], [Atom::int((size.max(least) + 7) / 8 * 8)]);
        let function = Builder::default().finish("link.area", self.span, Vec::new(), Type::WORD, reserve);
        let constant = match self.state.areas[usize::from(is_export)] {
            Some(Area { constant, .. }) => {
                self.program.functions[constant] = function;
                constant
            }
            None => self.program.functions.push(function),
        };
        self.state.areas[usize::from(is_export)] = Some(Area { constant, size: size.max(least) });
        let address = code.atom(Type::WORD, Expr::Const(constant));
        convert(code, address, Type::INT)
    }

    /// Calls an import whose parameters and result are `i32`s.
    pub(super) fn call_intrinsic(
        &mut self,
        code: &mut Builder,
        (module, name): &ImportName,
        args: &[Atom],
        result: Type,
    ) -> Atom {
        let args = args.iter().map(|arg| convert(code, arg.clone(), Type::WORD)).collect();
        self.call_import(code, module, name, args, result)
    }

    pub(super) fn finish_component(&mut self, plan: &Plan) -> Wrapping {
        self.define_drop();
        if !self.state.wrapping.allocating.is_empty() {
            self.export_support(REALLOC, Support::Realloc);
        }
        let own = &plan.sides.program;
        let mut resolve = own.packages.resolve.clone();
        let is_exported = |name: String| {
            let mut sites = plan.exports.iter().map(|export| export.site).filter(|site| std::ptr::eq(site.side, own));
            sites.any(|site| site.name_in_world() == name)
        };
        if plan.exports.iter().filter(|export| std::ptr::eq(export.site.side, own)).count() < own.exports().len() {
            resolve.worlds[own.world].exports.retain(|key, _| is_exported(own.packages.resolve.name_world_key(key)));
        }
        let others =
            plan.added_sides().chain([&plan.sides.library]).map(|side| (side.without_imports_of(own), side.world));
        let worlds = std::iter::once((resolve, own.world)).chain(others).collect();
        let is_used = |function| plan.exports.iter().any(|export| export.through == Some(function));
        let offers = self.program.boundary.offers.iter().filter(|(_, function)| is_used(*function));
        let offers = offers.map(|(name, _)| name.to_string()).collect();
        Wrapping { worlds, offers, places: plan.places.clone(), ..std::mem::take(&mut self.state.wrapping) }
    }

    fn define_drop(&mut self) {
        if self.state.kinds.is_empty() {
            self.program.support.remove(&Support::ReleaseHandle);
            return;
        }
        let mut code = Builder::default();
        let params = code.vars(&[Type::INT, Type::WORD]);
        let arms = self.state.kinds.clone().into_iter().zip(0..).map(|(import, kind)| {
            let drop =
                |code: &mut Builder| Expr::Atom(self.call_intrinsic(code, &import, &[params[1].into()], Type::UNIT));
            (Case::Int(kind), code.block(drop))
        });
        let tail =
            Expr::Match { value: params[0].into(), arms: arms.collect(), default: Some(Box::new(Expr::UNIT.into())) };
        let function = self.program.support[&Support::DropHandle];
        self.program.functions[function] = code.finish("link.drop_handle", self.span, params, Type::UNIT, tail);
        self.program.functions[function].outlined = true;
    }
}
