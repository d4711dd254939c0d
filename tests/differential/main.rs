//! Differential testing: each generated program must do the same on the reference machine and in every build,
//! with valid Wasm and no leak. See docs/testing.md.

mod code;
#[path = "../engines/mod.rs"]
mod engines;
mod features;
mod generate;
mod light;
mod shrink;
mod types;

use std::fmt::Write;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, mpsc};
use std::time::Duration;
use std::{env, fs, process, thread};

use code::Code;
use engines::{Build, Outcome};
use features::Counts;
use segue_compiler::Program;

const QUICK_SEEDS: Range<u64> = 0..64;
/// Most of the cost of a small module is its support code, so programs share one. The first of each batch has its own,
/// since the compiler treats a module differently if it has no `multi` operation, say, or no `defer`.
const BATCH: usize = 16;
/// `multi` operations in loops can take exponential time. Such a program is counted, and passed over.
const MAX_STEPS: u64 = 200_000;
/// One batch in this many seeds runs on the product's runtime, as does half of the quick run.
const SAMPLE: u64 = 1024;
/// A batch that takes longer, shrinking included, has a miscompiled loop.
const MAX_TIME: Duration = Duration::from_secs(1200);
/// One fault tends to show in many programs, and shrinking is slow.
const MAX_FINDINGS: usize = 3;

/// The module of the opaque type.
const STACK: &str = include_str!("../programs/language/opaque/stack.sg");
/// How a program's run-time error starts when it finds a result of its own wrong.
const CHECK_FAILED: &str = "a check failed";

