//! `segue serve` on loopback, under a steady load from this process.

use std::fs::{self, File};
use std::io::{BufReader, Write};
use std::net::TcpStream;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

use crate::bench::{Bench, repository};
use crate::message::read_message;
use crate::process::{Job, Server, progress};
use crate::report::{Report, Target};

/// A request that takes longer has failed.
pub const PATIENCE: Duration = Duration::from_secs(10);

/// Each connection sends its request again as soon as it has the answer.
pub struct Load {
    pub request: String,
    /// What each body must contain.
    pub answer: String,
    pub connections: usize,
    pub length: Duration,
}

pub fn measure(bench: &Bench) -> Result<Report> {
    let load = Load {
        request: "GET /greet/world HTTP/1.1\r\nHost: localhost\r\n\r\n".to_owned(),
        answer: "Hello, world!".to_owned(),
        connections: 64,
        length: Duration::from_secs(bench.size(1, 30)),
    };
    progress("segue serve service.sg");
    load.measure(&start(bench, bench.segue("serve").arg(repository("examples/service.sg")))?, 5000.0)
}

/// The server, and the address that it says it listens on.
pub fn start(bench: &Bench, job: Job) -> Result<(Server, String)> {
    let log = bench.scratch.join("serve.log");
    let mut server = Server(job.arg("--addr=127.0.0.1:0").command().stderr(File::create(&log)?).spawn()?);
    loop {
        let ended = server.0.try_wait()?.is_some();
        let said = fs::read_to_string(&log)?;
        if let Some((address, _)) = said.split_once("http://").and_then(|(_, rest)| rest.split_once('\n')) {
            return Ok((server, address.to_owned()));
        } else if ended {
            bail!("`segue serve` did not start: {said}");
        }
        thread::sleep(Duration::from_millis(20));
    }
}

/// There may be thousands of these.
pub fn small_thread() -> thread::Builder {
    thread::Builder::new().stack_size(256 << 10)
}

impl Load {
    pub fn measure(&self, (server, address): &(Server, String), least_rate: f64) -> Result<Report> {
        let begun = Instant::now();
        let end = begun + self.length;
        let (counts, warm, last) = thread::scope(|scope| {
            let client = |_| small_thread().spawn_scoped(scope, || self.ask(address, end));
            let clients = (0..self.connections).map(client).collect::<Result<Vec<_>, _>>()?;
            let sample = |time: Instant| {
                thread::sleep(time.saturating_duration_since(Instant::now()));
                server.megabytes()
            };
            let (warm, last) = (sample(begun + self.length / 6), sample(end - self.length / 30));
            let counts =
                Vec::from_iter(clients.into_iter().map(|client| client.join().expect("a client never panics")));
            anyhow::Ok((counts, warm, last))
        })?;
        progress("");
        let answered: usize = counts.into_iter().sum::<Result<_>>().context("a request failed")?;

        let mut report = Report::default();
        report.row("Connections", ["seconds", "answered", "failed", "memory when warm", "at the end"]);
        let memory = |sample: Option<f64>| sample.map_or("–".to_owned(), |megabytes| format!("{megabytes:.0} MB"));
        report.row(
            self.connections,
            [self.length.as_secs().to_string(), answered.to_string(), "none".to_owned(), memory(warm), memory(last)],
        );
        let rate = answered as f64 / begun.elapsed().as_secs_f64();
        report.target("Requests a second", rate, "", Target::AtLeast(least_rate));
        let growth = last.zip(warm).map(|(last, warm)| last / warm);
        report.target("Memory at the end over memory when warm", growth, "×", Target::AtMost(1.1));
        Ok(report)
    }

    /// Asks again and again on one connection, and counts the answers. It stops at the first that is wrong.
    fn ask(&self, address: &str, end: Instant) -> Result<usize> {
        let stream = TcpStream::connect(address)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        let mut connection = BufReader::new(stream);
        let mut answered = 0;
        while Instant::now() < end {
            connection.get_mut().write_all(self.request.as_bytes())?;
            let (head, body) = read_message(&mut connection)?;
            let body = String::from_utf8_lossy(&body);
            ensure!(head.starts_with("http/1.1 200") && body.contains(&self.answer), "the answer was {head}{body}");
            answered += 1;
        }
        Ok(answered)
    }
}
