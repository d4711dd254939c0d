//! The compiler as a WebAssembly module with one export, which answers a request in JSON.
//!
//! npm/src/protocol.d.ts has the requests and their answers, and npm/src/compiler.js is the other side.

mod build;
mod editor;
mod host;
mod input;
mod offsets;
mod report;
mod trace;
#[path = "../../../src/wat.rs"]
mod wat;

use std::path::PathBuf;

use segue_compiler::tools::format_file;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::build::Flags;
use crate::editor::Document;
use crate::input::Input;
use crate::report::{Failed, Report};

/// Each kind uses some of these.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Request {
    kind: String,
    document: Document,
    offset: usize,
    input: Input,
    flags: Flags,
    output: build::Output,
    host: Option<String>,
    stdin: String,
}

#[unsafe(no_mangle)]
pub extern "C" fn answer() {
    std::panic::set_hook(Box::new(|panic| host::own_up(&panic.to_string())));
    let request = serde_json::from_slice(&host::request()).expect("a request is as the protocol says");
    host::give(respond(&request).to_string().as_bytes());
}

fn respond(Request { kind, document, offset, input, flags, output, host, stdin }: &Request) -> Value {
    match &**kind {
        "analyse" => document.analyse(),
        "hover" => document.hover(*offset),
        "complete" => document.complete(*offset),
        _ => Report::of(input.colour, |report| match &**kind {
            "format" => format(report, input.file.clone()),
            "check" => input.load(report).map(|_| json!({})),
            "build" => build::files(report, input, flags, output),
            "command" => build::command(report, input, flags),
            "bind" => build::bound(report, input, flags, host.as_deref()),
            "explain" => build::explain(report, input, flags),
            "trace" => trace::record(report, input, stdin),
            _ => panic!("there is no request `{kind}`"),
        }),
    }
}

fn format(report: &mut Report, path: String) -> Result<Value, Failed> {
    let old = input::read(report, &path)?;
    let new = format_file(path.clone(), &old).map_err(|faults| report.faults(&faults))?;
    let changes = new != old;
    report.files(vec![(PathBuf::from(path), new)]);
    Ok(json!({ "changes": changes }))
}
