//! How a command ends: its messages and its exit status.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::process::ExitCode;

use anstream::AutoStream;
use clap::builder::styling::AnsiColor;
use segue_compiler::tools::package::Faults;
use segue_compiler::{Diagnostic, Sources};
use segue_wasm_runtime::stdio;

/// The exit status of a run-time error.
pub const RUN_TIME_ERROR: u8 = 70;

pub const CANNOT_READ: &str = "cannot read standard input";
pub const CANNOT_WRITE: &str = "cannot write to standard output";

/// An exit status, or an error to print before exiting with 1.
pub type Outcome = anyhow::Result<ExitCode>;

/// An error whose messages are already printed.
#[derive(Debug)]
pub struct Reported;

impl Display for Reported {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("the program has errors")
    }
}

impl std::error::Error for Reported {}

/// A command line that only makes no sense as a whole, or in this folder.
#[derive(Debug)]
pub struct WrongUsage(pub String);

impl Display for WrongUsage {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

impl std::error::Error for WrongUsage {}

pub fn exit_code(outcome: Outcome) -> ExitCode {
    outcome.unwrap_or_else(|error| {
        if error.downcast_ref().is_some_and(stdio::reader_has_gone) {
            return ExitCode::SUCCESS;
        }
        report_once(&error);
        if error.is::<WrongUsage>() { ExitCode::from(2) } else { ExitCode::FAILURE }
    })
}

pub fn report_once(error: &anyhow::Error) {
    if let Some(Faults { sources, errors }) = error.downcast_ref() {
        errors.iter().for_each(|error| tell(rendered(sources, error)));
    } else if !error.is::<Reported>() {
        print_error(format_args!("{error:#}"));
    }
}

/// Writes to standard output. Unlike `print!`, it does not panic at a closed pipe.
pub fn print(bytes: impl AsRef<[u8]>) -> anyhow::Result<()> {
    stdio::Stdout.write_all(bytes.as_ref()).map_err(|error| anyhow::Error::new(error).context(CANNOT_WRITE))
}

/// The run-time error for a standard stream that has failed, in the words of a compiled program.
pub fn stream_failure(what: &str, error: &io::Error) -> String {
    let reason = error.to_string().to_lowercase();
    format!("{what}: {}", reason.split(" (os error").next().unwrap_or_default())
}

/// Writes a line to standard error, in colour only on a terminal. If that fails there is nowhere to say so.
pub fn tell(message: impl Display) {
    let mut line = AutoStream::new(Vec::new(), AutoStream::choice(&io::stderr()));
    let _ = writeln!(line, "{message}").and_then(|()| stdio::Stderr.write_all(&line.into_inner()));
}

pub fn print_error(message: impl Display) {
    let style = AnsiColor::BrightRed.on_default().bold();
    tell(format_args!("{style}error{style:#}: {message}"));
}

pub fn in_colour() -> bool {
    AutoStream::choice(&io::stderr()) != anstream::ColorChoice::Never
}

/// Ready to [`tell`].
pub fn rendered(sources: &Sources, diagnostic: &Diagnostic) -> String {
    diagnostic.render(sources, in_colour()) + "\n"
}

/// Refuses a command line with the status that the parser has for that.
pub fn wrong_usage(message: impl Display) -> Outcome {
    Err(WrongUsage(message.to_string()).into())
}

/// Makes a panic say that the fault is ours.
pub fn own_up_to_panics() {
    std::panic::set_hook(Box::new(|panic| {
        // That is how the crates that make stacks and threads take a refusal of memory.
        if panic.payload_as_str().is_some_and(|cause| cause.contains("Cannot allocate memory")) {
            print_error("out of memory: the system refuses to give more, as it does past `ulimit -v`");
            std::process::exit(1);
        }
        let place = panic.location().map(ToString::to_string).unwrap_or_default();
        print_error(format_args!("internal compiler error: {}", panic.payload_as_str().unwrap_or("unknown cause")));
        tell(format_args!("  at {place} in segue {}", env!("CARGO_PKG_VERSION")));
        tell("This is a bug in Segue, not in your program. Please report it, with the program.");
        let backtrace = std::backtrace::Backtrace::capture();
        if backtrace.status() == std::backtrace::BacktraceStatus::Captured {
            tell(backtrace);
        }
    }));
}

#[cfg(test)]
mod tests {
    use std::env;
    use std::process::Command;

    /// No known program makes the compiler panic, and the hook is global, so this test runs a copy of itself that panics.
    #[test]
    fn a_panic_says_that_the_fault_is_ours() {
        const IN_COPY: &str = "SEGUE_TEST_PANIC";
        if env::var_os(IN_COPY).is_some() {
            super::own_up_to_panics();
            panic!("a pass lost a variable");
        }
        let mut copy = Command::new(env::current_exe().unwrap());
        let output = copy.args(["a_panic_says", "--nocapture"]).env(IN_COPY, "1").output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(message.contains("internal compiler error: a pass lost a variable"), "{message}");
        assert!(
            message.contains("outcome.rs:") && message.contains("a bug in Segue, not in your program"),
            "{message}"
        );
    }
}
