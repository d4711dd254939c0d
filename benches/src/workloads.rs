//! Programs that nobody tuned, beside OCaml.

use anyhow::Result;

use crate::bench::{Bench, Case};
use crate::report::{Report, Target, geometric_mean, number, number_or_dash};
use crate::timing::{Times, Timings};

/// Each group of benches/cases.txt, what to call it, and the most of OCaml's time that it may take.
const GROUPS: [(&str, &str, f64); 2] =
    [("ordinary", "the ten ordinary programs", 0.85), ("effects", "the nine programs with effects", 0.5)];

fn over_ocaml(row: &Times) -> Option<f64> {
    Some(row.auto / row.ocaml?)
}

pub fn measure(bench: &Bench, timings: &mut Timings) -> Result<Report> {
    let mut report = Report::default();
    report.row(
        "Seconds",
        ["input", "default", "cold", "`switch`", "`bubble`", "cold", "`cps`", "OCaml", "default over OCaml"],
    );
    let mut all = Vec::new();
    for (group, which, most) in GROUPS {
        let time = |case: &Case| program(bench, &mut report, timings, case);
        let rows = bench.cases(group)?.iter().map(time).collect::<Result<Vec<_>>>()?;
        let mean = |ratio: fn(&Times) -> Option<f64>| {
            let ratios = rows.iter().map(ratio).collect::<Option<Vec<_>>>()?;
            (!ratios.is_empty()).then(|| geometric_mean(&ratios))
        };
        let time = mean(over_ocaml);
        report.figure(&format!("Speed over OCaml's, mean of {which}"), time.map(f64::recip), "×").in_headline();
        report
            .target(&format!("Time over OCaml's, mean of {which}"), time, "×", Target::AtMost(most))
            .only_in_terminal();
        let what = format!("Time of `bubble` over the default, mean of {which}");
        report.target(&what, mean(|row| Some(row.bubble / row.auto)), "×", Target::AtMost(1.15));
        all.extend(rows);
    }
    let ratios = all.iter().filter_map(|row| Some((row.case.name, over_ocaml(row)?)));
    report.worst("Time over OCaml's", ratios, "×", 1.3).only_in_terminal();
    Ok(report)
}

fn program(bench: &Bench, report: &mut Report, timings: &mut Timings, case: &Case) -> Result<Times> {
    let cold = |lowering| bench.run_with(case, &["--no-cache", "--lowering", lowering]).measure();
    let (cold_auto, cold_bubble) = (number(cold("auto")?.seconds), number(cold("bubble")?.seconds));
    let times = timings.of(bench, case)?;
    let [input, auto, switch, bubble, cps] = times.cells();
    let ratio = over_ocaml(&times).map_or("–".to_owned(), |ratio| number(ratio) + "×");
    report
        .row(case.name, [input, auto, cold_auto, switch, bubble, cold_bubble, cps, number_or_dash(times.ocaml), ratio]);
    Ok(times)
}
