//! What a run has found so far.

use std::collections::BTreeMap;
use std::fmt;

use crate::features::Counts;

#[derive(Default)]
pub struct Tally {
    pub agreed: u64,
    /// Those of them that end in a run-time error.
    pub failing: u64,
    pub too_long: u64,
    /// Those that leaked, and dropped a resumption with tasks in it.
    pub drop_tasks: u64,
    /// How many programs agreed in each build.
    pub builds: BTreeMap<String, u64>,
    /// The features of each seed that had them counted, as bits.
    pub reached: BTreeMap<u64, u128>,
    pub findings: Vec<String>,
}

impl Tally {
    pub fn counts(&self) -> Counts {
        let mut counts = Counts::default();
        self.reached.values().for_each(|&seen| counts.add(seen));
        counts
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Tally { agreed, failing, too_long, drop_tasks, builds, reached, .. } = self;
        writeln!(out, "The features of {} programs were counted.\n{}", reached.len(), self.counts())?;
        builds.iter().try_for_each(|(build, count)| writeln!(out, "{count:7} agreed with {build}"))?;
        write!(out, "{agreed} programs agreed ({failing} on a run-time error); ")?;
        write!(out, "{too_long} ran too long to compare, and {drop_tasks} dropped tasks")
    }
}
