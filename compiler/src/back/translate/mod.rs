//! From specialised Core to the low IR, in the same way for every lowering.
//!
//! Each function, lambda, clause and handled expression becomes a procedure. A call that an operation may leave is
//! an `Invoke`, whose exit runs the clean-ups in scope; the lowerings add what captures it.

mod body;
mod calls;
mod cells;
mod clauses;
mod closures;
mod consts;
mod data;
mod exports;
mod handlers;
mod intrinsics;
mod prims;
mod resumptions;
mod scopes;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::ir::{self, Builder, Kind, Operand, Proc, ProcId, Role, Shape, ShapeId, Static, StaticId};
use super::layout::{Layouts, Placement};
use super::plan::Plan;
use super::runtime::{CONTENTS, HEADER, VECTOR};
use super::{Lowering, Options};
use crate::base::source::Sources;
use crate::core::{self, FunctionId, Program, Type, Var};
use body::Body;
use consts::Const;

pub struct Translator<'a> {
    program: &'a Program,
    sources: &'a Sources,
    plan: &'a Plan<'a>,
    options: &'a Options,
    layouts: Layouts<'a>,
    pub module: ir::Module,
    procs: FxHashMap<FunctionId, ProcId>,
    untranslated: Vec<FunctionId>,
    statics: FxHashMap<Static, StaticId>,
    shapes: FxHashMap<SharedShape, ShapeId>,
    consts: IndexMap<FunctionId, Const, FxBuildHasher>,
    /// The function values whose code is known.
    known: FxHashMap<(FunctionId, Var), ProcId>,
    /// The held resumptions that are in a cell, because a handled expression calls them.
    boxed_holds: FxHashSet<(FunctionId, Var)>,
}

/// A shape that one program needs once, however many places use it.
#[derive(Clone, PartialEq, Eq, Hash)]
enum SharedShape {
    Cell { kinds: Vec<Kind>, guarded: bool },
    Array(Type),
    Once(Type),
    Discardable(Type),
    Answer(Vec<Kind>),
}

impl<'a> Translator<'a> {
    pub fn new(program: &'a Program, sources: &'a Sources, plan: &'a Plan<'a>, options: &'a Options) -> Self {
        let mut translator = Translator {
            program,
            sources,
            plan,
            options,
            layouts: Layouts::new(program),
            module: ir::Module::default(),
            procs: FxHashMap::default(),
            untranslated: Vec::new(),
            statics: FxHashMap::default(),
            shapes: FxHashMap::default(),
            consts: IndexMap::default(),
            known: FxHashMap::default(),
            boxed_holds: FxHashSet::default(),
        };
        translator.declare_runtime();
        translator
    }

    fn declare_runtime(&mut self) {
        let joined = Placement::new(&[Kind::Pointer; 2], HEADER).shape(Role::Plain);
        let text = Shape { first_pointer: CONTENTS, role: Role::Buffer, ..Shape::default() };
        let halt = Shape { role: Role::CleanupFrame, ..Shape::default() };
        let codes = [Some("cps_return"), Some("cps_joined"), None, Some("cps_halt")];
        for (shape, code) in [Shape::default(), joined, text, halt].into_iter().zip(codes) {
            let needed = code == Some("cps_halt") || !self.plan.survey.handlers.is_empty();
            let code = code.filter(|_| self.is_cps() && needed).map(|name| self.support(name));
            self.module.shapes.push(Shape { code, ..shape });
        }
        let names = ["allocate_block", "carve_block", "free_block", "share_block", "drop_block", "release_block"];
        let [allocate, carve, free, share, drop, release] = names.map(|name| self.support(name));
        self.module.heap = Some(ir::HeapProcs { allocate, carve, free, share, drop, release });
        self.module.worker = self.plan.has_switches.then(|| self.support("stack_worker"));
        if !self.plan.survey.handlers.is_empty() || !self.plan.survey.adapted.is_empty() {
            self.module.root = Some(self.module.statics.push(Static::Zeroed(self.vector_end())));
        }
    }

    /// Translates every function that has been asked for, and all that those call.
    pub fn finish_functions(&mut self) {
        while let Some(function) = self.untranslated.pop() {
            let proc = self.procs[&function];
            self.module.procs[proc] = self.function(function);
        }
    }

    fn function(&mut self, id: FunctionId) -> Proc {
        let function = &self.program.functions[id];
        match &function.body {
            core::Body::Code(block) => {
                let mut body = Body::new(self, id, function.name.to_string(), function.result);
                body.bind_params(&function.params);
                body.finish(block)
            }
            core::Body::Import { module, name } => {
                let mut code = Builder::new(function.name.to_string(), self.layouts.kinds(function.result));
                code.params(&self.layouts.all_kinds(function.params.iter().map(|&param| function.vars[param].ty)));
                Proc { import: Some((module.clone(), name.clone())), ..code.proc }
            }
        }
    }

    fn proc(&mut self, function: FunctionId) -> ProcId {
        *self.procs.entry(function).or_insert_with(|| {
            self.untranslated.push(function);
            self.module.procs.push(Proc::default())
        })
    }

    pub fn support(&mut self, name: &str) -> ProcId {
        self.proc(self.program.support[name])
    }

    fn is_cps(&self) -> bool {
        self.options.lowering == Lowering::Cps
    }

    fn vector_end(&self) -> u32 {
        VECTOR + (4 * self.plan.survey.channels.len() as u32).next_multiple_of(8)
    }

    fn intern(&mut self, data: Static) -> Operand {
        let statics = &mut self.module.statics;
        Operand::Static(*self.statics.entry(data).or_insert_with_key(|data| statics.push(data.clone())))
    }

    fn text(&mut self, text: &str) -> Operand {
        self.intern(Static::Text(text.into()))
    }

    fn reserve(&mut self, size: u32) -> Operand {
        Operand::Address(self.module.statics.push(Static::Zeroed(size)))
    }

    fn shared_shape(&mut self, key: SharedShape, make: impl FnOnce(&mut Self) -> Shape) -> ShapeId {
        if let Some(&shape) = self.shapes.get(&key) {
            return shape;
        }
        let shape = make(self);
        let shape = self.module.shapes.push(shape);
        self.shapes.insert(key, shape);
        shape
    }

    /// A place in the function table, for code that no block carries.
    fn code_shape(&mut self, proc: Proc) -> ShapeId {
        let code = Some(self.module.procs.push(proc));
        self.module.shapes.push(Shape { code, ..Shape::default() })
    }
}
