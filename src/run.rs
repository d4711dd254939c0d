//! `segue run`.

use std::io::Write;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use segue_compiler::{Entries, source_name};
use segue_wasm_runtime::{Component, Error, ErrorKind, Host, Limits, Module, stdio};

use crate::assembly::Assembly;
use crate::cache::CacheFlag;
use crate::files::Disk;
use crate::flags::{self, Codegen};
use crate::grants::{Grants, Servers};
use crate::input::Input;
use crate::outcome::{CANNOT_WRITE, Outcome, RUN_TIME_ERROR, print_error, stream_failure, tell, wrong_usage};
use crate::plugs::is_component;
use crate::recipe::Recipe;
use crate::world::ComponentFlags;

/// The most lines of a backtrace.
const BACKTRACE_LINES: usize = 12;

/// Compile a program and run it, or run a .wasm module or component
#[derive(clap::Args)]
#[command(after_help = "Examples:
  segue run hello.sg
  segue run tasks.sg --lowering bubble -- 1000
  segue run report.sg --dir data --env HOME --timeout 10s --max-memory 64M
  segue run fetch.sg --allow-host api.example.com
  segue run shop.sg --plug prices.wasm --invoke 'total([\"tea\", \"milk\"])'")]
pub struct Args {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    codegen: Codegen,
    #[command(flatten)]
    cache: CacheFlag,
    /// Fail if the run leaks memory or frees it twice
    #[arg(long)]
    check_heap: bool,
    #[command(flatten)]
    grants: Grants,
    #[command(flatten)]
    servers: Servers,
    /// Stop the program after this long, such as 2s or 250ms
    #[arg(long, value_name = "TIME", value_parser = flags::duration)]
    timeout: Option<Duration>,
    /// Limit the heap, the stack, and all the stacks of handlers together, each to this size, such as 64M
    #[arg(long, value_name = "SIZE", value_parser = flags::size)]
    max_memory: Option<usize>,
    #[command(flatten)]
    component: ComponentFlags,
    /// Call an export in place of `main`, such as 'f(1, "x")', and print its result
    #[arg(long, value_name = "CALL")]
    invoke: Option<String>,
}

impl Args {
    /// Whether there is a flag that only a component could act on.
    fn needs_component(&self) -> bool {
        self.component.any().is_some() || self.invoke.is_some()
    }
}

pub fn run(args: Args) -> Outcome {
    #[cfg(unix)]
    crate::signals::hold_output_safely();
    let mut limits = Limits::default();
    limits.timeout = args.timeout;
    limits.memory = args.max_memory;
    limits.stack = limits.stack.min(args.max_memory.unwrap_or(usize::MAX));
    let needing_source = args.component.needing_source().or(args.check_heap.then_some("--check-heap"));
    let cache = args.cache.open();
    let (wasm, recipe) = match (args.input.compiled()?, needing_source) {
        (None, _) => {
            let recipe = recipe(&args)?;
            (recipe.wasm(&mut Disk, cache)?, Some(recipe))
        }
        (_, Some(flag)) => return wrong_usage(format_args!("`{flag}` needs a source file, not one that is built")),
        (Some(wasm), None) => (wasm, None),
    };
    let host = args.servers.grant(args.grants.host());
    let plain = |status| (status, String::new());
    if !args.needs_component() && !is_component(&wasm) {
        return conclude(Module::load(&wasm, limits)?.instantiate(host)?.run().map(plain));
    }
    let assembly = Assembly::new(&args.input, wasm, recipe, &args.component)?;
    let component = assembly.load(|wasm| Component::load(wasm, limits))?;
    conclude(match &args.invoke {
        None => component.run(host).map(plain),
        Some(call) => invoke(&component, host, call),
    })
}

/// An exit status, and what is still to be printed.
type Ending = Result<(u8, String), Error>;

fn invoke(component: &Component, host: Host, call: &str) -> Ending {
    match component.invoke(host, call) {
        Ok(result) => Ok((0, result.map(|result| result + "\n").unwrap_or_default())),
        Err(error) => match error.kind() {
            ErrorKind::Exit(status) => Ok((status, String::new())),
            _ => Err(error),
        },
    }
}

fn conclude(ending: Ending) -> Outcome {
    match ending {
        Ok((status, rest)) => match stdio::Stdout.write_all(rest.as_bytes()).and_then(|()| stdio::Stdout.flush()) {
            Err(error) if !stdio::reader_has_gone(&error) => {
                print_error(stream_failure(CANNOT_WRITE, &error));
                Ok(ExitCode::from(RUN_TIME_ERROR))
            }
            _ => Ok(status.into()),
        },
        Err(error) if error.kind() == ErrorKind::Mismatch => Err(error.into()),
        Err(error) => {
            if error.kind() != ErrorKind::Failed {
                print_error(&error);
            }
            explanation(&error).iter().for_each(tell);
            Ok(ExitCode::from(RUN_TIME_ERROR))
        }
    }
}

fn recipe(args: &Args) -> Result<Recipe<'_>> {
    let mut options = args.codegen.embedded()?;
    options.entries = if args.invoke.is_some() { Entries::All } else { Entries::Main };
    options.check_heap = args.check_heap;
    // A stack keeps the memory of its deepest call, so a program that fits the limit by bubbling might not with stacks.
    if args.max_memory.is_some() {
        options.lowering = args.codegen.lowering.resolve(false);
    }
    Recipe::new(&args.input, args.needs_component().then(|| args.component.world()), options)
}

/// The lines that follow the message of a run-time error: where the program was, and what to try.
pub fn explanation(error: &Error) -> Vec<String> {
    let frames: Vec<&str> = error.backtrace().iter().filter_map(|name| source_name(name)).collect();
    let runs: Vec<&[&str]> = frames.chunk_by(|one, next| one == next).collect();
    let mut lines: Vec<String> = runs.iter().take(BACKTRACE_LINES).map(|run| frame_line(run)).collect();
    if runs.len() > BACKTRACE_LINES || error.backtrace().len() == Error::MAX_FRAMES {
        lines.push("  ... and more".to_owned());
    }
    let hint = match error.kind() {
        ErrorKind::StackOverflow => {
            "if the recursion is meant to be this deep, use `--lowering cps`, which keeps it on the heap"
        }
        ErrorKind::TooManyStacks => "use `--lowering bubble`, which has no such limit",
        _ => return lines,
    };
    lines.push(format!("hint: {hint}"));
    lines
}

fn frame_line(run: &[&str]) -> String {
    match run {
        [name] => format!("  in {name}"),
        _ => format!("  in {} ({} times)", run[0], run.len()),
    }
}
