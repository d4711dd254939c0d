//! Lists folders for a module. wasmtime's own `fd_readdir` reads the whole folder for each call, and fails on a name
//! that is not UTF-8 or a file that goes meanwhile. This reads only names, and only as many as are asked for.

use std::collections::HashMap;
use std::ffi::OsString;
use std::io;
use std::path::Path;

use cap_std::fs::{Dir, ReadDir};

/// The descriptor of the first granted folder.
const FIRST_GRANTED: u32 = 3;

#[derive(Default)]
pub struct Listings {
    granted: Vec<Dir>,
    /// By the descriptors that wasmtime gave the module for them.
    pub open: HashMap<u32, Listing>,
}

pub struct Listing {
    /// A cookie is an index of this.
    names: Vec<OsString>,
    rest: ReadDir,
}

impl Listings {
    pub fn grant(&mut self, path: &Path) -> io::Result<()> {
        self.granted.push(Dir::open_ambient_dir(path, cap_std::ambient_authority())?);
        Ok(())
    }

    /// Notes that the module has opened a folder. One that cannot be followed here is left to wasmtime.
    pub fn opened(&mut self, within: u32, path: &str, descriptor: u32) {
        let granted = within.checked_sub(FIRST_GRANTED).and_then(|index| self.granted.get(index as usize));
        if let Some(Ok(rest)) = granted.map(|folder| folder.read_dir(path)) {
            self.open.insert(descriptor, Listing { names: Vec::new(), rest });
        }
    }
}

impl Listing {
    /// Writes WASI's entries from `cookie` on, and gives their size. They fill `room` unless the folder has ended.
    pub fn read(&mut self, mut cookie: usize, room: &mut [u8]) -> io::Result<usize> {
        let mut used = 0;
        while used < room.len() {
            if cookie == self.names.len() {
                self.names.extend(self.rest.next().transpose()?.map(|entry| entry.file_name()));
            }
            let Some(name) = self.names.get(cookie).map(|name| name.as_encoded_bytes()) else { break };
            cookie += 1;
            // The inode and the type stay 0, which is unknown.
            let mut head = [0; 24];
            head[..8].copy_from_slice(&(cookie as u64).to_le_bytes());
            head[16..20].copy_from_slice(&(name.len() as u32).to_le_bytes());
            for part in [&head, name] {
                let size = part.len().min(room.len() - used);
                room[used..][..size].copy_from_slice(&part[..size]);
                used += size;
            }
        }
        Ok(used)
    }
}
