//! What the compiler has to say about a program, as data.

use crate::base::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Span,
    /// Words under the source. The one whose span is `span` labels the fault itself.
    pub labels: Vec<(Span, String)>,
    pub notes: Vec<String>,
    /// What to do about it.
    pub hint: Option<String>,
    /// Boxed, so that a `Result` with a diagnostic stays small.
    pub(crate) edits: Option<Box<Edits>>,
    /// It is about code that serves no purpose, which an editor may fade.
    pub is_unused: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Edits(Vec<(Span, String)>);

impl Diagnostic {
    pub fn error(span: Span, message: impl Into<String>) -> Self {
        let message = message.into();
        let (labels, notes, edits) = Default::default();
        Self { severity: Severity::Error, message, span, labels, notes, hint: None, edits, is_unused: false }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(span, message) }
    }

    pub(crate) fn unused(span: Span, message: impl Into<String>) -> Self {
        Self { is_unused: true, ..Self::warning(span, message) }
    }

    pub fn label(mut self, span: Span, text: impl Into<String>) -> Self {
        self.labels.push((span, text.into()));
        self
    }

    pub fn note(mut self, text: impl Into<String>) -> Self {
        self.notes.push(text.into());
        self
    }

    pub fn hint(mut self, text: impl Into<String>) -> Self {
        self.hint = Some(text.into());
        self
    }

    /// What the hint asks for, where a tool can do it: each span, with the text to put in its place. None overlap.
    pub fn edits(&self) -> &[(Span, String)] {
        self.edits.as_ref().map_or(&[], |edits| &edits.0)
    }

    pub(crate) fn edits_mut(&mut self) -> &mut Vec<(Span, String)> {
        &mut self.edits.get_or_insert_default().0
    }

    pub(crate) fn advised(mut self, advice: Option<Advice>) -> Self {
        let Some(Advice { hint, edits }) = advice else { return self };
        *self.edits_mut() = edits;
        self.hint(hint)
    }

    pub(crate) fn edit(mut self, span: Span, replacement: impl Into<String>) -> Self {
        self.edits_mut().push((span, replacement.into()));
        self
    }
}

/// A hint with its edits, before it has a diagnostic.
pub struct Advice {
    hint: String,
    edits: Vec<(Span, String)>,
}

impl Advice {
    pub fn edits<T: Into<String>>(mut self, edits: impl IntoIterator<Item = (Span, T)>) -> Self {
        self.edits.extend(edits.into_iter().map(|(span, text)| (span, text.into())));
        self
    }
}

impl<T: Into<String>> From<T> for Advice {
    fn from(hint: T) -> Self {
        Advice { hint: hint.into(), edits: Vec::new() }
    }
}

/// `` `a`, `b` and `c` ``, cut short when there are many.
pub fn listing(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const SHOWN: usize = 8;
    let mut names: Vec<_> = names.into_iter().map(|name| format!("`{}`", name.as_ref())).collect();
    if names.len() > SHOWN + 1 {
        let more = names.len() - SHOWN;
        names.truncate(SHOWN);
        names.push(format!("{more} more"));
    }
    match names.split_last() {
        Some((last, front @ [_, ..])) => format!("{} and {last}", front.join(", ")),
        _ => names.concat(),
    }
}
