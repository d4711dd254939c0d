//! What every section shares: the binary, the cases, and how often to repeat a run.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use crate::failure::Failure;
use crate::process::{Job, Usage};

/// A job is repeated until it has had this many seconds, within the two limits on its runs.
const SECONDS_PER_JOB: f64 = 1.0;
const LEAST_RUNS: usize = 3;
const MOST_RUNS: usize = 15;

pub const LOWERINGS: [&str; 3] = ["switch", "bubble", "cps"];

/// What a job used, or why it could not finish.
pub type Outcome = Result<Usage, Failure>;

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(path)
}

pub struct Bench {
    segue: PathBuf,
    only: String,
    quick: bool,
    /// For generated inputs and for the peers' executables.
    pub scratch: PathBuf,
}

/// A program of benches/programs, with its argument and what it must print.
#[derive(Clone, Copy, PartialEq)]
pub struct Case {
    pub name: &'static str,
    pub input: &'static str,
    pub output: &'static str,
    /// The input and output of a quick run.
    small: (&'static str, &'static str),
}

impl Bench {
    pub fn new(segue: PathBuf, only: String, quick: bool) -> Result<Bench> {
        let scratch = repository("target/benches");
        fs::create_dir_all(&scratch)?;
        Ok(Bench { segue, only, quick, scratch })
    }

    /// `full`, or in a quick run `small`.
    pub fn size<T>(&self, small: T, full: T) -> T {
        if self.quick { small } else { full }
    }

    pub fn wants(&self, name: &str) -> bool {
        name.contains(&self.only)
    }

    pub fn cases(&self, wanted: &str) -> Result<Vec<Case>> {
        let mut cases = Vec::new();
        for line in include_str!("../cases.txt").lines().filter(|line| !line.starts_with('#')) {
            let fields: Vec<_> = line.split('|').map(str::trim).collect();
            let [name, group, small_input, small_output, full_input, full_output] = fields[..] else {
                bail!("a line of benches/cases.txt does not have six fields: {line}");
            };
            if group == wanted && self.wants(name) {
                let small = (small_input, small_output);
                let (input, output) = self.size(small, (full_input, full_output));
                cases.push(Case { name, input, output, small });
            }
        }
        Ok(cases)
    }

    /// Its cache is the harness's own.
    pub fn segue(&self, command: &str) -> Job {
        Job::new(&self.segue, &self.scratch).variable("XDG_CACHE_HOME", self.scratch.join("cache")).arg(command)
    }

    /// `segue run` on a case.
    pub fn run(&self, case: &Case, lowering: &str) -> Job {
        self.run_with(case, &["--lowering", lowering])
    }

    pub fn run_with(&self, case: &Case, flags: &[&str]) -> Job {
        let job = flags.iter().fold(self.segue("run").arg(case.source()), Job::arg);
        job.arg("--").arg(case.input).prints(case.output)
    }

    /// `segue run` on a module that is already built.
    pub fn run_module(&self, module: &Path, case: &Case) -> Job {
        self.segue("run").arg(module).arg("--").arg(case.input).prints(case.output)
    }

    /// The least time and the most memory of each job. Jobs take turns, so that a busy moment falls on them all.
    pub fn compare(&self, jobs: &[Job]) -> Result<Vec<Usage>> {
        all_finished(jobs, self.attempt(jobs)?)
    }

    /// The same, but a job that fails only drops out.
    pub fn attempt(&self, jobs: &[Job]) -> Result<Vec<Outcome>> {
        self.repeat(jobs, LEAST_RUNS)
    }

    fn repeat(&self, jobs: &[Job], least_runs: usize) -> Result<Vec<Outcome>> {
        let once = |job: &Job| job.attempt().map(|(usage, ending)| ending.map(|()| usage));
        let mut best = jobs.iter().map(once).collect::<Result<Vec<_>>>()?;
        for runs in 1..self.size(1, MOST_RUNS) {
            for (job, outcome) in jobs.iter().zip(&mut best) {
                if let Ok(usage) = *outcome
                    && (runs < least_runs || usage.seconds * (runs as f64) < SECONDS_PER_JOB)
                {
                    *outcome = once(job)?.map(|again| Usage {
                        seconds: usage.seconds.min(again.seconds),
                        // The first run may have filled the cache, with the compiler in its memory.
                        megabytes: if runs == 1 { again.megabytes } else { usage.megabytes.max(again.megabytes) },
                    });
                }
            }
        }
        Ok(best)
    }

    pub fn measure(&self, job: Job) -> Result<Usage> {
        Ok(self.compare(&[job])?[0])
    }

    /// Where a rough time is enough, a long job runs once.
    pub fn measure_briefly(&self, job: Job) -> Result<Usage> {
        let jobs = [job];
        Ok(all_finished(&jobs, self.repeat(&jobs, 1)?)?[0])
    }

    /// Writes a file in the scratch folder.
    pub fn write(&self, name: &str, contents: &str) -> Result<PathBuf> {
        let path = self.scratch.join(name);
        fs::write(&path, contents)?;
        Ok(path)
    }
}

fn all_finished(jobs: &[Job], outcomes: Vec<Outcome>) -> Result<Vec<Usage>> {
    jobs.iter()
        .zip(outcomes)
        .map(|(job, outcome)| outcome.with_context(|| format!("`{}` failed", job.name())))
        .collect()
}

impl Case {
    /// The same program on its small input, which is enough to warm the cache.
    pub fn tiny(&self) -> Case {
        Case { input: self.small.0, output: self.small.1, ..*self }
    }

    pub fn source(&self) -> PathBuf {
        repository(&format!("benches/programs/{}.sg", self.name))
    }
}
