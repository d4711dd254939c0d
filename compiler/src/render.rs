//! Diagnostics as text for people and as JSON for tools.

use std::fmt::Write;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use crate::diagnostic::{Diagnostic, Severity};
use crate::source::{Sources, Span};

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
        let own_label = self.labels.iter().find(|(span, _)| *span == self.span).map(|(_, text)| text.as_str());
        let snippets = files.into_iter().map(|file| {
            let source = &sources.files[file];
            let primary = (file == self.span.file)
                .then(|| AnnotationKind::Primary.span(underlined(self.span, &source.text)).label(own_label));
            let context = (self.labels.iter())
                .filter(|(span, _)| span.file == file && *span != self.span)
                .map(|(span, text)| AnnotationKind::Context.span(underlined(*span, &source.text)).label(text));
            Snippet::source(&source.text).path(&source.path).annotations(primary.into_iter().chain(context))
        });
        let report = level
            .primary_title(&self.message)
            .elements(snippets)
            .elements(self.notes.iter().map(|note| Level::NOTE.message(note)))
            .elements(self.hint.iter().map(|hint| Level::HELP.with_name("hint").message(hint)));
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[report])
    }

    /// One JSON object on one line. Lines and columns count from 1, columns in characters.
    pub fn to_json(&self, sources: &Sources) -> String {
        let severity = match self.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
        };
        let file = &sources.files[self.span.file];
        let (line, column) = file.line_column(self.span.start);
        let (end_line, end_column) = file.line_column(self.span.end);
        let notes: Vec<String> = self.details(sources).map(|note| json_string(&note)).collect();
        let (message, notes, path) = (json_string(&self.message), notes.join(","), json_string(&file.path));
        format!(
            "{{\"severity\":\"{severity}\",\"message\":{message},\"notes\":[{notes}],\"file\":{path},\
             \"line\":{line},\"column\":{column},\"end_line\":{end_line},\"end_column\":{end_column}}}"
        )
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

fn json_string(text: &str) -> String {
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
            .hint("convert it");
        (sources, diagnostic)
    }

    #[test]
    fn text_shows_every_file() {
        let (sources, diagnostic) = example();
        insta::assert_snapshot!(diagnostic.render(&sources, false));
    }

    #[test]
    fn json_is_one_line_with_columns_in_characters() {
        let (sources, diagnostic) = example();
        insta::assert_snapshot!(diagnostic.to_json(&sources));
    }
}
