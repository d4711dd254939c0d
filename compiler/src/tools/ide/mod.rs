//! What an editor asks about a program: the answers come from one run of the checker, errors or not.

mod completion;
mod frank;
mod highlight;
mod hints;
mod hover;
mod outline;
mod references;
mod signature;
#[cfg(test)]
mod tests;

pub use completion::Completion;
pub use frank::FrankAnalysis;
pub use highlight::{Colour, Highlight};
pub use hints::Hint;
pub use hover::Hover;
pub use outline::{Kind, Symbol, symbols};
pub use references::{Occurrence, Subject};
pub use signature::Signature;

use crate::base::diagnostic::Diagnostic;
use crate::base::source::{FileId, Sources, Span};
use crate::front::segue::check::display::Printer;
use crate::front::segue::check::index::{Index, Typed};
use crate::front::segue::check::modules::ModuleId;
use crate::front::segue::check::{self, Focus, Knowledge, Loader};

/// A checked program. Offsets are in bytes.
pub struct Analysis {
    sources: Sources,
    diagnostics: Vec<Diagnostic>,
    knowledge: Knowledge,
    index: Index,
}

impl Analysis {
    /// Checks `main` and all that it imports, or as much of that as the `focus` needs.
    pub fn new(mut sources: Sources, main: FileId, loader: &mut dyn Loader, focus: Option<&mut Focus>) -> Self {
        let (diagnostics, mut knowledge) = check::analyse(&mut sources, main, loader, focus);
        let index = knowledge.world.index.take().unwrap_or_default();
        Self { sources, diagnostics, knowledge, index }
    }

    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// Whether there was time to look for errors in every module.
    pub fn is_complete(&self) -> bool {
        self.knowledge.is_complete
    }

    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Where the name at this place is declared. For a module, that is the start of its file.
    pub fn definition(&self, file: FileId, offset: u32) -> Option<Span> {
        self.name_at(file, offset).map(|(_, definition)| definition)
    }

    /// The type of the expression, or of the variable being bound, that has exactly this span.
    pub fn type_at(&self, span: Span) -> Option<String> {
        self.typed(span).map(|typed| self.show(typed))
    }

    /// The name at this place, whether used or declared there, and its declaration.
    fn name_at(&self, file: FileId, offset: u32) -> Option<(Span, Span)> {
        let here = |span: &Span| touches(*span, file, offset);
        let used = self.index.references.iter().filter(|(span, _)| here(span)).max_by_key(|(span, _)| span.start);
        let local = || self.index.locals.iter().map(|local| local.typed.span).find(here);
        let declared = || self.declarations(file).map(|declaration| declaration.name.span).find(here);
        used.copied().or_else(|| local().or_else(declared).map(|span| (span, span)))
    }

    fn typed(&self, span: Span) -> Option<&Typed> {
        self.index.types.iter().find(|typed| typed.span == span)
    }

    fn show(&self, typed: &Typed) -> String {
        let names = self.knowledge.type_names.get(&typed.function).map_or(&[][..], Vec::as_slice);
        Printer::new(&self.knowledge.world, names).with_effects().with_variables().print(typed.ty)
    }

    fn module(&self, file: FileId) -> Option<ModuleId> {
        self.knowledge.modules.iter().find(|(_, module)| module.file == file).map(|(id, _)| id)
    }

    pub fn text(&self, span: Span) -> &str {
        self.sources.files[span.file].text.get(span.start as usize..span.end as usize).unwrap_or_default()
    }
}

/// A cursor just after a name is still on it.
fn touches(span: Span, file: FileId, offset: u32) -> bool {
    span.file == file && (span.start..=span.end).contains(&offset)
}
