//! The last steps for a core module, which work on its bytes and so serve every lowering.

mod alike;
mod features;
mod merge;
mod scan;
pub mod sections;

pub use merge::Merging;

use crate::back::lines::Marks;
use scan::Scan;

const WELL_FORMED: &str = "the back end writes well-formed modules";

/// Merges identical functions, and declares the features that the module uses. `names` and `marks` have those of every
/// function, and are kept in step.
pub fn finish(wasm: Vec<u8>, names: &mut Vec<String>, marks: &mut Vec<Marks>, merging: Merging) -> Vec<u8> {
    let scan = Scan::of(&wasm).expect(WELL_FORMED);
    let (merged, features) = (merge::merge(&wasm, &scan, names, marks, merging).expect(WELL_FORMED), scan.features);
    features.declared_in(merged.unwrap_or(wasm))
}

/// Has a module say which features it uses now, whatever it said before.
pub fn declare_features(wasm: &[u8]) -> Vec<u8> {
    Scan::of(wasm).expect(WELL_FORMED).features.declared_in(sections::without(wasm, &[features::SECTION]))
}
