//! What is shown of the calls that were running when a program stopped.

use segue_compiler::source_name;
use segue_wasm_runtime::{Error, ErrorKind, Frame};

/// The most lines of a backtrace.
const BACKTRACE_LINES: usize = 20;

/// Its function as the source has it, unless that is part of the runtime.
pub fn shown(frame: &Frame) -> Option<&str> {
    if frame.place.is_some() { Some(&frame.function) } else { source_name(&frame.function) }
}

/// The lines that follow the message of a run-time error: where the program was, and what to try.
pub fn explanation(error: &Error) -> Vec<String> {
    let call = |frame: &Frame| {
        Some(frame.place.iter().fold(shown(frame)?.to_owned(), |name, place| format!("{name} at {place}")))
    };
    let frames = Vec::from_iter(error.frames().iter().filter_map(call));
    let runs = Vec::from_iter(frames.chunk_by(|one, next| one == next));
    let mut lines: Vec<String> = runs.iter().take(BACKTRACE_LINES).map(|run| frame_line(run)).collect();
    if runs.len() > BACKTRACE_LINES || error.backtrace().len().max(error.frames().len()) == Error::MAX_FRAMES {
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

fn frame_line(run: &[String]) -> String {
    match run {
        [call] => format!("  in {call}"),
        _ => format!("  in {} ({} times)", run[0], run.len()),
    }
}
