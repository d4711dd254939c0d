//! Natives for strings, bytes, arrays and numbers.

use super::Table;

pub const NATIVES: Table = &[
    ("string_concat", |call| call.give(call.args[0].text().append(&call.str(1)))),
    ("array_length", |call| call.give(call.args[0].array().len())),
];
