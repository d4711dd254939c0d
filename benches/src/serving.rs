//! `segue serve` on loopback, under a steady load from this process.

use std::fs::{self, File};
use std::io::{BufReader, Write};
use std::net::TcpStream;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};

use crate::bench::{Bench, repository};
use crate::message::read_message;
use crate::process::{Server, ask, progress};
use crate::report::{Report, Target};

const CONNECTIONS: usize = 64;
/// A request that takes longer has failed.
const PATIENCE: Duration = Duration::from_secs(10);

pub fn measure(bench: &Bench) -> Result<Report> {
    let (server, address) = start(bench)?;
    let length = Duration::from_secs(bench.size(1, 30));
    let begun = Instant::now();
    progress("segue serve service.sg");
    let (counts, warm, last) = thread::scope(|scope| {
        let clients: Vec<_> = (0..CONNECTIONS).map(|_| scope.spawn(|| load(&address, begun + length))).collect();
        thread::sleep(length / 6);
        let warm = megabytes(&server);
        thread::sleep(length * 4 / 5);
        let last = megabytes(&server);
        let counts: Vec<_> = clients.into_iter().map(|client| client.join().expect("a client never panics")).collect();
        (counts, warm, last)
    });
    progress("");
    let answered: usize = counts.into_iter().sum::<Result<_>>().context("a request failed")?;

    let mut report = Report::default();
    report.row("Connections", ["seconds", "answered", "failed", "memory when warm", "at the end"]);
    let memory = |sample: Option<f64>| sample.map_or("–".to_owned(), |megabytes| format!("{megabytes:.0} MB"));
    report.row(
        CONNECTIONS,
        [length.as_secs().to_string(), answered.to_string(), "none".to_owned(), memory(warm), memory(last)],
    );
    report.target("Requests a second", answered as f64 / begun.elapsed().as_secs_f64(), "", Target::AtLeast(5000.0));
    let growth = last.zip(warm).map(|(last, warm)| last / warm);
    report.target("Memory at the end over memory when warm", growth, "×", Target::AtMost(1.1));
    Ok(report)
}

/// The server, and the address that it says it listens on.
fn start(bench: &Bench) -> Result<(Server, String)> {
    let log = bench.scratch.join("serve.log");
    let job = bench.segue("serve").arg(repository("examples/service.sg")).arg("--addr=127.0.0.1:0");
    let mut server = Server(job.command().stderr(File::create(&log)?).spawn()?);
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

/// Asks again and again on one connection, and counts the answers. It stops at the first that is wrong.
fn load(address: &str, end: Instant) -> Result<usize> {
    let stream = TcpStream::connect(address)?;
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    let mut connection = BufReader::new(stream);
    let mut answered = 0;
    while Instant::now() < end {
        connection.get_mut().write_all(b"GET /greet/world HTTP/1.1\r\nHost: localhost\r\n\r\n")?;
        let (head, body) = read_message(&mut connection)?;
        let body = String::from_utf8_lossy(&body);
        ensure!(head.starts_with("http/1.1 200") && body.contains("Hello, world!"), "the answer was {head}{body}");
        answered += 1;
    }
    Ok(answered)
}

/// The server's resident set.
fn megabytes(server: &Server) -> Option<f64> {
    let kibibytes: f64 = ask("ps", &["-o", "rss=", "-p", &server.0.id().to_string()])?.parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}
