//! Takes custom sections out of a module, or out of a component and the modules in it.

use wasm_encoder::{RawSection, Section};

const HEADER: usize = 8;
const CUSTOM: u8 = 0;
const CORE_MODULE: u8 = 1;

/// `wasm` must be well formed, and the names shorter than 128 bytes.
pub fn without(wasm: &[u8], names: &[&str]) -> Vec<u8> {
    let is_component = wasm[6] == 1;
    let (mut kept, mut rest) = (wasm[..HEADER].to_vec(), &wasm[HEADER..]);
    let is_named =
        |data: &[u8], name: &str| usize::from(data[0]) == name.len() && data[1..].starts_with(name.as_bytes());
    while let [id, after @ ..] = rest {
        let digits = after.iter().take_while(|&&byte| byte >= 0x80).count() + 1;
        let size = after[..digits].iter().rev().fold(0, |size, &byte| size << 7 | usize::from(byte & 0x7f));
        let data;
        (data, rest) = after[digits..].split_at(size);
        match *id {
            CUSTOM if names.iter().any(|name| is_named(data, name)) => {}
            CORE_MODULE if is_component => RawSection { id: *id, data: &without(data, names) }.append_to(&mut kept),
            id => RawSection { id, data }.append_to(&mut kept),
        }
    }
    kept
}
