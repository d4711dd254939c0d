//! Warnings of code that is valid and yet most likely a mistake. Here are those that take the whole program; those of one
//! function are in `body/lint`.
//!
//! They are dropped if the program has an error, since what is at fault may be the very use that seems to be missing.

mod declarations;
mod imports;

use std::cell::OnceCell;

use rustc_hash::FxHashSet;

use super::modules::Modules;
use super::world::World;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{FileId, Sources, Span};
use crate::core::{EffectId, Name};

/// What is noted while a program is checked.
#[derive(Default)]
pub struct Lints {
    /// Those that a person has written and can change.
    pub files: FxHashSet<FileId>,
    pub warnings: Vec<Diagnostic>,
    /// Each place where handlers are hidden from a function, with that in words.
    pub masks: Vec<(Span, String)>,
    /// Each use of a name in those files, with the name in its declaration.
    pub references: Vec<(Span, Span)>,
    /// The declarations that each file names with no module before them.
    pub bare: FxHashSet<(FileId, Span)>,
    /// The modules that each file names before a dot.
    pub qualifiers: FxHashSet<(FileId, Name)>,
    /// The effects that the body being checked has named.
    pub effects: Vec<EffectId>,
    /// That no constant of the user's holds a `Ref` or a function.
    pub has_inert_constants: OnceCell<bool>,
}

impl Lints {
    pub fn covers(&self, span: Span) -> bool {
        self.files.contains(&span.file)
    }
}

/// All the warnings, once every body has been checked.
pub fn finish(world: &mut World, modules: &Modules, sources: &Sources) -> Vec<Diagnostic> {
    let mut warnings = std::mem::take(&mut world.lints.warnings);
    warnings.extend(imports::unused(world, modules, sources));
    warnings.extend(declarations::unused(world, modules, sources));
    warnings
}

pub fn is_silenced(name: &str) -> bool {
    name.starts_with('_')
}

/// What to delete to be rid of a declaration: its lines and its doc comment, if it shares them with nothing else.
pub fn with_its_lines(text: &str, span: Span) -> Span {
    let is_blank = |character: char| character != '\n' && character.is_whitespace();
    let mut before = text[..span.start as usize].trim_end_matches(is_blank);
    let after = text[span.end as usize..].trim_start_matches(is_blank);
    let Some(mut after) = after.strip_prefix('\n').or(after.is_empty().then_some("")) else { return span };
    if !(before.is_empty() || before.ends_with('\n')) {
        return span;
    }
    while let Some(line) = before.split_inclusive('\n').next_back().filter(|line| line.trim_start().starts_with("///"))
    {
        before = &before[..before.len() - line.len()];
    }
    if before.is_empty() || before.ends_with("\n\n") {
        after = after.strip_prefix('\n').unwrap_or(after);
    }
    Span { start: before.len() as u32, end: (text.len() - after.len()) as u32, ..span }
}

/// What to delete to be rid of one of several items, with a separator next to it.
pub fn with_its_separator(index: usize, count: usize, item: impl Fn(usize) -> Span) -> Span {
    match index + 1 < count {
        true => Span { end: item(index + 1).start, ..item(index) },
        false => Span { start: item(index - 1).end, ..item(index) },
    }
}
