//! Runs the WebAssembly that the Segue compiler makes, under wasmtime.
//!
//! Load a [`Module`] within [`Limits`], say what it may use in a [`Host`], and then run or call the [`Instance`]:
//!
//! ```no_run
//! use segue_wasm_runtime::{Host, Limits, Module, Value};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let module = Module::load(&std::fs::read("shop.wasm")?, Limits::default())?;
//! let host = Host::new().function("Prices", "price", |_item| Ok(Value::Int(250)));
//! let total = module.instantiate(host)?.call("total", &[vec!["tea", "milk"].into()])?;
//! assert_eq!(total, Value::Int(500));
//! # Ok(())
//! # }
//! ```
//!
//! A [`Component`] is run or called in much the same way, and a [`Service`] serves one over HTTP.

#![warn(missing_docs)]

mod address_space;
mod components;
mod destination;
mod error;
mod externs;
mod host;
mod input;
mod instance;
mod interface;
mod limits;
mod lines;
mod listings;
mod machine_code;
mod module;
mod network;
mod operation;
mod profile;
mod report;
mod requests;
mod serving;
mod stacks;
mod state;
#[doc(hidden)]
pub mod stdio;
mod value;
mod waiting;
mod wasi;

#[doc(hidden)]
pub use address_space::has_room_for_stacks;
pub use components::Component;
pub use destination::Destination;
pub use error::{Error, ErrorKind};
pub use host::{Host, Output};
pub use instance::{Heap, Instance};
pub use limits::{Limits, STACK_SWITCHING};
pub use lines::Frame;
#[doc(hidden)]
pub use machine_code::{CodeCache, use_code_cache};
pub use module::Module;
#[doc(hidden)]
pub use profile::Profile;
pub use serving::Service;
pub use value::Value;
