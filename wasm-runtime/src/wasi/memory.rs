//! What a call reads from the module's memory, and writes back.

use std::io;
use std::ops::Range;

use wasmtime_wasi::p1::types::Errno;
use wasmtime_wasi::p2::bindings::filesystem::types::ErrorCode;

use crate::error::{Error, broken_convention};
use crate::stdio;

/// Addresses and sizes come as `i32`, and are unsigned.
pub fn range(address: i32, size: i32) -> Range<usize> {
    let start = address as u32 as usize;
    start..start + size as u32 as usize
}

pub fn word_at(memory: &[u8], address: i32) -> Result<i32, Error> {
    let bytes = memory.get(range(address, 4)).and_then(|bytes| bytes.first_chunk());
    Ok(i32::from_le_bytes(*bytes.ok_or_else(broken_convention)?))
}

/// Where the bytes of the vector at this address are.
pub fn vector_at(memory: &[u8], address: i32) -> Result<Range<usize>, Error> {
    let bytes = range(word_at(memory, address)?, word_at(memory, address.wrapping_add(4))?);
    if bytes.end <= memory.len() { Ok(bytes) } else { Err(broken_convention()) }
}

/// Stores how many bytes a call has moved, and gives its error number.
pub fn finish(memory: &mut [u8], address: i32, moved: io::Result<usize>) -> wasmtime::Result<i32> {
    match moved {
        Ok(count) => {
            let place = memory.get_mut(range(address, 4)).ok_or_else(broken_convention)?;
            place.copy_from_slice(&(count as u32).to_le_bytes());
            Ok(Errno::Success as i32)
        }
        Err(error) if stdio::reader_has_gone(&error) => Ok(Errno::Pipe as i32),
        Err(error) => Ok(Errno::from(ErrorCode::from(error)) as i32),
    }
}
