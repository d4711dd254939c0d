#![no_main]

use segue_compiler::tools::{FileId, FrankAnalysis, decode, format_file, on_big_stack};
use segue_fuzz::is_damage;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    segue_fuzz::compile("fuzz.fk", bytes);
    on_big_stack(|| editing(bytes));
});
libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, room: usize, seed: u32| {
    segue_fuzz::mutate(data, size, room, seed)
});

/// The formatter checks for itself that it has kept each token.
fn editing(bytes: &[u8]) {
    let Ok(text) = decode(bytes) else { return };
    match format_file("fuzz.fk".into(), bytes) {
        Ok(once) => assert!(format_file("fuzz.fk".into(), &once).is_ok_and(|twice| twice == once), "not idempotent"),
        Err(faults) => assert!(!is_damage(&faults.errors[0]), "the formatter's own check fails"),
    }
    let analysis = FrankAnalysis::new(FileId(0), text.clone());
    assert!(analysis.highlights().windows(2).all(|pair| pair[0].span.end <= pair[1].span.start), "colours overlap");
    (0..text.len() as u32).step_by(97).for_each(|offset| drop(analysis.hover(offset)));
}
