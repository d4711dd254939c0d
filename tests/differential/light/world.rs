//! The least host that a module can print to.

pub const WASI: &str = "wasi_snapshot_preview1";

/// The counts that `segue:heap` gives: live blocks, live stacks, allocations and captures.
pub type Heap = (u64, u64, u64, u64);

#[derive(Default)]
pub struct World {
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    /// Set when the module exits.
    pub status: Option<u8>,
    /// Whether the module called an import that this world does not have.
    pub went_outside: bool,
}

impl World {
    pub fn fd_write(&mut self, memory: &mut [u8], descriptor: u32, vectors: u32, count: u32, written: u32) -> u32 {
        let stream = if descriptor == 1 { &mut self.stdout } else { &mut self.stderr };
        let mut total = 0u32;
        for &[start, size] in memory[vectors as usize..][..count as usize * 8].as_chunks::<4>().0.as_chunks::<2>().0 {
            let (start, size) = (u32::from_le_bytes(start), u32::from_le_bytes(size));
            stream.extend(&memory[start as usize..][..size as usize]);
            total += size;
        }
        memory[written as usize..][..4].copy_from_slice(&total.to_le_bytes());
        0
    }

    /// Takes the heap's counts, if the module keeps any, or else why `_start` did not return. A trap or a leak is an
    /// `Err`.
    pub fn end(self, heap: Result<Option<Heap>, String>) -> Result<World, String> {
        let fault = match heap {
            Ok(None | Some((0, 0, ..))) => return Ok(self),
            Ok(Some((blocks, stacks, ..))) => {
                format!("the heap check found a leak (blocks: {blocks}, stacks: {stacks})")
            }
            Err(_) if self.status.is_some() || self.went_outside => return Ok(self),
            Err(trap) => trap,
        };
        Err(format!("{fault}\nafter printing:\n{}", String::from_utf8_lossy(&self.stdout)))
    }
}
