//! The section `target_features`, from which tools such as `wasm-opt` learn which proposals to accept.

use wasm_encoder::{CustomSection, Encode, Section};

pub const SECTION: &str = "target_features";

#[derive(Clone, Copy)]
pub enum Feature {
    BulkMemory,
    /// Tags come from this proposal.
    Exceptions,
    /// Typed references have no name of their own, and count as this.
    Gc,
    MultiValue,
    SaturatingConversions,
    ReferenceTypes,
    SignExtension,
    Simd,
    StackSwitching,
    TailCalls,
}

/// In the order of [`Feature`].
const NAMES: [&str; 10] = [
    "bulk-memory",
    "exception-handling",
    "gc",
    "multivalue",
    "nontrapping-fptoint",
    "reference-types",
    "sign-ext",
    "simd128",
    "stack-switching",
    "tail-call",
];

#[derive(Clone, Copy, Default)]
pub struct Features(u16);

impl Features {
    pub fn add(&mut self, feature: Feature) {
        self.0 |= 1 << feature as u16;
    }

    pub fn declared_in(self, mut wasm: Vec<u8>) -> Vec<u8> {
        let mut data = Vec::new();
        self.0.count_ones().encode(&mut data);
        for (_, name) in NAMES.iter().enumerate().filter(|(bit, _)| self.0 >> bit & 1 == 1) {
            data.push(b'+');
            name.encode(&mut data);
        }
        CustomSection { name: SECTION.into(), data: data.into() }.append_to(&mut wasm);
        wasm
    }
}
