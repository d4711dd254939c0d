//! Which line of the source each instruction is from, through any inlining, and each frame in the heap.
//!
//! ```text
//! call $fail   // inner main.sg:1:33 < outer main.sg:2:31   =>   site 2: outer main.sg:2:31
//!                                                                site 3: inner main.sg:1:33, called at site 2
//!                                                                marks: [.., (offset of the call, site 3), ..]
//! ```
//!
//! docs/debugging.md has the format of the section that this becomes.

use std::fmt::Write;
use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use wasm_encoder::{CustomSection, Section};
use wasmparser::{Parser, Payload};

use crate::abi::layout::{BELOW, FIRST, FRAMES, HALT_SHAPE, JOINED_SHAPE, NEXT, SHAPE, TOP, WAITING};
use crate::base::position::Position;
use crate::base::render::json_string;
use crate::base::source::{Sources, Span};

pub const SECTION: &str = "segue:lines";

/// The site of what no backtrace shows.
pub const NOWHERE: u32 = 0;
/// That of the function which stands for a list of waiting frames.
pub const WAITING_FRAMES: u32 = 1;
const FIRST_SITE: u32 = 2;
/// Inlining can go deeper than any backtrace is shown.
const MOST_INLINED: usize = 100;

/// Offsets in a function's body, in order, each with the site of the code from there on.
pub type Marks = Vec<(u32, u32)>;

#[derive(Default)]
pub struct Lines {
    names: IndexSet<String, FxBuildHasher>,
    /// Each has a function's name, a place in it, and the site where that was inlined.
    sites: IndexSet<(usize, Span, u32), FxBuildHasher>,
    /// By the index of each function.
    pub marks: Vec<Marks>,
    /// For the shape of each frame in the heap, the site of its call.
    pub shapes: Vec<u32>,
    /// In continuation-passing style, where in a node its frames are.
    pub held_frames: Option<u32>,
}

/// Where the contents of the code section start, and where the body of each defined function is.
fn bodies(wasm: &[u8]) -> (u32, Vec<Range<u32>>) {
    let (mut start, mut bodies) = (0, Vec::new());
    for payload in Parser::new(0).parse_all(wasm).map_while(Result::ok) {
        match payload {
            Payload::CodeSectionStart { range, .. } => start = range.start as u32,
            Payload::CodeSectionEntry(body) => bodies.push(body.range().start as u32..body.range().end as u32),
            _ => {}
        }
    }
    (start, bodies)
}

impl Lines {
    pub fn site(&mut self, position: &Position, sources: &Sources) -> u32 {
        let is_shown = |(_, span): &(&str, Span)| {
            let file = &sources.files[span.file];
            !file.embedded || file.path.starts_with("std/") || file.path == "prelude.sg"
        };
        let frames = Vec::from_iter(position.frames().take(MOST_INLINED).filter(is_shown));
        frames.into_iter().rev().fold(NOWHERE, |caller, (function, span)| {
            let name = self.names.get_index_of(function).unwrap_or_else(|| self.names.insert_full(function.into()).0);
            FIRST_SITE + self.sites.insert_full((name, span.before(), caller)).0 as u32
        })
    }

    /// That of the function which all the rest was inlined in.
    pub fn outermost(&self, site: u32) -> u32 {
        match site.checked_sub(FIRST_SITE).map(|index| self.sites[index as usize].2) {
            None | Some(NOWHERE) => site,
            Some(caller) => self.outermost(caller),
        }
    }

    /// Each defined function's marks, with its body.
    fn defined(&self, bodies: Vec<Range<u32>>) -> impl Iterator<Item = (&Marks, Range<u32>)> {
        self.marks[self.marks.len().saturating_sub(bodies.len())..].iter().zip(bodies)
    }

    /// The offset in the module of each mark, with the place of its innermost frame.
    pub fn places(&self, wasm: &[u8]) -> Vec<(u32, Option<Span>)> {
        let place = |site: u32| site.checked_sub(FIRST_SITE).map(|index| self.sites[index as usize].1);
        let own = |(marks, body): (&Marks, Range<u32>)| match marks[..] {
            [] => vec![(body.start, None)],
            _ => marks.iter().map(|&(offset, site)| (body.start + offset, place(site))).collect(),
        };
        self.defined(bodies(wasm).1).flat_map(own).collect()
    }

    /// Follows a rewriting that keeps the index of each function. `moves` has the old and the new offset of instructions, in
    /// order, or nothing if none has moved.
    pub fn follow(&mut self, old: &[u8], new: &[u8], moves: &[(u32, u32)]) {
        if moves.is_empty() {
            return;
        }
        let (old, new) = (bodies(old).1, bodies(new).1);
        let imported = self.marks.len() - old.len();
        self.marks.resize(imported + new.len(), Marks::new());
        for ((marks, old), new) in self.marks[imported..].iter_mut().zip(old).zip(new) {
            marks.retain_mut(|(offset, _)| {
                let next = moves.get(moves.partition_point(|&(from, _)| from < old.start + *offset));
                let to = if *offset == 0 { Some(new.start) } else { next.map(|&(_, to)| to) };
                to.filter(|to| new.contains(to)).map(|to| *offset = to - new.start).is_some()
            });
        }
    }

    pub fn append_to(&self, wasm: &mut Vec<u8>, sources: &Sources) {
        let list = |items: &mut dyn Iterator<Item = String>| format!("[{}]", Vec::from_iter(items).join(","));
        let mut files = IndexSet::<_, FxBuildHasher>::default();
        let sites = list(&mut self.sites.iter().map(|&(name, span, caller)| {
            let (line, column) = sources.files[span.file].line_column(span.start);
            format!("[{name},{},{line},{column},{caller}]", files.insert_full(span.file).0)
        }));
        let files = list(&mut files.iter().map(|&file| json_string(&sources.files[file].path)));
        let names = list(&mut self.names.iter().map(|name| json_string(name)));
        let (code, bodies) = bodies(wasm);
        let imported = self.marks.len() - bodies.len();
        let functions = list(&mut self.defined(bodies).map(|(marks, body)| {
            let mut text = format!("[{}", body.start - code);
            marks.iter().for_each(|(offset, site)| _ = write!(text, ",{offset},{site}"));
            text + "]"
        }));
        let shapes = list(&mut self.shapes.iter().map(u32::to_string));
        let held = self.held_frames.map_or("null".into(), |offset| offset.to_string());
        let text = format!(
            "{{\"format\":1,\"files\":{files},\"names\":{names},\"sites\":{sites},\"code\":{code},\"imported\":{imported},\
             \"functions\":{functions},\"shapes\":{shapes},\"heap\":{{\"shape\":{SHAPE},\"next\":{NEXT},\"first\":{FIRST},\
             \"joined\":{JOINED_SHAPE},\"halt\":{HALT_SHAPE},\"waiting\":{WAITING},\"frames\":{FRAMES},\"top\":{TOP},\
             \"below\":{BELOW},\"held\":{held}}}}}"
        );
        CustomSection { name: SECTION.into(), data: text.as_bytes().into() }.append_to(wasm);
    }
}
