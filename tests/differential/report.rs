//! Shrinks a failing program, and saves it.

use std::fmt::Write;
use std::fs;

use crate::compare::{Fault, Stage, compare};
use crate::{generate, shrink, source};

const FOLDER: &str = env!("CARGO_TARGET_TMPDIR");

pub fn report(seed: u64, mut fault: Fault) -> String {
    let trial = match fault.stage {
        Stage::Compile(trial) | Stage::Run(trial) | Stage::Compare(trial) => Some(trial),
        Stage::Refused | Stage::FrontEnd | Stage::Machine | Stage::Check => None,
    };
    // Shrinking makes errors of its own, which must not take the place of the one that was found.
    let headline =
        |fault: &Fault| fault.details.lines().next().filter(|_| fault.stage == Stage::Refused).map(str::to_owned);
    let small = shrink::shrink(generate::program(seed), |code| match compare(&[source::of(code)], trial.as_slice()) {
        Err(found) if found.stage == fault.stage && headline(&found) == headline(&fault) => {
            fault = found;
            true
        }
        _ => false,
    });
    let name = format!("seed_{seed}.sg");
    for (name, text) in [(&*name, &*source::of(&small))].into_iter().chain(source::MODULES) {
        fs::write(format!("{FOLDER}/{name}"), text).expect("the folder for test files can be written");
    }
    let mut report = format!("seed {seed}, shrunk to {FOLDER}/{name}");
    if let Some(trial) = trial {
        _ = write!(report, ", with {trial}");
    }
    format!("{report}:\n{}\n", fault.details)
}
