//! Reading and writing. Standard output goes straight to the process's, so that a short program never starts an async
//! runtime.

use std::io::{self, Write};

use wasmtime::Caller;

use super::memory::{finish, vector_at};
use crate::state::{State, memory_of};
use crate::{input, stdio};

pub fn fd_read(mut caller: Caller<'_, State>, fd: i32, vectors: i32, count: i32, read: i32) -> wasmtime::Result<i32> {
    if fd != 0 || count == 0 || !caller.data().inherits_input {
        return bounded!(caller, fd_read(fd, vectors, count, read));
    }
    stdio::release_output();
    let (memory, state) = memory_of(&mut caller)?.data_and_store_mut(&mut caller);
    let room = vector_at(memory, vectors)?;
    let moved = state.budget.wait_for(input::read(&mut memory[room], state.budget.deadline.is_none()))?;
    finish(memory, read, moved)
}

pub fn fd_write(
    mut caller: Caller<'_, State>,
    fd: i32,
    vectors: i32,
    count: i32,
    written: i32,
) -> wasmtime::Result<i32> {
    if fd != 1 && fd != 2 {
        return bounded!(caller, fd_write(fd, vectors, count, written));
    }
    let (memory, state) = memory_of(&mut caller)?.data_and_store_mut(&mut caller);
    let mut total = 0;
    for index in 0..count {
        let bytes = &memory[vector_at(memory, vectors.wrapping_add(index.wrapping_mul(8)))?];
        match if fd == 1 { state.print(bytes) } else { state.print_error(bytes) } {
            Ok(()) => total += bytes.len(),
            Err(error) => return finish(memory, written, Err(error)),
        }
    }
    finish(memory, written, Ok(total))
}

impl State {
    fn print(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.host.capture { self.output.stdout.write_all(bytes) } else { stdio::Stdout.write_all(bytes) }
    }

    fn print_error(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.report.note(bytes);
        if self.host.capture { self.output.stderr.write_all(bytes) } else { stdio::Stderr.write_all(bytes) }
    }
}
