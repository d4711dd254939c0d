//! Gives each byte of a module or a component to one section, and each byte of code to one function.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use anyhow::{Result, bail};
use wasmparser::{Encoding, KnownCustom, Name, NameSectionReader, Parser, Payload, TypeRef};

/// By their ids.
const CORE_SECTIONS: [&str; 14] = [
    "custom",
    "types",
    "imports",
    "function types",
    "tables",
    "memories",
    "globals",
    "exports",
    "start",
    "elements",
    "code",
    "data",
    "data count",
    "tags",
];

#[derive(Default)]
pub struct Survey {
    /// Those of one name are added up, across the modules of a component too.
    pub sections: BTreeMap<String, usize>,
    /// In the order of the file.
    pub modules: Vec<CoreModule>,
}

#[derive(Default)]
pub struct CoreModule {
    pub bytes: Range<usize>,
    imported: u32,
    /// Of each function's entry in the code section.
    sizes: Vec<usize>,
    pub names: HashMap<u32, String>,
}

impl CoreModule {
    /// The index and the size of each function that has code.
    pub fn functions(&self) -> impl Iterator<Item = (u32, usize)> {
        (self.imported..).zip(self.sizes.iter().copied())
    }
}

impl Survey {
    pub fn of(wasm: &[u8]) -> Result<Survey> {
        if !wasm.starts_with(b"\0asm") {
            bail!("it is not binary WebAssembly");
        }
        let (mut survey, mut counted) = (Survey::default(), 0);
        // A core module holds no other, so at most one is open.
        let mut open: Option<CoreModule> = None;
        for payload in Parser::new(0).parse_all(wasm) {
            let payload = payload?;
            let (name, end) = match (&payload, payload.as_section()) {
                (Payload::Version { range, .. }, _) => ("headers".into(), range.end),
                (Payload::CodeSectionStart { range, size, .. }, _) => ("headers".into(), range.end - *size as usize),
                (Payload::ModuleSection { .. } | Payload::ComponentSection { .. }, Some((_, range))) => {
                    if range.end > wasm.len() {
                        bail!("it ends in the middle of a module or a component");
                    }
                    ("headers".into(), range.start)
                }
                (Payload::CodeSectionEntry(body), _) => ("code".into(), body.range().end),
                (Payload::CustomSection(section), _) => (format!("custom: {}", section.name()), section.range().end),
                (Payload::UnknownSection { id, .. }, _) => bail!("it has a section of the unknown kind {id}"),
                (_, Some((id, range))) => {
                    let core = CORE_SECTIONS.get(usize::from(id)).filter(|_| open.is_some());
                    (core.copied().unwrap_or("component").into(), range.end)
                }
                (_, None) => {
                    survey.modules.extend(open.take().map(|it| CoreModule { bytes: it.bytes.start..counted, ..it }));
                    continue;
                }
            };
            match (payload, &mut open) {
                (Payload::Version { encoding: Encoding::Module, range, .. }, _) => {
                    open = Some(CoreModule { bytes: range, ..CoreModule::default() });
                }
                (Payload::ImportSection(imports), Some(module)) => {
                    for import in imports.into_imports() {
                        module.imported += u32::from(matches!(import?.ty, TypeRef::Func(_) | TypeRef::FuncExact(_)));
                    }
                }
                (Payload::CodeSectionEntry(_), Some(module)) => module.sizes.push(end - counted),
                (Payload::CustomSection(section), Some(module)) => {
                    if let KnownCustom::Name(names) = section.as_known() {
                        module.names.extend(function_names(names));
                    }
                }
                _ => {}
            }
            *survey.sections.entry(name).or_default() += end - counted;
            counted = end;
        }
        Ok(survey)
    }
}

/// As far as they can be read: faulty names do not make a module invalid.
fn function_names(names: NameSectionReader) -> impl Iterator<Item = (u32, String)> {
    let parts = names.map_while(Result::ok);
    let functions = parts.filter_map(|part| if let Name::Function(names) = part { Some(names) } else { None });
    functions.flat_map(|names| names.into_iter().map_while(Result::ok)).map(|it| (it.index, it.name.to_owned()))
}
