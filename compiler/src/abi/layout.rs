//! Where things are in memory. The runtime has each number under the same name, in lower case, from `internal/layout`.

macro_rules! numbers {
    ($table:ident: $($(#[$doc:meta])* $name:ident = $value:expr;)*) => {
        $($(#[$doc])* pub const $name: u32 = $value;)*

        #[allow(dead_code, reason = "some are only for `build.rs`")]
        pub const $table: &[(&str, u32)] = &[$((stringify!($name), $name)),*];
    };
}

numbers! {
    NUMBERS:
    // Every block starts with its count of references and the number of its shape.
    COUNT = 0;
    SHAPE = 4;
    HEADER = 8;

    // A buffer: a `String`, `Bytes` or `Array`.
    /// In bytes, or in elements.
    LENGTH = 8;
    /// In bytes.
    ROOM = 12;
    CONTENTS = 16;
    /// The bytes of a vector. Code may read so far past the end of a buffer, so memory ends with as many to spare.
    LANES = 16;

    // A frame, and a joined pair of lists of frames.
    /// The link to the frames further out.
    NEXT = 8;
    FIRST = 12;
    PAIR_SIZE = 16;

    // A wrapper of a function.
    /// What a one-shot wrapper calls, or what discards a discardable one.
    RESUMPTION = 8;
    /// The place of a one-shot wrapper's clause, or what a discardable one calls.
    WRAPPED = 12;

    /// Of a shallow resumption that is only its frames, which are at `RESUMPTION`.
    BARE_SIZE = 16;

    /// In a request to abort, the place to blame if the handler has gone.
    PLACE = 8;

    // A guarded `var` has a trailer after its value.
    /// The guard whose value the cell shows.
    OWNER = 0;
    /// How many of its guards are on the context.
    RUNNING = 4;
    TRAILER_SIZE = 8;

    // The shapes that every module starts with. 0 is the empty list of frames.
    JOINED_SHAPE = 1;
    TEXT_SHAPE = 2;
    /// The frame under an export, in continuation-passing style.
    HALT_SHAPE = 3;

    // A row of the table of shapes: four numbers of 16 bits. The first two count in words.
    SIZE = 0;
    FIRST_POINTER = 2;
    POINTERS = 4;
    ROLE = 6;
    ROW_SIZE = 8;
    WORD = 4;

    PLAIN_ROLE = Role::Plain as u32;
    BUFFER_ROLE = Role::Buffer as u32;
    CONTEXT_ROLE = Role::Context as u32;
    ONCE_ROLE = Role::Once as u32;
    CLEANUP_ROLE = Role::CleanupFrame as u32;
    DISCARDABLE_ROLE = Role::Discardable as u32;
    BARE_ROLE = Role::Bare as u32;
    STACKED_ROLE = Role::Stacked as u32;

    /// In a node, a stacked handler or an idle stack's record: the place of its stack in the engine's table, or 0.
    STACK = 8;
    NEXT_IDLE = 12;
    RECORD_SIZE = 16;

    // A stacked handler, which has a stack and no node.
    /// The first of consecutive shapes, whose code is its body. A symmetric handler has more, from the next two on.
    CODE = 12;
    CODE_TO_FINISH = 1;
    CODE_OF_CLAUSES = 2;
    VARIABLES = 16;

    // A node of the handler context.
    /// The next node on the stack.
    BELOW = 48;
    /// The node whose evidence this one extends. It differs from `BELOW` inside a clause that runs in place.
    PARENT = 12;
    IDENTITY = 16;
    /// It changes whenever the vector does.
    STAMP = 24;
    PARENT_STAMP = 32;
    INNER_TOP = 40;
    INNER_EVIDENCE = 44;
    FORWARD = 52;
    NATURE = 56;
    BODY = 60;
    /// A shape. If the handler wants a stack, the code of the next one resumes that.
    ON_RETURN = 64;
    /// Two numbers of 16 bits: how many entries there are, and their offset in steps of `GRANULE`.
    ENTRY_COUNT = 68;
    ENTRY_START = 70;
    VECTOR = 72;

    // From the end of a node's vector. The last two are a guard's.
    INNER_FRAMES = 0;
    ABOVE = 4;
    CELL = 8;
    OTHER_COPY = 12;

    // Natures of a node.
    PASSIVE = 0;
    GUARD = 1;
    HANDLER = 2;
    SHALLOW = 4;
    WANTS_STACK = 8;

    // An entry of a node.
    ENTRY_NODE = 0;
    ENTRY_CLAUSES = 4;
    /// In one that hides: how many.
    ENTRY_HIDDEN = ENTRY_CLAUSES;
    ENTRY_OUTER = 8;
    ENTRY_SLOT = 12;
    ENTRY_ACTION = 16;
    /// A short cut to an entry further out, and below, how many entries it passes and the least of their instances.
    ENTRY_JUMP = 20;
    ENTRY_INSTANCE = 24;
    ENTRY_LEAST = 32;
    ENTRY_SPAN = 40;
    ENTRY_SIZE = 48;

    // Actions of an entry.
    HANDLES = 0;
    HIDES = 1;
    /// `SHOWS + n` shows the handler that is `n` deep.
    SHOWS = 2;

    // Modes: why a call has come back, unless the mode is 0.
    CAPTURING = 1;
    UNWINDING = 2;
    DROPPING = 3;
    HANDING_OVER = 4;

    // Size classes. Up to `SMALL` there is one for each granule, which generated code uses inline. The larger ones
    // are the allocator's own affair.
    GRANULE_BITS = 3;
    GRANULE = 1 << GRANULE_BITS;
    SMALL = 256;
    /// A small size, shifted right by this, is the offset of its list in `FREE_LISTS`.
    LIST_SHIFT = GRANULE_BITS - WORD.ilog2();

    /// Below this address are the constructors without fields, a granule apart.
    SCRATCH_END = 256;
    FREE_LISTS = 384;
    /// The table of shapes, and then static data.
    STATICS = 1024;
    /// Memory grows by these.
    PAGE = 65536;
}

// The registers, on either side of the free lists.
numbers! {
    REGISTERS:
    MODE = 256;
    /// The node that an operation is on its way to, or the odd tag of one that searches for its handler.
    TARGET = 260;
    REQUEST = 264;
    /// The innermost node of the context.
    TOP = 268;
    /// The node whose vector has the handlers of the current code.
    EVIDENCE = 272;
    FRAMES = 276;
    /// Where the next frame that bubbles is linked in.
    LAST_LINK = 280;
    /// Where the next new block starts.
    HEAP_END = 284;
    SEALED_FRAMES = 288;
    CLAUSE = 292;
    IDLE_STACKS = 296;
    STACKS_MADE = 300;
    LAST_STAMP = 304;
    HANDED_VALUE = 312;
    /// This and the next three are the heap check's counts.
    LIVE_BLOCKS = 320;
    LIVE_STACKS = 328;
    ALLOCATIONS = 336;
    CAPTURES = 344;
    /// How many handlers of its effect a searching operation has yet to pass by.
    HANDLERS_TO_PASS = 352;
    /// The innermost symmetric handler.
    RUNNING_HANDLER = 356;
    /// While a clause of such a handler runs on the stack that performed its operation: that stack, and the handler.
    PASSING_STACK = 360;
    PASSING_HANDLER = 364;
    HANDED_STACK = 368;
    /// The shape whose code is being called, in a module with no table of functions.
    CALLEE = 372;
    /// The handler whose body a stack is to run.
    JOB = 376;
    /// The end of the region that new blocks are carved from.
    MEMORY_END = 380;
    /// In a module with lines, a chain of joined pairs: the frames that wait for each `run_above` to return.
    WAITING = EXTRA_VALUES - 2 * WORD;
    /// The pairs that are not in that chain.
    SPARE_LINKS = EXTRA_VALUES - WORD;
    /// The words of a value after its first, 8 bytes each.
    EXTRA_VALUES = STATICS - 8 * (MAX_WORDS - 1);
}

/// The most words that a value takes outside a block.
pub const MAX_WORDS: u32 = 8;

/// The largest block that a row of the table of shapes can describe. A buffer's row is that of one element.
pub const MAX_BLOCK_SIZE: u32 = u16::MAX as u32 * WORD;

const _: () = {
    assert!(SCRATCH_END <= MODE && MEMORY_END + WORD <= FREE_LISTS);
    // Generated code lays these out as it does any pointers: side by side, in order, before all other fields.
    assert!(NEXT == HEADER && FIRST == NEXT + WORD && PAIR_SIZE == FIRST + WORD);
    assert!(RESUMPTION == HEADER && WRAPPED == RESUMPTION + WORD && PLACE == HEADER);
    assert!(INNER_FRAMES == 0 && ABOVE == WORD && CELL == 2 * WORD && OTHER_COPY == 3 * WORD);
};

/// What the runtime must know of a block to free, copy or discard it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    #[default]
    Plain,
    Buffer,
    Context,
    Once,
    /// A frame that must run even when it is abandoned.
    CleanupFrame,
    Discardable,
    /// A shallow resumption that has shed its node.
    Bare,
    /// A handler with a stack and no node, which is also its own resumption.
    Stacked,
}

/// A row of the table of shapes. `size` and `first_pointer` are in bytes.
pub fn shape_row(size: u32, first_pointer: u32, pointers: u32, role: Role) -> [u8; ROW_SIZE as usize] {
    let mut row = [0; ROW_SIZE as usize];
    let fields =
        [(SIZE, size / WORD), (FIRST_POINTER, first_pointer / WORD), (POINTERS, pointers), (ROLE, role as u32)];
    for (offset, number) in fields {
        row[offset as usize..][..2].copy_from_slice(&(number as u16).to_le_bytes());
    }
    row
}

/// The word at `ENTRY_COUNT`, for this many entries from this offset of their node.
pub fn entry_extent(count: u32, start: u32) -> u32 {
    count | (start / GRANULE) << (8 * (ENTRY_START - ENTRY_COUNT))
}

/// The address of the free list for a size up to [`SMALL`].
pub fn small_free_list(size: u32) -> u32 {
    FREE_LISTS + (size >> LIST_SHIFT)
}
