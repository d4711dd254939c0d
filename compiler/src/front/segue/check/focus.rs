//! Lets an editor check one file of a large program without the bodies of all the rest.
//!
//! Every top-level function states its type, so a body can only be broken by a change to itself or to an *interface*: a
//! file's text without its bodies. A module that was sound, and has the same text and the same interfaces under it, is
//! sound still. Its bodies are not even lexed, except for the generic ones that are reached, since those decide which
//! types may be given to them.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::modules::{ModuleId, Modules};
use crate::base::arena::Arena;
use crate::base::order::Order;
use crate::base::source::{FileId, SourceFile, Sources, Span};
use crate::front::segue::syntax::ast::{self, ItemKind};
use crate::front::segue::syntax::{self, Form, Parsed};

/// What lasts from one check to the next, by the paths of files.
#[derive(Default)]
pub struct Memory(FxHashMap<String, Outline>);

/// Of a text that has no syntax error.
struct Outline {
    text: u64,
    interface: u64,
    bodies: Vec<Span>,
    record_labels: Vec<String>,
    /// The interfaces under which its bodies had no error.
    sound_under: Option<u64>,
}

pub struct Focus<'a> {
    pub memory: &'a mut Memory,
    /// Which files are asked about, besides the main one.
    pub wants: &'a dyn Fn(&SourceFile) -> bool,
    /// Whether there is time to look for errors in another file, of so many bytes.
    pub has_time_for: &'a mut dyn FnMut(usize) -> bool,
}

fn bodies(tree: &ast::Module) -> impl Iterator<Item = Span> {
    tree.items.iter().filter_map(|item| match &item.kind {
        ItemKind::Function(function) => function.body.as_ref().map(|body| body.span),
        ItemKind::Test(test) => Some(test.body.span),
        _ => None,
    })
}

impl Focus<'_> {
    /// Also says whether the bodies are left out.
    pub(super) fn parse(&mut self, file: FileId, source: &SourceFile) -> (Parsed, bool) {
        let (whole, text) = (&*source.text, FxBuildHasher.hash_one(&source.text));
        let known = self.memory.0.get(&source.path).filter(|known| known.text == text);
        if let Some(known) = known.filter(|_| !(self.wants)(source)) {
            let mut parsed = syntax::parse_without(file, whole, &known.bodies);
            parsed.module.record_labels.clone_from(&known.record_labels);
            return (parsed, true);
        }
        let parsed = syntax::parse_as(Form::Module, file, whole);
        if !parsed.errors.is_empty() {
            self.memory.0.remove(&source.path);
        } else if known.is_none() {
            let (bodies, mut record_labels) =
                (Vec::from_iter(bodies(&parsed.module)), parsed.module.record_labels.clone());
            record_labels.order();
            record_labels.dedup();
            let starts = [0].into_iter().chain(bodies.iter().map(|body| body.end as usize));
            let ends = bodies.iter().map(|body| body.start as usize).chain([whole.len()]);
            let between = Vec::from_iter(starts.zip(ends).map(|(start, end)| whole.get(start..end)));
            let interface = FxBuildHasher.hash_one((between, &record_labels));
            self.memory
                .0
                .insert(source.path.clone(), Outline { text, interface, bodies, record_labels, sound_under: None });
        }
        (parsed, false)
    }

    /// The modules that are not known to be sound, each with what [`Focus::vouch`] takes.
    pub(super) fn doubtful(&self, modules: &Modules, sources: &Sources) -> Vec<(ModuleId, u64)> {
        let outline = |id: ModuleId| self.memory.0.get(&sources.files[modules[id].file].path);
        let mut under: Arena<ModuleId, u64> = modules.values().map(|_| 0).collect();
        let mut written = Vec::from_iter(modules.ids().filter(|&id| !modules[id].embedded));
        written.order_by_key(|&id| modules[id].rank);
        for &id in &written {
            let imported = Vec::from_iter(modules[id].imports.iter().map(|import| import.map(|import| under[import])));
            under[id] = FxBuildHasher.hash_one((outline(id).map(|known| known.interface), imported));
        }
        written.retain(|&id| outline(id).is_none_or(|known| known.sound_under != Some(under[id])));
        written.into_iter().map(|id| (id, under[id])).collect()
    }

    pub(super) fn vouch(&mut self, source: &SourceFile, interfaces: u64) {
        // What is known of the main file may be of another text.
        let text = FxBuildHasher.hash_one(&source.text);
        if let Some(known) = self.memory.0.get_mut(&source.path).filter(|known| known.text == text) {
            known.sound_under = Some(interfaces);
        }
    }
}
