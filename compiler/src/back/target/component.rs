//! Wraps a service's core module as a `wasi:http/proxy` component.

use wit_component::{ComponentEncoder, StringEncoding, embed_component_metadata};
use wit_parser::Resolve;

pub fn component(mut module: Vec<u8>) -> Vec<u8> {
    let mut resolve = Resolve::default();
    let package = resolve.push_source("proxy.wit", include_str!("proxy.wit")).expect("the world is valid WIT");
    let world = resolve.select_world(&[package], None).expect("the package has one world");
    embed_component_metadata(&mut module, &resolve, world, StringEncoding::UTF8)
        .and_then(|()| ComponentEncoder::default().module(&module)?.encode())
        .expect("the module's imports and exports fit the world")
}
