//! examples/gateway.sg under `segue serve`: many requests that wait, and one very long body.

use std::io::{BufReader, Write};
use std::net::TcpStream;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use crate::bench::{Bench, repository};
use crate::message::{read_chunks, read_head, write_chunk};
use crate::process::{Server, progress};
use crate::report::{Report, Target};
use crate::serving::{Load, PATIENCE, start};
use crate::upstream::{self, ORDERS, USER};

const SECRET: &str = "tulip";
/// For the user `ada`, signed with that secret.
const TOKEN: &str = "ada.1jhIvkZrE2DY1-cyqr7pfjoTMzlLiA4lv1t1VhTJSqI";
const CHUNK: usize = 50_000;

pub fn measure(bench: &Bench) -> Result<Report> {
    #[cfg(unix)]
    allow_open_files()?;
    let upstreams = [upstream::start()?, upstream::start()?];
    let bytes = bench.size(10_000_000, 1_000_000_000);
    let peak = stream(serve(bench, &upstreams, &["--max-body=2G", "--timeout=10m"])?, bytes)?;

    let load = Load {
        request: format!("GET /summary HTTP/1.1\r\nhost: localhost\r\nauthorization: Bearer {TOKEN}\r\n\r\n"),
        answer: format!(r#"{{"user":{USER},"orders":{ORDERS}}}"#),
        connections: bench.size(50, 1000),
        length: Duration::from_secs(bench.size(2, 30)),
    };
    progress("segue serve gateway.sg");
    let mut report = load.measure(&serve(bench, &upstreams, &[])?, 3000.0)?;
    report.target(
        &format!("Peak memory while {} MB stream up and back", bytes / 1_000_000),
        peak,
        " MB",
        Target::AtMost(64.0),
    );
    Ok(report)
}

/// Each connection takes three here: its own, and one for each upstream.
#[cfg(unix)]
fn allow_open_files() -> Result<()> {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let raised = Rlimit { current: current.map(|current| current.max(8192)), maximum };
    setrlimit(Resource::Nofile, raised).context("this needs 8,192 open files: see `ulimit -H -n`")
}

fn serve(bench: &Bench, [users, orders]: &[String; 2], flags: &[&str]) -> Result<(Server, String)> {
    let job = bench.segue("serve").arg(repository("examples/gateway.sg")).arg("--allow-host=127.0.0.1");
    let variables = [("SECRET", SECRET), ("USERS_URL", users), ("ORDERS_URL", orders)];
    let job = variables.iter().fold(job, |job, (name, value)| job.arg(format!("--env={name}={value}")));
    start(bench, flags.iter().fold(job, |job, flag| job.arg(flag)))
}

/// Sends so many bytes through the gateway to an upstream that echoes them, and gives the server's peak memory.
fn stream((server, address): (Server, String), bytes: usize) -> Result<Option<f64>> {
    progress("segue serve gateway.sg, streaming");
    let mut output = &TcpStream::connect(address)?;
    output.set_read_timeout(Some(PATIENCE))?;
    output.set_write_timeout(Some(PATIENCE))?;
    // Its length is prime, so a chunk that is lost or repeated shows.
    let pattern = Vec::from_iter((0..251).cycle().take(CHUNK + 251));
    let from = |offset: usize, length: usize| &pattern[offset % 251..][..length];
    let mut input = BufReader::new(output);
    let mut received = 0;
    thread::scope(|scope| {
        // If this fails, so does the reading.
        scope.spawn(move || {
            let head = "POST /upload HTTP/1.1\r\nhost: localhost\r\ntransfer-encoding: chunked";
            output.write_all(format!("{head}\r\nauthorization: Bearer {TOKEN}\r\n\r\n").as_bytes())?;
            (0..bytes).step_by(CHUNK).try_for_each(|offset| write_chunk(output, from(offset, CHUNK)))?;
            write_chunk(output, &[])
        });
        let head = read_head(&mut input)?;
        ensure!(head.starts_with("http/1.1 200"), "the answer was {head}");
        read_chunks(&mut input, |chunk| {
            for part in chunk.chunks(CHUNK) {
                ensure!(part == from(received, part.len()), "the body differs after {received} bytes");
                received += part.len();
            }
            Ok(())
        })
    })?;
    ensure!(received == bytes, "{received} of {bytes} bytes came back");
    Ok(server.peak_megabytes())
}
