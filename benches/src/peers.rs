//! Builds the programs of benches/peers with whichever of their compilers are on `PATH`.

use std::fs;

use anyhow::Result;

use crate::bench::{Bench, Case, repository};
use crate::process::{Job, ask};

#[derive(Clone, Copy)]
pub enum Peer {
    OCaml,
    Effekt,
}

impl Peer {
    pub const ALL: [Peer; 2] = [Peer::OCaml, Peer::Effekt];

    pub fn name(self) -> &'static str {
        match self {
            Peer::OCaml => "OCaml",
            Peer::Effekt => "Effekt",
        }
    }

    pub fn version(self) -> Option<String> {
        let answer = match self {
            Peer::OCaml => ask("ocamlopt", &["-version"]),
            Peer::Effekt => ask("effekt", &["--version"]),
        }?;
        answer.split_whitespace().last().map(str::to_owned)
    }

    /// The peer's run of a case, if it has that program. An executable is kept for as long as its source is the same.
    pub fn job(self, bench: &Bench, version: &str, case: &Case) -> Result<Option<Job>> {
        let (language, extension) = match self {
            Peer::OCaml => ("ocaml", "ml"),
            Peer::Effekt => ("effekt", "effekt"),
        };
        let sources = repository(&format!("benches/peers/{language}"));
        let file = format!("{}.{extension}", case.name);
        let Ok(source) = fs::read(sources.join(&file)) else { return Ok(None) };
        let folder = bench.scratch.join(format!("{language}-{version}"));
        let executable = folder.join(case.name);
        if !executable.exists() || fs::read(folder.join(&file)).is_ok_and(|built| built != source) {
            fs::create_dir_all(&folder)?;
            fs::write(folder.join(&file), source)?;
            // A failed build must not leave the old program to be measured next time.
            let _ = fs::remove_file(&executable);
            let build = match self {
                Peer::OCaml => Job::new("ocamlopt", &folder).arg("-O3").arg("-o").arg(case.name),
                Peer::Effekt => Job::new("effekt", &folder)
                    .arg("--includes")
                    .arg(&sources)
                    .arg("--backend=llvm")
                    .arg("--out=.")
                    .arg("--build"),
            };
            build.arg(file).measure()?;
        }
        Ok(Some(Job::new(executable, &bench.scratch).arg(case.input).prints(case.output)))
    }
}
