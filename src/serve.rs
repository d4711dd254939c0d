//! `segue serve`.

use std::net::TcpListener;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::Path;
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use segue_compiler::Target;
use segue_compiler::tools::Language;
use segue_wasm_runtime::{Error, Host, Limits, Service};

use crate::allocator;
use crate::assembly::Assembly;
use crate::backtrace::explanation;
use crate::cache::CacheFlag;
use crate::flags::{self, Codegen};
use crate::grants::{Servers, Variables};
use crate::input::{Input, InputFlags};
use crate::outcome::{Outcome, Reported, print_error, report_once, tell, wrong_usage};
use crate::recipe::Recipe;
use crate::watch::Readings;
use crate::world::ComponentFlags;

/// Serve a program's `respond` over HTTP, or a wasi:http component
#[derive(clap::Args)]
#[command(after_help = "Each request gets a fresh instance, with these limits.

Examples:
  segue serve service.sg --watch
  segue serve gateway.sg --env SECRET --allow-host api.example.com
  segue serve service.sg --wasi 0.3 --plug prices.wasm
  segue serve service.wasm --addr 127.0.0.1:3000 --timeout 500ms")]
pub struct Args {
    #[command(flatten)]
    input: InputFlags,
    /// Where to listen. Port 0 is any free port
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    addr: String,
    #[command(flatten)]
    codegen: Codegen,
    #[command(flatten)]
    cache: CacheFlag,
    /// Build again whenever a file changes, and keep the last good build while there are errors
    #[arg(long)]
    watch: bool,
    #[command(flatten)]
    variables: Variables,
    #[command(flatten)]
    servers: Servers,
    /// The time for one request, its streams included
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = flags::duration)]
    timeout: Duration,
    /// The heap of one request
    #[arg(long, value_name = "SIZE", default_value = "128M", value_parser = flags::size)]
    max_memory: usize,
    /// The size of a request's body
    #[arg(long, value_name = "SIZE", default_value = "8M", value_parser = flags::size)]
    max_body: usize,
    #[command(flatten)]
    component: ComponentFlags,
}

/// Each request in progress has a stack, so this is less than a command gets.
const STACK: usize = 8 << 20;

pub fn run(args: Args) -> Outcome {
    let file = args.input.main_file()?;
    if let (Some(Language::Wasm), Some(flag)) = (Language::of(&file), args.component.needing_source()) {
        return wrong_usage(format_args!("`{flag}` needs a source file, not one that is built"));
    }
    allocator::keep_memory_low();
    let mut limits = Limits::default();
    limits.timeout = Some(args.timeout);
    limits.memory = Some(args.max_memory);
    limits.stack = STACK;
    limits.body = args.max_body;
    let service = Service::new(args.servers.grant(args.variables.grant(Host::new())), limits)?;
    let mut readings = Readings::default();
    let is_built = match build(&args, &service, &mut readings) {
        Ok(()) => true,
        // A name that is wrong from the start is not worth waiting for.
        Err(error) if !args.watch || !file.is_file() => return Err(error),
        Err(error) => {
            report_failed_build(&error, false);
            false
        }
    };
    let listener = TcpListener::bind(&args.addr).with_context(|| format!("cannot listen on {}", args.addr))?;
    tell(format_args!("Serving on http://{}", listener.local_addr()?));
    if args.watch {
        let service = service.clone();
        thread::spawn(move || watch(&args, &file, &service, readings, is_built));
    }
    service.serve(listener, log).context("cannot serve")?;
    Ok(ExitCode::SUCCESS)
}

/// Gives the service its component, if there is no error.
fn build(args: &Args, service: &Service, readings: &mut Readings) -> Result<()> {
    if args.watch {
        readings.note_file(&args.input.main_file()?);
    }
    let input = args.input.find_with(readings)?;
    let component = args.component.or(&input.build);
    component.plugs.iter().filter(|_| args.watch).for_each(|path| readings.note_file(path));
    // The allocator keeps what a thread frees for that thread, or once it has ended for the next: here, the engine's.
    let assembly = thread::scope(|scope| scope.spawn(|| assemble(args, &input, &component, readings)).join());
    assembly.unwrap_or_else(|panic| resume_unwind(panic))?.load(|wasm| service.replace(wasm))
}

fn assemble<'a>(
    args: &Args,
    input: &'a Input,
    component: &ComponentFlags,
    readings: &mut Readings,
) -> Result<Assembly<'a>> {
    let cache = args.cache.open();
    if let Some(wasm) = input.compiled()? {
        return Assembly::new(input, wasm, None, component);
    }
    // An instance lives for one request, which is too short to earn back the cost of making stacks.
    let mut options = args.codegen.for_service();
    (options.target, options.lines) = (Target::Http, true);
    let recipe = Recipe::new(input, Some(component.world()), options)?;
    Assembly::new(input, recipe.wasm(readings, cache)?, Some(recipe), component)
}

fn watch(args: &Args, file: &Path, service: &Service, mut readings: Readings, mut is_built: bool) -> ! {
    loop {
        readings.wait_for_change();
        readings = Readings::default();
        // A fault of the compiler's has been reported, and the next edit may get round it.
        match catch_unwind(AssertUnwindSafe(|| build(args, service, &mut readings))) {
            Ok(Ok(())) => {
                is_built = true;
                tell(format_args!("Rebuilt {}", file.display()));
            }
            Ok(Err(error)) => report_failed_build(&error, is_built),
            Err(_) => report_failed_build(&Reported.into(), is_built),
        }
    }
}

fn report_failed_build(error: &anyhow::Error, is_built: bool) {
    report_once(error);
    tell(if is_built { "Keeping the last good build" } else { "Requests get a 503 until there is a good build" });
}

fn log(request: &str, error: &Error) {
    print_error([vec![format!("{request}: {error}")], explanation(error)].concat().join("\n"));
}
