//! A module as text that any assembler reads, such as wabt's `wat2wasm`.

use std::collections::HashSet;

use anyhow::Result;
use wasm_encoder::{Module, NameMap, NameSection, RawSection};
use wasmparser::{KnownCustom, Name, NameSectionReader, Parser};

/// `is_recent` says that it switches stacks or is a component. Whatever reads those also reads annotations.
pub fn text(wasm: &[u8], is_recent: bool) -> Result<String> {
    if is_recent { wasmprinter::print_bytes(wasm) } else { without_annotations(wasm) }
}

/// A core module in the text format of WebAssembly 2.0, which has neither annotations nor quoted names. Its custom
/// sections and branch hints become comments.
fn without_annotations(wasm: &[u8]) -> Result<String> {
    let mut renamed = Module::new();
    for payload in Parser::new(0).parse_all(wasm) {
        let payload = payload?;
        if let wasmparser::Payload::CustomSection(section) = &payload
            && let KnownCustom::Name(names) = section.as_known()
        {
            renamed.section(&identifiers(names)?);
        } else if let Some((id, range)) = payload.as_section() {
            renamed.section(&RawSection { id, data: &wasm[range] });
        }
    }
    let mut text = String::new();
    for line in wasmprinter::print_bytes(renamed.as_slice())?.split_inclusive('\n') {
        let (indent, code) = line.split_at(line.len() - line.trim_start().len());
        text.extend([indent, if code.starts_with("(@") { ";; " } else { "" }, code]);
    }
    Ok(text)
}

/// The names of functions, each made unique and of the characters that need no quotes.
fn identifiers(names: NameSectionReader) -> Result<NameSection> {
    let is_plain = |c: char| c.is_ascii_graphic() && !"\"(),;[]{}#".contains(c);
    let (mut taken, mut functions) = (HashSet::new(), NameMap::new());
    for part in names {
        let Name::Function(names) = part? else { continue };
        for naming in names {
            let naming = naming?;
            let mut name = naming.name.replace(|c| !is_plain(c), "_");
            if !taken.insert(name.clone()) {
                name = format!("{name}#{}", naming.index);
            }
            functions.append(naming.index, &name);
        }
    }
    let mut section = NameSection::new();
    section.functions(&functions);
    Ok(section)
}
