//! The low IR that all lowerings share: procedures of basic blocks over machine words.
//!
//! Locals may be assigned many times, and are always assigned before they are read. A live [`Kind::Pointer`] local
//! stands for one reference to its block; `refcount` adds the counting. `print.rs` explains the text form.

mod builder;
pub mod graph;
mod op;
mod ownership;
mod print;
mod verify;
mod visit;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use builder::Builder;
pub use op::{Access, Op};
pub use print::print;

use rustc_hash::FxHashMap;

use crate::abi::Support;
pub use crate::abi::layout::Role;
use crate::abi::layout::{HALT_SHAPE, TEXT_SHAPE};
use crate::base::arena::{Arena, id};
use crate::base::position::Position;
use crate::core::Name;

id!(ProcId);
id!(BlockId);
id!(Local);
id!(ShapeId);
id!(StaticId);
id!(TagId);

impl ShapeId {
    pub const TEXT: ShapeId = ShapeId(TEXT_SHAPE);
    pub const HALT: ShapeId = ShapeId(HALT_SHAPE);
}

#[derive(Default)]
pub struct Module {
    pub procs: Arena<ProcId, Proc>,
    pub shapes: Arena<ShapeId, Shape>,
    /// The shapes of frames in the heap, each with the call that it waits for.
    pub frames: Vec<(ShapeId, Position)>,
    pub statics: Arena<StaticId, Static>,
    pub exports: Vec<(Name, ProcId)>,
    /// The support functions that have been translated.
    pub support: BTreeMap<Support, ProcId>,
    /// The context outside every handler.
    pub root: Option<StaticId>,
    pub stacks: Stacks,
    pub stage: Stage,
}

/// What a module declares for stack switching.
#[derive(Default)]
pub struct Stacks {
    /// Where a new stack starts, if the module has any.
    pub worker: Option<ProcId>,
    /// The name of each, and what it carries to its handler.
    pub tags: Arena<TagId, (String, Vec<Kind>)>,
    /// What a stack wakes with, whatever its tag, since all are in one table: a packed value, unless no operation has
    /// a result, and then the stack that switched to it, if any can.
    pub wakes_with: Vec<Kind>,
    /// Those that run on the stack that performed their operation.
    pub symmetric_clauses: Vec<ProcId>,
}

impl Stacks {
    pub fn is_symmetric(&self) -> bool {
        self.wakes_with.contains(&Kind::Continuation)
    }
}

/// How far a module has come, and so what the verifier asks of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    /// Nothing is shared, dropped or reused yet.
    #[default]
    Uncounted,
    /// Every reference is accounted for.
    Counted,
    /// There is no `Invoke` or `Exit`, and each call has its callee's own results.
    Conventional,
    /// Each loop has one entry. A local may now seem to be read unassigned, on a path that no run takes.
    Structured,
}

impl Module {
    /// The procedures in the function table, which all have one convention.
    pub fn table(&self) -> impl Iterator<Item = ProcId> {
        self.shapes.values().filter_map(|shape| shape.code)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    /// A counted block, or an address in the scratch zone, whose count means nothing.
    Pointer,
    I32,
    /// A node of the handler context: not counted, and found again by its identity after a resumption is copied.
    Node,
    /// Only on its way to or from another kind: nothing stores one, or holds it across a call.
    F32,
    I64,
    F64,
    /// A suspended stack. It cannot be in memory, and so not in a frame.
    Continuation,
}

impl Kind {
    pub fn size(self) -> u32 {
        if self >= Kind::I64 { 8 } else { 4 }
    }

