//! A program's own requests: as a module, and as a component of each version of WASI.

use std::io::{ErrorKind, Write};
use std::net::TcpListener;
use std::process::Command;
use std::sync::LazyLock;

use segue_wasm_runtime::{Host, Limits, Module, Value};

use crate::harness::{Folder, Ran};
use crate::upstream::Upstream;

const BUILDS: [&str; 3] = ["module.wasm", "0.2.wasm", "0.3.wasm"];

static BUILT: LazyLock<[Vec<u8>; 3]> = LazyLock::new(|| {
    let folder = Folder::with("main.sg", include_str!("outgoing.sg"));
    let component = |version| vec!["--target", "component", "--wasi", version];
    [vec![], component("0.2"), component("0.3")].map(|flags| {
        folder.segue(&[vec!["build", "main.sg"], flags].concat()).exits(0);
        folder.read("main.wasm")
    })
});

fn built() -> Folder {
    BUILDS.iter().zip(&*BUILT).fold(Folder::new(), |folder, (name, wasm)| folder.and(name, wasm))
}

/// Each step is an action of outgoing.sg, a space and a URL.
fn command(folder: &Folder, build: &str, flags: &[&str], steps: &[String]) -> Command {
    let mut command = folder.command(&[&["run", build], flags, &["--"]].concat());
    command.args(steps.iter().flat_map(|step| step.splitn(2, ' ')));
    command
}

#[test]
fn requests_are_sent_as_they_are_and_failures_are_values() {
    let (folder, upstream) = (built(), Upstream::start());
    let Upstream { url, address, .. } = &upstream;
    // The port of a connected socket is taken, and nothing listens on it.
    let holder = std::net::TcpStream::connect(address).unwrap();
    let deaf = holder.local_addr().unwrap();
    let expected = [
        (format!("get {url}/count"), "200 1".to_owned()),
        (format!("get {url}/echo"), format!("200 GET /echo HTTP/1.1; host: {address}; \n")),
        (
            format!("post {url}/echo"),
            format!("200 POST /echo HTTP/1.1; content-length: 5; host: {address}; x-note: é; whole"),
        ),
        (
            format!("post-nothing {url}/echo"),
            format!("200 POST /echo HTTP/1.1; content-length: 0; host: {address}; \n"),
        ),
        (
            format!("upload {url}/echo"),
            format!("200 PUT /echo HTTP/1.1; host: {address}; transfer-encoding: chunked; onetwothree"),
        ),
        (format!("get {url}/moved"), "302 raw".to_owned()),
        (format!("get {url}/count"), "200 ".to_owned()),
        (format!("get {url}/cut"), "Broken(".to_owned()),
        (format!("get {url}/nonsense"), "Broken(".to_owned()),
        (format!("peek {url}/endless"), "200 Err(TooLarge)".to_owned()),
        (format!("get http://{deaf}/"), "Unreachable(".to_owned()),
        (format!("upload http://{deaf}/"), "Unreachable(".to_owned()),
        ("get http://127.0.0.1:65616/".to_owned(), "Invalid(".to_owned()),
        (format!("get http://user@{address}/"), "Invalid(".to_owned()),
    ];
    let steps = expected.clone().map(|(step, _)| step);
    for build in BUILDS {
        let mut command = command(&folder, build, &["--allow-host", "127.0.0.1"], &steps);
        command.env("http_proxy", format!("http://{deaf}"));
        let ran = Ran::of(command, b"");
        let lines: Vec<&str> = ran.exits(0).stdout.split_inclusive('\n').collect();
        assert_eq!(lines.len(), expected.len(), "{build}: {ran:#?}");
        for (line, (step, start)) in lines.iter().zip(&expected) {
            assert!(line.starts_with(start), "{build}: {step}: {line}");
        }
        assert_ne!(lines[6], "200 1\n", "{build} used no connection twice");
        assert_eq!(upstream.event(), "closed");
    }
}

