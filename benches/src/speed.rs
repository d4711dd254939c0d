//! Run time under each lowering, beside the peers.

use anyhow::Result;

use crate::bench::Bench;
use crate::chart;
use crate::peers::Peer;
use crate::report::{Report, Target, geometric_mean, greatest, number, number_or_dash};
use crate::timing::{Times, Timings};

/// An optimiser can turn these into a formula, so they are left out where Effekt counts.
const FOLDABLE: [&str; 2] = ["countdown", "iterator"];
/// Plain OCaml cannot resume twice.
const MULTI_SHOT: [&str; 3] = ["nqueens", "tree_explore", "triples"];
/// It does little but follow a list, which no Wasm does as fast as native code.
const AT_THE_FLOOR: &str = "product_early";

fn over_faster_peer(row: &Times) -> Option<f64> {
    let ocaml = if MULTI_SHOT.contains(&row.case.name) { f64::INFINITY } else { row.ocaml? };
    Some(row.auto / ocaml.min(row.effekt?))
}

/// A peer has a column only if it has a figure.
fn tabulate(rows: &[Times]) -> Report {
    let peers = |row: &Times| [row.ocaml, row.effekt];
    let shown: Vec<usize> = (0..2).filter(|&peer| rows.iter().any(|row| peers(row)[peer].is_some())).collect();
    let mut report = Report::default();
    let peer_names = shown.iter().map(|&peer| Peer::ALL[peer].name());
    report.row("Seconds", Times::HEADINGS.into_iter().chain(peer_names));
    for row in rows {
        let theirs = shown.iter().map(|&peer| number_or_dash(peers(row)[peer]));
        report.row(row.case.name, row.cells().into_iter().chain(theirs));
    }
    let losses: Vec<String> = rows.iter().filter_map(loss).collect();
    report.remark = (!losses.is_empty()).then(|| format!("Where Segue takes longer: {}.\n", losses.join(", ")));
    report
}

fn loss(row: &Times) -> Option<String> {
    let timed = Peer::ALL.iter().zip([row.ocaml, row.effekt]).filter_map(|(peer, time)| Some((peer, time?)));
    let (peer, time) = timed.min_by(|one, other| one.1.total_cmp(&other.1))?;
    (row.auto > time).then(|| format!("{} ({}× {}'s time)", row.case.name, number(row.auto / time), peer.name()))
}

/// A figure for each program, unless one is missing.
fn figures<'a>(rows: impl Iterator<Item = &'a Times>, figure: impl Fn(&Times) -> Option<f64>) -> Option<Vec<f64>> {
    rows.map(figure).collect::<Option<Vec<f64>>>().filter(|figures| !figures.is_empty())
}

pub fn suite(bench: &Bench, timings: &mut Timings) -> Result<Report> {
    let rows = timings.group(bench, "suite")?;
    let mut report = tabulate(&rows);
    let mean = |ratios: &Option<Vec<f64>>| ratios.as_deref().map(geometric_mean);

    let one_shot = rows.iter().filter(|row| !MULTI_SHOT.contains(&row.case.name));
    let over_ocaml = figures(one_shot, |row| Some(row.ocaml? / row.auto));
    let what = "Speed over OCaml's, mean of the eight public benchmarks that it runs";
    report.target(what, mean(&over_ocaml), "×", Target::AtLeast(3.5)).in_headline();

    let unfoldable = || rows.iter().filter(|row| !FOLDABLE.contains(&row.case.name));
    let over_both = figures(unfoldable(), |row| Some(1.0 / over_faster_peer(row)?));
    let what = "Speed over the faster of OCaml and Effekt, mean of the public ones but countdown and iterator";
    report.target(what, mean(&over_both), "×", Target::AtLeast(3.5)).in_headline();
    let others = unfoldable().filter(|row| row.case.name != AT_THE_FLOOR);
    let others = others.filter_map(|row| Some((row.case.name, over_faster_peer(row)?)));
    report.worst("Time over the faster peer's, without product_early either", others, "×", 1.0).only_in_terminal();
    let floor = rows.iter().find(|row| row.case.name == AT_THE_FLOOR).and_then(over_faster_peer);
    report.target("Time of product_early over the faster peer's", floor, "×", Target::AtMost(1.2)).only_in_terminal();

    let bubble = figures(rows.iter(), |row| Some(row.bubble / row.auto));
    report.target("Time of `bubble` over the default, mean", mean(&bubble), "×", Target::AtMost(1.25));
    let cps = figures(rows.iter(), |row| Some(row.cps / row.bubble));
    report.target("Time of `cps` over `bubble`, mean", mean(&cps), "×", Target::AtMost(2.5));
    let slowest = figures(rows.iter(), |row| Some(row.under_switch()?.max(row.bubble))).and_then(greatest);
    report.target("Longest run under `switch` or `bubble`", slowest, " s", Target::AtMost(5.0)).only_in_terminal();
    let largest = greatest(rows.iter().map(|row| row.megabytes));
    report.target("Most memory under `switch` or `bubble`", largest, " MB", Target::AtMost(200.0));

    let groups: Vec<_> = rows.iter().map(|row| (row.case.name, [Some(row.auto), row.ocaml, row.effekt])).collect();
    report.chart = Some(chart::bars(["Segue", "OCaml", "Effekt"], &groups));
    Ok(report)
}

pub fn styles(bench: &Bench, timings: &mut Timings) -> Result<Report> {
    let rows = timings.group(bench, "styles")?;
    let mut report = tabulate(&rows);
    let time = |name: &str| rows.iter().find(|row| row.case.name == name).map(|row| row.auto);
    let over_plain = |seconds: Option<f64>| Some(seconds? / time("counter")?);
    report.target("Time of counter10 over counter", over_plain(time("counter10")), "×", Target::AtMost(1.1));
    let slowest = over_plain(greatest(rows.iter().map(|row| row.auto)));
    report.target("Time of the slowest style over counter", slowest, "×", Target::AtMost(1.25));
    Ok(report)
}

pub fn more(bench: &Bench, timings: &mut Timings) -> Result<Report> {
    let mut report = tabulate(&timings.group(bench, "more")?);
    for case in bench.cases("pipe")? {
        let seconds = bench.measure(bench.run(&case, "auto"))?.seconds;
        report.target("Time for 100 million values through a shallow pipe", seconds, " s", Target::AtMost(3.0));
    }
    Ok(report)
}
