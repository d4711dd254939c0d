//! Figures as Markdown. The terminal sets them against their targets, and the manual has the figures alone.

use std::fs;
use std::thread::available_parallelism;

use crate::peers::Peer;
use crate::process::{Usage, ask};

/// A table of measurements, which may be empty, and the figures that sum it up.
#[derive(Default)]
pub struct Report {
    /// The first is the heading.
    rows: Vec<Vec<String>>,
    figures: Vec<Figure>,
    /// A line to follow the tables.
    pub remark: Option<String>,
    pub chart: Option<String>,
}

pub enum Target {
    AtMost(f64),
    AtLeast(f64),
}

pub struct Figure {
    what: String,
    measured: String,
    /// The target, and whether it is met.
    verdict: [String; 2],
    place: Place,
}

/// Where a figure goes, besides the terminal.
#[derive(PartialEq)]
enum Place {
    Section,
    Headline,
    Nowhere,
}

impl Figure {
    /// Moves it to the top of its page. Its row there is found by its words, so they must not vary between runs.
    pub fn in_headline(&mut self) {
        self.place = Place::Headline;
    }

    /// For a figure that the page has already, or that means nothing without its target.
    pub fn only_in_terminal(&mut self) {
        self.place = Place::Nowhere;
    }
}

impl Report {
    pub fn row(&mut self, label: impl ToString, cells: impl IntoIterator<Item = impl ToString>) {
        self.rows.push([label.to_string()].into_iter().chain(cells.into_iter().map(|cell| cell.to_string())).collect());
    }

    /// `unit` is written straight after each number. A figure that could not be measured is `None`.
    pub fn figure(&mut self, what: &str, measured: Option<f64>, unit: &str) -> &mut Figure {
        let measured = measured.map_or("not measured".to_owned(), |value| number(value) + unit);
        let verdict = ["–", "–"].map(str::to_owned);
        self.figures.push(Figure { what: what.to_owned(), measured, verdict, place: Place::Section });
        self.figures.last_mut().expect("one was just added")
    }

    pub fn target(&mut self, what: &str, measured: impl Into<Option<f64>>, unit: &str, target: Target) -> &mut Figure {
        let measured = measured.into();
        let (goal, met) = match target {
            Target::AtMost(most) => (format!("≤ {most}{unit}"), measured.map(|value| value <= most)),
            Target::AtLeast(least) => (format!("≥ {least}{unit}"), measured.map(|value| value >= least)),
        };
        let figure = self.figure(what, measured, unit);
        figure.verdict = [goal, met.map_or("–", |met| if met { "yes" } else { "**no**" }).to_owned()];
        figure
    }

    /// A target for the greatest of some figures, which it names.
    pub fn worst<'a>(
        &mut self,
        what: &str,
        figures: impl IntoIterator<Item = (&'a str, f64)>,
        unit: &str,
        most: f64,
    ) -> &mut Figure {
        let worst = figures.into_iter().max_by(|one, other| one.1.total_cmp(&other.1));
        let name = worst.map_or(String::new(), |(name, _)| format!(" ({name})"));
        self.target(&format!("{what}, at worst{name}"), worst.map(|(_, figure)| figure), unit, Target::AtMost(most))
    }

    pub fn for_terminal(&self) -> String {
        let heading = ["Figure", "Measured", "Target", "Met"].map(str::to_owned).to_vec();
        let rows = self.figures.iter().map(|it| [&[it.what.clone(), it.measured.clone()][..], &it.verdict].concat());
        self.around(table(&[heading].into_iter().chain(rows).collect::<Vec<_>>()))
    }

    pub fn for_page(&self) -> String {
        self.around(figure_table(self.placed(Place::Section)))
    }

    pub fn headline(&self) -> Vec<[String; 2]> {
        self.placed(Place::Headline)
    }

    fn placed(&self, place: Place) -> Vec<[String; 2]> {
        self.figures.iter().filter(|it| it.place == place).map(|it| [it.what.clone(), it.measured.clone()]).collect()
    }

    fn around(&self, figures: String) -> String {
        let parts = [table(&self.rows), figures].into_iter().chain(self.remark.clone());
        parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
    }
}

pub fn figure_table(figures: Vec<[String; 2]>) -> String {
    let heading = ["Figure", "Measured"].map(str::to_owned);
    table(&[heading].into_iter().chain(figures).map(Vec::from).collect::<Vec<_>>())
}

/// Nothing, if there is only a heading.
fn table(rows: &[Vec<String>]) -> String {
    if rows.len() < 2 {
        return String::new();
    }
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

/// The hardware, and the peers that are there.
pub fn machine() -> String {
    let peers: Vec<String> =
        Peer::ALL.iter().filter_map(|peer| Some(format!("{} {}", peer.name(), peer.version()?))).collect();
    if peers.is_empty() { hardware() } else { format!("{}, with {}", hardware(), peers.join(" and ")) }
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
        assert_eq!(report.for_terminal(), expected);
    }

    #[test]
    fn the_page_has_no_targets() {
        let mut report = Report::default();
        report.target("a", 0.5, " s", Target::AtMost(1.0));
        report.target("b", 2.0, "×", Target::AtLeast(3.5)).only_in_terminal();
        report.figure("c", Some(3.0), "×").in_headline();
        assert_eq!(report.for_page(), "| Figure | Measured |\n| ------ | -------: |\n| a      |  0.500 s |\n");
        assert_eq!(report.headline(), [["c", "3.00×"]]);
        assert_eq!(report.for_terminal().lines().count(), 5);
    }
}
