//! The calls by which a module opens and lists a folder, which keep [`Listings`](crate::listings::Listings) in step.

use wasmtime::Caller;
use wasmtime_wasi::p1::types::{Errno, Oflags};

use super::memory::{finish, range, word_at};
use crate::error::broken_convention;
use crate::state::{State, memory_of};

#[expect(clippy::too_many_arguments, reason = "they are WASI's")]
pub fn path_open(
    mut caller: Caller<'_, State>,
    within: i32,
    lookup: i32,
    path: i32,
    size: i32,
    how: i32,
    rights: i64,
    inherited: i64,
    flags: i32,
    opened: i32,
) -> wasmtime::Result<i32> {
    let error: i32 = bounded!(caller, path_open(within, lookup, path, size, how, rights, inherited, flags, opened))?;
    let (memory, state) = memory_of(&mut caller)?.data_and_store_mut(&mut caller);
    if error == Errno::Success as i32 && how == i32::from(Oflags::DIRECTORY.bits()) {
        let path = str::from_utf8(memory.get(range(path, size)).ok_or_else(broken_convention)?)?;
        state.listings.opened(within as u32, path, word_at(memory, opened)? as u32);
    }
    Ok(error)
}

pub fn fd_readdir(
    mut caller: Caller<'_, State>,
    fd: i32,
    entries: i32,
    room: i32,
    cookie: i64,
    used: i32,
) -> wasmtime::Result<i32> {
    let (memory, state) = memory_of(&mut caller)?.data_and_store_mut(&mut caller);
    let Some(listing) = state.listings.open.get_mut(&(fd as u32)) else {
        return bounded!(caller, fd_readdir(fd, entries, room, cookie, used));
    };
    let moved = listing.read(cookie as usize, memory.get_mut(range(entries, room)).ok_or_else(broken_convention)?);
    finish(memory, used, moved)
}

pub fn fd_close(mut caller: Caller<'_, State>, fd: i32) -> wasmtime::Result<i32> {
    caller.data_mut().listings.open.remove(&(fd as u32));
    bounded!(caller, fd_close(fd))
}
