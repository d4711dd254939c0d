//! The `segue` command. Each subcommand has a file of its own, with its arguments and its `run`.

mod allocator;
mod assembly;
mod backtrace;
mod baseline;
mod bench;
mod build;
mod cache;
mod check;
mod completions;
mod dependencies;
mod doc;
mod eval;
mod explain;
mod files;
mod flags;
mod fmt;
mod grants;
mod input;
mod lsp;
mod new;
mod outcome;
mod package;
mod plugs;
mod product;
mod profile;
mod recipe;
mod repl;
mod run;
mod serve;
#[cfg(unix)]
mod signals;
mod size;
mod test;
mod wat;
mod watch;
mod world;

use std::process::ExitCode;

use clap::Parser;

/// Compiles and runs Segue (.sg) and Frank (.fk) programs.
#[derive(Parser)]
#[command(
    name = "segue",
    version,
    after_help = "Examples:
  segue new shop
  segue run hello.sg
  segue build hello.sg -o hello.wasm
  segue help run"
)]
enum Command {
    New(new::Args),
    Run(run::Args),
    Build(build::Args),
    Size(size::Args),
    Check(check::Args),
    Eval(eval::Args),
    Explain(explain::Args),
    Test(test::Args),
    Bench(bench::Args),
    Serve(serve::Args),
    Add(dependencies::Add),
    Update(dependencies::Update),
    Doc(doc::Args),
    Fmt(fmt::Args),
    Repl(repl::Args),
    Lsp(lsp::Args),
    Completions(completions::Args),
}

fn main() -> ExitCode {
    outcome::own_up_to_panics();
    outcome::exit_code(match Command::parse() {
        Command::New(args) => new::run(args),
        Command::Run(args) => run::run(args),
        Command::Build(args) => build::run(args),
        Command::Size(args) => size::run(args),
        Command::Check(args) => check::run(args),
        Command::Eval(args) => eval::run(args),
        Command::Explain(args) => explain::run(args),
        Command::Test(args) => test::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Serve(args) => serve::run(args),
        Command::Add(args) => dependencies::add(args),
        Command::Update(args) => dependencies::update(args),
        Command::Doc(args) => doc::run(args),
        Command::Fmt(args) => fmt::run(args),
        Command::Repl(args) => repl::run(args),
        Command::Lsp(args) => lsp::run(args),
        Command::Completions(args) => completions::run(args),
    })
}