#[test]
fn generated_programs_agree() {
    let (chosen, tally) = (chosen_seeds(), Mutex::new(Tally::default()));
    let seeds = Mutex::new(chosen.clone().unwrap_or(QUICK_SEEDS));
    let work = || {
        while tally.lock().unwrap().findings.len() < MAX_FINDINGS {
            let batch: Vec<_> = seeds.lock().unwrap().by_ref().take(BATCH).collect();
            let Some((first, rest)) = batch.split_first() else { break };
            let is_sampled = *first < QUICK_SEEDS.end / 2 || first % SAMPLE < BATCH as u64;
            let runner = if is_sampled { Runner::Product } else { Runner::Light };
            let _watchdog = watchdog(&batch);
            try_seeds(&[*first], runner, &tally);
            try_seeds(rest, runner, &tally);
        }
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            thread::Builder::new().stack_size(light::THREAD_STACK).spawn_scoped(scope, work).unwrap();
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
    let masks = |code: &Code| code.text(false).contains("mask ") && load(&[source(code)]).is_ok();
    let program = (0..).map(generate::program).find(masks).unwrap();
    let small = source(&shrink::shrink(program, masks));
    assert!(small.contains("mask ") && small.lines().count() < 50, "{small}");
}

#[test]
fn a_failed_check_is_a_finding() {
    let source = format!("{}pub fn main() {{ same((x: 1), (x: 2)) }}", include_str!("prelude.sg"));
    assert!(compare(&[source], [], Runner::Light).is_err_and(|fault| fault.stage == Stage::Check));
}

/// The range in `SEGUE_SEEDS`, such as `0..100000`.
fn chosen_seeds() -> Option<Range<u64>> {
    let text = env::var("SEGUE_SEEDS").ok()?;
    let range = text.split_once("..").and_then(|(start, end)| Some(start.parse().ok()?..end.parse().ok()?));
    Some(range.expect("SEGUE_SEEDS must be a range, such as 0..100000"))
}

/// Ends the process unless the result is dropped in time, since the light engines have no time limit.
fn watchdog(seeds: &[u64]) -> mpsc::Sender<()> {
    let (seeds, (sender, receiver)) = (seeds.to_vec(), mpsc::channel());
    thread::spawn(move || {
        if receiver.recv_timeout(MAX_TIME) == Err(mpsc::RecvTimeoutError::Timeout) {
            eprintln!("one of the seeds {seeds:?} does not end");
            process::exit(1);
        }
    });
    sender
}

#[derive(Clone, Copy)]
enum Runner {
    Product,
    Light,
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
    /// The machine runs it, but it fails a check of its own.
    Check,
    Compile(Build),
    Run(Build),
    Compare(Build),
}

/// Compares these programs in one module if it can, and otherwise each half of them. Gives whether all was well.
fn try_seeds(seeds: &[u64], runner: Runner, tally: &Mutex<Tally>) -> bool {
    let programs: Vec<_> = seeds.iter().map(|&seed| generate::program(seed)).collect();
    let sources: Vec<_> = programs.iter().map(source).collect();
    let halves = || seeds.chunks(seeds.len().div_ceil(2)).filter(|half| !try_seeds(half, runner, tally)).count() == 0;
    let finding = match (compare(&sources, engines::builds(), runner), seeds) {
        (_, []) => return true,
        (Ok(Some(outcome)), _) => {
            let seen = features_seen(&programs);
            let mut tally = tally.lock().unwrap();
            tally.failing += u64::from(outcome.status != 0);
            seen.into_iter().for_each(|seen| tally.counts.add(seen));
            for _ in seeds {
                tally.agreed += 1;
                if tally.agreed.is_multiple_of(1000) {
                    println!("{} programs agree", tally.agreed);
                }
            }
            return true;
        }
        (Ok(None), [_]) => {
            tally.lock().unwrap().too_long += 1;
            return true;
        }
        (Ok(None), _) => return halves(),
        (Err(fault), &[seed]) => report(seed, generate::program(seed), runner, fault),
        (Err(_), _) if !halves() => return false,
        (Err(fault), _) => format!("seeds {seeds:?} fail, but only in one module:\n{}", fault.details),
    };
    println!("{finding}");
    tally.lock().unwrap().findings.push(finding);
    false
}

fn source(program: &Code) -> String {
    code::indent(&program.text(false).replace("fn run()", "pub fn main()"))
}

/// One program that runs each of these in turn.
fn load(sources: &[String]) -> Result<Program, String> {
    let each = |line: fn(usize) -> String| (0..sources.len()).map(line).collect::<String>();
    let (imports, calls) = (each(|index| format!("import p{index}\n")), each(|index| format!("p{index}.main()\n")));
    let programs = sources.iter().enumerate().map(|(index, text)| (format!("p{index}.sg"), text.clone()));
    let modules: Vec<_> = programs.chain([("stack.sg".into(), STACK.into())]).collect();
    engines::load("main.sg", &format!("{imports}fn main() with Console {{\n{calls}}}\n"), &modules)
}

/// What the programs do, unless they run too long, or one of several ends the run for the others.
fn compare(
    sources: &[String],
    builds: impl IntoIterator<Item = Build>,
    runner: Runner,
) -> Result<Option<Outcome>, Fault> {
    let program = attempt(Stage::FrontEnd, || Ok(load(sources)))?;
    let program = program.map_err(|details| Fault { stage: Stage::Refused, details })?;
    let expected = attempt(Stage::Machine, || engines::evaluate(&program, b"", Some(MAX_STEPS)))?;
    if let Some(start) = expected.as_ref().and_then(|outcome| outcome.stderr.find(&format!("error: {CHECK_FAILED}"))) {
        return Err(Fault { stage: Stage::Check, details: expected.unwrap().stderr.split_off(start) });
    }
    let Some(expected) = expected.filter(|outcome| outcome.status == 0 || sources.len() == 1) else {
        return Ok(None);
    };
    let mut modules = Vec::new();
    for build in builds {
        let wasm = attempt(Stage::Compile(build), || engines::compile(&program, build))?;
        // The lowerings give the same module for a program that captures nothing.
        if !modules.contains(&wasm) {
            let found = attempt(Stage::Run(build), || match runner {
                Runner::Product => engines::run(&wasm, b""),
                Runner::Light => light::run(&wasm),
            })?;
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

/// Runs copies that record what they reach. The programs that are compared have no such code to hold the optimiser
/// back. One that ends in a run-time error counts for nothing.
fn features_seen(programs: &[Code]) -> Vec<u64> {
    let marked = |program: &Code| format!("import std/int\n{}{}", program.text(true), features::RECORDER);
    let program = load(&Vec::from_iter(programs.iter().map(marked))).unwrap_or_else(|errors| panic!("{errors}"));
    let outcome = engines::evaluate(&program, b"", None).unwrap().expect("there is no limit on steps");
    outcome.stderr.lines().filter_map(|line| line.strip_prefix("features ")?.parse().ok()).collect()
}

/// Shrinks a failing program, and saves it.
fn report(seed: u64, program: Code, runner: Runner, mut fault: Fault) -> String {
    let build = match fault.stage {
        Stage::Compile(build) | Stage::Run(build) | Stage::Compare(build) => Some(build),
        Stage::Refused | Stage::FrontEnd | Stage::Machine | Stage::Check => None,
    };
    // Shrinking makes errors of its own, which must not take the place of the one that was found.
    let headline =
        |fault: &Fault| fault.details.lines().next().filter(|_| fault.stage == Stage::Refused).map(str::to_owned);
    let small = shrink::shrink(program, |candidate| match compare(&[source(candidate)], build, runner) {
        Err(found) if found.stage == fault.stage && headline(&found) == headline(&fault) => {
            fault = found;
            true
        }
        _ => false,
    });
    let path = format!("{}/seed_{seed}.sg", env!("CARGO_TARGET_TMPDIR"));
    for (path, text) in [(&*path, &*source(&small)), (concat!(env!("CARGO_TARGET_TMPDIR"), "/stack.sg"), STACK)] {
        fs::write(path, text).expect("the folder for test files can be written");
    }
    let mut report = format!("seed {seed}, shrunk to {path}");
    if let Some(build) = build {
        _ = write!(report, ", with {build}");
    }
    format!("{report}:\n{}\n", fault.details)
}
