//! `segue build`.

use std::cell::Cell;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Error, Result};
use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use segue_compiler::tools::{Change, Files, Outputs, Pass};
use segue_compiler::{Artifact, Options, Program};

use crate::flags::Lowering;
use crate::input::{Input, InputFlags, or_report};
use crate::outcome::{Outcome, print, tell, wrong_usage};
use crate::product::{Product, Target, for_components};
use crate::world::ComponentFlags;
use crate::{files, plugs, wat};

/// Compile a program to WebAssembly
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue build hello.sg
  segue build hello.sg --lowering switch --emit wat -o -
  segue build hello.sg --baseline --strip
  segue build shop.sg --target js -o web/shop.mjs
  segue build plugin.sg --target component --wit wit
  segue build service.sg --target http
  segue build hello.sg --dump-after reduce")]
pub struct Args {
    #[command(flatten)]
    input: InputFlags,
    /// The file or folder to write to, or - for standard output [default: the current folder]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// What to write
    #[arg(long, default_value = "wasm")]
    emit: Emit,
    /// Show on standard error each function that this pass of the compiler changes
    #[arg(long, value_name = "PASS", value_parser = pass_parser())]
    dump_after: Option<Pass>,
    #[command(flatten)]
    product: Product,
}

fn pass_parser() -> impl TypedValueParser<Value = Pass> {
    PossibleValuesParser::new(Pass::ALL.iter().map(|pass| pass.name())).try_map(|name| Pass::named(&name).ok_or(name))
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Emit {
    /// Binary WebAssembly
    Wasm,
    /// WebAssembly as text
    Wat,
    /// A component's world, on standard output unless -o is given
    Wit,
    /// The compiler's typed intermediate language, once it is optimised
    Core,
    /// The compiler's low intermediate language, once references are counted
    Ir,
}

pub fn run(mut args: Args) -> Outcome {
    let mut input = args.input.find()?;
    if !matches!(args.emit, Emit::Wasm | Emit::Wat) {
        input.build.plugs.clear();
    }
    args.product.fill_in(&input.build);
    let path = |extension| args.path(&input, extension);
    let to_stdout = args.output.as_deref().map_or(args.emit == Emit::Wit, |output| output == Path::new("-"));
    let with_scripts = args.product.target() == Target::Js && args.emit == Emit::Wasm;
    if to_stdout && with_scripts {
        return wrong_usage("`--target js` writes several files, so `-o` must name a file or a folder");
    }
    let product = &args.product;
    let lacks_world = (args.emit == Emit::Wit && !product.is_component()).then(|| for_components("--emit wit"));
    if let Some(message) = product.contradiction().or(lacks_world) {
        return wrong_usage(message);
    }
    if !product.component.plugs.is_empty() && !matches!(args.emit, Emit::Wasm | Emit::Wat) {
        return wrong_usage("`--plug` joins built components, so it needs `--emit wasm` or `--emit wat`");
    }
    let (program, options) = (product.load(&input)?, product.options());
    if let Some(pass) = args.dump_after {
        dump(&program, &options, pass)?;
    }
    let outputs = Outputs { program: &program, real: &|path| fs::canonicalize(path).ok() };
    let (written, switches_stacks) = if args.emit == Emit::Core {
        (vec![(path("core"), or_report(&program, program.core(&options))?.into())], false)
    } else if args.emit == Emit::Ir {
        (vec![(path("ir"), or_report(&program, program.ir(&options))?.into())], false)
    } else if args.emit == Emit::Wit {
        (vec![(path("wit"), or_report(&program, program.wit(&options))?.into())], false)
    } else {
        let mut artifact = product.build(&program)?;
        artifact.wasm = plugs::fill(&input.file, artifact.wasm, &product.component.plugs)?;
        let switches_stacks = artifact.switches_stacks;
        let written = match args.emit {
            _ if with_scripts => javascript(&args, &outputs, &path("mjs"), options, artifact)?,
            Emit::Wat => {
                vec![(path("wat"), wat::text(&artifact.wasm, switches_stacks || product.is_component())?.into())]
            }
            _ if to_stdout => vec![(path("wasm"), artifact.wasm)],
            _ => outputs.module(path("wasm"), artifact),
        };
        (written, switches_stacks)
    };
    if to_stdout {
        print(&written[0].1)?;
    } else {
        write(&args, &outputs, &written)?;
    }
    if switches_stacks {
        tell(format_args!("It needs stack switching: {}.", switching_hosts(product)));
    }
    Ok(ExitCode::SUCCESS)
}

/// How to turn stack switching on, in each host of a target that has it.
fn switching_hosts(product: &Product) -> String {
    const NODE: &str = "`node --experimental-wasm-wasmfx` (Node 26)";
    let wasmtime = |command| format!("`wasmtime {command} -W stack-switching`");
    match product.target() {
        Target::Wasi if product.symmetric => wasmtime("run"),
        Target::Wasi => format!("{} or {NODE}", wasmtime("run")),
        Target::Js => format!("{NODE} or `chromium --js-flags=--wasm-wasmfx`"),
        Target::Component => wasmtime("run"),
        Target::Http => wasmtime("serve"),
    }
}

fn dump(program: &Program, options: &Options, pass: Pass) -> Result<()> {
    let shown = Cell::new(false);
    let show = |change: Change| {
        for listing in change.after {
            tell(format_args!("// after {}\n{}\n", pass.name(), listing.text));
            shown.set(true);
        }
    };
    or_report(program, program.dump(options, pass, &show))?;
    if !shown.get() {
        tell(format_args!(
            "`{}` changed no function: it found nothing to do, or does not run with these flags",
            pass.name()
        ));
    }
    Ok(())
}

impl Args {
    /// `-o` if that names a file, and otherwise the program's name with this extension.
    fn path(&self, input: &Input, extension: &str) -> PathBuf {
        let own_name = input.name.with_extension(extension);
        match &self.output {
            None => own_name,
            Some(folder) if folder.is_dir() || folder.to_string_lossy().ends_with(std::path::is_separator) => {
                folder.join(own_name)
            }
            Some(file) => file.clone(),
        }
    }

    fn allow(&self, outputs: &Outputs, path: &Path) -> Result<()> {
        let ComponentFlags { wit, plugs, .. } = &self.product.component;
        outputs.allow(path, wit.wit.as_deref(), plugs).map_err(Error::msg)
    }
}

fn javascript(args: &Args, outputs: &Outputs, path: &Path, mut options: Options, artifact: Artifact) -> Result<Files> {
    args.allow(outputs, path)?;
    let (lowering, program) = (args.product.codegen.lowering, outputs.program);
    options.lowering = lowering.resolve(true);
    let second =
        (lowering == Lowering::Auto && !args.product.baseline).then(|| or_report(program, program.build(&options)));
    Ok(outputs.javascript(path, artifact, second.transpose()?))
}

fn write(args: &Args, outputs: &Outputs, written: &Files) -> Result<()> {
    written.iter().try_for_each(|(path, _)| args.allow(outputs, path))?;
    files::replace(written.iter().map(|(path, bytes)| (&**path, &**bytes)))?;
    written.iter().for_each(|(path, bytes)| tell(format_args!("Wrote {} ({} bytes)", path.display(), bytes.len())));
    Ok(())
}
