//! The compiler counts bytes of UTF-8, and JavaScript units of UTF-16.

use segue_compiler::Span;

/// The place in units of each byte, and of the end.
pub struct Offsets(Vec<u32>);

impl Offsets {
    pub fn of(text: &str) -> Offsets {
        let (mut units, mut next) = (Vec::with_capacity(text.len() + 1), 0);
        for character in text.chars() {
            units.extend(std::iter::repeat_n(next, character.len_utf8()));
            next += character.len_utf16() as u32;
        }
        units.push(next);
        Offsets(units)
    }

    pub fn range(&self, span: Span) -> [u32; 2] {
        [span.start, span.end].map(|byte| self.0[(byte as usize).min(self.0.len() - 1)])
    }

    pub fn byte(&self, unit: usize) -> u32 {
        self.0.partition_point(|&start| (start as usize) < unit).min(self.0.len() - 1) as u32
    }
}
