//! What generated code knows of memory. `library/internal/layout.sg` gives the runtime the same numbers.

use super::ir::ShapeId;

macro_rules! numbers {
    ($($(#[$doc:meta])* $name:ident = $value:literal;)*) => {
        $($(#[$doc])* pub const $name: u32 = $value;)*

        #[cfg(test)]
        const ALL: &[(&str, u32)] = &[$((stringify!($name), $value)),*];
    };
}

numbers! {
    // Every block.
    COUNT = 0;
    SHAPE = 4;
    HEADER = 8;
    // A buffer.
    LENGTH = 8;
    ROOM = 12;
    CONTENTS = 16;
    /// A frame's link to the one outside it.
    NEXT = 8;
    /// What a one-shot wrapper holds.
    RESUMPTION = 8;

    // A node of the handler context. Its evidence vector is followed by `frames`, `above` and its own fields.
    PARENT = 12;
    IDENTITY = 16;
    NATURE = 56;
    BODY = 60;
    ON_RETURN = 64;
    ENTRIES = 68;
    VECTOR = 72;
    // An entry of a node.
    ENTRY_NODE = 0;
    ENTRY_CLAUSES = 4;
    ENTRY_OUTER = 8;
    ENTRY_SLOT = 12;
    ENTRY_ACTION = 16;
    ENTRY_INSTANCE = 24;
    ENTRY_SIZE = 32;
    // Actions. One of 2 or more shows the handler that is 2 less deep.
    HANDLES = 0;
    HIDES = 1;
    SHOWS = 2;
    // Natures.
    PASSIVE = 0;
    GUARD = 1;
    HANDLER = 2;
    SHALLOW = 4;
    WANTS_STACK = 8;

    /// Below this address is the scratch zone: constructors without fields, 8 bytes apart.
    MODE = 256;
    TARGET = 260;
    REQUEST = 264;
    TOP = 268;
    EVIDENCE = 272;
    FRAMES = 276;
    LAST_LINK = 280;
    HEAP_END = 284;
    LIVE_BLOCKS = 320;
    LIVE_STACKS = 328;
    ALLOCATIONS = 336;
    CAPTURES = 344;
    EXTRA_VALUES = 352;
    FREE_LISTS = 384;
    /// The largest block with a size class of its own.
    SMALL = 256;
    STATICS = 1024;

    // Modes, besides 0.
    CAPTURING = 1;
    UNWINDING = 2;
    DROPPING = 3;
    HANDING_OVER = 4;
}

/// How many constructors of one type can be addresses in the scratch zone.
pub const IMMEDIATES: u32 = MODE / 8;

// The first four shapes are fixed. 0 is the empty list of frames, and 1 a joined pair of lists.
pub const TEXT_SHAPE: ShapeId = ShapeId(2);
pub const HALT_SHAPE: ShapeId = ShapeId(3);

#[cfg(test)]
mod tests {
    #[test]
    fn the_runtime_has_the_same_numbers() {
        let layout = crate::base::library::module("internal/layout").unwrap();
        for (name, value) in super::ALL {
            let line = format!("pub const {}: Int = {value}\n", name.to_lowercase());
            assert!(layout.contains(&line), "internal/layout lacks {line}");
        }
    }
}
