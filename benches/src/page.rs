//! Puts a report into the manual, where each generated block lies between `<!-- NAME -->` and `<!-- end -->`.

use std::fs;
use std::ops::Range;

use anyhow::{Context, Result};

use crate::bench::repository;
use crate::report::{Report, figure_table};

/// This report names its own machine.
pub fn publish_engines(section: &str, report: &Report) -> Result<()> {
    Page::edit("docs/engines.md", report, |page| page.replace(section, &report.for_page()))
}

pub fn publish_performance(section: &str, report: &Report, machine: &str, is_whole_run: bool) -> Result<()> {
    Page::edit("docs/performance.md", report, |page| {
        page.replace(section, &report.for_page())?;
        page.update_headline(report.headline())?;
        page.note_machine(section, machine, is_whole_run)
    })
}

struct Page(String);

impl Page {
    fn edit(path: &str, report: &Report, change: impl FnOnce(&mut Page) -> Result<()>) -> Result<()> {
        let file = repository(path);
        let mut page = Page(fs::read_to_string(&file)?);
        change(&mut page).with_context(|| format!("cannot update {path}"))?;
        fs::write(&file, page.0)?;
        if let Some(chart) = &report.chart {
            fs::write(file.with_extension("svg"), chart)?;
        }
        Ok(())
    }

    fn find(&self, name: &str) -> Result<Range<usize>> {
        let marker = format!("<!-- {name} -->");
        let start = self.0.find(&marker).map(|start| start + marker.len());
        let range = start.and_then(|start| Some(start..start + self.0[start..].find("<!-- end -->")?));
        range.with_context(|| format!("the page has no {marker} with an end"))
    }

    fn lines(&self, name: &str) -> Result<impl Iterator<Item = &str>> {
        Ok(self.0[self.find(name)?].lines().filter(|line| !line.is_empty()))
    }

    fn replace(&mut self, name: &str, text: &str) -> Result<()> {
        self.0.replace_range(self.find(name)?, &format!("\n\n{text}\n"));
        Ok(())
    }

    /// Several sections share this table, so each figure replaces only the row of its name, or else is added.
    fn update_headline(&mut self, figures: Vec<[String; 2]>) -> Result<()> {
        let cells = |line: &str| {
            let (what, measured) = line.trim_matches('|').rsplit_once('|')?;
            Some([what, measured].map(|cell| cell.trim().to_owned()))
        };
        let mut rows: Vec<[String; 2]> = self.lines("headline")?.skip(2).filter_map(cells).collect();
        for figure in figures {
            match rows.iter_mut().find(|row| row[0] == figure[0]) {
                Some(row) => *row = figure,
                None => rows.push(figure),
            }
        }
        self.replace("headline", &figure_table(rows))
    }

    /// The block names the machine of the last whole run, and then each other one with the headings of its sections.
    fn note_machine(&mut self, section: &str, machine: &str, is_whole_run: bool) -> Result<()> {
        let before = &self.0[..self.find(section)?.start];
        let heading = before.lines().rev().find_map(|line| line.strip_prefix("## "));
        let heading = heading.with_context(|| format!("<!-- {section} --> is under no heading"))?;
        let mut lines = self.lines("machine")?;
        let recorded = lines.next().and_then(|line| line.strip_prefix("Measured on ")?.strip_suffix('.'));
        let usual = recorded.filter(|_| !is_whole_run).unwrap_or(machine);

        let mut others: Vec<(&str, Vec<&str>)> = lines
            .filter_map(|line| line.strip_prefix("- On ")?.strip_suffix("\".")?.split_once(": \""))
            .map(|(other, headings)| (other, headings.split("\", \"").filter(|it| *it != heading).collect()))
            .collect();
        match others.iter_mut().find(|(other, _)| *other == machine) {
            Some((_, headings)) => headings.push(heading),
            None => others.push((machine, vec![heading])),
        }
        others.retain(|(other, headings)| *other != usual && !headings.is_empty());

        let mut text = format!("Measured on {usual}.\n");
        if !others.is_empty() {
            text += "These sections were measured elsewhere:\n\n";
            text.extend(
                others.iter().map(|(other, headings)| format!("- On {other}: \"{}\".\n", headings.join("\", \""))),
            );
        }
        self.replace("machine", &text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_named_block_is_replaced() {
        let mut page = Page("<!-- a -->1<!-- end --> and <!-- b -->2<!-- end -->.".to_owned());
        page.replace("b", "3\n").unwrap();
        assert_eq!(page.0, "<!-- a -->1<!-- end --> and <!-- b -->\n\n3\n\n<!-- end -->.");
        assert!(page.replace("c", "").is_err());
    }

    #[test]
    fn the_headline_keeps_the_figures_of_other_sections() {
        let mut page = Page("<!-- headline --><!-- end -->".to_owned());
        for (what, measured) in [("a", "1 s"), ("b", "2 s"), ("a", "3 s")] {
            page.update_headline(vec![[what, measured].map(str::to_owned)]).unwrap();
        }
        let rows: Vec<&str> = page.lines("headline").unwrap().skip(2).collect();
        assert_eq!(rows, ["| a      |      3 s |", "| b      |      2 s |"]);
    }

    #[test]
    fn each_machine_is_named_once() {
        let text = "## A\n<!-- a --><!-- end -->\n## B\n<!-- b --><!-- end -->\n<!-- machine --><!-- end -->";
        let mut page = Page(text.to_owned());
        let mut note = |section, machine, is_whole_run| {
            page.note_machine(section, machine, is_whole_run).unwrap();
            page.lines("machine").unwrap().collect::<Vec<_>>().join(" ")
        };
        let but = "Measured on X. These sections were measured elsewhere:";
        assert_eq!(note("a", "X", true), "Measured on X.");
        assert_eq!(note("a", "Y", false), format!("{but} - On Y: \"A\"."));
        assert_eq!(note("b", "Y", false), format!("{but} - On Y: \"A\", \"B\"."));
        assert_eq!(note("a", "X", false), format!("{but} - On Y: \"B\"."));
        assert_eq!(note("a", "Y", true), "Measured on Y.");
    }
}
