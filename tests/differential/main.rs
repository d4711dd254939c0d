//! Differential testing: each generated program must do the same on the reference machine and under every lowering,
//! optimised and not, with valid Wasm and no leak. See docs/testing.md.

mod code;
#[path = "../engines/mod.rs"]
mod engines;
mod features;
mod generate;
mod shrink;
mod types;

use std::fmt::Write;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;
use std::{env, fs, thread};

use code::Code;
use engines::{Build, Outcome};
use features::Counts;

const QUICK_SEEDS: Range<u64> = 0..60;
/// `multi` operations in loops can take exponential time. Such a program is counted, and passed over.
const MAX_STEPS: u64 = 200_000;
/// One fault tends to show in many programs, and shrinking is slow.
const MAX_FINDINGS: usize = 3;

#[test]
fn generated_programs_agree() {
    let (chosen, tally) = (chosen_seeds(), Mutex::new(Tally::default()));
    let seeds = Mutex::new(chosen.clone().unwrap_or(QUICK_SEEDS));
    let next = || seeds.lock().unwrap().next().filter(|_| tally.lock().unwrap().findings.len() < MAX_FINDINGS);
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| std::iter::from_fn(next).for_each(|seed| try_seed(seed, &tally)));
        }
    });
    let Tally { agreed, failing, too_long, counts, findings } = tally.into_inner().unwrap();
    println!("{counts}\n{agreed} programs agreed ({failing} on a run-time error); {too_long} ran too long to compare");
    assert!(findings.is_empty(), "{}", findings.join("\n"));
    if chosen.is_none() {
        assert_eq!(counts.missing(), [""; 0], "the quick run must reach every feature");
        assert!(too_long * 5 < agreed, "too many programs are passed over");
    }
}

#[test]
fn shrinking_keeps_the_fault_and_little_else() {
    let masks = |code: &Code| code.text(false).contains("mask ") && engines::load("a.sg", &source(code)).is_ok();
    let program = (0..).map(generate::program).find(masks).unwrap();
    let small = source(&shrink::shrink(program, masks));
    assert!(small.contains("mask ") && small.lines().count() < 50, "{small}");
}

/// The range in `SEGUE_SEEDS`, such as `0..100000`.
fn chosen_seeds() -> Option<Range<u64>> {
    let text = env::var("SEGUE_SEEDS").ok()?;
    let range = text.split_once("..").and_then(|(start, end)| Some(start.parse().ok()?..end.parse().ok()?));
    Some(range.expect("SEGUE_SEEDS must be a range, such as 0..100000"))
}

#[derive(Default)]
struct Tally {
    agreed: u64,
    failing: u64,
    too_long: u64,
    counts: Counts,
    findings: Vec<String>,
}

/// Where a program went wrong, and how.
struct Fault {
    stage: Stage,
    details: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Refused,
    FrontEnd,
    Machine,
    Compile(Build),
    Run(Build),
    Compare(Build),
}

fn try_seed(seed: u64, tally: &Mutex<Tally>) {
    let program = generate::program(seed);
    match compare(&source(&program), Build::all()) {
        Ok(Some(outcome)) => {
            let seen = features_seen(&program);
            let mut tally = tally.lock().unwrap();
            tally.agreed += 1;
            tally.failing += u64::from(outcome.status != 0);
            tally.counts.add(seen);
            if tally.agreed.is_multiple_of(1000) {
                println!("{} programs agree, up to seed {seed}", tally.agreed);
            }
        }
        Ok(None) => tally.lock().unwrap().too_long += 1,
        Err(fault) => {
            let report = report(seed, program, fault);
            println!("{report}");
            tally.lock().unwrap().findings.push(report);
        }
    }
}

fn source(program: &Code) -> String {
    code::indent(&program.text(false).replace("fn run()", "fn main()"))
}

/// What the program does, unless it runs too long.
fn compare(source: &str, builds: impl IntoIterator<Item = Build>) -> Result<Option<Outcome>, Fault> {
    let program = attempt(Stage::FrontEnd, || Ok(engines::load("generated.sg", source)))?;
    let program = program.map_err(|details| Fault { stage: Stage::Refused, details })?;
    let Some(expected) = attempt(Stage::Machine, || engines::evaluate(&program, b"", Some(MAX_STEPS)))? else {
        return Ok(None);
    };
    let mut modules = Vec::new();
    for build in builds {
        let wasm = attempt(Stage::Compile(build), || build.compile(&program))?;
        // The lowerings give the same module for a program that captures nothing.
        if !modules.contains(&wasm) {
            let found = attempt(Stage::Run(build), || engines::run(&wasm, b""))?;
            if found != expected {
                let details = format!("the machine gives {expected:?}\nthe module gives  {found:?}");
                return Err(Fault { stage: Stage::Compare(build), details });
            }
            modules.push(wasm);
        }
    }
    Ok(Some(expected))
}

fn attempt<T>(stage: Stage, work: impl FnOnce() -> Result<T, String>) -> Result<T, Fault> {
    let outcome = panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(format!("panic: {}", message.unwrap_or_default()))
    });
    outcome.map_err(|details| Fault { stage, details })
}

/// Runs a copy that records what it reaches. The programs that are compared have no such code to hold the optimiser
/// back. One that ends in a run-time error counts for nothing.
fn features_seen(program: &Code) -> u64 {
    let marked = format!("import std/int\n{}{}", program.text(true), features::RECORDER);
    let program = engines::load("marked.sg", &marked).unwrap_or_else(|errors| panic!("{errors}"));
    let outcome = engines::evaluate(&program, b"", None).unwrap().expect("there is no limit on steps");
    outcome.stderr.parse().unwrap_or(0)
}

/// Shrinks a failing program, and saves it.
fn report(seed: u64, program: Code, mut fault: Fault) -> String {
    let build = match fault.stage {
        Stage::Compile(build) | Stage::Run(build) | Stage::Compare(build) => Some(build),
        Stage::Refused | Stage::FrontEnd | Stage::Machine => None,
    };
    // Shrinking makes errors of its own, which must not take the place of the one that was found.
    let headline =
        |fault: &Fault| fault.details.lines().next().filter(|_| fault.stage == Stage::Refused).map(str::to_owned);
    let small = shrink::shrink(program, |candidate| match compare(&source(candidate), build) {
        Err(found) if found.stage == fault.stage && headline(&found) == headline(&fault) => {
            fault = found;
            true
        }
        _ => false,
    });
    let path = format!("{}/seed_{seed}.sg", env!("CARGO_TARGET_TMPDIR"));
    fs::write(&path, source(&small)).expect("the folder for test files can be written");
    let mut report = format!("seed {seed}, shrunk to {path}");
    if let Some(build) = build {
        _ = write!(report, ", with {build}");
    }
    format!("{report}:\n{}\n", fault.details)
}
