//! Bar charts in SVG. Each has a background of its own, so that it reads the same on a dark page.

use crate::report::{greatest, number};

const COLOURS: [&str; 3] = ["#0072b2", "#e69f00", "#999999"];
const LABELS: usize = 150;
const LONGEST_BAR: f64 = 500.0;
const BAR: usize = 13;
const TOP: usize = 44;
const PANEL: usize = 230;

/// Seconds, or what to say in their place.
pub type Bar = Result<f64, &'static str>;

/// One group of bars for each program, with a bar for each series that has a time.
pub fn bars(series: [&str; 3], groups: &[(&str, [Option<f64>; 3])]) -> String {
    let longest = greatest(groups.iter().flat_map(|(_, times)| times).flatten().copied()).unwrap_or(1.0);
    let mut parts = frame(720, TOP + groups.len() * 4 * BAR, "Seconds for the whole process", series);
    for (index, (name, times)) in groups.iter().enumerate() {
        let top = TOP + index * 4 * BAR;
        parts.push(group_label(top, name));
        for (row, (time, colour)) in times.iter().zip(COLOURS).enumerate() {
            parts.extend(
                time.map(|time| bar(LABELS, top + row * BAR, time / longest * LONGEST_BAR, colour, &number(time))),
            );
        }
    }
    parts.join("\n") + "\n</svg>\n"
}

/// The same in panels side by side, on one scale. Each group has three bars for each panel.
pub fn panels(series: [&str; 3], titles: &[&str], groups: &[(&str, Vec<[Bar; 3]>)]) -> String {
    let longest = greatest(groups.iter().flat_map(|(_, panels)| panels).flatten().flatten().copied()).unwrap_or(1.0);
    let first = TOP + 2 * BAR;
    let height = first + groups.len() * 4 * BAR;
    let left = |panel: usize| LABELS + panel * PANEL;
    let mut parts = frame(left(titles.len()), height, "Seconds, on one scale", series);
    for (panel, title) in titles.iter().enumerate() {
        let (x, y) = (left(panel), TOP + BAR);
        parts.push(format!(r#"<text x="{x}" y="{y}" font-size="13" font-weight="bold">{title}</text>"#));
        parts.push(format!(r##"<path d="M{x} {first}V{}" stroke="#cccccc"/>"##, height - BAR));
    }
    for (index, (name, panels)) in groups.iter().enumerate() {
        let top = first + index * 4 * BAR;
        parts.push(group_label(top, name));
        for (panel, bars) in panels.iter().enumerate() {
            for (row, (time, colour)) in bars.iter().zip(COLOURS).enumerate() {
                // The rest of the panel is for the longest bar's label.
                let width = time.map_or(0.0, |time| time / longest * 0.78 * PANEL as f64);
                parts.push(bar(left(panel), top + row * BAR, width, colour, &time.map_or_else(str::to_owned, number)));
            }
        }
    }
    parts.join("\n") + "\n</svg>\n"
}

/// The opening tag, the background, the title and the legend.
fn frame(width: usize, height: usize, title: &str, series: [&str; 3]) -> Vec<String> {
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="sans-serif" font-size="11">"#
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.to_owned(),
        format!(r#"<text x="{LABELS}" y="25" font-size="13">{title}; shorter is better</text>"#),
    ];
    for (index, (name, colour)) in series.iter().zip(COLOURS).enumerate() {
        parts.push(bar(width - 220 + 70 * index, 15, 12.0, colour, name));
    }
    parts
}

fn group_label(top: usize, name: &str) -> String {
    let (x, y) = (LABELS - 8, top + 2 * BAR - 3);
    format!(r#"<text x="{x}" y="{y}" text-anchor="end" font-size="13">{name}</text>"#)
}

fn bar(x: usize, y: usize, width: f64, colour: &str, label: &str) -> String {
    let (label_x, label_y) = (x as f64 + width + 4.0, y + BAR - 3);
    let rectangle = format!(r#"<rect x="{x}" y="{y}" width="{width:.1}" height="{}" fill="{colour}"/>"#, BAR - 1);
    format!(r#"{rectangle}<text x="{label_x:.1}" y="{label_y}">{label}</text>"#)
}
