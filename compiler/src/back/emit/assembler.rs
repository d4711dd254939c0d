//! What the functions of one Wasm module share, and the sections around their code.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use wasm_encoder::{self as wasm, ConstExpr, ValType};

use super::image::{Image, first_pages};
use crate::abi::Support;
use crate::back::control::switch;
use crate::back::ir::{self, Kind, Proc, ProcId};
use crate::base::arena::Id;
use crate::base::library::source_name;

/// Parameters and results.
type Signature = (Vec<ValType>, Vec<ValType>);

pub struct Assembler<'a> {
    pub module: &'a ir::Module,
    /// Where a new stack starts, if the module makes any.
    pub worker: Option<ProcId>,
    /// In the order of their indices.
    functions: IndexSet<ProcId, FxBuildHasher>,
    /// `None` keeps the place of the type of stacks.
    types: IndexSet<Option<Signature>, FxBuildHasher>,
    pub image: Image<'a>,
    pub reads_shapes: bool,
}

pub fn value_type(kind: Kind) -> ValType {
    match kind {
        Kind::I64 => ValType::I64,
        Kind::F32 => ValType::F32,
        Kind::F64 => ValType::F64,
        Kind::Pointer | Kind::I32 | Kind::Node => ValType::I32,
    }
}

impl<'a> Assembler<'a> {
    /// `functions` has the imports first.
    pub fn new(module: &'a ir::Module, functions: IndexSet<ProcId, FxBuildHasher>) -> Self {
        let worker = module.support.get(&Support::StackWorker).copied().filter(|worker| functions.contains(worker));
        let (types, image) = (IndexSet::default(), Image::new(module));
        let mut assembler = Assembler { module, worker, functions, types, image, reads_shapes: false };
        if worker.is_some() {
            assembler.signature(&[switch::PAYLOAD], &[switch::PAYLOAD]);
            assembler.types.insert(None);
        }
        assembler
    }

    pub fn support(&self, support: Support) -> u32 {
        self.index(self.module.support[&support])
    }

    /// The type of a block that gives these values.
    pub fn block_type(&mut self, results: &[ValType]) -> u32 {
        self.types.insert_full(Some((Vec::new(), results.to_vec()))).0 as u32
    }

    pub fn index(&self, proc: ProcId) -> u32 {
        self.functions.get_index_of(&proc).expect("only reachable procedures are called") as u32
    }

    pub fn signature(&mut self, params: &[Kind], results: &[Kind]) -> u32 {
        let [params, results] = [params, results].map(|kinds| kinds.iter().copied().map(value_type).collect());
        self.types.insert_full(Some((params, results))).0 as u32
    }

    /// A `small` module names only the functions that a backtrace shows.
    pub fn finish(mut self, code: &wasm::CodeSection, hints: &wasm::BranchHints, small: bool) -> Vec<u8> {
        let (mut imports, mut functions, mut names) =
            (wasm::ImportSection::new(), wasm::FunctionSection::new(), wasm::NameMap::new());
        for (index, id) in (0..).zip(self.functions.clone()) {
            let proc @ Proc { name, params, results, import, .. } = &self.module.procs[id];
            let ty = self.signature(&proc.kinds(params), results);
            match import {
                Some((module, name)) => _ = imports.import(module, name, wasm::EntityType::Function(ty)),
                None => _ = functions.function(ty),
            }
            let small = small || proc.seldom;
            if let Some(name) = if small { source_name(name) } else { Some(&**name) }.filter(|name| !name.is_empty()) {
                names.append(index, name);
            }
        }
        let mut types = wasm::TypeSection::new();
        for ty in &self.types {
            match ty {
                Some((params, results)) => types.ty().function(params.iter().copied(), results.iter().copied()),
                None => switch::declare_stack_type(types.ty()),
            }
        }
        let mut exports = wasm::ExportSection::new();
        exports.export("memory", wasm::ExportKind::Memory, 0);
        for (name, proc) in &self.module.exports {
            exports.export(name, wasm::ExportKind::Func, self.index(*proc));
        }
        let (tables, elements) = self.tables();

        let (data, heap_start) = self.image.finish(self.reads_shapes);
        let mut memories = wasm::MemorySection::new();
        let minimum = first_pages(heap_start).into();
        memories.memory(wasm::MemoryType {
            minimum,
            maximum: None,
            memory64: false,
            shared: false,
            page_size_log2: None,
        });
        let mut globals = wasm::GlobalSection::new();
        let constant = wasm::GlobalType { val_type: ValType::I64, mutable: false, shared: false };
        globals.global(constant, &ConstExpr::i64_const(heap_start.into()));
        let mut name_section = wasm::NameSection::new();
        name_section.functions(&names);

        let mut module = wasm::Module::new();
        module.section(&types).section(&imports).section(&functions).section(&tables).section(&memories);
        if self.worker.is_some() {
            module.section(&switch::tags());
        }
        module.section(&globals).section(&exports).section(&elements);
        if !hints.is_empty() {
            module.section(hints);
        }
        module.section(code).section(&data).section(&name_section);
        module.finish()
    }

    /// The function table has each shape's code at the shape's number.
    fn tables(&self) -> (wasm::TableSection, wasm::ElementSection) {
        let (mut tables, mut elements) = (wasm::TableSection::new(), wasm::ElementSection::new());
        let codes = self
            .module
            .shapes
            .iter()
            .filter_map(|(id, shape)| Some((id.index(), self.functions.get_index_of(&shape.code?)? as u32)));
        let mut indices = Vec::new();
        for (at, index) in codes {
            // No call reaches a shape without code, so any function will do there.
            indices.resize(at + 1, index);
        }
        let table = |element_type, minimum, maximum| wasm::TableType {
            element_type,
            table64: false,
            minimum,
            maximum,
            shared: false,
        };
        tables.table(table(wasm::RefType::FUNCREF, indices.len() as u64, Some(indices.len() as u64)));
        if !indices.is_empty() {
            elements.active(None, &ConstExpr::i32_const(0), wasm::Elements::Functions(indices.into()));
        }
        if let Some(worker) = self.worker {
            tables.table(table(switch::STACK, 0, None));
            elements.declared(wasm::Elements::Functions(vec![self.index(worker)].into()));
        }
        (tables, elements)
    }
}