    pub fn zero(self) -> Operand {
        match self {
            Kind::I64 => Operand::I64(0),
            Kind::F64 => Operand::F64(0),
            Kind::Pointer | Kind::I32 | Kind::Node => Operand::I32(0),
            Kind::F32 | Kind::Continuation => unreachable!("nothing holds a {self:?}"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Local(Local),
    I32(u32),
    I64(i64),
    F64(u64),
    /// A pointer to a static block.
    Static(StaticId),
    /// The address of static memory, as an `I32`.
    Address(StaticId),
    /// Where the table of shapes and the heap start, as `I64`s.
    ShapeTable,
    HeapStart,
}

impl Operand {
    pub fn local(self) -> Option<Local> {
        if let Operand::Local(local) = self { Some(local) } else { None }
    }
}

impl From<Local> for Operand {
    fn from(local: Local) -> Self {
        Operand::Local(local)
    }
}

/// What the second word of a block says about it. Its number is also a constructor's tag and a closure's place in
/// the function table.
#[derive(Clone, Debug, Default)]
pub struct Shape {
    /// In bytes; of one element, for a buffer.
    pub size: u32,
    /// The pointers lie side by side, from this offset.
    pub first_pointer: u32,
    pub pointers: u32,
    pub role: Role,
    pub code: Option<ProcId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Static {
    Block { shape: ShapeId, fields: Vec<(u32, Operand)> },
    Text(Arc<str>),
    Zeroed(u32),
}

#[derive(Clone, Debug, Default)]
pub struct Proc {
    pub name: String,
    pub params: Vec<Local>,
    pub results: Vec<Kind>,
    pub locals: Arena<Local, Kind>,
    /// Block 0 is the entry, and nothing jumps to it.
    pub blocks: Arena<BlockId, Block>,
    pub import: Option<(Name, Name)>,
    /// Compiled for size, whatever the options.
    pub seldom: bool,
    /// The pointers that hold no reference of their own. A caller or static data keeps their blocks, or else this local.
    pub borrowed: FxHashMap<Local, Option<Local>>,
}

pub const ENTRY: BlockId = BlockId(0);

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub insts: Vec<Inst>,
    pub term: Term,
}

#[derive(Clone, Debug)]
pub enum Inst {
    /// Also passes a reference between a `Pointer` and an `I32`, which then holds it uncounted.
    Copy(Local, Operand),
    /// Borrows its operands.
    Op(Op, Option<Local>, Vec<Operand>, Position),
    /// A field that does not change while `block` is held.
    Field {
        to: Local,
        block: Operand,
        shape: ShapeId,
        offset: u32,
    },
    /// A word of the element that lies `start` bytes after the first. It does not change while `array` is held.
    Element {
        to: Local,
        array: Operand,
        start: Operand,
        offset: u32,
    },
    /// Gives up an array for one with the same elements, no other reference, and `room` for that many bytes.
    Unshare {
        to: Local,
        array: Operand,
        room: Operand,
        /// Whether the old one may lack that room.
        may_grow: bool,
    },
    /// A pointer is loaded as a new reference, unless it `moves` out of the memory.
    Load {
        to: Local,
        base: Operand,
        offset: u32,
        access: Access,
        moves: bool,
    },
    Store {
        base: Operand,
        offset: u32,
        access: Access,
        value: Operand,
    },
    /// `reuse` is 0 or a block of the right size.
    New {
        to: Local,
        shape: ShapeId,
        fields: Vec<(u32, Operand)>,
        reuse: Option<Local>,
        at: Position,
    },
    /// A call that can only return normally.
    Call(Call, Vec<Local>),
    /// In an arm of a [`Term::Resume`]: what its tag carries, and then the continuation.
    Receive(Vec<Local>),

    // Made by reference counting.
    Share(Operand),
    Drop(Local),
    /// Drops `block` and takes over its pointers at the `kept` offsets, which are already in these locals. `token`
    /// becomes the block if it was unshared, and 0 if not; without one an unshared block is freed.
    Dismantle {
        block: Local,
        shape: ShapeId,
        kept: Vec<(u32, Local)>,
        token: Option<Local>,
    },
    FreeToken {
        token: Local,
        size: u32,
    },
}

#[derive(Clone, Debug)]
pub struct Call {
    pub callee: Callee,
    pub args: Vec<Operand>,
    pub at: Position,
}

#[derive(Clone, Copy, Debug)]
pub enum Callee {
    Direct(ProcId),
    /// A part of the control runtime that goes on to run the program's code, and gives whatever that gives.
    Control(ProcId),
    /// The code of the shape with this number.
    Indirect(Operand),
    /// As `Indirect`, from the control runtime, which no lowering transforms.
    Raw(Operand),
    /// This and the next give what the stack [wakes with](Stacks::wakes_with).
    Suspend(TagId),
    /// Both take a packed value, if stacks wake with one, and a continuation.
    Switch,
    /// Only in a [`Term::Resume`].
    Resume,
}

#[derive(Clone, Debug, Default)]
pub enum Term {
    #[default]
    Unreachable,
    Jump(BlockId),
    Branch(Operand, BlockId, BlockId),
    /// The last block is for every other value.
    Switch(Operand, Vec<BlockId>),
    Return(Vec<Operand>),
    TailCall(Call),
    /// A call that may come back with the mode set, and then goes to `exit` with no results.
    Invoke {
        call: Call,
        results: Vec<Local>,
        next: BlockId,
        exit: BlockId,
        exits: Exits,
    },
    /// Runs a stack until it suspends with one of these tags. Nothing else leads to an arm.
    Resume {
        call: Call,
        arms: Vec<(TagId, BlockId)>,
        /// Whether the stack may switch to another.
        symmetric: bool,
    },
    /// Returns with the mode set.
    Exit,
}

/// The ways, besides unwinding, in which an [`Term::Invoke`] may exit.
#[derive(Clone, Copy, Debug, Default)]
pub struct Exits {
    pub bubbles: bool,
    pub hands_over: bool,
}

impl Proc {
    pub fn kind(&self, operand: Operand) -> Kind {
        match operand {
            Operand::Local(local) => self.locals[local],
            Operand::I32(_) | Operand::Address(_) => Kind::I32,
            Operand::I64(_) | Operand::ShapeTable | Operand::HeapStart => Kind::I64,
            Operand::F64(_) => Kind::F64,
            Operand::Static(_) => Kind::Pointer,
        }
    }

    /// Whether a local holds a reference of its own while it is live.
    pub fn is_counted(&self, local: Local) -> bool {
        self.locals[local] == Kind::Pointer && !self.borrowed.contains_key(&local)
    }

    pub fn kinds(&self, locals: &[Local]) -> Vec<Kind> {
        locals.iter().map(|&local| self.locals[local]).collect()
    }

    pub fn size(&self) -> usize {
        self.blocks.values().map(|block| block.insts.len() + 1).sum()
    }
}

pub fn operands(locals: &[Local]) -> Vec<Operand> {
    locals.iter().map(|&local| local.into()).collect()
}
