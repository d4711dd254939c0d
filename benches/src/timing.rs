//! A program's time under each lowering, and its peers'. It is measured once, however many sections use it.

use std::cell::OnceCell;

use anyhow::{Context, Result};

use crate::bench::{Bench, Case};
use crate::failure::Failure;
use crate::modules;
use crate::peers::Peer;
use crate::report::number;

/// The seconds that one program takes with a warm cache.
#[derive(Clone)]
pub struct Times {
    pub case: Case,
    pub auto: f64,
    /// An engine has only so many stacks.
    pub switch: Result<f64, Failure>,
    pub bubble: f64,
    pub cps: f64,
    pub ocaml: Option<f64>,
    pub effekt: Option<f64>,
    /// The module of benches/peers/wasm, on the same engine.
    pub hand_written: Option<f64>,
    /// The most that any lowering but `cps` takes.
    pub megabytes: f64,
}

impl Times {
    pub const HEADINGS: [&str; 5] = ["input", "default", "`switch`", "`bubble`", "`cps`"];

    pub fn cells(&self) -> [String; 5] {
        let switch = self.switch.as_ref().map_or_else(|failure| failure.reason().to_owned(), |&time| number(time));
        [self.case.input.to_owned(), number(self.auto), switch, number(self.bubble), number(self.cps)]
    }

    pub fn under_switch(&self) -> Option<f64> {
        self.switch.as_ref().ok().copied()
    }

    pub fn auto_over_best(&self) -> f64 {
        self.auto / self.under_switch().into_iter().fold(self.bubble.min(self.cps), f64::min)
    }
}

/// All that this run has timed so far.
#[derive(Default)]
pub struct Timings {
    known: Vec<Times>,
    versions: OnceCell<[Option<String>; 2]>,
}

impl Timings {
    pub fn group(&mut self, bench: &Bench, group: &str) -> Result<Vec<Times>> {
        bench.cases(group)?.iter().map(|case| self.of(bench, case)).collect()
    }

    pub fn of(&mut self, bench: &Bench, case: &Case) -> Result<Times> {
        if let Some(times) = self.known.iter().find(|times| times.case == *case) {
            return Ok(times.clone());
        }
        let times = self.measure(bench, case).with_context(|| format!("cannot time {} {}", case.name, case.input))?;
        self.known.push(times.clone());
        Ok(times)
    }

    fn measure(&self, bench: &Bench, case: &Case) -> Result<Times> {
        let mut jobs = Vec::new();
        for lowering in ["auto", "switch", "bubble", "cps"] {
            // This only warms the cache. A failure shows again below.
            let _ = bench.run(&case.tiny(), lowering).attempt()?;
            jobs.push(bench.run(case, lowering));
        }
        let mut others = Vec::new();
        for (peer, version) in Peer::ALL.iter().zip(self.versions.get_or_init(|| Peer::ALL.map(Peer::version))) {
            others.push(version.as_ref().map(|version| peer.job(bench, version, case)).transpose()?.flatten());
        }
        others.push(modules::hand_written(bench, case)?.map(|module| bench.run_module(&module, case)));
        let present: Vec<bool> = others.iter().map(Option::is_some).collect();
        jobs.extend(others.into_iter().flatten());

        let outcomes = bench.attempt(&jobs)?;
        let megabytes = outcomes[..3].iter().flatten().map(|usage| usage.megabytes).fold(0.0, f64::max);
        let mut seconds = outcomes.into_iter().map(|outcome| outcome.map(|usage| usage.seconds));
        let mut next = || seconds.next().expect("each job has an outcome");
        let (auto, switch, bubble, cps) = (next()?, next(), next()?, next()?);
        let [ocaml, effekt, hand_written] = [0, 1, 2].map(|other| present[other].then(&mut next).transpose());
        let (ocaml, effekt, hand_written) = (ocaml?, effekt?, hand_written?);
        Ok(Times { case: *case, auto, switch, bubble, cps, ocaml, effekt, hand_written, megabytes })
    }
}
