//! The most that every engine accepts in a module. These are the limits of the WebAssembly JavaScript interface, and
//! V8's on `br_table`.

pub const MAX_PARAMS: usize = 1000;
/// Of one function, with its parameters.
pub const MAX_LOCALS: usize = 50_000;
pub const MAX_FUNCTION_BYTES: usize = 7_654_321;
/// Of one `br_table`.
pub const MAX_TARGETS: usize = 65_520;
/// Of an import or an export.
pub const MAX_NAME_BYTES: usize = 100_000;
