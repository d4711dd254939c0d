//! Reads a WIT file, or a folder of them with its `deps`.

use std::ops::Range;
use std::path::Path;

use rustc_hash::FxHashMap;
use wit_parser::{PackageId, Resolve, SourceMap, UnresolvedPackageGroup, WorldId};

use super::Packages;
use crate::base::diagnostic::{Diagnostic, listing};
use crate::base::encoding;
use crate::base::order::Order;
use crate::base::source::{Sources, Span};
use crate::base::{HAS_COMPONENTS, NO_COMPONENTS};
use crate::front::load::Loader;

/// Why there are no packages.
#[derive(Clone, Debug)]
pub struct Fault {
    message: String,
    hint: Option<String>,
    /// The path and text of the file at fault, and the part of it.
    place: Option<(String, String, Range<usize>)>,
}

impl Fault {
    fn new(message: String) -> Fault {
        Fault { message, hint: None, place: None }
    }

    /// A fault with no place of its own is put at `otherwise`.
    pub fn into_diagnostic(self, sources: &mut Sources, otherwise: Span) -> Diagnostic {
        let span = self.place.map_or(otherwise, |(path, text, range)| {
            let [start, end] = [range.start, range.end].map(|offset| text.floor_char_boundary(offset) as u32);
            Span { file: sources.add(path, text, false), start, end }
        });
        Diagnostic { hint: self.hint, ..Diagnostic::error(span, self.message) }
    }

    /// On one line, with its place.
    pub fn phrase(&self) -> String {
        let Some((path, text, range)) = &self.place else { return self.message.clone() };
        let line = text[..text.floor_char_boundary(range.start)].matches('\n').count() + 1;
        format!("{path}:{line}: {}", self.message)
    }
}

/// `world` is the name of the one to build, if that is said.
pub fn read(path: &str, world: Option<&str>, loader: &mut dyn Loader) -> Result<Packages, Fault> {
    if !HAS_COMPONENTS {
        return Err(Fault::new(NO_COMPONENTS.into()));
    }
    let mut reader = Reader { loader, texts: FxHashMap::default(), resolve: Resolve::default() };
    let main = reader.package(path)?;
    let (folder, mut dependencies) = (join(path, "deps"), Vec::new());
    for name in reader.names(&folder).unwrap_or_default() {
        let path = join(&folder, &name);
        if name.ends_with(".wasm") {
            reader.encoded(&path)?;
        } else if name.ends_with(".wit") || reader.names(&path).is_some() {
            dependencies.push(reader.package(&path)?);
        }
    }
    let main = match reader.resolve.push_groups(main, dependencies) {
        Ok(main) => main,
        Err(error) => return Err(reader.located(&reader.resolve.source_map, error.kind().span(), error.to_string())),
    };
    let world = world.map(|name| choose(&reader.resolve, main, name, path)).transpose()?;
    Ok(Packages::new(reader.resolve, Some(main), world, "wit/"))
}

fn choose(resolve: &Resolve, main: PackageId, name: &str, path: &str) -> Result<WorldId, Fault> {
    let worlds = &resolve.packages[main].worlds;
    worlds.get(name).copied().or_else(|| resolve.select_world(&[main], Some(name)).ok()).ok_or_else(|| {
        let hint = (!worlds.is_empty()).then(|| format!("it has {}", listing(worlds.keys())));
        Fault { hint, ..Fault::new(format!("{path} has no world `{name}`")) }
    })
}

fn join(folder: &str, name: &str) -> String {
    Path::new(folder).join(name).to_string_lossy().into_owned()
}

struct Reader<'a> {
    loader: &'a mut dyn Loader,
    texts: FxHashMap<String, String>,
    resolve: Resolve,
}

impl Reader<'_> {
    /// Nothing if it is no folder. Hidden files are what editors and archivers leave.
    fn names(&mut self, folder: &str) -> Option<Vec<String>> {
        let mut names = self.loader.list(folder).ok()?;
        names.retain(|name| !name.starts_with('.'));
        names.order();
        Some(names)
    }

    fn bytes(&mut self, path: &str) -> Result<Vec<u8>, Fault> {
        self.loader.read(path).map_err(|error| match error.kind() {
            std::io::ErrorKind::NotFound => Fault::new(format!("there is no WIT file or folder {path}")),
            _ => Fault::new(format!("{path} cannot be read: {error}")),
        })
    }

    fn package(&mut self, path: &str) -> Result<UnresolvedPackageGroup, Fault> {
        let files = match self.names(path) {
            Some(names) => names.iter().filter(|name| name.ends_with(".wit")).map(|name| join(path, name)).collect(),
            None => vec![path.to_owned()],
        };
        if files.is_empty() {
            return Err(Fault::new(format!("the folder {path} has no `.wit` file")));
        }
        let mut map = SourceMap::new();
        for file in files {
            let text =
                encoding::decode(&self.bytes(&file)?).map_err(|error| Fault::new(format!("{file} is {error}")))?;
            map.push_str(&file, text.clone());
            self.texts.insert(file, text);
        }
        map.parse().map_err(|(map, error)| {
            let mut fault = self.located(&map, error.kind().span(), error.to_string());
            if fault.place.is_none() {
                fault.message = format!("{path}: {}", fault.message);
            }
            fault
        })
    }

    /// A package in the binary form that registries give.
    fn encoded(&mut self, path: &str) -> Result<(), Fault> {
        let fault = |reason: String| Fault::new(format!("{path} is not a WIT package: {reason}"));
        match wit_parser::decoding::decode(&self.bytes(path)?).map_err(|error| fault(error.to_string()))? {
            wit_parser::decoding::DecodedWasm::WitPackage(resolve, _) => {
                self.resolve.merge(resolve).map(drop).map_err(|error| fault(error.to_string()))
            }
            wit_parser::decoding::DecodedWasm::Component(..) => Err(fault("it is a component".into())),
        }
    }

    fn located(&self, map: &SourceMap, span: wit_parser::Span, message: String) -> Fault {
        let place = map.resolve_span(span).and_then(|location| {
            Some((location.path.to_string(), self.texts.get(location.path)?.clone(), location.range))
        });
        Fault { message: message.split_whitespace().collect::<Vec<_>>().join(" "), hint: None, place }
    }
}
