//! What is read from a module that anyone may have made. An input is a module or a component; or else the text of a
//! `segue:` section, a NUL, and the module's memory.

#![no_main]
#![allow(dead_code, reason = "the runtime and the binary use more of their files")]

extern crate self as wasmtime;

#[path = "../../wasm-runtime/src/interface.rs"]
mod interface;
#[path = "../../wasm-runtime/src/lines.rs"]
mod lines;
#[path = "../../src/size/survey.rs"]
mod survey;
#[path = "../../wasm-runtime/src/value.rs"]
mod value;

use std::slice;

use interface::{Interface, Type};
use segue_fuzz::stand_ins::{FrameInfo, Val, ValType, error};
use value::{Packed, Value, unpack};
use wasm_encoder::{CustomSection, Module};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut parts = bytes.splitn(2, |&byte| byte == 0);
    let [text, memory] = [(); 2].map(|()| parts.next().unwrap_or_default());
    match text.first() {
        None => sizes(bytes),
        Some(b'{') => backtrace(&module("segue:lines", text), memory),
        Some(_) => signatures(&module("segue:interface", text), memory),
    }
});

fn module(section: &str, text: &[u8]) -> Vec<u8> {
    let mut module = Module::new();
    module.section(&CustomSection { name: section.into(), data: text.into() });
    module.finish()
}

fn sizes(wasm: &[u8]) {
    Interface::of(wasm);
    lines::Lines::of(wasm);
    match survey::Survey::of(wasm) {
        Ok(survey) => {
            assert_eq!(survey.sections.values().sum::<usize>(), wasm.len(), "each byte is counted once");
            for module in survey.modules {
                assert!(module.functions().map(|(_, size)| size).sum::<usize>() <= wasm[module.bytes].len());
            }
        }
        // wasmparser lets a file end before the length that it gives for a module within it.
        Err(error) if error.to_string().contains("ends in the middle") => {}
        Err(error) => assert!(wasmparser::validate(wasm).is_err(), "valid, but: {error}"),
    }
}

fn backtrace(wasm: &[u8], memory: &[u8]) {
    let native =
        memory.iter().take(16).map(|&byte| FrameInfo { function: (byte % 4).into(), offset: (byte / 4).into() });
    assert!(lines::Lines::of(wasm).frames(&Vec::from_iter(native), |_| Some(memory)).len() <= lines::MAX_FRAMES);
}

fn signatures(wasm: &[u8], memory: &[u8]) {
    let Some(interface) = Interface::of(wasm) else { return };
    let all = interface.exports.values().chain(interface.imports.iter().map(|(_, signature)| signature));
    for ty in all.flat_map(|signature| signature.params.iter().chain([&signature.result])) {
        let again = Interface::of(&module("segue:interface", format!("export f() -> {ty}").as_bytes()));
        // It is refused if it names a declared type.
        assert!(again.is_none_or(|again| again.exports["f"].result.to_string() == ty.to_string()), "{ty}");
        if ty.in_message() {
            message(ty, memory);
        }
    }
}

/// Writing what was read gives the same bytes.
fn message(ty: &Type, memory: &[u8]) {
    let read = |memory: &[u8]| unpack(slice::from_ref(ty), &[Val::I32(0)], memory).ok()?.pop();
    let written = |value: &Value| {
        let mut packed = Packed::default();
        packed.write(value, ty).map(|()| packed.message).expect("a value has the type that it was read at")
    };
    let Some(message) = read(memory).as_ref().map(written) else { return };
    // Any byte but 0 is true, and is written as 1.
    assert!(message.len() <= memory.len());
    assert!(message.iter().zip(memory).all(|(&new, &old)| new == old || new == old.min(1)), "{message:?}");
}
