//! Times `segue lsp` as an editor sees it, over standard input and output.

use std::io::{BufReader, Write};
use std::path::Path;
use std::process::{ChildStdin, ChildStdout, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::bench::Bench;
use crate::compiling::program;
use crate::message::read_message;
use crate::process::Server;
use crate::report::{Report, Target};

const EDITS: usize = 20;

pub fn measure(bench: &Bench) -> Result<Report> {
    let mut report = Report::default();
    let path = bench.write("edited.sg", &program(bench.size(100, 5000))?.0)?;
    let slowest = slowest_answer(bench, &[mistyped(&path)])?;
    let what = "Slowest answer to 20 edits of a file of 5,000 lines";
    report.target(what, slowest * 1000.0, " ms", Target::AtMost(100.0));
    let what = "The same in a package of 50,000 lines, in 100 modules";
    report.target(what, slowest_in_package(bench)? * 1000.0, " ms", Target::AtMost(100.0));
    Ok(report)
}

fn mistyped(path: &Path) -> Edited<'_> {
    Edited { path, old: "divisor == 0", new: "divisor == \"0\"", errors: 1 }
}

/// Each module imports the one before it. The last is edited in a body, and the first in a declaration, which puts all the
/// others in doubt.
fn slowest_in_package(bench: &Bench) -> Result<f64> {
    let (count, text) = (bench.size(3, 100), program(bench.size(50, 500))?.0);
    fs::create_dir_all(bench.scratch.join("package/src"))?;
    bench.write("package/segue.toml", "[package]\nname = \"large\"")?;
    let module = |index: usize| {
        let import = index.checked_sub(1).map(|below| format!("import part{below} as _below\n")).unwrap_or_default();
        bench.write(&format!("package/src/part{index}.sg"), &(import + &text))
    };
    let paths = (0..count).map(module).collect::<Result<Vec<_>>>()?;
    let first = Edited { path: &paths[0], old: "type Term0 {", new: "pub type Term0 {", errors: 0 };
    slowest_answer(bench, &[mistyped(&paths[count - 1]), first, mistyped(&paths[count / 2])])
}

/// A document, and what its edits put for a piece of it, which makes so many errors. Every other edit puts that back.
struct Edited<'a> {
    path: &'a Path,
    old: &'a str,
    new: &'a str,
    errors: usize,
}

/// The most seconds from an edit to its diagnostics. All the documents are open, and are edited in turn. The pause before each
/// edit differs, so that the server is caught at every stage of its other work.
fn slowest_answer(bench: &Bench, documents: &[Edited]) -> Result<f64> {
    let mut server = Server(bench.segue("lsp").command().stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
    let (input, output) = server.0.stdin.take().zip(server.0.stdout.take()).context("no pipes")?;
    let mut client = Client { input, output: BufReader::new(output) };
    let uri = |document: &Edited| format!("file://{}", document.path.display()).replace(' ', "%20");
    let texts = documents.iter().map(|document| fs::read_to_string(document.path)).collect::<Result<Vec<_>, _>>()?;

    client.send(json!({ "id": 1, "method": "initialize", "params": { "capabilities": {} } }))?;
    client.receive()?;
    client.send(json!({ "method": "initialized", "params": {} }))?;
    for (document, text) in documents.iter().zip(&texts) {
        let opened = json!({ "uri": uri(document), "languageId": "segue", "version": 0, "text": text });
        client.send(json!({ "method": "textDocument/didOpen", "params": { "textDocument": opened } }))?;
        client.errors(&uri(document), 0)?;
    }
    let mut slowest: f64 = 0.0;
    for version in 1..=EDITS {
        let index = (version - 1) / 2 % documents.len();
        let (document, text) = (&documents[index], &texts[index]);
        let (edited, errors) = if version % 2 == 1 {
            (text.replacen(document.old, document.new, 1), document.errors)
        } else {
            (text.clone(), 0)
        };
        let params = json!({ "textDocument": { "uri": uri(document), "version": version }, "contentChanges": [{ "text": edited }] });
        thread::sleep(Duration::from_millis(version as u64 * 37 % 100));
        let start = client.send(json!({ "method": "textDocument/didChange", "params": params }))?;
        let found = client.errors(&uri(document), version)?;
        slowest = slowest.max(start.elapsed().as_secs_f64());
        ensure!(found == errors, "the language server found {found} errors after edit {version}, not {errors}");
    }
    Ok(slowest)
}

struct Client {
    input: ChildStdin,
    output: BufReader<ChildStdout>,
}

impl Client {
    /// Gives the moment when the message began to go out.
    fn send(&mut self, mut message: Value) -> Result<Instant> {
        message["jsonrpc"] = json!("2.0");
        let body = message.to_string();
        let start = Instant::now();
        write!(self.input, "Content-Length: {}\r\n\r\n{body}", body.len())?;
        Ok(start)
    }

    fn receive(&mut self) -> Result<Value> {
        let (_, body) = read_message(&mut self.output).context("the language server did not answer")?;
        Ok(serde_json::from_slice(&body)?)
    }

    /// Waits for the diagnostics of this version of the document, and counts the errors among them.
    fn errors(&mut self, uri: &str, version: usize) -> Result<usize> {
        loop {
            let message = self.receive()?;
            if let Some(diagnostics) = message["params"]["diagnostics"].as_array()
                && message["params"]["uri"] == uri
                && message["params"]["version"] == version
            {
                return Ok(diagnostics.iter().filter(|diagnostic| diagnostic["severity"] == 1).count());
            }
        }
    }
}
