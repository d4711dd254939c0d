//! Compares the programs of a batch in as few modules as it can.

use std::sync::Mutex;

use crate::builds::Trial;
use crate::compare::{Verdict, compare};
use crate::generate::{self, BATCH};
use crate::tally::Tally;
use crate::{features, report, source};

pub struct Batch<'a> {
    pub trials: Vec<Trial>,
    pub counts_features: bool,
    pub tally: &'a Mutex<Tally>,
}

impl Batch<'_> {
    /// Most of the cost of a small module is its support code, so programs share one. The first of a batch has its own,
    /// since the compiler treats a module differently if it has no `multi` operation, say, or no `defer`.
    pub fn run(&self, seeds: &[u64]) {
        let (alone, together): (Vec<_>, _) = seeds.iter().partition(|seed| seed.is_multiple_of(BATCH));
        alone.into_iter().for_each(|seed| _ = self.try_seeds(vec![seed]));
        self.try_seeds(together);
    }

    /// Gives whether all was well.
    fn try_seeds(&self, mut seeds: Vec<u64>) -> bool {
        let mut programs: Vec<_> = seeds.iter().map(|&seed| generate::program(seed)).collect();
        let mut sources: Vec<_> = programs.iter().map(source::of).collect();
        let mut is_well = true;
        let fault = loop {
            if seeds.is_empty() {
                return is_well;
            }
            match compare(&sources, &self.trials) {
                Ok(Verdict::Agreed { fails }) => {
                    let seen = if self.counts_features { features::reached(programs.iter()) } else { Vec::new() };
                    self.count(&seeds, fails, seen);
                    return is_well;
                }
                Ok(Verdict::Stopped(_)) if seeds.len() == 1 => {
                    self.tally.lock().unwrap().too_long += 1;
                    return is_well;
                }
                Ok(Verdict::Stopped(index)) => {
                    _ = (programs.remove(index), sources.remove(index));
                    is_well &= self.try_seeds(vec![seeds.remove(index)]);
                }
                Ok(Verdict::DropsTasks(index)) => {
                    _ = (programs.remove(index), sources.remove(index), seeds.remove(index));
                    self.tally.lock().unwrap().drop_tasks += 1;
                }
                Err(fault) => break fault,
            }
        };
        let halves = seeds.chunks(seeds.len().div_ceil(2));
        let finding = match seeds[..] {
            [seed] => report::report(seed, fault),
            _ if halves.filter(|half| !self.try_seeds(half.to_vec())).count() > 0 => return false,
            _ => format!("seeds {seeds:?} fail, but only in one module:\n{}", fault.details),
        };
        println!("{finding}");
        self.tally.lock().unwrap().findings.push(finding);
        false
    }

    fn count(&self, seeds: &[u64], fails: bool, seen: Vec<u128>) {
        let (agreed, mut tally) = (seeds.len() as u64, self.tally.lock().unwrap());
        tally.agreed += agreed;
        tally.failing += u64::from(fails);
        tally.reached.extend(seeds.iter().copied().zip(seen));
        self.trials.iter().for_each(|trial| *tally.builds.entry(trial.to_string()).or_default() += agreed);
    }
}
