//! Times `segue lsp` as an editor sees it, over standard input and output.

use std::io::{BufReader, Write};
use std::process::{ChildStdin, ChildStdout, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::bench::Bench;
use crate::message::read_message;
use crate::process::Server;

/// The most seconds from an edit to its diagnostics. The edits make a type error and mend it, in turn.
pub fn slowest_answer(bench: &Bench, text: &str) -> Result<f64> {
    let mut server = Server(bench.segue("lsp").command().stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
    let (input, output) = server.0.stdin.take().zip(server.0.stdout.take()).context("no pipes")?;
    let mut client = Client { input, output: BufReader::new(output) };
    let uri = format!("file://{}", bench.write("edited.sg", text)?.display()).replace(' ', "%20");

    client.send(json!({ "id": 1, "method": "initialize", "params": { "capabilities": {} } }))?;
    client.receive()?;
    client.send(json!({ "method": "initialized", "params": {} }))?;
    let document = json!({ "uri": uri, "languageId": "segue", "version": 0, "text": text });
    client.send(json!({ "method": "textDocument/didOpen", "params": { "textDocument": document } }))?;
    client.errors(&uri)?;

    let broken = text.replacen("divisor == 0", "divisor == \"0\"", 1);
    let mut slowest: f64 = 0.0;
    for version in 1..=20 {
        let (edited, errors) = if version % 2 == 1 { (broken.as_str(), 1) } else { (text, 0) };
        let params =
            json!({ "textDocument": { "uri": uri, "version": version }, "contentChanges": [{ "text": edited }] });
        let start = client.send(json!({ "method": "textDocument/didChange", "params": params }))?;
        let found = client.errors(&uri)?;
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

    /// Waits for the document's next diagnostics, and counts the errors among them.
    fn errors(&mut self, uri: &str) -> Result<usize> {
        loop {
            let message = self.receive()?;
            if let Some(diagnostics) = message["params"]["diagnostics"].as_array()
                && message["params"]["uri"] == uri
            {
                return Ok(diagnostics.iter().filter(|diagnostic| diagnostic["severity"] == 1).count());
            }
        }
    }
}
