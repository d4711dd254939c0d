//! What the functions of one Wasm module share, and the sections around their code.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use wasm_encoder::{self as wasm, ConstExpr, ValType};

use super::image::{Image, first_pages};
use super::stack_types::{self, StackTypes};
use crate::abi::Support;
use crate::back::ir::{self, Kind, Proc, ProcId};
use crate::back::options::Options;
use crate::base::arena::Id;
use crate::base::library::source_name;

/// Parameters and results.
type Signature = (Vec<ValType>, Vec<ValType>);

pub struct Assembler<'a> {
    pub module: &'a ir::Module,
    pub stacks: StackTypes<'a>,
    has_function_table: bool,
    /// In the order of their indices.
    functions: IndexSet<ProcId, FxBuildHasher>,
    /// An `Err` keeps the place of one of the types of stacks.
    types: IndexSet<Result<Signature, u32>, FxBuildHasher>,
    pub image: Image<'a>,
    pub reads_shapes: bool,
}

pub fn value_type(kind: Kind) -> ValType {
    match kind {
        Kind::I64 => ValType::I64,
        Kind::F32 => ValType::F32,
        Kind::F64 => ValType::F64,
        Kind::Continuation => ValType::Ref(stack_types::STACK),
        Kind::Pointer | Kind::I32 | Kind::Node => ValType::I32,
    }
}

impl<'a> Assembler<'a> {
    /// `functions` has the imports first.
    pub fn new(module: &'a ir::Module, functions: IndexSet<ProcId, FxBuildHasher>, has_function_table: bool) -> Self {
        let reserved = module.stacks.worker.map(|_| [stack_types::WORKER_TYPE, stack_types::STACK_TYPE]);
        let types = reserved.into_iter().flatten().map(Err).collect();
        let (stacks, image) = (StackTypes::new(&module.stacks, has_function_table.into()), Image::new(module));
        Assembler { module, stacks, has_function_table, functions, types, image, reads_shapes: false }
    }

    pub fn support(&self, support: Support) -> u32 {
        self.index(self.module.support[&support])
    }

    pub fn index(&self, proc: ProcId) -> u32 {
        self.functions.get_index_of(&proc).expect("only reachable procedures are called") as u32
    }

    pub fn signature(&mut self, params: &[Kind], results: &[Kind]) -> u32 {
        let [params, results] = [params, results].map(|kinds| kinds.iter().copied().map(value_type).collect());
        self.types.insert_full(Ok((params, results))).0 as u32
    }

    /// A `small` module names only the functions that a backtrace shows.
    pub fn finish(mut self, code: &wasm::CodeSection, hints: &wasm::BranchHints, options: &Options) -> Vec<u8> {
        let (mut imports, mut functions, mut names) =
            (wasm::ImportSection::new(), wasm::FunctionSection::new(), wasm::NameMap::new());
        for (index, id) in (0..).zip(self.functions.clone()) {
            let proc @ Proc { name, params, results, import, .. } = &self.module.procs[id];
            let is_worker = self.module.stacks.worker == Some(id);
            let ty = if is_worker { stack_types::WORKER_TYPE } else { self.signature(&proc.kinds(params), results) };
            match import {
                Some((module, name)) => _ = imports.import(module, name, wasm::EntityType::Function(ty)),
                None => _ = functions.function(ty),
            }
            let small = options.small || proc.seldom;
            if let Some(name) = if small { source_name(name) } else { Some(&**name) }.filter(|name| !name.is_empty()) {
                names.append(index, name);
            }
        }
        let mut name_section = wasm::NameSection::new();
        name_section.functions(&names);
        let (mut types, mut tags) = (wasm::TypeSection::new(), wasm::TagSection::new());
        if self.module.stacks.worker.is_some() {
            for (params, results) in self.stacks.tag_types() {
                let func_type_idx = self.signature(params, results);
                tags.tag(wasm::TagType { kind: wasm::TagKind::Exception, func_type_idx });
            }
            stack_types::declare(
                &mut types,
                &Vec::from_iter(self.module.stacks.wakes_with.iter().copied().map(value_type)),
            );
            self.stacks.name(&mut name_section);
        }
        for (params, results) in self.types.iter().flatten() {
            types.ty().function(params.iter().copied(), results.iter().copied());
        }
        let mut exports = wasm::ExportSection::new();
        exports.export("memory", wasm::ExportKind::Memory, 0);
        for (name, proc) in &self.module.exports {
            exports.export(name, wasm::ExportKind::Func, self.index(*proc));
        }
        let (tables, elements) = self.tables();

        let (data, heap_start) = self.image.finish(self.reads_shapes);
        let mut memories = wasm::MemorySection::new();
        let minimum = u64::from(first_pages(heap_start));
        memories.memory(wasm::MemoryType {
            minimum,
            maximum: options.max_pages.map(|pages| minimum.max(pages.into())),
            memory64: false,
            shared: false,
            page_size_log2: None,
        });
        let mut globals = wasm::GlobalSection::new();
        let constant = wasm::GlobalType { val_type: ValType::I64, mutable: false, shared: false };
        globals.global(constant, &ConstExpr::i64_const(heap_start.into()));

        let mut module = wasm::Module::new();
        module.section(&types).section(&imports).section(&functions).section(&tables).section(&memories);
        if !tags.is_empty() {
            module.section(&tags);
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
        if self.has_function_table {
            tables.table(table(wasm::RefType::FUNCREF, indices.len() as u64, Some(indices.len() as u64)));
        }
        if self.has_function_table && !indices.is_empty() {
            elements.active(None, &ConstExpr::i32_const(0), wasm::Elements::Functions(indices.into()));
        }
        if let Some(worker) = self.module.stacks.worker {
            tables.table(table(stack_types::STACK, stack_types::FIRST_PLACES, Some(stack_types::MOST_PLACES)));
            elements.declared(wasm::Elements::Functions(vec![self.index(worker)].into()));
        }
        (tables, elements)
    }
}
