//! The answer to a request that compiles: its messages, its files, and its result unless it failed.

use segue_compiler::tools::Files;
use segue_compiler::tools::package::Faults;
use segue_compiler::{Diagnostic, Program, Sources};
use serde_json::{Value, json};

use crate::host;

/// The report has the reason.
pub struct Failed;

pub struct Report {
    colour: bool,
    diagnostics: Vec<Value>,
    refusal: Option<String>,
    files: Vec<Value>,
}

impl Report {
    pub fn of(colour: bool, work: impl FnOnce(&mut Report) -> Result<Value, Failed>) -> Value {
        let mut report = Report { colour, diagnostics: Vec::new(), refusal: None, files: Vec::new() };
        let result = work(&mut report).ok();
        json!({ "result": result, "diagnostics": report.diagnostics, "refusal": report.refusal, "files": report.files })
    }

    pub fn tell(&mut self, sources: &Sources, diagnostic: &Diagnostic) {
        self.diagnostics
            .push(json!({ "text": diagnostic.render(sources, self.colour), "json": diagnostic.to_json(sources) }));
    }

    pub fn faults(&mut self, faults: &Faults) -> Failed {
        faults.errors.iter().for_each(|error| self.tell(&faults.sources, error));
        Failed
    }

    /// For an error that has no place.
    pub fn refuse(&mut self, message: impl ToString) -> Failed {
        self.refusal = Some(message.to_string());
        Failed
    }

    /// For a step after checking.
    pub fn step<T>(&mut self, program: &Program, result: Result<T, Diagnostic>) -> Result<T, Failed> {
        result.map_err(|error| {
            self.tell(program.sources(), &error);
            Failed
        })
    }

    pub fn files(&mut self, files: Files) {
        for (path, bytes) in files {
            self.files.push(json!({ "path": path }));
            host::give(&bytes);
        }
    }
}
