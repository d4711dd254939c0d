//! From the low IR to a Wasm module, with only what its exports reach.

mod control;
mod conventions;
mod heap;
mod image;
mod insts;
mod structure;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use wasm_encoder::{self as wasm, ConstExpr, ValType};

use crate::back::Options;
use crate::back::ir::{self, Callee, Inst, Kind, Op, Proc, ProcId};
use crate::base::arena::Id;
use image::Image;

const PAGE: u64 = 65536;

// With stack switching, these come first among the types, and the table of stacks is second among the tables.
const WORKER_TYPE: u32 = 0;
const STACK_TYPE: u32 = 1;
const STACK_TABLE: u32 = 1;

pub struct Module {
    pub wasm: Vec<u8>,
    /// Whether the module holds stack-switching instructions. Under `Switch` it may need none.
    pub switches_stacks: bool,
}

/// Parameters and results.
type Signature = (Vec<ValType>, Vec<ValType>);

/// What the functions of one module share.
struct Linker<'a> {
    module: &'a ir::Module,
    options: &'a Options,
    /// In the order of their indices.
    functions: IndexSet<ProcId, FxBuildHasher>,
    /// `None` keeps the place of the type of stacks.
    types: IndexSet<Option<Signature>, FxBuildHasher>,
    image: Image<'a>,
    reads_shapes: bool,
}

pub fn emit(mut module: ir::Module, options: &Options) -> Module {
    conventions::apply(&mut module);
    let mut functions = reachable(&module, options);
    functions.sort_by_key(|&id| module.procs[id].import.is_none());
    let defined: Vec<ProcId> = functions.iter().copied().filter(|&id| module.procs[id].import.is_none()).collect();
    let places: Vec<_> = defined.iter().map(|&id| structure::structure(&mut module.procs[id])).collect();
    let switches_stacks = module.worker.is_some_and(|worker| functions.contains(&worker));

    let (module, types) = (&module, IndexSet::default());
    let mut linker = Linker { module, options, functions, types, image: Image::new(module), reads_shapes: false };
    if switches_stacks {
        linker.signature(&[Kind::I64], &[Kind::I64]);
        linker.types.insert(None);
    }
    let (mut code, mut hints) = (wasm::CodeSection::new(), wasm::BranchHints::new());
    for (&id, places) in defined.iter().zip(&places) {
        let (function, own_hints) = control::function(&mut linker, &module.procs[id], places);
        code.function(&function);
        if !own_hints.is_empty() {
            hints.function_hints(linker.index(id), own_hints);
        }
    }
    Module { wasm: linker.finish(&code, &hints, switches_stacks), switches_stacks }
}

fn reachable(module: &ir::Module, options: &Options) -> IndexSet<ProcId, FxBuildHasher> {
    let mut reached: IndexSet<ProcId, FxBuildHasher> = module.exports.iter().map(|&(_, proc)| proc).collect();
    let (mut done, mut has_table) = (0, false);
    while let Some(&id) = reached.get_index(done) {
        done += 1;
        let proc = &module.procs[id];
        for (call, _) in proc.calls() {
            match call.callee {
                Callee::Direct(callee) | Callee::Control(callee) => _ = reached.insert(callee),
                _ if has_table => {}
                _ => {
                    has_table = true;
                    reached.extend(module.table());
                }
            }
        }
        let inline = heap::is_inline(proc, options);
        for inst in proc.blocks.values().flat_map(|block| &block.insts) {
            reached.extend(module.worker.filter(|_| matches!(inst, Inst::Op(Op::NewStack, ..))));
            reached.extend(heap::called_by(inst, module, inline));
        }
    }
    reached
}

fn value_type(kind: Kind) -> ValType {
    match kind {
        Kind::I64 => ValType::I64,
        Kind::F64 => ValType::F64,
        Kind::Pointer | Kind::I32 | Kind::Node => ValType::I32,
    }
}

fn stack_type() -> wasm::RefType {
    wasm::RefType { nullable: true, heap_type: wasm::HeapType::Concrete(STACK_TYPE) }
}

impl Linker<'_> {
    fn index(&self, proc: ProcId) -> u32 {
        self.functions.get_index_of(&proc).expect("only reachable procedures are called") as u32
    }

    fn signature(&mut self, params: &[Kind], results: &[Kind]) -> u32 {
        let [params, results] = [params, results].map(|kinds| kinds.iter().copied().map(value_type).collect());
        self.types.insert_full(Some((params, results))).0 as u32
    }

    fn finish(mut self, code: &wasm::CodeSection, hints: &wasm::BranchHints, switches_stacks: bool) -> Vec<u8> {
        let (mut imports, mut functions, mut names) =
            (wasm::ImportSection::new(), wasm::FunctionSection::new(), wasm::NameMap::new());
        for (index, id) in (0..).zip(self.functions.clone()) {
            let proc @ Proc { name, params, results, import, .. } = &self.module.procs[id];
            let ty = self.signature(&proc.kinds(params), results);
            match import {
                Some((module, name)) => _ = imports.import(module, name, wasm::EntityType::Function(ty)),
                None => _ = functions.function(ty),
            }
            names.append(index, name);
        }
        let mut types = wasm::TypeSection::new();
        for ty in &self.types {
            match ty {
                Some((params, results)) => types.ty().function(params.iter().copied(), results.iter().copied()),
                None => types.ty().cont(&wasm::ContType(WORKER_TYPE)),
            }
        }
        let mut exports = wasm::ExportSection::new();
        exports.export("memory", wasm::ExportKind::Memory, 0);
        self.module
            .exports
            .iter()
            .for_each(|(name, proc)| _ = exports.export(name, wasm::ExportKind::Func, self.index(*proc)));
        let (tables, elements) = self.tables(switches_stacks);

        let (data, heap_start) = self.image.finish(self.reads_shapes);
        let mut memories = wasm::MemorySection::new();
        // A copy reads a word past the end of a literal.
        let minimum = (u64::from(heap_start) + 8) / PAGE + 1;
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
        if switches_stacks {
            module.section(
                wasm::TagSection::new()
                    .tag(wasm::TagType { kind: wasm::TagKind::Exception, func_type_idx: WORKER_TYPE }),
            );
        }
        module.section(&globals).section(&exports).section(&elements);
        if !hints.is_empty() {
            module.section(hints);
        }
        module.section(code).section(&data).section(&name_section);
        module.finish()
    }

    /// The function table has each shape's code at the shape's number.
    fn tables(&self, switches_stacks: bool) -> (wasm::TableSection, wasm::ElementSection) {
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
        if let Some(worker) = self.module.worker.filter(|_| switches_stacks) {
            tables.table(table(stack_type(), 0, None));
            elements.declared(wasm::Elements::Functions(vec![self.index(worker)].into()));
        }
        (tables, elements)
    }
}
