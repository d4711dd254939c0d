//! The program that stands for a session, and the way back from its text to the pieces that were entered.

use std::ops::Range;

use super::entry::{Piece, Role};
use super::journal::SIGNAL;
use crate::base::diagnostic::{Diagnostic, Severity};
use crate::base::source::{FileId, Sources, Span};
use crate::front::load::{Loader, Modules};
use crate::front::packages::Packages;
use crate::tools::ide::Analysis;

/// In the present folder, so that `import` finds the modules there.
pub const PATH: &str = "<repl>";
const VALUE: &str = "repl_value";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// Entered before: a declaration or a step, by its index in the session.
    Declaration(usize),
    Step(usize),
    /// Starts at this offset in the entry.
    Entry(u32),
    /// Shows the result with this index.
    Showing(usize),
}

pub struct Draft {
    pub text: String,
    parts: Vec<(Range<u32>, Origin)>,
    /// The variables that the new statement binds, or that hold its value: their names and where they are bound.
    pub results: Vec<(Option<String>, Range<u32>)>,
}

/// A draft that has been checked. It is the first file of `sources`.
pub struct Verdict {
    pub sources: Sources,
    pub analysis: Analysis,
}

impl Draft {
    /// A statement becomes the end of a test, after the `steps` that it needs. It signals that it has ended, then
    /// shows each result that is not `hidden`.
    pub fn new<'a>(
        declarations: impl Iterator<Item = (&'a Piece, Origin)>,
        steps: impl Iterator<Item = (&'a Piece, Origin)>,
        statement: Option<&Piece>,
        hidden: &[usize],
    ) -> Draft {
        let mut draft =
            Draft { text: "import std/files as repl_files\n".into(), parts: Vec::new(), results: Vec::new() };
        let signal = |text: &str| format!("let _ = repl_files.write(\"{SIGNAL}\", \"{text}\")");
        declarations.for_each(|(piece, origin)| _ = draft.add(&piece.text, origin));
        draft.text += "test \"entry\" {\n";
        for (piece, origin) in steps {
            draft.add_statement(piece, origin);
            draft.text += &(signal("") + "\n");
        }
        if let Some(piece) = statement {
            draft.results = draft.add_statement(piece, Origin::Entry(piece.span.start));
            draft.text += &(signal("") + "\n");
            for (index, (name, _)) in draft.results.clone().into_iter().enumerate() {
                // In a list, a string is shown with its quotes. `show` itself may have been redefined.
                let value = format!("${{[{}]}}", name.as_deref().unwrap_or(VALUE));
                draft.add(
                    &signal(if hidden.contains(&index) { "[<function>]" } else { &value }),
                    Origin::Showing(index),
                );
            }
        }
        draft.text += "}\n";
        draft
    }

    fn add(&mut self, text: &str, origin: Origin) -> u32 {
        let start = self.text.len() as u32;
        self.parts.push((start..start + text.len() as u32, origin));
        self.text.extend([text, "\n"]);
        start
    }

    fn add_statement(&mut self, piece: &Piece, origin: Origin) -> Vec<(Option<String>, Range<u32>)> {
        if piece.role == Role::Expression {
            let start = (self.text.len() + "let ".len()) as u32;
            self.text.extend(["let ", VALUE, " = "]);
            self.add(&piece.text, origin);
            return vec![(None, start..start + VALUE.len() as u32)];
        }
        let start = self.add(&piece.text, origin);
        let moved = |offset| offset - piece.span.start + start;
        piece
            .defines
            .iter()
            .map(|name| (Some(name.text.clone()), moved(name.span.start)..moved(name.span.end)))
            .collect()
    }

    pub fn check(&self, packages: Option<&Packages>, loader: &mut dyn Loader) -> Verdict {
        let mut sources = Sources::default();
        let main = sources.add(PATH.to_owned(), self.text.clone(), false);
        let analysis = Analysis::new(sources, main, &mut Modules::new(PATH, packages, None, loader), None);
        Verdict { sources: analysis.sources().clone(), analysis }
    }

    fn part(&self, span: Span) -> Option<&(Range<u32>, Origin)> {
        self.parts.iter().find(|(range, _)| span.file == FileId(0) && (range.start..=range.end).contains(&span.start))
    }

    pub fn origin(&self, span: Span) -> Option<Origin> {
        self.part(span).map(|&(_, origin)| origin)
    }

    /// Points `errors` at the text that was entered, which is added to `sources`, and away from the draft's.
    pub fn relocate(&self, errors: &mut [Diagnostic], entry: &str, sources: &mut Sources) {
        let file = sources.add(PATH.to_owned(), entry.to_owned(), false);
        let relocated = |span: Span| match self.part(span) {
            Some((range, Origin::Entry(start))) => {
                let moved = |offset: u32| offset.min(range.end) - range.start + start;
                Some(Span { file, start: moved(span.start), end: moved(span.end) })
            }
            _ => (span.file != FileId(0)).then_some(span),
        };
        for error in errors {
            error.span = relocated(error.span).unwrap_or(Span { file, start: 0, end: entry.trim_end().len() as u32 });
            error.labels.retain_mut(|(span, _)| relocated(*span).map(|moved| *span = moved).is_some());
            error.edits_mut().clear();
        }
    }
}

impl Verdict {
    pub fn errors(&self) -> impl Iterator<Item = &Diagnostic> {
        self.analysis.diagnostics().iter().filter(|found| found.severity == Severity::Error)
    }

    pub fn type_at(&self, place: &Range<u32>) -> String {
        self.analysis
            .type_at(Span { file: FileId(0), start: place.start, end: place.end })
            .unwrap_or_else(|| "_".into())
    }
}
