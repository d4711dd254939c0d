//! Wraps a core module as a component, and reads its world back.

use wasm_encoder::{CustomSection, RawSection, Section};
use wit_component::{ComponentEncoder, DecodedWasm, StringEncoding, WitPrinter, embed_component_metadata};

use crate::middle::link::Wrapping;

/// Fails where the program's WIT contradicts WASI's, or passes a limit of the component model.
pub fn component(mut module: Vec<u8>, wrapping: &Wrapping) -> Result<Vec<u8>, String> {
    let reason = |error: &dyn std::fmt::Display| format!("{error:#}");
    for (resolve, world) in &wrapping.worlds {
        embed_component_metadata(&mut module, resolve, *world, StringEncoding::UTF8).map_err(|error| reason(&error))?;
    }
    let encoder = ComponentEncoder::default().validate(true).merge_imports_based_on_semver(false).module(&module);
    let component = encoder.and_then(|mut encoder| encoder.encode()).map_err(|error| reason(&error))?;
    let mut component = without_notes(&component);
    // This tells `segue serve` how to treat the bodies, and that it may ask for a request to be cancelled.
    for offer in &wrapping.offers {
        let bodies = match offer.as_str() {
            "service" => "whole",
            "streaming-service" => "streams",
            _ => continue,
        };
        CustomSection { name: "segue:service".into(), data: bodies.as_bytes().into() }.append_to(&mut component);
    }
    Ok(component)
}

/// The sections that name the encoder, and each of its definitions, would be a third of a small component.
fn without_notes(wasm: &[u8]) -> Vec<u8> {
    const HEADER: usize = 8;
    const CUSTOM: u8 = 0;
    const CORE_MODULE: u8 = 1;
    let is_component = wasm[6] == 1;
    let (mut kept, mut rest) = (wasm[..HEADER].to_vec(), &wasm[HEADER..]);
    let is_note =
        |data: &[u8]| [&b"\x09producers"[..], b"\x0ecomponent-name"].iter().any(|name| data.starts_with(name));
    while let [id, after @ ..] = rest {
        let digits = after.iter().take_while(|&&byte| byte >= 0x80).count() + 1;
        let size = after[..digits].iter().rev().fold(0, |size, &byte| size << 7 | usize::from(byte & 0x7f));
        let data;
        (data, rest) = after[digits..].split_at(size);
        match *id {
            CUSTOM if is_note(data) => {}
            CORE_MODULE if is_component => RawSection { id: *id, data: &without_notes(data) }.append_to(&mut kept),
            id => RawSection { id, data }.append_to(&mut kept),
        }
    }
    kept
}

/// One file, with each package that the world mentions inside it.
pub fn world_text(component: &[u8]) -> Result<String, String> {
    let Ok(DecodedWasm::Component(resolve, world)) = wit_component::decode(component) else {
        return Err("it is not a component".into());
    };
    let main = resolve.worlds[world].package.ok_or("its world has no package")?;
    let others = Vec::from_iter(resolve.packages.iter().map(|(id, _)| id).filter(|&id| id != main));
    let mut printer = WitPrinter::default();
    printer.print(&resolve, main, &others).map_err(|error| error.to_string())?;
    Ok(printer.output.to_string())
}
