//! The requests that compile a program.

use std::path::{Path, PathBuf};

use segue_compiler::tools::package::BuildTarget;
use segue_compiler::tools::{Files, Outputs};
use segue_compiler::{Entries, Lowering, Options, Target};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::input::Input;
use crate::report::{Failed, Report};
use crate::{host, wat};

/// The flags of `segue build`, whose values JavaScript has checked.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Flags {
    target: Option<String>,
    lowering: Option<String>,
    level: Option<String>,
    strip: bool,
    source_map: bool,
    /// Whether the engine that will run it has stack switching.
    engine_switches: bool,
    max_pages: Option<u32>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Output {
    emit: String,
    /// Without one, the file is named after the program, in `folder`.
    file: Option<PathBuf>,
    folder: PathBuf,
    /// It is one file, and will not be saved.
    is_shown: bool,
}

impl Flags {
    fn options(&self, target: Target) -> Options {
        let mut options = Options::default();
        options.lowering = match self.lowering.as_deref() {
            Some("switch") => Lowering::Switch,
            Some("cps") => Lowering::Cps,
            None | Some("auto") if self.engine_switches => Lowering::Auto,
            _ => Lowering::Bubble,
        };
        let level = self.level.as_deref();
        (options.target, options.optimise, options.small) = (target, level != Some("0"), level == Some("s"));
        (options.strip, options.lines, options.max_pages) = (self.strip, self.source_map, self.max_pages);
        options.merge_across_names = true;
        options
    }

    /// `default` is the manifest's.
    fn target(&self, default: Option<BuildTarget>) -> Target {
        match (self.target.as_deref(), default) {
            (Some("js"), _) | (None, Some(BuildTarget::Js)) => Target::Js,
            (None, Some(BuildTarget::Component)) => Target::Component,
            (None, Some(BuildTarget::Http)) => Target::Http,
            _ => Target::Wasi,
        }
    }
}

/// What `segue build` writes.
pub fn files(report: &mut Report, input: &Input, flags: &Flags, output: &Output) -> Result<Value, Failed> {
    let found = input.find(report)?;
    let (target, emit) = (flags.target(found.target), &*output.emit);
    let has_scripts = target == Target::Js && emit == "wasm";
    if has_scripts && output.is_shown {
        return Err(report.refuse("`--target js` writes several files, so `-o` must name a file or a folder"));
    }
    let (program, mut options) = (found.load(report)?, flags.options(target));
    let outputs = Outputs { program: &program, real: &|path| host::real(path).ok() };
    let allow = |report: &mut Report, path: &Path| {
        if output.is_shown { Ok(()) } else { outputs.allow(path, None, &[]).map_err(|reason| report.refuse(reason)) }
    };
    let own_name = found.name.with_extension(if has_scripts { "mjs" } else { emit });
    let path = output.file.clone().unwrap_or(output.folder.join(own_name));
    allow(report, &path)?;

    let mut switches_stacks = false;
    let files: Files = match emit {
        "core" => vec![(path, report.step(&program, program.core(&options))?.into())],
        _ => {
            let artifact = report.step(&program, program.build(&options))?;
            switches_stacks = artifact.switches_stacks;
            if emit == "wat" {
                let text = wat::text(&artifact.wasm, switches_stacks);
                vec![(path, text.map_err(|error| report.refuse(error))?.into())]
            } else if has_scripts {
                options.lowering = Lowering::Auto;
                let is_auto = flags.lowering.as_deref().is_none_or(|lowering| lowering == "auto");
                let switching = is_auto.then(|| report.step(&program, program.build(&options))).transpose()?;
                outputs.javascript(&path, artifact, switching)
            } else if output.is_shown {
                vec![(path, artifact.wasm)]
            } else {
                outputs.module(path, artifact)
            }
        }
    };
    files.iter().try_for_each(|(path, _)| allow(report, path))?;
    report.files(files);
    Ok(json!({ "switchesStacks": switches_stacks }))
}

/// A module of `main`, with lines, and its loader.
pub fn command(report: &mut Report, input: &Input, flags: &Flags) -> Result<Value, Failed> {
    let (program, mut options) = (input.load(report)?, flags.options(Target::Js));
    (options.entries, options.lines, options.merge_across_names) = (Entries::Main, true, false);
    let artifact = report.step(&program, program.build(&options))?;
    let result = json!({ "loader": artifact.command_script(), "switchesStacks": artifact.switches_stacks });
    report.files(vec![("main.wasm".into(), artifact.wasm)]);
    Ok(result)
}

/// What a bundler takes in place of a source file.
pub fn bound(report: &mut Report, input: &Input, flags: &Flags, host: Option<&str>) -> Result<Value, Failed> {
    let program = input.load(report)?;
    let script = report.step(&program, program.build(&flags.options(Target::Js)))?.bound_script(host);
    Ok(json!({ "code": script.loader, "declarations": script.declarations }))
}

pub fn explain(report: &mut Report, input: &Input, flags: &Flags) -> Result<Value, Failed> {
    let program = input.load(report)?;
    Ok(json!({ "text": report.step(&program, program.explain(&flags.options(Target::Wasi)))? }))
}
