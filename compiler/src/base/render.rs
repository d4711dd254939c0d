//! Diagnostics as text for people and as JSON for tools.

use std::borrow::Cow;
use std::fmt::Write;
use std::ops::Range;

use annotate_snippets::{Annotation, AnnotationKind, Level, Renderer, Snippet};

use crate::base::diagnostic::{Diagnostic, Severity};
use crate::base::source::{FileId, SourceFile, Sources, Span};

/// How far apart, in characters, the marks of one snippet may be.
const WIDEST: usize = 200;

impl Diagnostic {
    /// The message with the source that it is about, and no final line end. `colour` adds ANSI styles.
    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut files = vec![self.span.file];
        for (span, _) in &self.labels {
            if !files.contains(&span.file) {
                files.push(span.file);
            }
        }
        let snippets = files.into_iter().map(|file| self.snippet(file, &sources.files[file]));
        let report = level
            .primary_title(shortened(&self.message))
            .elements(snippets)
            .elements(self.notes.iter().map(|note| Level::NOTE.message(shortened(note))))
            .elements(self.hint.iter().map(|hint| Level::HELP.with_name("hint").message(shortened(hint))));
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[report])
    }

    /// The lines of one file that the diagnostic points at.
    fn snippet<'a>(&'a self, file: FileId, source: &'a SourceFile) -> Snippet<'a, Annotation<'a>> {
        let own_label = self.labels.iter().find(|(span, _)| *span == self.span).map(|(_, text)| text);
        let others = self.labels.iter().filter(|(span, _)| *span != self.span);
        let mut marks: Vec<_> = std::iter::once((AnnotationKind::Primary, self.span, own_label))
            .chain(others.map(|(span, text)| (AnnotationKind::Context, *span, Some(text))))
            .filter(|(_, span, _)| span.file == file)
            .map(|(kind, span, label)| (kind, underlined(span, &source.text), label))
            .collect();
        // A very long line is shown only around the first mark, which a distant one would prevent.
        let column = |range: &Range<usize>| source.line_column(range.start as u32).1;
        let first_column = column(&marks[0].1);
        marks.retain(|(_, range, _)| column(range).abs_diff(first_column) <= WIDEST);

        // The renderer reads all that it is given, so a whole file for each diagnostic would be quadratic.
        let (start, end) = marks
            .iter()
            .fold((usize::MAX, 0), |(start, end), (_, range, _)| (start.min(range.start), end.max(range.end)));
        let start = source.text[..start].rfind('\n').map_or(0, |at| at + 1);
        let end = source.text[end..].find('\n').map_or(source.text.len(), |at| end + at + 1);
        let annotations = marks.into_iter().map(|(kind, range, label)| {
            kind.span(range.start - start..range.end - start).label(label.map(|label| shortened(label)))
        });
        let line = source.line_column(start as u32).0;
        Snippet::source(&source.text[start..end]).line_start(line).path(&source.path).annotations(annotations)
    }

    /// One JSON object on one line. Lines and columns count from 1, columns in characters.
    pub fn to_json(&self, sources: &Sources) -> String {
        let severity = match self.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
        };
        let notes: Vec<String> = self.details(sources).map(|note| json_string(&note)).collect();
        let edit = |(span, text): &(Span, String)| {
            format!("{{{},\"text\":{}}}", json_place(sources, *span), json_string(text))
        };
        let edits = self.edits().iter().map(edit).collect::<Vec<_>>().join(",");
        let (message, notes, place) = (json_string(&self.message), notes.join(","), json_place(sources, self.span));
        format!("{{\"severity\":\"{severity}\",\"message\":{message},\"notes\":[{notes}],{place},\"edits\":[{edits}]}}")
    }

    /// The labels, the notes and the hint, each as a line that can be read without the source.
    fn details(&self, sources: &Sources) -> impl Iterator<Item = String> {
        let labels = self.labels.iter().map(|(span, text)| match *span == self.span {
            true => text.clone(),
            false => format!("{}: {text}", sources.place(*span)),
        });
        labels.chain(self.notes.iter().cloned()).chain(self.hint.iter().map(|hint| format!("hint: {hint}")))
    }
}

/// The part of `span` to mark: only the first line of a long one, so that it does not bury the message.
fn underlined(span: Span, text: &str) -> Range<usize> {
    const MOST_LINES: usize = 4;
    let start = text.floor_char_boundary(span.start as usize);
    let marked = &text[start..text.floor_char_boundary(span.end as usize).max(start)];
    let first_line = marked.lines().next().filter(|_| marked.lines().nth(MOST_LINES).is_some());
    start..start + first_line.unwrap_or(marked).len()
}

/// Words that quote an enormous name or type, without their middle.
fn shortened(text: &str) -> Cow<'_, str> {
    const KEPT: usize = 600;
    if text.len() <= 3 * KEPT {
        return text.into();
    }
    let (head, tail) = (text.floor_char_boundary(KEPT), text.floor_char_boundary(text.len() - KEPT));
    format!("{}...{}", &text[..head], &text[tail..]).into()
}

/// The fields of an object that say where a span is.
fn json_place(sources: &Sources, span: Span) -> String {
    let file = &sources.files[span.file];
    let ((line, column), (end_line, end_column)) = (file.line_column(span.start), file.line_column(span.end));
    let path = json_string(&file.path);
    format!("\"file\":{path},\"line\":{line},\"column\":{column},\"end_line\":{end_line},\"end_column\":{end_column}")
}

pub fn json_string(text: &str) -> String {
    let mut quoted = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => quoted.extend(['\\', character]),
            '\0'..' ' => write!(quoted, "\\u{:04x}", character as u32).expect("a string takes any text"),
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}

#[cfg(test)]
mod tests {
    use super::*;

    fn example() -> (Sources, Diagnostic) {
        let mut sources = Sources::default();
        let file = sources.add("my \"app\".sg".into(), "fn main() {\n\té + two\n}\n".into(), false);
        let other = sources.add("util.sg".into(), "const two = 2.0\n".into(), false);
        let span = Span { file, start: 18, end: 21 };
        let diagnostic = Diagnostic::error(span, "wrong type")
            .label(span, "a Float")
            .label(Span { file: other, start: 6, end: 9 }, "declared here")
            .note("two\nlines")
            .hint("convert it")
            .edit(span, "float.to_int(two)");
        (sources, diagnostic)
    }

    #[test]
    fn text_shows_every_file() {
        let (sources, diagnostic) = example();
        insta::assert_snapshot!(diagnostic.render(&sources, false));
    }

    #[test]
    fn enormous_lines_and_words_are_cut() {
        let mut sources = Sources::default();
        let long = "é".repeat(50_000);
        let file = sources.add("main.sg".into(), format!("\n{long}"), false);
        let at = |start, end| Span { file, start, end };
        for span in [at(99_991, 99_993), at(1, 100_001), at(100_001, 100_001)] {
            let text = Diagnostic::error(span, &long).label(at(1, 3), "far").render(&sources, false);
            assert!(text.len() < 3_000 && text.contains("main.sg:2:"), "{text}");
        }
    }

    #[test]
    fn json_is_one_line_with_columns_in_characters() {
        let (sources, diagnostic) = example();
        insta::assert_snapshot!(diagnostic.to_json(&sources));
    }
}
