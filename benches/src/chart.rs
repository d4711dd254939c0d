//! A bar chart in SVG.

use crate::report::{greatest, number};

const COLOURS: [&str; 3] = ["#0072b2", "#e69f00", "#999999"];
const LABELS: usize = 150;
const LONGEST_BAR: f64 = 500.0;
const BAR: usize = 13;
const TOP: usize = 44;

/// One group of bars for each program, with a bar for each series that has a time.
pub fn bars(series: [&str; 3], groups: &[(&str, [Option<f64>; 3])]) -> String {
    let longest = greatest(groups.iter().flat_map(|(_, times)| times).flatten().copied()).unwrap_or(1.0);
    let height = TOP + groups.len() * 4 * BAR;
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="720" height="{height}" font-family="sans-serif" font-size="11">"#
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.to_owned(),
        format!(r#"<text x="{LABELS}" y="25" font-size="13">Seconds for the whole process; shorter is better</text>"#),
    ];
    for (index, (name, colour)) in series.iter().zip(COLOURS).enumerate() {
        parts.push(bar(500 + 70 * index, 15, 12.0, colour, name));
    }
    for (index, (name, times)) in groups.iter().enumerate() {
        let top = TOP + index * 4 * BAR;
        let (x, y) = (LABELS - 8, top + 2 * BAR - 3);
        parts.push(format!(r#"<text x="{x}" y="{y}" text-anchor="end" font-size="13">{name}</text>"#));
        for (row, (time, colour)) in times.iter().zip(COLOURS).enumerate() {
            parts.extend(
                time.map(|time| bar(LABELS, top + row * BAR, time / longest * LONGEST_BAR, colour, &number(time))),
            );
        }
    }
    parts.join("\n") + "\n</svg>\n"
}

fn bar(x: usize, y: usize, width: f64, colour: &str, label: &str) -> String {
    let (label_x, label_y) = (x as f64 + width + 4.0, y + BAR - 3);
    let rectangle = format!(r#"<rect x="{x}" y="{y}" width="{width:.1}" height="{}" fill="{colour}"/>"#, BAR - 1);
    format!(r#"{rectangle}<text x="{label_x:.1}" y="{label_y}">{label}</text>"#)
}
