//! Measures whole `segue` processes, checks what each prints, and sets the figures against their targets.

mod baseline;
mod bench;
mod browser;
mod chart;
mod cliffs;
mod compiling;
mod editing;
mod engines;
mod failure;
mod gateway;
mod host;
mod javascript;
mod library;
mod memory;
mod message;
mod modules;
mod page;
mod peaks;
mod peers;
mod playground;
mod process;
mod report;
mod serving;
mod size;
mod speed;
mod switching;
mod tasks;
mod timing;
mod upstream;
mod v8;
mod widths;
mod workloads;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};

use crate::bench::Bench;
use crate::peers::Peer;
use crate::report::Report;
use crate::timing::Timings;

/// Measures the compiler and what it builds. Exits with 1 if a program fails or prints the wrong thing.
#[derive(Parser)]
#[command(
    bin_name = "benches/run",
    after_help = "Examples:
  benches/run --write
  benches/run speed --only generator
  NODE26=path/to/node CHROMIUM=path/to/chrome benches/run engines
  SEGUE_RELEASE=path/to/released/segue benches/run compiling
  benches/run --quick"
)]
struct Args {
    /// What to measure. By default, everything
    sections: Vec<Section>,
    /// Only the programs of benches/cases.txt with this in their name
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    only: String,
    /// Use tiny inputs, to check that everything works. The figures mean nothing
    #[arg(long)]
    quick: bool,
    /// Put the figures, without their targets, and the charts into docs/performance.md and docs/engines.md
    #[arg(long, conflicts_with_all = ["only", "quick"])]
    write: bool,
    /// The binary to measure
    #[arg(long, hide = true)]
    segue: PathBuf,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Section {
    /// Programs that nobody tuned, against OCaml
    Workloads,
    /// The public suite against OCaml and Effekt, under every lowering
    Speed,
    /// One counter written in several ways
    Styles,
    /// Stored resumptions, pipes, scheduling and allocation
    More,
    /// Real stacks against OCaml and a hand-written module, and the default against the best lowering on every program
    Switching,
    /// The memory of stacks that were once deep
    Peaks,
    /// Programs that must stay linear, at ten times their size
    Cliffs,
    /// Long pipes, dropped generators and deep recursion
    Memory,
    /// The examples that load the standard library
    Library,
    /// A million tasks, and as many cancelled receives
    Tasks,
    /// Long folders, and many lines of output
    Host,
    /// Calls through the JavaScript loader
    Javascript,
    /// Hello world and large programs
    Compiling,
    /// The language server, in a long file and in a large package
    Editing,
    /// The compiler as WebAssembly, in the playground
    Playground,
    /// Checking wide records, many variants and many effects
    Widths,
    /// The sizes of modules, and what `-Os` saves and costs
    Size,
    /// What it costs to do without tail calls
    Baseline,
    /// The same modules under every lowering on wasmtime, Node 26 and Chromium
    Engines,
    /// `segue serve` under load
    Serving,
    /// The gateway, with a thousand connections and with a very long body
    Gateway,
}

impl Section {
    fn measure(self, bench: &Bench, timings: &mut Timings) -> Result<Report> {
        match self {
            Section::Workloads => workloads::measure(bench, timings),
            Section::Speed => speed::suite(bench, timings),
            Section::Styles => speed::styles(bench, timings),
            Section::More => speed::more(bench, timings),
            Section::Switching => switching::measure(bench, timings),
            Section::Peaks => peaks::measure(bench),
            Section::Cliffs => cliffs::measure(bench),
            Section::Memory => memory::measure(bench),
            Section::Library => library::measure(bench),
            Section::Tasks => tasks::measure(bench),
            Section::Host => host::measure(bench),
            Section::Javascript => javascript::measure(bench),
            Section::Compiling => compiling::measure(bench),
            Section::Editing => editing::measure(bench),
            Section::Playground => playground::measure(bench),
            Section::Widths => widths::measure(bench),
            Section::Size => size::measure(bench),
            Section::Baseline => baseline::measure(bench),
            Section::Engines => engines::measure(bench),
            Section::Serving => serving::measure(bench),
            Section::Gateway => gateway::measure(bench),
        }
    }

    fn name(self) -> String {
        self.to_possible_value().expect("no section is hidden").get_name().to_owned()
    }
}

fn main() -> Result<ExitCode> {
    let args = Args::parse();
    let segue = args.segue.canonicalize().with_context(|| format!("cannot find {}", args.segue.display()))?;
    let bench = Bench::new(segue, args.only, args.quick)?;
    // A child's peak memory starts from the harness's own, so the sections that make that large always come last.
    let sections = Section::value_variants().iter().filter(|it| args.sections.is_empty() || args.sections.contains(it));
    let machine = report::machine();
    println!("Measured on {machine}.");
    for peer in Peer::ALL.iter().filter(|peer| !machine.contains(peer.name())) {
        println!("{} is not on `PATH`.", peer.name());
    }
    println!();
    let mut timings = Timings::default();
    let mut failed = Vec::new();
    for section in sections {
        match section.measure(&bench, &mut timings) {
            Ok(report) => {
                println!("## {}\n\n{}", section.name(), report.for_terminal());
                match section {
                    _ if !args.write => {}
                    Section::Engines => page::publish_engines(&section.name(), &report)?,
                    _ => page::publish_performance(&section.name(), &report, &machine, args.sections.is_empty())?,
                }
            }
            Err(error) => {
                eprintln!("error: {error:#}");
                failed.push(section.name());
            }
        }
    }
    if failed.is_empty() {
        return Ok(ExitCode::SUCCESS);
    }
    eprintln!("error: no figures for {}", failed.join(", "));
    Ok(ExitCode::FAILURE)
}
