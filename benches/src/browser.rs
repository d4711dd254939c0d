//! Headless Chromium, driven by the DevTools protocol through a pipe. It starts once, so that its own work is over before
//! anything is timed.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use serde_json::{Value, json};

use crate::failure::Failure;
use crate::process::Server;

/// The sandbox cannot start as root, and only the harness's own code runs. The browser is to reach no server.
const FLAGS: [&str; 7] = [
    "--headless",
    "--remote-debugging-pipe",
    "--no-sandbox",
    "--disable-gpu",
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
];
/// Chromium takes the protocol on descriptors 3 and 4, which `Command` cannot set.
const MOVE_PIPES: &str = r#"exec "$0" "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#;
const PATIENCE: Duration = Duration::from_secs(60);

pub struct Browser {
    process: Server,
    messages: Receiver<Value>,
    last_id: u64,
}

impl Browser {
    pub fn start(program: &str, profile: &Path, v8_flags: &str) -> Result<Browser> {
        let mut command = Command::new("sh");
        command.args(["-c", MOVE_PIPES, program]).args(FLAGS).arg(format!("--js-flags={v8_flags}"));
        command.arg(format!("--user-data-dir={}", profile.display())).arg("about:blank");
        let mut process = Server(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
        let output = BufReader::new(process.0.stdout.take().context("the browser has no output")?);
        let (sender, messages) = mpsc::channel();
        thread::spawn(move || {
            let mut parsed = output.split(0).map_while(|text| serde_json::from_slice(&text.ok()?).ok());
            parsed.try_for_each(|message| sender.send(message))
        });
        Ok(Browser { process, messages, last_id: 0 })
    }

    /// Awaits an expression that gives a string. Each has a process of its own, so none inherits another's stacks.
    pub fn evaluate(&mut self, expression: &str) -> Result<String> {
        let context = self.call(None, "Target.createBrowserContext", json!({}))?;
        let page = json!({ "url": "about:blank", "browserContextId": context["browserContextId"] });
        let target = self.call(None, "Target.createTarget", page)?;
        let attach = json!({ "targetId": target["targetId"], "flatten": true });
        let session = self.call(None, "Target.attachToTarget", attach)?;
        let question = json!({ "expression": expression, "awaitPromise": true });
        let answer = self.call(session["sessionId"].as_str(), "Runtime.evaluate", question);
        self.call(None, "Target.disposeBrowserContext", context)?;
        let answer = answer?;
        Ok(answer["result"]["value"].as_str().with_context(|| format!("the page answered {answer}"))?.to_owned())
    }

    /// If the browser or the page is what went wrong, the error is a `Failure`.
    fn call(&mut self, session: Option<&str>, method: &str, parameters: Value) -> Result<Value> {
        let failure = |message: &str| Failure(message.to_owned());
        let id = self.send(session, method, parameters).map_err(|_| failure("the browser has ended"))?;
        loop {
            let mut message = self.messages.recv_timeout(PATIENCE).map_err(|error| match error {
                RecvTimeoutError::Timeout => failure("timed out"),
                RecvTimeoutError::Disconnected => failure("the browser has ended"),
            })?;
            if message["method"] == "Inspector.targetCrashed" && message["sessionId"].as_str() == session {
                bail!(failure("the page crashed"));
            }
            if message["id"] == id {
                let Some(result) = message.get_mut("result") else { bail!("{method} was answered with {message}") };
                return Ok(result.take());
            }
        }
    }

    fn send(&mut self, session: Option<&str>, method: &str, parameters: Value) -> Result<u64> {
        self.last_id += 1;
        let mut request = json!({ "id": self.last_id, "method": method, "params": parameters });
        if let Some(session) = session {
            request["sessionId"] = session.into();
        }
        let input = self.process.0.stdin.as_mut().context("the browser has no input")?;
        input.write_all(format!("{request}\0").as_bytes())?;
        Ok(self.last_id)
    }
}

impl Drop for Browser {
    /// Lets it end its own processes, before `Server` stops whatever is left.
    fn drop(&mut self) {
        if self.send(None, "Browser.close", json!({})).is_ok() {
            while self.messages.recv_timeout(Duration::from_secs(5)).is_ok() {}
        }
    }
}
