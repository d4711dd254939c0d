//! Turns the engine's frames into those of the source, by the section `segue:lines`. docs/debugging.md has its format.

use std::sync::{Arc, OnceLock};

use serde::Deserialize;
use wasmparser::{Parser, Payload};
use wasmtime::FrameInfo;

const SECTION: &str = "segue:lines";
const FORMAT: u32 = 1;
/// The site of the function that stands for a list of waiting frames.
const WAITING_FRAMES: u32 = 1;
const FIRST_SITE: u32 = 2;
/// Where a backtrace is cut off.
pub const MAX_FRAMES: usize = 1000;
/// Memory may hold anything, and a list in it may never end.
const MOST_STEPS: usize = 20 * MAX_FRAMES;

/// A call that was running.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Frame {
    /// As the source has it if there is a place, and otherwise as the module's names do.
    pub function: String,
    /// `file:line:column`, if the module was built with its lines.
    pub place: Option<String>,
}

/// Those of a module, or of each module in a component.
#[derive(Clone, Default)]
pub struct Lines(Arc<[Section]>);

struct Section {
    /// Where its module's code section has its contents.
    code: usize,
    text: Box<[u8]>,
    /// Most runs never fail, and then do not read it.
    table: OnceLock<Option<Table>>,
}

#[derive(Deserialize)]
struct Table {
    format: u32,
    files: Vec<String>,
    names: Vec<String>,
    sites: Vec<[u32; 5]>,
    imported: u32,
    functions: Vec<Vec<u32>>,
    shapes: Vec<u32>,
    heap: Heap,
}

#[derive(Deserialize)]
struct Heap {
    shape: u32,
    next: u32,
    first: u32,
    joined: u32,
    halt: u32,
    waiting: u32,
    frames: u32,
    top: u32,
    below: u32,
    held: Option<u32>,
}

impl Lines {
    pub fn of(wasm: &[u8]) -> Lines {
        let mut code = 0;
        let sections = Parser::new(0).parse_all(wasm).map_while(Result::ok).filter_map(|payload| match payload {
            Payload::CodeSectionStart { range, .. } => {
                code = range.start;
                None
            }
            Payload::CustomSection(own) if own.name() == SECTION => {
                Some(Section { code, text: own.data().into(), table: OnceLock::new() })
            }
            _ => None,
        });
        Lines(sections.collect())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Innermost first. `memory` gives that of a frame's instance, without which the frames in the heap are left out.
    pub fn frames<'a>(&self, native: &[FrameInfo], memory: impl Fn(&FrameInfo) -> Option<&'a [u8]>) -> Vec<Frame> {
        let found = Vec::from_iter(native.iter().map(|frame| (frame, self.0.iter().find_map(|it| it.site(frame)))));
        let table = |found: &(_, Option<(&Table, u32)>)| found.1.map(|(table, _)| std::ptr::from_ref(table));
        let mut frames = Vec::new();
        for run in found.chunk_by(|one, next| table(one) == table(next)) {
            let (first, Some((table, _))) = run[0] else {
                let names = run.iter().filter_map(|(frame, _)| frame.func_name());
                frames.extend(names.map(|name| Frame { function: name.into(), place: None }));
                continue;
            };
            let mut walk = Walk { table, memory: memory(first).unwrap_or_default(), frames: &mut frames, steps: 0 };
            walk.sites(run.iter().filter_map(|(_, found)| Some(found.as_ref()?.1)));
        }
        frames.truncate(MAX_FRAMES);
        frames
    }
}

impl Section {
    /// Nothing for a frame of another module.
    fn site(&self, frame: &FrameInfo) -> Option<(&Table, u32)> {
        let read = || serde_json::from_slice(&self.text).ok().filter(|table: &Table| table.format == FORMAT);
        let table = self.table.get_or_init(read).as_ref()?;
        let (&body, marks) =
            table.functions.get(frame.func_index().checked_sub(table.imported)? as usize)?.split_first()?;
        // A frame that has only just been entered has no instruction.
        let (offset, marks) = (frame.func_offset().unwrap_or(0), marks.as_chunks().0);
        let site =
            marks[..marks.partition_point(|&[start, _]| start as usize <= offset)].last().map_or(0, |&[_, site]| site);
        frame.module_offset().is_none_or(|whole| whole == self.code + body as usize + offset).then_some((table, site))
    }
}

struct Walk<'a> {
    table: &'a Table,
    memory: &'a [u8],
    frames: &'a mut Vec<Frame>,
    steps: usize,
}

impl Walk<'_> {
    fn word(&self, base: u32, offset: u32) -> u32 {
        let bytes = self.memory.get(base as usize + offset as usize..).and_then(<[u8]>::first_chunk);
        bytes.map_or(0, |&bytes| u32::from_le_bytes(bytes))
    }

    fn goes_on(&mut self) -> bool {
        self.steps += 1;
        self.steps < MOST_STEPS && self.frames.len() < MAX_FRAMES
    }

    fn sites(&mut self, native: impl Iterator<Item = u32>) {
        let heap = &self.table.heap;
        let mut link = self.word(heap.waiting, 0);
        for site in native {
            if site == WAITING_FRAMES && link != 0 {
                self.list(self.word(link, heap.first));
                link = self.word(link, heap.next);
            }
            self.site(site);
        }
        let Some(held) = heap.held else { return };
        self.list(self.word(heap.frames, 0));
        let mut node = self.word(heap.top, 0);
        while node != 0 && self.word(node, heap.below) != 0 && self.goes_on() {
            self.list(self.word(node, held));
            node = self.word(node, heap.below);
        }
    }

    fn list(&mut self, list: u32) {
        let (heap, mut open) = (&self.table.heap, vec![list]);
        while let Some(frame) = open.pop().filter(|_| self.goes_on()) {
            let shape = self.word(frame, heap.shape);
            if frame != 0 && shape != heap.halt {
                open.push(self.word(frame, heap.next));
                open.extend((shape == heap.joined).then(|| self.word(frame, heap.first)));
                self.site(self.table.shapes.get(shape as usize).copied().unwrap_or(0));
            }
        }
    }

    fn site(&mut self, mut site: u32) {
        let Table { sites, names, files, .. } = self.table;
        while let Some(&[name, file, line, column, caller]) =
            site.checked_sub(FIRST_SITE).and_then(|it| sites.get(it as usize))
            && let Some((name, file)) = names.get(name as usize).zip(files.get(file as usize))
            && self.goes_on()
        {
            self.frames.push(Frame { function: name.clone(), place: Some(format!("{file}:{line}:{column}")) });
            site = caller;
        }
    }
}
