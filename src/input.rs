//! The program that a command is given, and what the compiler has to say about it.

use std::path::PathBuf;

use anyhow::Result;
use segue_compiler::tools::Language;
use segue_compiler::{Diagnostic, Loader, Program, Sources, World};

use crate::files;
use crate::outcome::{Reported, print_error, tell};

#[derive(clap::Args)]
pub struct Input {
    /// The program's main file
    #[arg(value_hint = clap::ValueHint::FilePath)]
    pub file: PathBuf,
    /// Also look in this folder for what a Frank program includes
    #[arg(short = 'I', value_name = "DIR")]
    pub include: Vec<String>,
    #[command(flatten)]
    pub warnings: Warnings,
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
    /// The program, whatever is wrong with it. Prints nothing.
    pub fn load(&self) -> Result<Program> {
        self.load_for(None)
    }

    /// The same, as a component of `world` if there is one.
    pub fn load_for(&self, world: Option<&World>) -> Result<Program> {
        Ok(self.load_bytes(&files::read(&self.file)?, &mut files::Disk, world))
    }

    /// The same, given the bytes of the main file and a loader for the others.
    pub fn load_bytes(&self, main: &[u8], loader: &mut dyn Loader, world: Option<&World>) -> Program {
        let path = self.file.to_string_lossy();
        match world {
            Some(world) => Program::load_for(world, &path, main, &self.include, loader),
            None => Program::load(&path, main, &self.include, loader),
        }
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

pub fn in_colour() -> bool {
    anstream::AutoStream::choice(&std::io::stderr()) != anstream::ColorChoice::Never
}

/// As [`report`] tells it.
pub fn rendered(sources: &Sources, diagnostic: &Diagnostic) -> String {
    diagnostic.render(sources, in_colour()) + "\n"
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
