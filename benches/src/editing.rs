//! Times `segue lsp` as an editor sees it, over standard input and output.

use std::io::{BufReader, Write};
use std::path::Path;
use std::process::{ChildStdin, ChildStdout, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::bench::Bench;
use crate::message::read_message;
use crate::process::Server;

const EDITS: usize = 20;

/// A document, and what its edits put for a piece of it, which makes so many errors. Every other edit puts that back.
pub struct Edited<'a> {
    pub path: &'a Path,
    pub old: &'a str,
    pub new: &'a str,
    pub errors: usize,
}

/// The most seconds from an edit to its diagnostics. All the documents are open, and are edited in turn. The pause before each
/// edit differs, so that the server is caught at every stage of its other work.
pub fn slowest_answer(bench: &Bench, documents: &[Edited]) -> Result<f64> {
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
