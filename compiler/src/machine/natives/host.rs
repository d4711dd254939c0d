//! Natives that reach the [`Host`](crate::machine::Host).

use super::Table;
use crate::machine::Stop;

pub const NATIVES: Table = &[
    ("fail", |call| Err(Stop::Failure { message: call.str(0).to_owned(), place: call.str(1).to_owned() })),
    ("flush", |call| call.give(())),
];
