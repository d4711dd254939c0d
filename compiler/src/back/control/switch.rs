//! Stack switching. The code between an operation and its handler needs no change: `library/support/switch.sg` suspends
//! the whole stack, by three primitives whose Wasm is here. A continuation cannot be kept in memory, so each stack has
//! a place in a table, and the runtime knows it by that number.
//!
//! ```text
//! #new_stack()            =>  (table.grow $stacks (cont.new (ref.func $stack_worker)) (i32.const 1))
//! #suspend(value)             (suspend $tag value)
//! #resume(number, value)      (block $suspended (resume (on $tag $suspended) value (table.get $stacks number)))
//!                             (table.set $stacks number the_next_continuation)
//! ```
//!
//! The one pass is for shallow resumptions, which hand their stack to the nearest caller that has a frame:
//!
//! ```text
//! i1 = invoke k() to b1 or b2, hands over  =>  i1 = invoke k() to b1 or b3
//!                                              b3: branch [mode] == handing_over b4 b2
//!                                              b4: i1 = invoke take_over() to b1 or b2
//! ```

use wasm_encoder::{
    BlockType, ContType, CoreTypeEncoder, Handle, HeapType, Instruction, RefType, TagKind, TagSection, TagType, ValType,
};

use crate::abi::Support;
use crate::abi::layout::HANDING_OVER;
use crate::back::improve::tidy::extract;
use crate::back::ir::{Builder, Callee, ENTRY, Exits, Kind, Module, Op, Proc, Term};

// These two come first among the types, and the table of stacks is second among the tables.
const WORKER_TYPE: u32 = 0;
const STACK_TYPE: u32 = 1;
const STACK_TABLE: u32 = 1;
const TAG: u32 = 0;

/// A stack starts, suspends and is resumed with one value of this kind.
pub const PAYLOAD: Kind = Kind::I64;
/// An element of the table of stacks.
pub const STACK: RefType = RefType { nullable: true, heap_type: HeapType::Concrete(STACK_TYPE) };
/// What arrives at a handler's label.
pub const SUSPENDED: [ValType; 2] = [ValType::I64, ValType::Ref(STACK)];
pub const SUSPEND: Instruction = Instruction::Suspend(TAG);

pub fn declare_stack_type(ty: CoreTypeEncoder) {
    ty.cont(&ContType(WORKER_TYPE));
}

pub fn tags() -> TagSection {
    let mut tags = TagSection::new();
    tags.tag(TagType { kind: TagKind::Exception, func_type_idx: WORKER_TYPE });
    tags
}

/// Adds a stack that will run this function to the table, and gives its number.
pub fn new_stack(worker: u32) -> [Instruction<'static>; 4] {
    use Instruction::*;
    [RefFunc(worker), ContNew(STACK_TYPE), I32Const(1), TableGrow(STACK_TABLE)]
}

/// The code before and after the value with which a stack is resumed. The local `number` says which stack, `next` is
/// a spare one for a [`STACK`], and `label_type` gives [`SUSPENDED`].
pub fn resume(number: u32, next: u32, label_type: u32) -> (Instruction<'static>, [Instruction<'static>; 9]) {
    use Instruction::*;
    let after = [
        LocalGet(number),
        TableGet(STACK_TABLE),
        Resume { cont_type_index: STACK_TYPE, resume_table: vec![Handle::OnLabel { tag: TAG, label: 0 }].into() },
        // A worker never returns: it suspends, and its next continuation goes back into the table.
        Unreachable,
        End,
        LocalSet(next),
        LocalGet(number),
        LocalGet(next),
        TableSet(STACK_TABLE),
    ];
    (Block(BlockType::FunctionType(label_type)), after)
}

/// What [`Prim::SuspendApart`](crate::abi::Prim::SuspendApart) calls.
pub fn suspender() -> Proc {
    let mut code = Builder::new("link.suspend".into(), vec![PAYLOAD]);
    let value = code.param(PAYLOAD);
    let result = code.op(Op::Suspend, &[value]);
    code.end(Term::Return(vec![result]));
    code.proc
}

/// A shallow resumption returns to the nearest frame without running. That frame calls `take_over` in its place.
pub fn lower(module: &mut Module) {
    let take_over = module.support[&Support::TakeOver];
    for proc in module.procs.values_mut().filter(|proc| proc.import.is_none()) {
        let mut code = Builder::extend(std::mem::take(proc));
        for block in code.proc.blocks.ids() {
            let Term::Invoke { call, results, next, exit, exits: Exits { hands_over: true, .. } } =
                code.proc.blocks[block].term.clone()
            else {
                continue;
            };
            code.at = call.at.clone();
            let (check, takes_over, exits) = (code.block(), code.block(), Exits::default());
            code.reopen(block);
            code.end_and_enter(Term::Invoke { call, results: results.clone(), next, exit: check, exits }, check);
            let handed = code.mode_is(HANDING_OVER);
            code.end_and_enter(Term::Branch(handed, takes_over, exit), takes_over);
            let call = code.call_here(Callee::Control(take_over), Vec::new());
            code.end(Term::Invoke { call, results, next, exit, exits });
        }
        *proc = extract(&code.proc, ENTRY, &code.proc.params);
    }
}
