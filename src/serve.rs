//! `segue serve`.

use std::net::TcpListener;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Context;
use segue_compiler::Target;
use segue_wasm_runtime::{Error, Limits, Service};

use crate::assembly::Assembly;
use crate::flags::{self, Codegen};
use crate::input::{Input, without_errors};
use crate::outcome::{Outcome, print_error, tell, wrong_usage};
use crate::run::explanation;
use crate::world::ComponentFlags;

/// Serve a program's `respond` over HTTP, or a wasi:http component
#[derive(clap::Args)]
#[command(after_help = "Each request gets a fresh instance, with these limits.

Examples:
  segue serve service.sg
  segue serve service.sg --wasi 0.3 --plug prices.wasm
  segue serve service.wasm --addr 127.0.0.1:3000 --timeout 500ms")]
pub struct Args {
    #[command(flatten)]
    input: Input,
    /// Where to listen. Port 0 is any free port
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    addr: String,
    #[command(flatten)]
    codegen: Codegen,
    /// The time for one request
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
    let assembly = match (args.input.compiled()?, args.component.needing_source()) {
        (Some(_), Some(flag)) => {
            return wrong_usage(format_args!("`{flag}` needs a source file, not one that is built"));
        }
        (Some(wasm), None) => Assembly::of_bytes(&args.input, wasm, &args.component)?,
        (None, _) => {
            // An instance lives for one request, which is too short to earn back the cost of making stacks.
            let mut options = args.codegen.portable();
            options.target = Target::Http;
            let program = without_errors(args.input.load_for(Some(&args.component.world()))?)?;
            Assembly::of_program(&args.input, program, &options, &args.component)?
        }
    };
    let mut limits = Limits::default();
    limits.timeout = Some(args.timeout);
    limits.memory = Some(args.max_memory);
    limits.stack = STACK;
    limits.body = args.max_body;
    let service = assembly.load(Service::load, limits)?;
    let listener = TcpListener::bind(&args.addr).with_context(|| format!("cannot listen on {}", args.addr))?;
    tell(format_args!("Serving on http://{}", listener.local_addr()?));
    service.serve(listener, log).context("cannot serve")?;
    Ok(ExitCode::SUCCESS)
}

fn log(request: &str, error: &Error) {
    print_error([vec![format!("{request}: {error}")], explanation(error)].concat().join("\n"));
}
