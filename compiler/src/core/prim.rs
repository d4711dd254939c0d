//! Primitive operations. An embedded module reaches one by declaring a bodiless `@intrinsic fn` of its name.

use super::{Type, TypeKind, Types};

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
#[derive(Clone, Copy)]
enum Slot {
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
            pub fn named(name: &str) -> Option<Prim> {
                match name { $($name => Some(Prim::$variant),)* _ => None }
            }

            pub fn name(self) -> &'static str {
                match self { $(Prim::$variant => $name,)* }
            }

            pub fn purity(self) -> Purity {
                match self { $(Prim::$variant => Purity::$purity,)* }
            }

            fn slots(self) -> (&'static [Slot], Slot) {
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
    /// Between `Int`, `Word`, `Char` and `Bool`, keeping the low bits; and from a `String`, `Bytes` or `Array` to its
    /// address, which is good only up to a `keep_alive` of it.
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
    Show "show" Reads (A) -> String;
    /// A string or character as it is, and anything else as `Show` does.
    Display "display" Reads (A) -> String;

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
    /// The bytes that one element of `A`, an `Array` type, takes. It may be 0. The argument is not read.
    ElementSize "element_size" Pure (A) -> Int;
    /// An empty `String`, `Bytes` or `Array` with room for at least this many bytes. A buffer has its room in bytes
    /// at offset 4, its length (in bytes or elements) at 8, both 32 bits, and its contents from 16.
    NewBuffer "new_buffer" Writes (Int) -> A;
    /// The same value as a reference of its own, which the optimiser cannot see through.
    Own "own" Writes (A) -> A;
    /// Whether a buffer that came from `own` has no other reference, so that it may be changed in place.
    IsUnique "is_unique" Writes (A) -> Bool;
    /// A `String` as `Bytes`, or the reverse.
    Retype "retype" Writes (A) -> B;
    KeepAlive "keep_alive" Writes (A) -> Unit;
    /// The address of this many zeroed bytes outside the heap. Only as the whole of a `const`, with a literal.
    Reserve "reserve" Writes (Int) -> Word;
}

impl Prim {
    /// The types of the arguments and of the result, at these type arguments.
    pub fn signature(self, types: &mut Types, arguments: &[Type]) -> (Vec<Type>, Type) {
        let mut resolve = |slot: Slot| match slot {
            Slot::A => arguments[0],
            Slot::B => arguments[1],
            Slot::RefA => types.intern(TypeKind::Ref(arguments[0])),
            Slot::Int => Type::INT,
            Slot::Float => Type::FLOAT,
            Slot::Bool => Type::BOOL,
            Slot::Word => Type::WORD,
            Slot::String => Type::STRING,
            Slot::Unit => Type::UNIT,
        };
        let (params, result) = self.slots();
        (params.iter().map(|&slot| resolve(slot)).collect(), resolve(result))
    }
}
