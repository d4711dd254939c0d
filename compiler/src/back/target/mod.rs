//! What a module needs around it on each kind of host.

mod adapters;
mod codecs;
mod component;
mod declarations;
mod loader;
mod shaking;
mod source_map;

pub use adapters::adapt;
pub use component::{component, world_text};
pub use loader::{Built, Script, bound_script, command_script, scripts};
pub use source_map::{map_section, source_map};
use wasm_encoder::{CustomSection, Section};

use crate::middle::link::Interface;

/// Adds the Segue types of exports and `extern` operations, by which a host can check and convert values.
pub fn describe(wasm: &mut Vec<u8>, interface: &Interface) {
    let text = interface.to_string();
    if !text.is_empty() {
        CustomSection { name: "segue:interface".into(), data: text.as_bytes().into() }.append_to(wasm);
    }
}
