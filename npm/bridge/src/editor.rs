//! What the playground's editor asks about the one file that it has.

use std::cell::RefCell;

use segue_compiler::tools::{Analysis, Colour, FileId, FrankAnalysis, Kind, Language, Modules};
use segue_compiler::{Diagnostic, Program, Severity, Sources};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::host;
use crate::offsets::Offsets;

const MAIN: FileId = FileId(0);

#[derive(Clone, Default, Deserialize, PartialEq)]
pub struct Document {
    path: String,
    text: String,
}

enum Known {
    Segue(Box<Analysis>),
    Frank(Box<FrankAnalysis>),
}

thread_local! {
    static LATEST: RefCell<Option<(Document, Known)>> = const { RefCell::new(None) };
}

impl Document {
    pub fn analyse(&self) -> Value {
        let offsets = Offsets::of(&self.text);
        self.with_known(|known| {
            let all = |diagnostics: &[Diagnostic]| Value::from_iter(diagnostics.iter().map(|it| problem(it, &offsets)));
            let (problems, highlights) = match known {
                Known::Segue(analysis) => (all(analysis.diagnostics()), analysis.highlights(MAIN)),
                Known::Frank(analysis) => {
                    let program = Program::load(&self.path, self.text.as_bytes(), &[], &mut host::Files);
                    (all(program.diagnostics()), analysis.highlights())
                }
            };
            let colours = highlights.iter().map(|it| json!([offsets.range(it.span), colour_name(it.colour)]));
            json!({ "problems": problems, "colours": Value::from_iter(colours) })
        })
    }

    pub fn hover(&self, offset: usize) -> Value {
        let offsets = Offsets::of(&self.text);
        let hover = self.with_known(|known| match known {
            Known::Segue(analysis) => analysis.hover(MAIN, offsets.byte(offset)),
            Known::Frank(analysis) => analysis.hover(offsets.byte(offset)),
        });
        hover.map(|it| json!({ "range": offsets.range(it.span), "signature": it.signature, "doc": it.doc })).into()
    }

    pub fn complete(&self, offset: usize) -> Value {
        let completions = self.with_known(|known| match known {
            Known::Segue(analysis) => analysis.completions(MAIN, Offsets::of(&self.text).byte(offset)),
            Known::Frank(_) => Vec::new(),
        });
        completions
            .iter()
            .map(|it| json!({ "name": it.name, "kind": kind_name(it.kind), "detail": it.detail }))
            .collect()
    }

    fn with_known<T>(&self, work: impl FnOnce(&Known) -> T) -> T {
        LATEST.with_borrow_mut(|latest| {
            latest.take_if(|(document, _)| document != self);
            work(&latest.get_or_insert_with(|| (self.clone(), self.check())).1)
        })
    }

    fn check(&self) -> Known {
        if Language::of(&self.path) == Some(Language::Frank) {
            return Known::Frank(Box::new(FrankAnalysis::new(MAIN, self.text.clone())));
        }
        let (mut sources, mut files) = (Sources::default(), host::Files);
        let main = sources.add(self.path.clone(), self.text.clone(), false);
        Known::Segue(Box::new(Analysis::new(
            sources,
            main,
            &mut Modules::new(&self.path, None, None, &mut files),
            None,
        )))
    }
}

fn problem(diagnostic: &Diagnostic, offsets: &Offsets) -> Value {
    let Diagnostic { severity, message, span, labels, notes, hint, is_unused, .. } = diagnostic;
    let own_labels = labels.iter().filter(|(labelled, _)| labelled == span).map(|(_, text)| text);
    let edits = diagnostic.edits().iter().filter(|(span, _)| span.file == MAIN);
    json!({
        "range": if span.file == MAIN { offsets.range(*span) } else { [0, 0] },
        "isError": *severity == Severity::Error,
        "isUnused": is_unused,
        "message": message,
        "notes": Vec::from_iter(own_labels.chain(notes)),
        "hint": hint,
        "edits": Value::from_iter(edits.map(|(span, text)| json!([offsets.range(*span), text]))),
    })
}

fn colour_name(colour: Colour) -> &'static str {
    match colour {
        Colour::Keyword => "keyword",
        Colour::Comment => "comment",
        Colour::String => "string",
        Colour::Number => "number",
        Colour::Name(kind) => kind_name(kind),
        Colour::Parameter | Colour::Mutable => "variable",
    }
}

fn kind_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Module => "namespace",
        Kind::Function | Kind::Test => "function",
        Kind::Const => "constant",
        Kind::Type => "type",
        Kind::Constructor => "enum",
        Kind::Field => "property",
        Kind::Effect => "interface",
        Kind::Operation => "method",
        Kind::Variable => "variable",
    }
}
