//! The seeds of the quick run. A change to the generator changes their programs, which may then miss a feature. To choose
//! others:
//!
//! ```sh
//! cargo test --test differential choose_seeds -- --ignored --nocapture
//! ```

use crate::compare::STEPS_EACH;
use crate::generate::{BATCH, program, theme};
use crate::{engines, run, schedule, source};

/// A batch of each theme.
pub const SEEDS: [&[u64]; 4] = [
    &[0, 77, 332, 463, 783],
    &[16, 21, 90, 91, 153, 466, 660, 664, 734, 795, 798, 925, 989],
    &[32, 110, 225, 226, 293, 356, 366, 486, 487, 611, 614, 616, 679, 801, 804, 811, 815, 868, 940, 1005],
    &[48, 182, 185, 312, 381, 561, 631, 636, 691, 703, 825, 831, 884, 893],
];

/// How many of the programs should reach each feature.
const TIMES: usize = 2;

/// Takes again and again the program with the most new features for its size.
#[test]
#[ignore = "it only prints a new list"]
fn choose_seeds() {
    let reached = run(&schedule::batches(0..1024), |_| (Vec::new(), true)).reached;
    // The first seed of a batch has a module to itself, which costs as much as several programs do.
    let mut batches = [0, 1, 2, 3].map(|number| vec![number * BATCH]);
    let shared = reached.into_iter().filter(|(seed, _)| !seed.is_multiple_of(BATCH));
    let mut candidates = Vec::from_iter(shared.map(|(seed, bits)| (seed, bits, source::of(&program(seed)))));
    for _ in 0..TIMES {
        let mut seen = 0u128;
        loop {
            candidates.sort_by_key(|(_, bits, text)| (bits & !seen).count_ones() as usize * 1_000_000 / text.len());
            let Some((seed, bits, text)) = candidates.pop_if(|(_, bits, _)| *bits & !seen != 0) else { break };
            // A long run would use up the steps of its module.
            if engines::evaluate(&source::load(&[text]).unwrap(), b"", Some(STEPS_EACH)).unwrap().is_ok() {
                seen |= bits;
                batches[theme(seed)].push(seed);
            }
        }
    }
    let written = batches.map(|mut seeds| {
        seeds.sort();
        format!("&{seeds:?}")
    });
    println!("pub const SEEDS: [&[u64]; 4] = [{}];", written.join(", "));
}
