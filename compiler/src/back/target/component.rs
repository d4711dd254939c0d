//! Wraps a core module as a component, and reads its world back.

use wasm_encoder::{CustomSection, Section};
use wit_component::{ComponentEncoder, DecodedWasm, StringEncoding, WitPrinter, embed_component_metadata};

use crate::back::finish::sections;
use crate::middle::link::Wrapping;

/// Fails where the program's WIT contradicts WASI's, or passes a limit of the component model.
pub fn component(mut module: Vec<u8>, wrapping: &Wrapping) -> Result<Vec<u8>, String> {
    let reason = |error: &dyn std::fmt::Display| format!("{error:#}");
    for (resolve, world) in &wrapping.worlds {
        embed_component_metadata(&mut module, resolve, *world, StringEncoding::UTF8).map_err(|error| reason(&error))?;
    }
    let encoder = ComponentEncoder::default().validate(true).merge_imports_based_on_semver(false).module(&module);
    let component = encoder.and_then(|mut encoder| encoder.encode()).map_err(|error| reason(&error))?;
    // The sections that name the encoder, and each of its definitions, would be a third of a small component.
    let mut component = sections::without(&component, &["producers", "component-name"]);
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
