//! What the procedures of one module share while they are translated.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::abi::Support;
use crate::abi::layout::{GRANULE, VECTOR, WORD};
use crate::back::ir::{self, Kind, Operand, Proc, ProcId, Shape, ShapeId, Static, StaticId, TagId};
use crate::back::layout::{Layouts, Placement};
use crate::back::options::Options;
use crate::back::plan::ControlPlan;
use crate::base::source::Sources;
use crate::core::analysis::{Channel, Op};
use crate::core::{EffectId, FunctionId, Program, Type, Var};

pub struct Translator<'a> {
    pub program: &'a Program,
    pub sources: &'a Sources,
    pub plan: &'a ControlPlan<'a>,
    pub options: &'a Options,
    pub layouts: Layouts<'a>,
    pub module: ir::Module,
    pub procs: FxHashMap<FunctionId, ProcId>,
    pub untranslated: Vec<FunctionId>,
    statics: FxHashMap<Static, StaticId>,
    shapes: FxHashMap<SharedShape, ShapeId>,
    pub consts: IndexMap<FunctionId, Const, FxBuildHasher>,
    /// The function values whose code is known.
    pub known: FxHashMap<(FunctionId, Var), ProcId>,
    /// The held resumptions that are in a cell, because a handled expression calls them.
    pub boxed_holds: FxHashSet<(FunctionId, Var)>,
    /// The resumptions that check for themselves that they are called only once.
    pub checked: FxHashSet<(FunctionId, Var)>,
    pub searched: FxHashMap<Op, Searched>,
    /// The number of the first operation of each effect that is searched for, and how many have been numbered.
    pub first_tags: FxHashMap<Channel, u32>,
    pub tags: u32,
    pub suspensions: FxHashMap<Op, Suspension>,
    /// By the variable that its clause binds it to, and by its type if it may be called from elsewhere.
    pub resumers: FxHashMap<(FunctionId, Var), Resumer>,
    pub escaping: FxHashMap<Type, Vec<Resumer>>,
    /// What calls a function value of each of those types.
    pub callers: FxHashMap<Type, ProcId>,
}

/// How an operation reaches a handler that has a stack.
#[derive(Clone)]
pub struct Suspension {
    pub tag: TagId,
    /// Static memory, for more arguments than a tag should carry.
    pub area: Option<(Operand, Placement)>,
}

/// The shape that a stacked handler has while it is a clause's resumption, and that shape's code.
#[derive(Clone, Copy)]
pub struct Resumer {
    pub shape: ShapeId,
    pub proc: ProcId,
    pub is_shallow: bool,
    pub is_symmetric: bool,
}

/// An operation that searches for its handler.
#[derive(Clone)]
pub struct Searched {
    /// Takes its arguments.
    pub start: ProcId,
    pub arguments: Arguments,
    pub placement: Placement,
}

/// Where the arguments of such an operation are, on the way to its handler.
#[derive(Clone, Copy)]
pub enum Arguments {
    /// In the `request`, after its first word. A `defer` puts that aside while it runs.
    Request(ShapeId),
    /// In static memory, since no code of the program runs while frames save themselves.
    Area(Operand),
}

/// A shape that one program needs once, however many places use it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum SharedShape {
    Cell {
        kinds: Vec<Kind>,
        guarded: bool,
    },
    Array(Type),
    Once(Type),
    Discardable(Type),
    Answer(Vec<Kind>),
    /// A function of this type under masks, each with its effect and how many handlers it hides.
    Masked(Type, Vec<(EffectId, usize)>),
}

#[derive(Clone)]
pub enum Const {
    Known(Vec<Operand>),
    /// `area` starts with whether `initialiser` has run.
    Lazy {
        area: Operand,
        placement: Placement,
        initialiser: ProcId,
    },
}

impl<'a> Translator<'a> {
    pub fn new(program: &'a Program, sources: &'a Sources, plan: &'a ControlPlan<'a>, options: &'a Options) -> Self {
        Translator {
            program,
            sources,
            plan,
            options,
            layouts: Layouts::new(program, options.small),
            module: ir::Module::default(),
            procs: FxHashMap::default(),
            untranslated: Vec::new(),
            statics: FxHashMap::default(),
            shapes: FxHashMap::default(),
            consts: IndexMap::default(),
            known: FxHashMap::default(),
            boxed_holds: FxHashSet::default(),
            checked: FxHashSet::default(),
            searched: FxHashMap::default(),
            first_tags: FxHashMap::default(),
            tags: 0,
            suspensions: FxHashMap::default(),
            resumers: FxHashMap::default(),
            escaping: FxHashMap::default(),
            callers: FxHashMap::default(),
        }
    }

    pub fn proc(&mut self, function: FunctionId) -> ProcId {
        *self.procs.entry(function).or_insert_with(|| {
            self.untranslated.push(function);
            self.module.procs.push(Proc::default())
        })
    }

    pub fn support(&mut self, support: Support) -> ProcId {
        let proc = self.proc(self.program.support[&support]);
        self.module.support.insert(support, proc);
        proc
    }

    pub fn vector_end(&self) -> u32 {
        VECTOR + (WORD * self.plan.survey.channels.len() as u32).next_multiple_of(GRANULE)
    }

    pub fn intern(&mut self, data: Static) -> Operand {
        let statics = &mut self.module.statics;
        Operand::Static(*self.statics.entry(data).or_insert_with_key(|data| statics.push(data.clone())))
    }

    pub fn text(&mut self, text: &str) -> Operand {
        self.intern(Static::Text(text.into()))
    }

    pub fn reserve(&mut self, size: u32) -> Operand {
        Operand::Address(self.module.statics.push(Static::Zeroed(size)))
    }

    pub fn shared_shape(&mut self, key: SharedShape, make: impl FnOnce(&mut Self) -> Shape) -> ShapeId {
        if let Some(&shape) = self.shapes.get(&key) {
            return shape;
        }
        let shape = make(self);
        let shape = self.module.shapes.push(shape);
        self.shapes.insert(key, shape);
        shape
    }

    /// The first of consecutive places in the function table.
    pub fn code_shapes(&mut self, procs: Vec<Proc>) -> ShapeId {
        procs.into_iter().map(|proc| self.code_shape(proc)).min().expect("there is some code")
    }

    /// A place in the function table, for code that no block carries.
    pub fn code_shape(&mut self, proc: Proc) -> ShapeId {
        let code = Some(self.module.procs.push(proc));
        self.module.shapes.push(Shape { code, ..Shape::default() })
    }
}
