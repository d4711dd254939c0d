//! Differential testing: each generated program must do the same on the reference machine and in every build,
//! with valid Wasm and no leak. See docs/testing.md.

mod batch;
mod builds;
mod code;
mod compare;
mod dropped;
#[path = "../engines/mod.rs"]
mod engines;
mod features;
mod generate;
mod light;
mod quick;
mod report;
mod schedule;
mod shrink;
mod source;
mod tally;
mod types;

use std::ops::Range;
use std::sync::Mutex;
use std::{env, thread};

use batch::Batch;
use builds::Trial;
use code::Code;
use compare::{Stage, compare};
use generate::BATCH;
use tally::Tally;

/// In a campaign, one batch in so many runs on the product's runtime, and one in so many has its features counted.
/// They are primes, so that each sample has every kind of batch and every build.
const ON_PRODUCT: u64 = 61;
const COUNTED: u64 = 31;
/// One fault tends to show in many programs, and shrinking is slow.
const MAX_FINDINGS: usize = 3;

#[test]
fn generated_programs_agree() {
    let Some(seeds) = chosen_seeds() else {
        let tally = run(&quick::SEEDS.map(<[u64]>::to_vec), |number| (Trial::sixteen(number).collect(), true));
        let missing = tally.counts().missing();
        assert!(missing.is_empty(), "the quick run misses {missing:?}; tests/differential/quick.rs says what to do");
        return;
    };
    let builds = setting("SEGUE_BUILDS").unwrap_or(1);
    run(&schedule::batches(seeds), |number| {
        let trials = Trial::shipped(number, number.is_multiple_of(ON_PRODUCT));
        (trials.take(builds).collect(), number.is_multiple_of(COUNTED))
    });
}

/// `plan` gives the builds for the batch with some number, and whether to count its features.
fn run(batches: &[Vec<u64>], plan: impl Fn(u64) -> (Vec<Trial>, bool) + Sync) -> Tally {
    let threads = setting("SEGUE_THREADS").unwrap_or_else(|| thread::available_parallelism().map_or(1, usize::from));
    let tally = Mutex::new(Tally::default());
    schedule::each(batches, threads, |seeds| {
        let (trials, counts_features) = plan(seeds[0] / BATCH);
        Batch { trials, counts_features, tally: &tally }.run(seeds);
        tally.lock().unwrap().findings.len() < MAX_FINDINGS
    });
    let tally = tally.into_inner().unwrap();
    println!("{tally}");
    assert!(tally.findings.is_empty(), "{}", tally.findings.join("\n"));
    tally
}

#[test]
fn shrinking_keeps_the_fault_and_little_else() {
    let masks = |code: &Code| code.text(false).contains("mask ") && source::load(&[source::of(code)]).is_ok();
    let program = (0..).map(generate::program).find(masks).unwrap();
    let small = code::indent(&shrink::shrink(program, masks).text(false));
    assert!(small.contains("mask ") && small.lines().count() < 50, "{small}");
}

#[test]
fn a_failed_check_is_a_finding() {
    let source = source::with_prelude("pub fn main() { same((x: 1), (x: 2)) }");
    assert!(compare(&[source], &[]).is_err_and(|fault| fault.stage == Stage::Check));
}

#[test]
fn a_program_that_stops_its_module_is_named() {
    let module = |body| ["", body, ""].map(|body| format!("pub fn main() {{ {body} }}"));
    for body in ["panic(\"no\")", "while true { }"] {
        assert!(matches!(compare(&module(body), &[]), Ok(compare::Verdict::Stopped(1))));
    }
}

#[test]
fn only_dropped_tasks_excuse_a_leak() {
    let verdict = |body: &str| {
        let module = ["", body].map(|body| source::with_prelude(&format!("pub fn main() {{ {body} }}")));
        compare(&module, &Vec::from_iter(Trial::sixteen(0).take(1)))
    };
    let asks =
        |clause| format!("handle task.simulate(0, fn() {{ let _ = ask(0) }}) with {{ ask(_) -> k => {clause} }}");
    assert!(matches!(verdict(&asks("second(k, ())")), Ok(compare::Verdict::DropsTasks(1))));

    let cycle = "let own: Ref<pure fn()> = ref.new(fn() {})\nref.set(own, fn() { let _ = ref.get(own) })";
    for clause in ["discard(k)", "k(0)"] {
        let verdict = verdict(&format!("{}\n{cycle}", asks(clause)));
        assert!(verdict.is_err_and(|fault| fault.details.contains("found a leak")));
    }
}

/// The range in `SEGUE_SEEDS`, such as `0..100000`.
fn chosen_seeds() -> Option<Range<u64>> {
    let text = env::var("SEGUE_SEEDS").ok()?;
    let range = text.split_once("..").and_then(|(start, end)| Some(start.parse().ok()?..end.parse().ok()?));
    Some(range.expect("SEGUE_SEEDS must be a range, such as 0..100000"))
}

fn setting(name: &str) -> Option<usize> {
    let number = env::var(name).ok()?.parse().ok().filter(|&number| number > 0);
    Some(number.unwrap_or_else(|| panic!("{name} must be a positive number")))
}
