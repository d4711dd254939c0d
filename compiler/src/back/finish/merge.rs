//! Keeps one of each set of identical functions.
//!
//! ```text
//! (func $length  .. call $length)       =>  (func $length .. call $length)
//! (func $length' .. call $length')          (func $main call $length call $length)
//! (func $main call $length call $length')
//! ```
//!
//! Bodies are copied with new indices in them, and their branch hints and lines are moved to match.

use std::convert::Infallible;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use wasm_encoder::reencode::{Error, Reencode};
use wasm_encoder::{self as wasm, Encode};
use wasmparser::{IndirectNameMap, KnownCustom, Name, NameSectionReader, Parser, Payload};

use super::alike::refine;
use super::scan::{Function, Scan};
use crate::back::lines::Marks;
use crate::base::library::{either_name, source_name};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Merging {
    Nothing,
    /// Only functions that a backtrace shows in the same way, such as the copies of a generic one.
    WithinNames,
    /// Also those with different names. A backtrace then shows `first or second`.
    AcrossNames,
    /// Also the program's with the runtime's, for a module that is to lose its names.
    Everything,
}

/// Nothing, if no two functions are merged.
pub fn merge(
    wasm: &[u8],
    scan: &Scan,
    names: &mut Vec<String>,
    marks: &mut Vec<Marks>,
    merging: Merging,
) -> Result<Option<Vec<u8>>, Error> {
    if merging == Merging::Nothing {
        return Ok(None);
    }
    let sets = identical(scan, names, marks, merging);
    if sets.len() == names.len() {
        return Ok(None);
    }
    let mut merger = Merger { scan, indices: vec![0; names.len()], kept: Vec::new() };
    let mut kept_names = Vec::new();
    for (new, set) in (0..).zip(&sets) {
        set.iter().for_each(|&old| merger.indices[old as usize] = new);
        let is_hinted = |old: &u32| scan.function(*old).is_some_and(|function| !function.hints.is_empty());
        let old = set.iter().copied().find(is_hinted).unwrap_or(set[0]);
        let joined = joined_name(set, names);
        kept_names.push(joined.clone().unwrap_or_else(|| names[old as usize].clone()));
        merger.kept.push(Kept { old, joined });
    }
    *names = kept_names;
    *marks = Vec::from_iter(merger.kept.iter().map(|kept| {
        let own = std::mem::take(&mut marks[kept.old as usize]);
        scan.function(kept.old)
            .map_or(Marks::new(), |function| moved(function, &own, |old| merger.indices[old as usize]))
    }));
    merger.rewrite(wasm).map(Some)
}

/// Every function's index is in one set, and the sets are in the order of their first members.
fn identical(scan: &Scan, names: &[String], marks: &[Marks], merging: Merging) -> Vec<Vec<u32>> {
    let mut looks = IndexSet::<_, FxBuildHasher>::default();
    let defined = scan.functions.iter().map(|function| {
        let blanked = with_indices(function, |_| 0);
        scan.imported + looks.insert_full((function.ty, blanked)).0
    });
    let mut classes = Vec::from_iter((0..scan.imported).chain(defined));
    let mut sizes = vec![0; classes.len()];
    classes.iter().for_each(|&class| sizes[class] += 1);
    // Names and lines split the classes first, so that functions also stay apart if a backtrace tells their callees apart.
    let mut labelled = IndexSet::<_, FxBuildHasher>::default();
    for ((class, name), marks) in classes.iter_mut().zip(names).zip(marks) {
        let matters = sizes[*class] > 1 && merging != Merging::Everything;
        let shown = matters.then(|| source_name(name)).flatten().filter(|shown| !shown.is_empty());
        let label = if merging == Merging::AcrossNames { shown.and(Some("any name")) } else { shown };
        *class = labelled.insert_full((*class, label, Vec::from_iter(marks.iter().map(|&(_, site)| site)))).0;
    }
    let mentioned = |function: &Function| function.mentions.iter().map(|mention| mention.function as usize).collect();
    let callees = Vec::from_iter((0..scan.imported).map(|_| Vec::new()).chain(scan.functions.iter().map(mentioned)));
    refine(&mut classes, &callees);

    let (mut sets, mut places) = (Vec::<Vec<u32>>::new(), FxHashMap::default());
    for (index, class) in (0..).zip(classes) {
        let place = *places.entry(class).or_insert(sets.len());
        sets.resize(sets.len().max(place + 1), Vec::new());
        sets[place].push(index);
    }
    sets
}

/// A name for functions that a backtrace used to tell apart.
fn joined_name(set: &[u32], names: &[String]) -> Option<String> {
    if set.len() == 1 {
        return None;
    }
    let shown: IndexSet<&str, FxBuildHasher> =
        set.iter().filter_map(|&old| source_name(&names[old as usize])).collect();
    (shown.len() > 1).then(|| either_name(&Vec::from_iter(shown)))
}

/// A body with other indices of functions.
fn with_indices(function: &Function, index: impl Fn(u32) -> u32) -> Vec<u8> {
    let (mut body, mut start) = (Vec::with_capacity(function.body.len()), 0);
    for mention in &function.mentions {
        body.extend_from_slice(&function.body[start..mention.bytes.start]);
        index(mention.function).encode(&mut body);
        start = mention.bytes.end;
    }
    body.extend_from_slice(&function.body[start..]);
    body
}

