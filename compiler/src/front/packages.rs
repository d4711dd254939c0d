//! The packages of a program, and which file an import means in each.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::front::segue::check::Home;
use crate::front::segue::syntax;

/// The folder of a package that has its modules.
pub const SOURCE_FOLDER: &str = "src";

#[derive(Clone, Debug)]
pub struct Packages {
    /// The user's own comes first.
    pub all: Vec<Package>,
    /// Where `import wit/...` looks, unless the program has a world.
    pub wit: String,
    /// The real path of the main file.
    pub main: PathBuf,
}

#[derive(Clone, Debug)]
pub struct Package {
    pub name: String,
    pub version: Option<String>,
    pub description: Option<String>,
    /// What tells it from another of the same name, such as `csv@v1.0`.
    pub label: String,
    /// The real path of the folder of its modules.
    pub folder: PathBuf,
    /// That folder as messages show it.
    pub shown: PathBuf,
    /// Each by the name that its imports start with.
    pub dependencies: BTreeMap<String, usize>,
}

/// A file that an import may mean.
pub struct Candidate {
    pub real: PathBuf,
    pub shown: PathBuf,
    pub home: Home,
}

impl Packages {
    /// The name of the file that [`Packages::importer`] stands for.
    pub const IMPORTER: &str = "(every module).sg";

    pub fn with_main(&self, main: PathBuf) -> Packages {
        Packages { main, ..self.clone() }
    }

    /// The package that has this file among its modules, and what it calls it.
    pub fn module_at(&self, file: &Path) -> Option<(usize, String)> {
        let within = |(index, package): (usize, &Package)| {
            let parts = file.strip_prefix(&package.folder).ok()?.iter().map(|part| part.to_string_lossy());
            Some((index, Vec::from_iter(parts).join("/").strip_suffix(".sg")?.to_owned()))
        };
        self.all.iter().enumerate().filter_map(within).min_by_key(|(_, module)| module.len())
    }

    /// A main file that imports each of these files that is a module of a package, and the packages around it.
    pub fn importer(&self, package: usize, files: &[PathBuf]) -> (Packages, String) {
        let is_word = |part: &str| {
            syntax::words(part).eq([part]) || syntax::is_keyword(part) && part.chars().all(char::is_alphabetic)
        };
        let modules = files.iter().filter_map(|file| self.module_at(file)).filter(|(owner, _)| *owner == package);
        let importable =
            modules.map(|(_, module)| module).filter(|it| it.split('/').all(is_word) && !it.starts_with("std/"));
        let text = importable.enumerate().map(|(index, module)| format!("import {module} as _{index}\n")).collect();
        (self.with_main(self.all[package].folder.join(Packages::IMPORTER)), text)
    }

    pub(super) fn main_home(&self) -> Home {
        match self.module_at(&self.main) {
            Some((package, module)) => self.module(package, &module).home,
            None => self.loose(Path::new(""), &self.main.file_stem().unwrap_or_default().to_string_lossy()).home,
        }
    }

    /// The first that exists is meant. `beside` is the main file's folder, as messages show it.
    pub(super) fn candidates(&self, from: usize, import: &str, beside: &Path) -> Vec<Candidate> {
        let is_loose = from == self.all.len();
        let own = if is_loose { 0 } else { from };
        let (first, rest) = import.split_once('/').map_or((import, None), |(first, rest)| (first, Some(rest)));
        if let Some(&dependency) = self.all[own].dependencies.get(first) {
            return vec![self.module(dependency, rest.unwrap_or(&self.all[dependency].name))];
        }
        // Tests and examples may name a module as the package's users do.
        let by_own_name = rest.filter(|_| first == self.all[own].name).map(|rest| self.module(own, rest));
        [self.module(own, import)]
            .into_iter()
            .chain(by_own_name)
            .chain(is_loose.then(|| self.loose(beside, import)))
            .collect()
    }

    fn module(&self, index: usize, module: &str) -> Candidate {
        let (package, file) = (&self.all[index], format!("{module}.sg"));
        let under = |name: &str| match index {
            0 => module.to_owned(),
            _ if module == package.name => name.to_owned(),
            _ => format!("{name}/{module}"),
        };
        let (path, label) = (under(&package.name), under(&package.label));
        let home = Home { package: index, is_dependency: index > 0, path, label };
        Candidate {
            real: package.folder.join(&file),
            shown: package.shown.strip_prefix(".").unwrap_or(&package.shown).join(&file),
            home,
        }
    }

    /// A main file outside `src`, and those beside it, count as a package that no other can name.
    fn loose(&self, beside: &Path, module: &str) -> Candidate {
        let (file, path) = (format!("{module}.sg"), module.to_owned());
        let shown = beside.join(&file);
        let label = beside.join(module).to_string_lossy().into_owned();
        let home = Home { package: self.all.len(), is_dependency: false, path, label };
        Candidate { real: self.main.with_file_name("").join(file), shown, home }
    }
}
