//! `segue build`.

use std::cell::Cell;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, bail};
use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use segue_compiler::tools::package::{LOCK, MANIFEST, relative};
use segue_compiler::tools::{Change, Language, Pass, SourceFile};
use segue_compiler::{Artifact, Options, Program};

use crate::flags::Lowering;
use crate::input::{Input, InputFlags, or_report};
use crate::outcome::{Outcome, print, tell, wrong_usage};
use crate::package::real_path;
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

type Files = Vec<(PathBuf, Vec<u8>)>;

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
    let (outputs, switches_stacks) = if args.emit == Emit::Core {
        (vec![(path("core"), or_report(&program, program.core(&options))?.into())], false)
    } else if args.emit == Emit::Ir {
        (vec![(path("ir"), or_report(&program, program.ir(&options))?.into())], false)
    } else if args.emit == Emit::Wit {
        (vec![(path("wit"), or_report(&program, program.wit(&options))?.into())], false)
    } else {
        let mut artifact = product.build(&program)?;
        artifact.wasm = plugs::fill(&input.file, artifact.wasm, &product.component.plugs)?;
        let switches_stacks = artifact.switches_stacks;
        let outputs = match args.emit {
            _ if with_scripts => javascript(&args, path("mjs"), &program, options, artifact)?,
            // Whatever reads these also reads annotations.
            Emit::Wat if switches_stacks || product.is_component() => {
                vec![(path("wat"), wasmprinter::print_bytes(&artifact.wasm)?.into())]
            }
            Emit::Wat => vec![(path("wat"), wat::without_annotations(&artifact.wasm)?.into())],
            _ if to_stdout => vec![(path("wasm"), artifact.wasm)],
            _ => {
                let map = source_map(&program, &mut artifact, &path("wasm"));
                [(path("wasm"), artifact.wasm)].into_iter().chain(map).collect()
            }
        };
        (outputs, switches_stacks)
    };
    if to_stdout {
        print(&outputs[0].1)?;
    } else {
        write(&args, &program, &outputs)?;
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
}

fn javascript(
    args: &Args,
    path: PathBuf,
    program: &Program,
    mut options: Options,
    mut artifact: Artifact,
) -> Result<Files> {
    refuse_source(program, &path)?;
    let (js, dts) = if path.extension().is_some_and(|given| given == "js") { ("js", "d.ts") } else { ("mjs", "d.mts") };
    let name =
        |extension| path.with_extension(extension).file_name().unwrap_or_default().to_string_lossy().into_owned();
    let lowering = args.product.codegen.lowering;
    options.lowering = lowering.resolve(true);
    let second =
        (lowering == Lowering::Auto && !args.product.baseline).then(|| or_report(program, program.build(&options)));
    let mut switching = second.transpose()?.filter(|second| second.switches_stacks);
    let modules =
        [(&mut artifact, "wasm")].into_iter().chain(switching.iter_mut().map(|second| (second, "switch.wasm")));
    let maps = Files::from_iter(
        modules.filter_map(|(module, extension)| source_map(program, module, &path.with_extension(extension))),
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
    let outputs = outputs.into_iter().filter_map(|(extension, bytes)| Some((path.with_extension(extension), bytes?)));
    let others = script.others.into_iter().map(|(name, text)| (path.with_file_name(name), text.into()));
    Ok(outputs.chain(others).chain(maps).collect())
}

/// Makes a module that has lines point to its map, and gives that file.
fn source_map(program: &Program, artifact: &mut Artifact, module: &Path) -> Option<(PathBuf, Vec<u8>)> {
    let (name, folder) = (module.file_name()?.to_string_lossy(), real_path(module).with_file_name(""));
    let locate =
        |file: &SourceFile| Some(relative(&folder, &fs::canonicalize(&file.path).ok().filter(|_| !file.embedded)?));
    Some((module.with_file_name(format!("{name}.map")), artifact.source_map(&name, program.sources(), &locate)?.into()))
}

fn write(args: &Args, program: &Program, outputs: &Files) -> Result<()> {
    for (path, _) in outputs {
        refuse_component_input(&args.product.component, path)?;
        refuse_source(program, path)?;
    }
    files::replace(outputs.iter().map(|(path, bytes)| (&**path, &**bytes)))?;
    outputs.iter().for_each(|(path, bytes)| tell(format_args!("Wrote {} ({} bytes)", path.display(), bytes.len())));
    Ok(())
}

/// A source file is any of this program's, and any other with a source file's extension, through links too.
fn refuse_source(program: &Program, path: &Path) -> Result<()> {
    let real = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let named_as_source = |path: &Path| matches!(Language::of(path), Some(Language::Segue | Language::Frank));
    let mut sources = program.sources().files.values().filter(|file| !file.embedded);
    if named_as_source(path)
        || real.file_name().is_some_and(|name| name == MANIFEST || name == LOCK)
        || named_as_source(&real)
        || sources.any(|file| fs::canonicalize(&file.path).is_ok_and(|source| source == real))
    {
        bail!("will not overwrite {}: that is the name of a source file", path.display());
    }
    Ok(())
}

/// Any WIT file counts, since `--emit wit` could not give back its comments or its other worlds.
fn refuse_component_input(flags: &ComponentFlags, path: &Path) -> Result<()> {
    let Ok(real) = fs::canonicalize(path) else { return Ok(()) };
    let is_output = |input: &Path| fs::canonicalize(input).is_ok_and(|input| input == real);
    let named_as_wit = |path: &Path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("wit"));
    if flags.plugs.iter().any(|plug| is_output(plug)) {
        bail!("will not overwrite {}: that is a plug", path.display());
    }
    if named_as_wit(path) || named_as_wit(&real) || flags.wit.wit.as_ref().is_some_and(|wit| is_output(wit.as_ref())) {
        bail!("will not overwrite {}: that is a WIT file", path.display());
    }
    Ok(())
}