/// Where these offsets, which are in order, are in such a body.
fn moved<T: Copy>(function: &Function, offsets: &[(u32, T)], index: impl Fn(u32) -> u32) -> Vec<(u32, T)> {
    let (mut mentions, mut old_bytes, mut new_bytes) = (function.mentions.iter().peekable(), 0, Vec::new());
    let each = |&(offset, about): &(u32, T)| {
        while let Some(mention) = mentions.next_if(|mention| mention.bytes.end <= offset as usize) {
            old_bytes += mention.bytes.len();
            index(mention.function).encode(&mut new_bytes);
        }
        ((offset as usize + new_bytes.len() - old_bytes) as u32, about)
    };
    offsets.iter().map(each).collect()
}

struct Kept {
    old: u32,
    joined: Option<String>,
}

struct Merger<'a> {
    scan: &'a Scan<'a>,
    /// The new index for each old one.
    indices: Vec<u32>,
    kept: Vec<Kept>,
}

impl Reencode for Merger<'_> {
    type Error = Infallible;

    fn function_index(&mut self, old: u32) -> Result<u32, Error> {
        Ok(self.indices[old as usize])
    }
}

impl Merger<'_> {
    fn rewrite(&mut self, original: &[u8]) -> Result<Vec<u8>, Error> {
        let (mut types, mut code, mut hints) =
            (wasm::FunctionSection::new(), wasm::CodeSection::new(), wasm::BranchHints::new());
        for (new, kept) in (0..).zip(&self.kept) {
            let Some(function) = self.scan.function(kept.old) else { continue };
            let index = |old: u32| self.indices[old as usize];
            types.function(function.ty);
            code.raw(&with_indices(function, index));
            if !function.hints.is_empty() {
                let hint = |(offset, likely): (u32, bool)| wasm::BranchHint {
                    branch_func_offset: offset,
                    branch_hint_value: likely.into(),
                };
                hints.function_hints(new, moved(function, &function.hints, index).into_iter().map(hint));
            }
        }
        let mut module = wasm::Module::new();
        macro_rules! reencode {
            ($section:ident, $parse:ident, $reader:ident) => {{
                let mut section = wasm::$section::new();
                self.$parse(&mut section, $reader)?;
                module.section(&section)
            }};
        }
        for payload in Parser::new(0).parse_all(original) {
            let payload = payload?;
            let Some((id, range)) = payload.as_section() else { continue };
            let unchanged = wasm::RawSection { id, data: &original[range] };
            match payload {
                Payload::FunctionSection(_) => module.section(&types),
                Payload::CodeSectionStart { .. } => module.section(&code),
                Payload::TableSection(reader) => reencode!(TableSection, parse_table_section, reader),
                Payload::GlobalSection(reader) => reencode!(GlobalSection, parse_global_section, reader),
                Payload::ExportSection(reader) => reencode!(ExportSection, parse_export_section, reader),
                Payload::ElementSection(reader) => reencode!(ElementSection, parse_element_section, reader),
                Payload::StartSection { func, .. } => {
                    module.section(&wasm::StartSection { function_index: self.function_index(func)? })
                }
                Payload::CustomSection(section) => match section.as_known() {
                    KnownCustom::BranchHints(_) => module.section(&hints),
                    KnownCustom::Name(names) => module.section(&self.names(names)?),
                    _ => module.section(&unchanged),
                },
                _ => module.section(&unchanged),
            };
        }
        Ok(module.finish())
    }

    fn names(&mut self, old: NameSectionReader) -> Result<wasm::NameSection, Error> {
        let mut section = wasm::NameSection::new();
        for part in old {
            match part? {
                Name::Function(old) => {
                    let old = old.into_iter().map(|naming| naming.map(|naming| (naming.index, naming.name)));
                    let (old, mut names) = (old.collect::<Result<FxHashMap<_, _>, _>>()?, wasm::NameMap::new());
                    for (new, kept) in (0..).zip(&self.kept) {
                        if let Some(name) = kept.joined.as_deref().or(old.get(&kept.old).copied()) {
                            names.append(new, name);
                        }
                    }
                    section.functions(&names);
                }
                Name::Local(old) => section.locals(&self.names_inside(old)?),
                Name::Label(old) => section.labels(&self.names_inside(old)?),
                other => self.parse_custom_name_subsection(&mut section, other)?,
            }
        }
        Ok(section)
    }

    fn names_inside(&self, old: IndirectNameMap) -> Result<wasm::IndirectNameMap, Error> {
        let old = old.into_iter().map(|inside| inside.map(|inside| (inside.index, inside.names)));
        let (mut old, mut names) = (old.collect::<Result<FxHashMap<_, _>, _>>()?, wasm::IndirectNameMap::new());
        for (new, kept) in (0..).zip(&self.kept) {
            if let Some(inside) = old.remove(&kept.old) {
                names.append(new, &wasm::reencode::utils::name_map(inside, Ok)?);
            }
        }
        Ok(names)
    }
}
