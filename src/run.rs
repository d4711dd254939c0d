//! `segue run`.

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use segue_compiler::Entries;
use segue_wasm_runtime::{Component, Error, ErrorKind, Host, Limits, Module, Profile, stdio};

use crate::assembly::Assembly;
use crate::backtrace::explanation;
use crate::cache::CacheFlag;
use crate::files::Disk;
use crate::flags::{self, Codegen};
use crate::grants::{Grants, Servers};
use crate::input::{Input, InputFlags};
use crate::outcome::{CANNOT_WRITE, Outcome, RUN_TIME_ERROR, print_error, stream_failure, tell, wrong_usage};
use crate::plugs::is_component;
use crate::profile;
use crate::recipe::Recipe;
use crate::world::ComponentFlags;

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
    input: InputFlags,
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
    /// Write a flame graph of where the time goes [default: profile.svg]
    #[arg(long, value_name = "FILE", num_args = 0..=1, require_equals = true, default_missing_value = "profile.svg")]
    #[arg(value_parser = profile::path)]
    profile: Option<PathBuf>,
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

pub fn run(mut args: Args) -> Outcome {
    let input = args.input.find()?;
    args.component = args.component.or(&input.build);
    #[cfg(unix)]
    crate::signals::hold_output_safely();
    let mut limits = Limits::default();
    limits.timeout = args.timeout;
    limits.memory = args.max_memory;
    limits.is_profiled = args.profile.is_some();
    limits.stack = limits.stack.min(args.max_memory.unwrap_or(usize::MAX));
    let needing_source = args.component.needing_source().or(args.check_heap.then_some("--check-heap"));
    let cache = args.cache.open();
    let (wasm, recipe) = match (input.compiled()?, needing_source) {
        (None, _) => {
            let recipe = recipe(&args, &input)?;
            (recipe.wasm(&mut Disk, cache)?, Some(recipe))
        }
        (_, Some(flag)) => return wrong_usage(format_args!("`{flag}` needs a source file, not one that is built")),
        (Some(wasm), None) => (wasm, None),
    };
    let (mut host, samples) = (args.servers.grant(args.grants.host()), Profile::default());
    if limits.is_profiled {
        host = host.profile(samples.clone());
    }
    let plain = |status| (status, String::new());
    let status = conclude(if args.needs_component() || is_component(&wasm) {
        let component =
            Assembly::new(&input, wasm, recipe, &args.component)?.load(|wasm| Component::load(wasm, limits))?;
        match &args.invoke {
            None => component.run(host).map(plain),
            Some(call) => invoke(&component, host, call),
        }
    } else {
        Module::load(&wasm, limits)?.instantiate(host)?.run().map(plain)
    })?;
    args.profile.iter().try_for_each(|path| profile::write(&samples, &input.file, path)).map(|()| status)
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

fn recipe<'a>(args: &Args, input: &'a Input) -> Result<Recipe<'a>> {
    let mut options = args.codegen.embedded()?;
    options.entries = if args.invoke.is_some() { Entries::All } else { Entries::Main };
    (options.check_heap, options.lines) = (args.check_heap, true);
    // A stack keeps the memory of its deepest call, so a program that fits the limit by bubbling might not with stacks.
    if args.max_memory.is_some() {
        options.lowering = args.codegen.lowering.resolve(false);
    }
    Recipe::new(input, args.needs_component().then(|| args.component.world()), options)
}
