//! The files that a build gives, and those that it must not replace. Whoever asks does the writing.

use std::path::{Path, PathBuf};

use super::package::{LOCK, MANIFEST, relative};
use crate::base::language::Language;
use crate::base::source::SourceFile;
use crate::pipeline::{Artifact, Program};

pub type Files = Vec<(PathBuf, Vec<u8>)>;

pub struct Outputs<'a> {
    pub program: &'a Program,
    /// The absolute path, with no links in it, of a file or folder that exists.
    pub real: &'a dyn Fn(&Path) -> Option<PathBuf>,
}

impl Outputs<'_> {
    pub fn module(&self, path: PathBuf, mut artifact: Artifact) -> Files {
        let map = self.source_map(&mut artifact, &path);
        [(path, artifact.wasm)].into_iter().chain(map).collect()
    }

    /// `path` is the loader's, and `switching` a second build for the engines that have stack switching.
    pub fn javascript(&self, path: &Path, mut artifact: Artifact, switching: Option<Artifact>) -> Files {
        let (js, dts) =
            if path.extension().is_some_and(|given| given == "js") { ("js", "d.ts") } else { ("mjs", "d.mts") };
        let name =
            |extension| path.with_extension(extension).file_name().unwrap_or_default().to_string_lossy().into_owned();
        let mut switching = switching.filter(|second| second.switches_stacks);
        let modules =
            [(&mut artifact, "wasm")].into_iter().chain(switching.iter_mut().map(|second| (second, "switch.wasm")));
        let maps = Files::from_iter(
            modules.filter_map(|(module, extension)| self.source_map(module, &path.with_extension(extension))),
        );
        let switching_name = switching.as_ref().map(|_| name("switch.wasm"));
        let script = artifact.script(&name(js), &name("wasm"), switching_name.as_deref());
        let outputs = [
            (js.to_owned(), Some(script.loader.into())),
            (dts.to_owned(), Some(script.declarations.into())),
            ("wasm".to_owned(), Some(artifact.wasm)),
            ("switch.wasm".to_owned(), switching.map(|second| second.wasm)),
            (format!("worker.{js}"), script.worker.map(String::into_bytes)),
        ];
        let outputs =
            outputs.into_iter().filter_map(|(extension, bytes)| Some((path.with_extension(extension), bytes?)));
        let others = script.others.into_iter().map(|(name, text)| (path.with_file_name(name), text.into()));
        outputs.chain(others).chain(maps).collect()
    }

    /// Makes a module that has lines point to its map, and gives that file.
    fn source_map(&self, artifact: &mut Artifact, module: &Path) -> Option<(PathBuf, Vec<u8>)> {
        let (name, folder) = (module.file_name()?.to_string_lossy(), Path::new(".").join(module.parent()?));
        let folder = (self.real)(&folder).unwrap_or(folder);
        let locate =
            |file: &SourceFile| Some(relative(&folder, &(self.real)(file.path.as_ref()).filter(|_| !file.embedded)?));
        let map = artifact.source_map(&name, self.program.sources(), &locate)?;
        Some((module.with_file_name(format!("{name}.map")), map.into()))
    }

    /// Refuses a path that is one of the build's inputs, through links too, or that is named as if it could be.
    /// Any WIT file counts, since `--emit wit` could not give back its comments or its other worlds.
    pub fn allow(&self, path: &Path, wit: Option<&str>, plugs: &[PathBuf]) -> Result<(), String> {
        let real = (self.real)(path);
        let is = |input: &Path| real.is_some() && (self.real)(input) == real;
        let names = || [path].into_iter().chain(real.as_deref());
        let is_wit = |name: &Path| name.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("wit"));
        let is_source = |name: &Path| {
            matches!(Language::of(name), Some(Language::Segue | Language::Frank))
                || name.file_name().is_some_and(|name| name == MANIFEST || name == LOCK)
        };
        let mut sources = self.program.sources().files.values().filter(|file| !file.embedded);
        let what = if plugs.iter().any(|plug| is(plug)) {
            "a plug"
        } else if real.is_some() && (names().any(is_wit) || wit.is_some_and(|wit| is(wit.as_ref()))) {
            "a WIT file"
        } else if names().any(is_source) || sources.any(|file| is(file.path.as_ref())) {
            "the name of a source file"
        } else {
            return Ok(());
        };
        Err(format!("will not overwrite {}: that is {what}", path.display()))
    }
}
