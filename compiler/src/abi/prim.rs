//! The intrinsics: Core's primitive operations. The library has each from `internal/intrinsics`, which is generated
//! from this table, and a public module may declare one again as a bodiless `@intrinsic fn`.

/// The run-time error of a [`Prim::Once`].
pub const RESUMED_TWICE: &str = "a resumption was used twice, but its operation is not `multi`";

/// What the optimiser may do with a primitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purity {
    /// Depends on its arguments alone: it can be folded, shared, moved and dropped.
    Pure,
    /// Reads or makes something mutable: it can only be dropped when unused.
    Reads,
    /// Stays where it is.
    Writes,
}

/// A type in a primitive's signature. `A` and `B` are its type arguments.
#[derive(Clone, Copy, Debug)]
pub enum Slot {
    A,
    B,
    RefA,
    Int,
    Float,
    Bool,
    Word,
    String,
    Unit,
}

macro_rules! prims {
    ($($(#[$doc:meta])* $variant:ident $name:literal $purity:ident ($($param:ident),*) -> $result:ident;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Prim { $($(#[$doc])* $variant,)* }

        impl Prim {
            #[allow(dead_code, reason = "it is for `build.rs`")]
            pub const ALL: &[Prim] = &[$(Prim::$variant),*];

            pub fn named(name: &str) -> Option<Prim> {
                match name { $($name => Some(Prim::$variant),)* _ => None }
            }

            pub fn name(self) -> &'static str {
                match self { $(Prim::$variant => $name,)* }
            }

            pub fn purity(self) -> Purity {
                match self { $(Prim::$variant => Purity::$purity,)* }
            }

            /// The parameters and the result.
            pub fn slots(self) -> (&'static [Slot], Slot) {
                match self { $(Prim::$variant => (&[$(Slot::$param),*], Slot::$result),)* }
            }
        }
    };
}

prims! {
    // `A` is `Int` or `Float`.
    Add "add" Pure (A, A) -> A;
    Subtract "subtract" Pure (A, A) -> A;
    Multiply "multiply" Pure (A, A) -> A;
    Negate "negate" Pure (A) -> A;
    Abs "abs" Pure (A) -> A;
    /// The divisor is never 0: front ends test it first. The least `Int` over -1 wraps.
    Quotient "quotient" Pure (Int, Int) -> Int;
    Remainder "remainder" Pure (Int, Int) -> Int;
    UnsignedQuotient "unsigned_quotient" Pure (Int, Int) -> Int;
    UnsignedRemainder "unsigned_remainder" Pure (Int, Int) -> Int;
    UnsignedLess "unsigned_less" Pure (Int, Int) -> Bool;
    BitAnd "bit_and" Pure (Int, Int) -> Int;
    BitOr "bit_or" Pure (Int, Int) -> Int;
    BitXor "bit_xor" Pure (Int, Int) -> Int;
    /// Shifts count modulo 64.
    ShiftLeft "shift_left" Pure (Int, Int) -> Int;
    ShiftRight "shift_right" Pure (Int, Int) -> Int;
    UnsignedShiftRight "unsigned_shift_right" Pure (Int, Int) -> Int;
    LeadingZeros "leading_zeros" Pure (Int) -> Int;
    TrailingZeros "trailing_zeros" Pure (Int) -> Int;
    CountOnes "count_ones" Pure (Int) -> Int;
    FloatDivide "float_divide" Pure (Float, Float) -> Float;
    Sqrt "sqrt" Pure (Float) -> Float;
    Floor "floor" Pure (Float) -> Float;
    Ceiling "ceiling" Pure (Float) -> Float;
    Truncate "truncate" Pure (Float) -> Float;
    /// Ties go to the even neighbour.
    Nearest "nearest" Pure (Float) -> Float;
    IntToFloat "int_to_float" Pure (Int) -> Float;
    /// Truncates and saturates; NaN gives 0.
    FloatToInt "float_to_int" Pure (Float) -> Int;
    FloatToBits "float_to_bits" Pure (Float) -> Int;
    FloatFromBits "float_from_bits" Pure (Int) -> Float;
    /// The bits of the nearest 32-bit float, and the reverse.
    SingleToBits "single_to_bits" Pure (Float) -> Int;
    SingleFromBits "single_from_bits" Pure (Int) -> Float;
    /// Between `Int`, `Word`, `Char` and `Bool`, keeping the low bits; from an `Instance` to its number; and from a
    /// `String`, `Bytes` or `Array` to its address, which is good only up to a `keep_alive` of it.
    Convert "convert" Pure (A) -> B;
    Not "not" Pure (Bool) -> Bool;

    // Structural. Specialisation replaces them by calls, but for the six comparisons on `Int`, `Float`, `Bool`, `Char`,
    // `Word` and `Instance`, which are then pure. On floats they are IEEE 754's, inside a structure too for `Equal`
    // and `NotEqual`. On a structure the four orderings follow `Compare`.
    Equal "equal" Reads (A, A) -> Bool;
    NotEqual "not_equal" Reads (A, A) -> Bool;
    Less "less" Reads (A, A) -> Bool;
    LessEqual "less_equal" Reads (A, A) -> Bool;
    Greater "greater" Reads (A, A) -> Bool;
    GreaterEqual "greater_equal" Reads (A, A) -> Bool;
    /// -1, 0 or 1, in a total order: constructors as declared, then fields; NaN above every other float.
    Compare "compare" Reads (A, A) -> Int;
    /// Whether `Compare` gives -1. It is `Less` but for a NaN, and takes no branch on other scalars.
    Precedes "precedes" Reads (A, A) -> Bool;
    /// Whether `A` is a type whose comparisons stay primitives. Only speed may depend on it.
    IsScalar "is_scalar" Pure (A) -> Bool;
    /// Stirs a value into a hash, alike for any two that `Compare` finds equal. Engines may differ in it.
    Hash "hash" Reads (A, Int) -> Int;
    Show "show" Reads (A) -> String;
    /// A string or character as it is, and anything else as `Show` does.
    Display "display" Reads (A) -> String;
    /// As `Show`, but the checker lets it have any type.
    Describe "describe" Reads (A) -> String;
    /// Specialisation replaces these two for the reference machine as well. `B` is `Json`.
    ToJson "to_json" Reads (A) -> B;
    /// From a `Json` to a `Result` with a `Mismatch`.
    FromJson "from_json" Reads (A) -> B;

    NewRef "new_ref" Reads (A) -> RefA;
    ReadRef "read_ref" Reads (RefA) -> A;
    /// Stores a value and gives the old one, still unshared if it was.
    SwapRef "swap_ref" Writes (RefA, A) -> A;
    /// `A` is the `Instance` type.
    NewInstance "new_instance" Reads () -> A;
    /// Wraps a resumption so that a second call is a run-time error. The `String` is its clause's place.
    Once "once" Reads (A, String) -> A;
    /// A function that calls the first argument, and whose `Discard` calls the second, a `fn()`.
    Discardable "discardable" Reads (A, B) -> A;
    /// Abandons a resumption where it is called, running its `defer`s. Does nothing to any other function.
    Discard "discard" Writes (A) -> Unit;

    // Raw memory, for `@native` and support functions; the reference machine has none of these. The first argument
    // is a base: an `Int` or `Word` address, or a `String`, `Bytes` or `Array`, which is borrowed. The second is an
    // offset in bytes. Narrow loads are unsigned.
    Load8 "load8" Reads (A, Int) -> Int;
    Load16 "load16" Reads (A, Int) -> Int;
    Load32 "load32" Reads (A, Int) -> Int;
    Store8 "store8" Writes (A, Int, Int) -> Unit;
    Store16 "store16" Writes (A, Int, Int) -> Unit;
    Store32 "store32" Writes (A, Int, Int) -> Unit;
    /// A new reference to the value that is stored there.
    Load "load" Reads (A, Int) -> B;
    /// Moves the value out: the memory no longer owns it.
    Take "take" Writes (A, Int) -> B;
    /// Moves the value in, over whatever bits were there.
    Store "store" Writes (A, Int, B) -> Unit;
    /// To, from, bytes. The ranges may overlap.
    CopyMemory "copy_memory" Writes (Int, Int, Int) -> Unit;
    /// To, byte, bytes.
    FillMemory "fill_memory" Writes (Int, Int, Int) -> Unit;
    // SIMD, on the `LANES` bytes at an address. A test gives a bit for each byte, the first lowest.
    /// Address, byte.
    LanesEqual "lanes_equal" Writes (Int, Int) -> Int;
    /// Address, limit. Both the bytes and the limit are signed.
    LanesBelow "lanes_below" Writes (Int, Int) -> Int;
    /// Two addresses.
    LanesDiffer "lanes_differ" Writes (Int, Int) -> Int;
    /// To, from.
    CopyLanes "copy_lanes" Writes (Int, Int) -> Unit;
    /// The element of an array at an index, which is below its length. It is lent as a field is.
    Element "element" Reads (A, Int) -> B;
    SetElement "set_element" Writes (A, Int, B) -> A;
    /// The array without its reference to the element at an index, if it has one there.
    Vacate "vacate" Writes (A, Int) -> A;
    /// The same elements in an array that nothing else refers to, with room for this many.
    Grow "grow" Writes (A, Int) -> A;
    /// The same for an array that has the room already.
    Unshare "unshare" Writes (A, Int) -> A;
    /// As `Take` and `Store`, at an index of an array that came from one of those.
    TakeElement "take_element" Writes (A, Int) -> B;
    StoreElement "store_element" Writes (A, Int, B) -> Unit;
    /// As `TakeElement`, but the array can still be freed.
    DetachElement "detach_element" Writes (A, Int) -> B;
    /// The same tuple or data as a value that nothing else refers to. It is used only to match on, by one
    /// `DetachField`, and then by the `AttachField` for that field, with no operation performed in between.
    UnshareRecord "unshare_record" Writes (A) -> A;
    /// Moves a field out. The literals are its constructor and its index.
    DetachField "detach_field" Writes (A, Int, Int) -> B;
    AttachField "attach_field" Writes (A, Int, Int, B) -> A;
    /// An empty `String`, `Bytes` or `Array` with room for at least this many bytes, or elements.
    NewBuffer "new_buffer" Writes (Int) -> A;
    /// The same value as a reference of its own, which the optimiser cannot see through.
    Own "own" Writes (A) -> A;
    /// Whether a buffer that came from `own` has no other reference, so that it may be changed in place.
    IsUnique "is_unique" Writes (A) -> Bool;
    /// A `String` as `Bytes`, or the reverse; or a function at other effects, which Core does not tell apart.
    Retype "retype" Writes (A) -> B;
    KeepAlive "keep_alive" Writes (A) -> Unit;
    /// The address of this many zeroed bytes outside the heap. Only as the whole of a `const`, with a literal.
    Reserve "reserve" Writes (Int) -> Word;

    // For the runtime alone. The back end folds each question to a constant, so a module has only the parts it uses.
    ChecksHeap "checks_heap" Pure () -> Bool;
    NotesWaitingFrames "notes_waiting_frames" Pure () -> Bool;
    HasGuards "has_guards" Pure () -> Bool;
    HasBubbles "has_bubbles" Pure () -> Bool;
    HasSwitches "has_switches" Pure () -> Bool;
    HasHandOvers "has_hand_overs" Pure () -> Bool;
    /// Whether the handlers with stacks have no nodes, and whether some of those use the `switch` instruction.
    HasStackedHandlers "has_stacked_handlers" Pure () -> Bool;
    HasSymmetricHandlers "has_symmetric_handlers" Pure () -> Bool;
    /// Whether an operation or a mask may have to get past any number of entries.
    HasShortCuts "has_short_cuts" Pure () -> Bool;
    /// Whether a handler bubbles once `EnoughStacks` are in use.
    BubblesWithoutStack "bubbles_without_stack" Pure () -> Bool;
    EnoughStacks "enough_stacks" Pure () -> Int;
    /// The offset in a node at which its evidence vector ends.
    VectorEnd "vector_end" Pure () -> Int;
    HeapStart "heap_start" Pure () -> Int;
    ShapeTable "shape_table" Pure () -> Int;
    /// In pages.
    MemorySize "memory_size" Reads () -> Int;
    MemoryGrow "memory_grow" Writes (Int) -> Bool;
    /// Shape, block, value: calls the code of a shape. Values pass through the runtime as one `Int`, with any further
    /// words in registers.
    Call "call" Writes (Int, Int, Int) -> Int;
    /// `cont.new`: puts a stack that will start at `stack_worker` at this place in the table.
    NewStack "new_stack" Writes (Int) -> Unit;
    /// Whether the table of stacks could grow by one.
    GrowStacks "grow_stacks" Writes () -> Bool;
    /// Stack, value: runs it until it calls `finish`. Operations go past, to the handlers further out.
    Resume "resume" Writes (Int, Int) -> Int;
    Finish "finish" Writes (Int) -> Int;
    /// As `Resume`, but the stack may `switch_to` another, and whichever is running may also `step_down`.
    ResumeAny "resume_any" Writes (Int, Int) -> Int;
    SwitchTo "switch_to" Writes (Int, Int) -> Int;
    StepDown "step_down" Writes (Int) -> Int;
    /// The support functions of these names, where the module has guards, stacks or handles. Otherwise they do nothing.
    ReleaseGuard "release_guard" Writes (Int) -> Unit;
    ReleaseStack "release_stack" Writes (Int) -> Bool;
    ReleaseHandle "release_handle" Writes (Int) -> Unit;
}
