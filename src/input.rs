//! The program that a command is given, and what the compiler has to say about it.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use segue_compiler::tools::package::{Build, MANIFEST, Packages, SOURCE_FOLDER};
use segue_compiler::tools::{Example, Language, Surroundings};
use segue_compiler::{Diagnostic, Loader, Program, Sources, World};

use crate::files;
use crate::outcome::{Reported, print_error, rendered, tell};
use crate::package::{Finder, Locking, Project, nearby, present_root, real_path, root_above};

#[derive(clap::Args)]
pub struct InputFlags {
    /// The program's main file [default: the package's src/main.sg]
    #[arg(value_hint = clap::ValueHint::FilePath)]
    pub file: Option<PathBuf>,
    /// Also look in this folder for what a Frank program includes
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<String>,
    #[command(flatten)]
    warnings: Warnings,
    #[command(flatten)]
    locking: Locking,
}

pub struct Input {
    pub file: PathBuf,
    /// Its text, if there is no such file.
    made: Option<String>,
    /// What is built from it is called this.
    pub name: PathBuf,
    pub include: Vec<String>,
    pub packages: Option<Packages>,
    /// What the manifest says, if this is its package's main file.
    pub build: Build,
    pub warnings: Warnings,
}

impl InputFlags {
    /// It need not exist.
    pub fn main_file(&self) -> Result<PathBuf> {
        let main_of = |root: &Path| root.join(SOURCE_FOLDER).join("main.sg");
        Ok(match &self.file {
            Some(folder) if folder.join(MANIFEST).is_file() => main_of(folder),
            Some(file) => file.clone(),
            None => nearby(&main_of(&present_root("name a <FILE>, or make a package with `segue new NAME`")?)),
        })
    }

    /// Fetches what its package depends on.
    pub fn find(&self) -> Result<Input> {
        self.find_with(&mut files::Disk)
    }

    /// The same, given a loader for the manifests.
    pub fn find_with(&self, loader: &mut dyn Loader) -> Result<Input> {
        match self.project(loader)? {
            (file, Some(project)) if self.lacks_main(&file) => bail!(
                "there is no {}, so `{}` is a library\nhint: try `segue test` or `segue doc`, or name a file",
                file.display(),
                project.name()
            ),
            (file, project) => Ok(self.input(file, project.as_ref())),
        }
    }

    /// Like [`InputFlags::find`], but a package with no main file stands for all its modules.
    pub fn find_or_library(&self) -> Result<Input> {
        match self.project(&mut files::Disk)? {
            (file, Some(project)) if self.lacks_main(&file) => Input::of_every_module(&project, self.warnings),
            (file, project) => Ok(self.input(file, project.as_ref())),
        }
    }

    fn input(&self, file: PathBuf, project: Option<&Project>) -> Input {
        Input { include: self.include.clone(), ..Input::new(file, project, self.warnings) }
    }

    fn lacks_main(&self, file: &Path) -> bool {
        self.file.as_deref() != Some(file) && !file.exists()
    }

    fn project(&self, loader: &mut dyn Loader) -> Result<(PathBuf, Option<Project>)> {
        let file = self.main_file()?;
        let finder = Finder { is_absolute: file.is_absolute(), ..Finder::default() };
        let project = root_of(&file).map(|root| Project::open(&root, finder, self.locking, loader)).transpose()?;
        Ok((file, project))
    }
}

/// That of the package that a source file is in. Frank has no packages.
pub fn root_of(file: &Path) -> Option<PathBuf> {
    if matches!(Language::of(file), Some(Language::Frank | Language::Wasm)) {
        return None;
    }
    root_above(file.ancestors().skip(1).find(|folder| Path::new(".").join(folder).is_dir())?)
}

#[derive(Clone, Copy, clap::Args)]
pub struct Warnings {
    /// Fail if the program has a warning, as for an error
    #[arg(long = "deny-warnings")]
    are_denied: bool,
}

impl Warnings {
    /// Fails if there are any and they are denied. They have been printed already.
    pub fn allow(self, count: usize) -> Result<()> {
        if !self.are_denied || count == 0 {
            return Ok(());
        }
        print_error(format_args!("`--deny-warnings` refuses {count} warning{}", if count == 1 { "" } else { "s" }));
        Err(Reported.into())
    }
}

impl Input {
    pub fn new(file: PathBuf, project: Option<&Project>, warnings: Warnings) -> Input {
        let real = project.map(|_| real_path(&file)).unwrap_or_default();
        let as_main = project.filter(|project| real_path(&project.packages.main) == real);
        let name = as_main.map_or(file.file_name().unwrap_or_default().into(), |project| project.name().into());
        let build = as_main.map(|project| project.build.clone()).unwrap_or_default();
        let packages = project.map(|project| project.packages.with_main(real));
        Input { file, made: None, name, include: Vec::new(), packages, build, warnings }
    }

    /// A main file that imports each module of the package.
    pub fn of_every_module(project: &Project, warnings: Warnings) -> Result<Input> {
        let (packages, text) = project.packages.importer(0, &project.modules(0)?);
        Ok(Input { made: Some(text), ..Input::new(nearby(&packages.main), Some(project), warnings) })
    }

    /// The program, whatever is wrong with it. Prints nothing.
    pub fn load(&self) -> Result<Program> {
        self.load_for(None)
    }

    /// The same, as a component of `world` if there is one.
    pub fn load_for(&self, world: Option<&World>) -> Result<Program> {
        let main = self.made.clone().map_or_else(|| files::read(&self.file), |text| Ok(text.into()))?;
        Ok(self.load_bytes(&main, &mut files::Disk, world, None))
    }

    /// The same, given the bytes of the main file and a loader for the others.
    pub fn load_bytes(
        &self,
        main: &[u8],
        loader: &mut dyn Loader,
        world: Option<&World>,
        example: Option<&Example>,
    ) -> Program {
        let surroundings = Surroundings { world, packages: self.packages.as_ref(), search: &self.include, example };
        Program::load_in(surroundings, &self.file.to_string_lossy(), main, loader)
    }

    /// The program, if it has no errors. Prints its errors and warnings.
    pub fn checked(&self) -> Result<Program> {
        self.accepted(self.load()?)
    }

    /// Prints the program's errors and warnings, and gives it back if they allow that.
    pub fn accepted(&self, program: Program) -> Result<Program> {
        program.diagnostics().iter().for_each(|diagnostic| report(program.sources(), diagnostic));
        self.judge(&program).map(|()| program)
    }

    /// Fails if the program has an error, or a warning that is denied.
    pub fn judge(&self, program: &Program) -> Result<()> {
        if program.has_errors() { Err(Reported.into()) } else { self.warnings.allow(program.diagnostics().len()) }
    }

    /// The file's bytes, if its name says that it is already compiled.
    pub fn compiled(&self) -> Result<Option<Vec<u8>>> {
        if Language::of(&self.file) != Some(Language::Wasm) {
            return Ok(None);
        }
        files::read(&self.file).map(Some)
    }
}

pub fn report(sources: &Sources, diagnostic: &Diagnostic) {
    tell(rendered(sources, diagnostic));
}

/// Prints the error, if any, of a step after checking.
pub fn or_report<T>(program: &Program, result: Result<T, Diagnostic>) -> Result<T> {
    result.map_err(|diagnostic| {
        report(program.sources(), &diagnostic);
        Reported.into()
    })
}
