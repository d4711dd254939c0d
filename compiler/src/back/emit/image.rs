//! The first contents of memory: registers, the table of shapes, and the static data that code mentions.

use rustc_hash::FxHashMap;
use wasm_encoder::{ConstExpr, DataSection};

use crate::abi::layout::{
    CONTENTS, COUNT, EVIDENCE, HEADER, HEAP_END, LANES, LENGTH, MEMORY_END, PAGE, ROOM, ROW_SIZE, SHAPE, STATICS, TOP,
    shape_row,
};
use crate::back::ir::{Module, Operand, ShapeId, Static, StaticId};

/// A run of this many zeros costs more than starting another segment.
const GAP: usize = 10;

/// How many pages a module starts with.
pub fn first_pages(heap_start: u32) -> u32 {
    (heap_start + LANES) / PAGE + 1
}

pub struct Image<'a> {
    module: &'a Module,
    addresses: FxHashMap<StaticId, u32>,
    unwritten: Vec<StaticId>,
    bytes: Vec<u8>,
    end: u32,
}

impl<'a> Image<'a> {
    pub fn new(module: &'a Module) -> Self {
        let end = STATICS + ROW_SIZE * module.shapes.len() as u32;
        Image { module, addresses: FxHashMap::default(), unwritten: Vec::new(), bytes: Vec::new(), end }
    }

    pub fn address(&mut self, id: StaticId) -> u32 {
        *self.addresses.entry(id).or_insert_with(|| {
            let size = match &self.module.statics[id] {
                Static::Block { shape, .. } => self.module.shapes[*shape].size.max(HEADER),
                Static::Text(text) => CONTENTS + text.len() as u32,
                Static::Zeroed(size) => *size,
            };
            self.unwritten.push(id);
            let address = self.end;
            self.end += size.next_multiple_of(8);
            address
        })
    }

    fn write(&mut self, address: u32, bytes: &[u8]) {
        let (start, end) = (address as usize, address as usize + bytes.len());
        self.bytes.resize(self.bytes.len().max(end), 0);
        self.bytes[start..end].copy_from_slice(bytes);
    }

    fn write_word(&mut self, address: u32, word: u32) {
        self.write(address, &word.to_le_bytes());
    }

    /// Gives the data and where the heap starts. The table of shapes is left out unless something reads it.
    pub fn finish(mut self, with_shapes: bool) -> (DataSection, u32) {
        let module = self.module;
        for (id, shape) in module.shapes.iter().filter(|_| with_shapes) {
            self.write(
                STATICS + ROW_SIZE * id.0,
                &shape_row(shape.size, shape.first_pointer, shape.pointers, shape.role),
            );
        }
        if let Some(root) = module.root.map(|root| self.address(root)) {
            self.write_word(TOP, root);
            self.write_word(EVIDENCE, root);
        }
        while let Some(id) = self.unwritten.pop() {
            self.write_static(id);
        }
        self.write_word(HEAP_END, self.end);
        self.write_word(MEMORY_END, first_pages(self.end) * PAGE - LANES);
        (self.segments(), self.end)
    }

    /// A static block holds one reference to itself, so it is shared whenever anything else has one.
    fn write_static(&mut self, id: StaticId) {
        let (module, address) = (self.module, self.addresses[&id]);
        let shape = match &module.statics[id] {
            Static::Zeroed(_) => return,
            Static::Text(text) => {
                self.write_word(address + LENGTH, text.len() as u32);
                self.write_word(address + ROOM, 0);
                self.write(address + CONTENTS, text.as_bytes());
                ShapeId::TEXT
            }
            Static::Block { shape, fields } => {
                for &(offset, field) in fields {
                    match field {
                        Operand::I32(word) => self.write_word(address + offset, word),
                        Operand::I64(word) => self.write(address + offset, &word.to_le_bytes()),
                        Operand::F64(bits) => self.write(address + offset, &bits.to_le_bytes()),
                        Operand::Static(inner) | Operand::Address(inner) => {
                            let inner = self.address(inner);
                            self.write_word(address + offset, inner);
                        }
                        other => unreachable!("{other:?} is not static"),
                    }
                }
                *shape
            }
        };
        self.write_word(address + COUNT, 1);
        self.write_word(address + SHAPE, shape.0);
    }

    fn segments(&self) -> DataSection {
        let mut runs: Vec<(usize, usize)> = Vec::new();
        for (at, _) in self.bytes.iter().enumerate().filter(|&(_, &byte)| byte != 0) {
            // Engines limit the number of segments.
            let gap = if runs.len() < 1000 { GAP } else { usize::MAX };
            match runs.last_mut() {
                Some((_, end)) if at - *end < gap => *end = at + 1,
                _ => runs.push((at, at + 1)),
            }
        }
        let mut data = DataSection::new();
        for (start, end) in runs {
            data.active(0, &ConstExpr::i32_const(start as i32), self.bytes[start..end].iter().copied());
        }
        data
    }
}
