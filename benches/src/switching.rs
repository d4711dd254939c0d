//! Real stacks against OCaml's and against a hand-written module, and how well `auto` chooses.

use anyhow::Result;

use crate::bench::Bench;
use crate::modules;
use crate::report::{Report, Target, number, number_or_dash};
use crate::timing::{Times, Timings};

/// The groups of benches/cases.txt that other sections time under every lowering.
const TIMED_ELSEWHERE: [&str; 5] = ["ordinary", "effects", "suite", "styles", "more"];
const AGAINST_OCAML: [&str; 3] = ["generator", "resume_nontail", "scheduler"];
const MOST_OVER_BEST: f64 = 1.2;

pub fn measure(bench: &Bench, timings: &mut Timings) -> Result<Report> {
    let mut all = Vec::new();
    for group in TIMED_ELSEWHERE {
        all.extend(timings.group(bench, group)?);
    }
    let mut shown: Vec<Times> = all.iter().filter(|row| AGAINST_OCAML.contains(&row.case.name)).cloned().collect();
    for case in bench.cases("engines")? {
        if all.iter().all(|row| row.case.name != case.name) {
            let times = timings.of(bench, &case)?;
            shown.push(times.clone());
            all.push(times);
        }
    }

    let mut report = Report::default();
    report.row("Seconds", Times::HEADINGS.into_iter().chain(["OCaml", "hand-written"]));
    for row in &shown {
        modules::ensure_real_stacks(bench, &row.case)?;
        report.row(row.case.name, row.cells().into_iter().chain([row.ocaml, row.hand_written].map(number_or_dash)));
    }

    let named = |name: &str| shown.iter().find(|row| row.case.name == name);
    for name in AGAINST_OCAML {
        let ratio = named(name).and_then(|row| Some(row.under_switch()? / row.ocaml?));
        report.target(&format!("Time of {name} under `switch` over OCaml's"), ratio, "×", Target::AtMost(1.0));
    }
    let yields = named("generator").and_then(nanoseconds_a_yield);
    let what = "Time of a yield under `switch` over the hand-written module's";
    report.target(what, yields.map(|(ours, theirs)| ours / theirs), "×", Target::AtMost(1.5));
    let choices = all.iter().map(|row| (row.case.name, row.auto_over_best()));
    let what = format!("Time of the default over the best lowering, of {} programs", all.len());
    report.worst(&what, choices.clone(), "×", MOST_OVER_BEST);

    let mut remarks = Vec::new();
    if let Some((ours, theirs)) = yields {
        let [ours, theirs] = [ours, theirs].map(number);
        remarks.push(format!("A yield takes {ours} ns under `switch`, and {theirs} ns in the hand-written module.\n"));
    }
    let poor = choices.filter(|&(_, ratio)| ratio > MOST_OVER_BEST);
    let poor: Vec<String> = poor.map(|(name, ratio)| format!("{name} ({}×)", number(ratio))).collect();
    if !poor.is_empty() {
        remarks.push(format!("Where the default takes over {MOST_OVER_BEST}× the best time: {}.\n", poor.join(", ")));
    }
    for row in &all {
        if let Err(failure) = &row.switch {
            remarks.push(format!("Under `switch`, {} ends with \"{}\".\n", row.case.name, failure.first_line()));
        }
    }
    report.remark = (!remarks.is_empty()).then(|| remarks.concat());
    Ok(report)
}

/// Under `switch`, and in the hand-written module. The generator yields once for each node of a complete tree.
fn nanoseconds_a_yield(generator: &Times) -> Option<(f64, f64)> {
    let yields = 2f64.powi(generator.case.input.parse().ok()?) - 1.0;
    Some((generator.under_switch()? * 1e9 / yields, generator.hand_written? * 1e9 / yields))
}
