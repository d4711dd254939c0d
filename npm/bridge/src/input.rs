//! The program that a request is about, and the package around it.

use std::io;
use std::path::{Path, PathBuf};

use segue_compiler::tools::Surroundings;
use segue_compiler::tools::package::{
    self, BuildTarget, Checkout, Git, Lock, MANIFEST, Packages, Pin, Places, Refusal, Resolved,
};
use segue_compiler::{Loader, Program};
use serde::Deserialize;

use crate::host;
use crate::report::{Failed, Report};

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Input {
    pub file: String,
    package: Option<Package>,
    include: Vec<String>,
    deny_warnings: bool,
    pub colour: bool,
}

/// Its paths are real ones.
#[derive(Deserialize)]
struct Package {
    root: PathBuf,
    /// Of the input's file.
    file: PathBuf,
    /// Messages show paths from this folder.
    here: PathBuf,
    /// If there is no such file, these stand for it.
    modules: Option<Vec<PathBuf>>,
}

/// An input whose manifests have been read.
pub struct Found<'a> {
    input: &'a Input,
    main: Vec<u8>,
    packages: Option<Packages>,
    /// What is built from it is called this.
    pub name: PathBuf,
    /// What the manifest says, if this is its package's main file.
    pub target: Option<BuildTarget>,
}

pub fn read(report: &mut Report, path: &str) -> Result<Vec<u8>, Failed> {
    host::Files.read(path).map_err(|error| report.refuse(format_args!("cannot read {path}: {error}")))
}

impl Input {
    pub fn load(&self, report: &mut Report) -> Result<Program, Failed> {
        self.find(report)?.load(report)
    }

    pub fn find(&self, report: &mut Report) -> Result<Found<'_>, Failed> {
        let name = Path::new(&self.file).file_name().unwrap_or_default().into();
        let mut found = Found { input: self, main: Vec::new(), packages: None, name, target: None };
        if let Some(own @ Package { root, file, modules, .. }) = &self.package {
            let manifest = read(report, &root.join(MANIFEST).to_string_lossy())?;
            let resolved = package::resolve(root, &manifest, &Lock::default(), &mut host::Files, &mut { own });
            let Resolved { packages, build, .. } = resolved.map_err(|faults| report.faults(&faults))?;
            if let Some(modules) = modules {
                let (packages, main) = packages.importer(0, modules);
                return Ok(Found { packages: Some(packages), main: main.into(), ..found });
            }
            if host::real(&packages.main).ok() == host::real(file).ok() {
                (found.name, found.target) = (packages.all[0].name.clone().into(), build.target);
            }
            found.packages = Some(packages.with_main(file.clone()));
        }
        Ok(Found { main: read(report, &self.file)?, ..found })
    }
}

impl Found<'_> {
    /// The program, if its errors and warnings allow that.
    pub fn load(&self, report: &mut Report) -> Result<Program, Failed> {
        let Input { file, include, deny_warnings, .. } = self.input;
        let surroundings =
            Surroundings { packages: self.packages.as_ref(), search: include, ..Surroundings::default() };
        let program = Program::load_in(surroundings, file, &self.main, &mut host::Files);
        program.diagnostics().iter().for_each(|diagnostic| report.tell(program.sources(), diagnostic));
        match program.diagnostics().len() {
            _ if program.has_errors() => Err(Failed),
            count @ 1.. if *deny_warnings => {
                let plural = if count == 1 { "" } else { "s" };
                Err(report.refuse(format_args!("`--deny-warnings` refuses {count} warning{plural}")))
            }
            _ => Ok(program),
        }
    }
}

impl Places for &Package {
    fn real(&mut self, path: &Path) -> io::Result<PathBuf> {
        host::real(path)
    }

    fn shown(&self, path: &Path) -> PathBuf {
        package::relative(&self.here, path).into()
    }

    fn checkout(&mut self, name: &str, _: &Git, _: Option<&Pin>) -> Result<Checkout, Refusal> {
        let message = "Segue's npm package does not fetch from git".into();
        let hint = format!("install it with npm and give `path = \"node_modules/{name}\"`, or use the native `segue`");
        Err(Refusal { message, hint: Some(hint), ..Refusal::default() })
    }
}
