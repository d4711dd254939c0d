//! Figures as Markdown, for the terminal and for the docs alike.

use std::fs;
use std::thread::available_parallelism;

use anyhow::{Context, Result};

use crate::peers::Peer;
use crate::process::{Usage, ask};

/// A table of figures, which may be empty, and a table of targets.
#[derive(Default)]
pub struct Report {
    /// The first is the heading.
    rows: Vec<Vec<String>>,
    targets: Vec<Vec<String>>,
    /// A line to follow the tables.
    pub remark: Option<String>,
    pub chart: Option<String>,
}

pub enum Target {
    AtMost(f64),
    AtLeast(f64),
}

impl Report {
    pub fn row(&mut self, label: impl ToString, cells: impl IntoIterator<Item = impl ToString>) {
        self.rows.push([label.to_string()].into_iter().chain(cells.into_iter().map(|cell| cell.to_string())).collect());
    }

    /// `unit` is written straight after each number. A figure that could not be measured is `None`.
    pub fn target(&mut self, what: &str, measured: impl Into<Option<f64>>, unit: &str, target: Target) {
        let measured = measured.into();
        let (goal, met) = match target {
            Target::AtMost(most) => (format!("≤ {most}{unit}"), measured.map(|value| value <= most)),
            Target::AtLeast(least) => (format!("≥ {least}{unit}"), measured.map(|value| value >= least)),
        };
        let shown = measured.map_or("not measured".to_owned(), |value| number(value) + unit);
        let verdict = met.map_or("–", |met| if met { "yes" } else { "**no**" });
        self.targets.push(vec![what.to_owned(), shown, goal, verdict.to_owned()]);
    }

    /// A target for the greatest of some figures, which it names.
    pub fn worst<'a>(&mut self, what: &str, figures: impl IntoIterator<Item = (&'a str, f64)>, unit: &str, most: f64) {
        let worst = figures.into_iter().max_by(|one, other| one.1.total_cmp(&other.1));
        let name = worst.map_or(String::new(), |(name, _)| format!(" ({name})"));
        self.target(&format!("{what}, at worst{name}"), worst.map(|(_, figure)| figure), unit, Target::AtMost(most));
    }

    pub fn markdown(&self) -> String {
        let heading = ["Figure", "Measured", "Target", "Met"].map(str::to_owned).to_vec();
        let targets = [&[heading][..], &self.targets].concat();
        let tables = [&self.rows, &targets].into_iter().filter(|rows| rows.len() > 1);
        tables.map(|rows| table(rows)).chain(self.remark.clone()).collect::<Vec<_>>().join("\n")
    }
}

fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).fold(3, usize::max);
    let widths: Vec<usize> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| match column {
            0 => format!("| {cell:<width$} "),
            _ => format!("| {cell:>width$} "),
        });
        cells.collect::<String>() + "|\n"
    };
    let mut rule: Vec<String> = widths.iter().map(|width| "-".repeat(width - 1) + ":").collect();
    rule[0] = "-".repeat(widths[0]);
    [&rows[0], &rule].into_iter().chain(&rows[1..]).map(line).collect()
}

/// About three digits.
pub fn number(value: f64) -> String {
    let decimals = [100.0, 10.0, 1.0].iter().filter(|&&least| value != 0.0 && value < least).count();
    format!("{value:.decimals$}")
}

pub fn number_or_dash(value: Option<f64>) -> String {
    value.map_or("–".to_owned(), number)
}

pub fn time_and_memory(usage: &Usage) -> String {
    format!("{} s, {:.0} MB", number(usage.seconds), usage.megabytes)
}

pub fn geometric_mean(values: &[f64]) -> f64 {
    (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
}

pub fn greatest(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    values.into_iter().reduce(f64::max)
}

pub fn hardware() -> String {
    let processor = fs::read_to_string("/proc/cpuinfo")
        .ok()
        .and_then(|info| {
            Some(info.split_once("model name")?.1.lines().next()?.trim_matches([' ', '\t', ':']).to_owned())
        })
        .or_else(|| ask("sysctl", &["-n", "machdep.cpu.brand_string"]))
        .unwrap_or_else(|| "unknown".to_owned());
    let cores = available_parallelism().map_or(1, usize::from);
    let system = ask("uname", &["-sm"]).unwrap_or_else(|| std::env::consts::OS.to_owned());
    format!("{cores} {processor} cores under {system}")
}

/// The hardware and the peers.
pub fn machine() -> String {
    let [ocaml, effekt] = Peer::ALL.map(|peer| match peer.version() {
        Some(version) => format!("{} {version}", peer.name()),
        None => format!("no {} (it is not on `PATH`)", peer.name()),
    });
    format!("Measured on {}, with {ocaml} and {effekt}.\n", hardware())
}

/// The page with `figures` between `<!-- NAME -->` and the next `<!-- end -->`.
pub fn replace_figures(page: &str, name: &str, figures: &str) -> Result<String> {
    let marker = format!("<!-- {name} -->");
    let parts = page.split_once(&marker).and_then(|(before, rest)| Some((before, rest.split_once("<!-- end -->")?.1)));
    let (before, after) = parts.with_context(|| format!("the page has no {marker} with an end"))?;
    Ok(format!("{before}{marker}\n\n{figures}\n<!-- end -->{after}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn targets_are_judged() {
        let mut report = Report::default();
        report.target("a", 0.5, " s", Target::AtMost(1.0));
        report.target("b", 2.0, "×", Target::AtLeast(3.5));
        report.target("c", None, "×", Target::AtLeast(1.0));
        let expected = "\
| Figure |     Measured | Target |    Met |
| ------ | -----------: | -----: | -----: |
| a      |      0.500 s |  ≤ 1 s |    yes |
| b      |        2.00× | ≥ 3.5× | **no** |
| c      | not measured |   ≥ 1× |      – |
";
        assert_eq!(report.markdown(), expected);
    }

    #[test]
    fn only_the_named_figures_are_replaced() {
        let page = "<!-- a -->1<!-- end --> and <!-- b -->2<!-- end -->.";
        let replaced = replace_figures(page, "b", "3\n").unwrap();
        assert_eq!(replaced, "<!-- a -->1<!-- end --> and <!-- b -->\n\n3\n\n<!-- end -->.");
        assert!(replace_figures(page, "c", "").is_err());
    }
}
