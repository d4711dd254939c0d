//! Programs that nobody tuned, beside OCaml.

use anyhow::Result;

use crate::bench::{Bench, Case};
use crate::peers::Peer;
use crate::report::{Report, Target, geometric_mean, number};

/// Each group of benches/cases.txt, what to call it, and the most of OCaml's time that it may take.
const GROUPS: [(&str, &str, f64); 2] =
    [("ordinary", "the ordinary programs", 0.85), ("effects", "those with effects", 0.5)];

/// The seconds that one program takes with a warm cache.
struct Times {
    name: &'static str,
    auto: f64,
    bubble: f64,
    ocaml: Option<f64>,
}

impl Times {
    fn over_ocaml(&self) -> Option<f64> {
        Some(self.auto / self.ocaml?)
    }
}

pub fn measure(bench: &Bench) -> Result<Report> {
    let mut report = Report::default();
    report.row("Seconds", ["input", "default", "cold", "`bubble`", "cold", "OCaml", "default over OCaml"]);
    let version = Peer::OCaml.version();
    let mut all = Vec::new();
    for (group, which, most) in GROUPS {
        let time = |case: &Case| program(bench, &mut report, version.as_deref(), case);
        let rows = bench.cases(group)?.iter().map(time).collect::<Result<Vec<_>>>()?;
        let mean = |ratio: fn(&Times) -> Option<f64>| {
            let ratios = rows.iter().map(ratio).collect::<Option<Vec<_>>>()?;
            (!ratios.is_empty()).then(|| geometric_mean(&ratios))
        };
        report.target(
            &format!("Time over OCaml's, mean of {which}"),
            mean(Times::over_ocaml),
            "×",
            Target::AtMost(most),
        );
        let what = format!("Time of `bubble` over the default, mean of {which}");
        report.target(&what, mean(|row| Some(row.bubble / row.auto)), "×", Target::AtMost(1.15));
        all.extend(rows);
    }
    let ratios = all.iter().filter_map(|row| Some((row.name, row.over_ocaml()?)));
    report.worst("Time over OCaml's", ratios, "×", 1.3);
    Ok(report)
}

fn program(bench: &Bench, report: &mut Report, ocaml: Option<&str>, case: &Case) -> Result<Times> {
    let mut jobs = Vec::new();
    let mut cold = Vec::new();
    for lowering in ["auto", "bubble"] {
        cold.push(bench.run_with(case, &["--no-cache", "--lowering", lowering]).measure()?.seconds);
        bench.run(&case.tiny(), lowering).measure()?;
        jobs.push(bench.run(case, lowering));
    }
    jobs.extend(ocaml.map(|version| Peer::OCaml.job(bench, version, case)).transpose()?.flatten());
    let warm: Vec<f64> = bench.compare(&jobs)?.iter().map(|usage| usage.seconds).collect();
    let times = Times { name: case.name, auto: warm[0], bubble: warm[1], ocaml: warm.get(2).copied() };
    let ours = [times.auto, cold[0], times.bubble, cold[1]].map(number);
    let theirs = [times.ocaml.map(number), times.over_ocaml().map(|ratio| number(ratio) + "×")];
    let theirs = theirs.map(|cell| cell.unwrap_or_else(|| "–".to_owned()));
    report.row(case.name, [case.input.to_owned()].into_iter().chain(ours).chain(theirs));
    Ok(times)
}
