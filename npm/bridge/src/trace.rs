//! Runs a program on the reference machine, and keeps the start of its trace.

use std::time::Duration;

use segue_compiler::reference::{Clock, Event, Host, Layer, Options, Stop, Stream, What};
use segue_compiler::{Sources, Span};
use serde_json::{Value, json};

use crate::input::Input;
use crate::offsets::Offsets;
use crate::report::{Failed, Report};

const MAX_EVENTS: usize = 1000;
const MAX_STEPS: u64 = 1_000_000;
const MAX_OUTPUT: usize = 100_000;

pub fn record(report: &mut Report, input: &Input, stdin: &str) -> Result<Value, Failed> {
    let program = input.load(report)?;
    let main = program.sources().files.values().next().expect("the main file is the first");
    let (events, printed, time) = Default::default();
    let mut recorder = Recorder { offsets: Offsets::of(&main.text), stdin, events, printed, size: 0, time };
    let options = Options { trace: true, max_steps: Some(MAX_STEPS), interrupt: None };
    let end = match report.step(&program, program.evaluate(None, &mut recorder, options))? {
        Ok(()) => json!({ "kind": "exit", "status": 0 }),
        Err(Stop::Exit(status)) => json!({ "kind": "exit", "status": status }),
        Err(Stop::Failure { message, place }) => json!({ "kind": "failure", "message": message, "place": place }),
        Err(Stop::OutOfSteps) => json!({ "kind": "cut" }),
        Err(Stop::Stuck(fault)) => panic!("the reference machine is stuck: {fault}"),
    };
    Ok(json!({ "events": recorder.events, "end": end, "printed": recorder.printed }))
}

struct Recorder<'a> {
    offsets: Offsets,
    stdin: &'a str,
    events: Vec<Value>,
    /// Since the last event.
    printed: String,
    /// Of all output.
    size: usize,
    /// Passes only by sleeping.
    time: Duration,
}

impl Host for Recorder<'_> {
    fn write(&mut self, _: Stream, bytes: &[u8]) -> Result<(), Stop> {
        self.size += bytes.len();
        if self.size > MAX_OUTPUT {
            return Err(Stop::OutOfSteps);
        }
        self.printed += &String::from_utf8_lossy(bytes);
        Ok(())
    }

    fn read_line(&mut self) -> Result<Vec<u8>, Stop> {
        let line = self.stdin.split_inclusive('\n').next().unwrap_or_default();
        self.stdin = &self.stdin[line.len()..];
        Ok(line.into())
    }

    fn time(&mut self, _: Clock) -> Duration {
        self.time
    }

    fn sleep(&mut self, time: Duration) {
        self.time = self.time.saturating_add(time);
    }

    fn trace(&mut self, event: &Event, sources: &Sources) -> Result<(), Stop> {
        if self.events.len() == MAX_EVENTS {
            return Err(Stop::OutOfSteps);
        }
        let place = |span: Span| {
            let file = &sources.files[span.file];
            let range = (!file.embedded).then(|| self.offsets.range(span));
            json!({ "file": file.path, "line": file.line_column(span.start).0, "range": range })
        };
        let what = match &event.what {
            What::Handle(new) => json!({ "kind": "handle", "layer": layer(new) }),
            What::Perform { operation, args, handler, passed } => {
                json!({ "kind": "perform", "operation": operation, "args": args, "handler": handler, "passed": passed })
            }
            What::Capture { resumption, is_multi } => {
                json!({ "kind": "capture", "resumption": resumption, "isMulti": is_multi })
            }
            What::Abort { handler } => json!({ "kind": "abort", "handler": handler }),
            What::Resume { resumption, value, params, caller, .. } => {
                json!({ "kind": "resume", "resumption": resumption, "value": value, "params": params, "caller": caller.map(place) })
            }
            What::Discard { resumption, .. } => json!({ "kind": "discard", "resumption": resumption }),
            What::Return { handler, value } => json!({ "kind": "return", "handler": handler, "value": value }),
        };
        let recorded = json!({
            "what": what,
            "place": place(event.span),
            "caller": event.caller.map(place),
            "layers": Value::from_iter(event.layers.iter().map(layer)),
            "hasMore": event.has_more,
            "printed": self.printed,
        });
        self.events.push(recorded);
        self.printed.clear();
        Ok(())
    }
}

fn layer(Layer { handler, effects, is_shallow, params }: &Layer) -> Value {
    json!({ "handler": handler, "effects": effects, "isShallow": is_shallow, "params": params })
}