#[test]
fn a_server_that_is_not_named_is_refused_without_a_look_up_or_a_connection() {
    let (folder, unnamed) = (built(), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = unnamed.local_addr().unwrap().to_string();
    // A name in `.invalid` that was looked up would be `Unreachable`.
    let servers = [&*address, "a.invalid:443", "a.invalid:443", "b.invalid:80", "[::1]:80"];
    let urls = [
        &format!("http://{address}/"),
        "https://a.invalid/",
        "https://a.invalid:443/b",
        "http://b.invalid/",
        "http://[::1]/",
    ];
    for build in BUILDS {
        let flags = ["--allow-host", "127.0.0.1:1", "--allow-host", "a.invalid:80", "--allow-host", "c.b.invalid"];
        let ran = Ran::of(command(&folder, build, &flags, &urls.map(|url| format!("get {url}"))), b"");
        assert_eq!(ran.exits(0).stdout.lines().count(), servers.len());
        for (line, server) in ran.stdout.lines().zip(servers) {
            assert!(line.starts_with("Denied(") && line.contains("`--allow-host "), "{build}: {line}");
            assert_eq!(ran.stderr.matches(&format!("`--allow-host {server}`")).count(), 1, "{build}: {ran:#?}");
        }
    }
    unnamed.set_nonblocking(true).unwrap();
    assert_eq!(unnamed.accept().unwrap_err().kind(), ErrorKind::WouldBlock);

    let many: Vec<String> = (0..100).map(|number| format!("get http://n{number}.invalid/")).collect();
    assert_eq!(Ran::of(command(&folder, BUILDS[0], &[], &many), b"").stderr.lines().count(), 64);
    for (value, reason) in [("http://a.invalid", "no scheme"), ("*.invalid", "no wildcards"), ("::1", "in brackets")] {
        folder.segue(&["run", BUILDS[0], "--allow-host", value]).exits(2).says(reason);
    }
}

#[test]
fn https_takes_only_a_trusted_certificate_for_the_right_name() {
    let (good, root) = Upstream::secure("127.0.0.1");
    let (misnamed, other_root) = Upstream::secure("other.invalid");
    let (untrusted, plain) = (Upstream::secure("127.0.0.1").0, Upstream::start());
    let folder = built().and("roots.pem", root + &other_root);
    let steps = [good, misnamed, untrusted, plain].map(|upstream| format!("get https://{}/count", upstream.address));
    for build in BUILDS {
        let mut command = command(&folder, build, &["--allow-host", "127.0.0.1"], &steps);
        command.env("SSL_CERT_FILE", "roots.pem").env_remove("SSL_CERT_DIR");
        let ran = Ran::of(command, b"");
        let starts: Vec<&str> = ran.exits(0).stdout.lines().map(|line| line.split('(').next().unwrap()).collect();
        assert_eq!(starts, ["200 1", "Unreachable", "Unreachable", "Unreachable"], "{build}: {ran:#?}");
    }
}

#[test]
fn a_request_that_is_cancelled_or_stopped_is_broken_off() {
    let (folder, upstream) = (built(), Upstream::start());
    let url = &upstream.url;
    let steps = [format!("give-up {url}/hang"), "pause -".to_owned(), format!("break-off {url}/sink")];
    for build in BUILDS {
        let mut child = command(&folder, build, &["--allow-host", &upstream.address], &steps).spawn().unwrap();
        for event in ["hanging", "closed", "sinking"] {
            assert_eq!(upstream.event(), event, "{build}");
            child.stdin.as_ref().unwrap().write_all(b"\n").unwrap();
        }
        assert_eq!((upstream.event(), child.wait().unwrap().code()), ("broken", Some(70)), "{build}");
    }
}

#[test]
fn the_time_limit_ends_a_wait_for_a_server() {
    let (folder, upstream) = (built(), Upstream::start());
    for build in BUILDS {
        let flags = ["--allow-host", "127.0.0.1", "--timeout", "200ms"];
        Ran::of(command(&folder, build, &flags, &[format!("get {}/hang", upstream.url)]), b"")
            .exits(70)
            .says("timed out");
    }
}

#[test]
fn an_embedder_grants_servers_and_a_failed_call_leaves_no_request_open() {
    let upstream = Upstream::start();
    let mut limits = Limits::default();
    limits.timeout = Some(std::time::Duration::from_secs(2));
    let module = Module::load(&BUILT[0], limits).unwrap();
    let host = || Host::new().args(["get", &format!("{}/hang", upstream.url)]).capture();
    let mut denied = module.instantiate(host()).unwrap();
    assert_eq!(denied.run().unwrap(), 0);
    assert!(denied.take_output().stdout.starts_with(b"Denied("));
    let mut allowed = module.instantiate(host().allow_host(upstream.address.parse().unwrap())).unwrap();
    assert_eq!(allowed.run().unwrap_err().kind(), segue_wasm_runtime::ErrorKind::Timeout);
    assert_eq!([upstream.event(), upstream.event()], ["hanging", "closed"]);
}

#[test]
fn a_module_with_a_service_that_streams_can_be_run_but_not_served() {
    let program = "import std/http
import std/streaming
export fn respond(exchange: streaming.Exchange) with Wait { streaming.reply(exchange, http.empty(200)) }
fn main() with Console { println(1) }";
    let folder = Folder::with("main.sg", program);
    folder.segue(&["build", "main.sg"]).exits(0);
    folder.segue(&["run", "main.wasm"]).exits(0).prints("1\n");
    let module = Module::load(&folder.read("main.wasm"), Limits::default()).unwrap();
    let error = module.instantiate(Host::new()).unwrap().call("respond", &[Value::Int(1)]).unwrap_err();
    assert!(error.to_string().contains("`--target http`"), "{error}");
}
