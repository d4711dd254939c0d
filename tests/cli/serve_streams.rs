//! What `segue serve` does with bodies that are streams, and with clients that leave.

use std::io::{BufReader, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::thread::sleep;
use std::time::Duration;

use crate::components::VERSIONS;
use crate::harness::Folder;
use crate::server::{Server, answer, read_through};
use crate::upstream::{self, Upstream};

const CHUNKED: &str = "transfer-encoding: chunked\r\n\r\n";

#[test]
fn streams_under_wasi_0_2() {
    streams("0.2");
}

#[test]
fn streams_under_wasi_0_3() {
    streams("0.3");
}

fn streams(version: &str) {
    let (folder, upstream) = (Folder::with("main.sg", include_str!("serve_streams.sg")), Upstream::start());
    folder.segue(&["build", "main.sg", "--target", "http", "--wasi", version]).exits(0);
    let variable = format!("UPSTREAM={}", upstream.url);
    let grants = ["--env", &variable, "--env", "GRANTED=yes", "--allow-host", &upstream.address];
    let mut server =
        Server::start(&folder, &[&["main.wasm", "--timeout", "10m", "--max-body", "9"][..], &grants].concat());
    assert_eq!(server.ask("/variables"), r#"200 (Some("yes"), None)"#);
    each_chunk_is_passed_on_at_once(&server);
    a_body_is_limited(&mut server);
    a_failure_is_never_a_clean_end(&server, &upstream);
    a_client_that_leaves_cancels(&mut server, &upstream);
    a_client_that_stays_does_not(&mut server);
    time_is_limited(&mut Server::start(&folder, &["main.wasm", "--timeout", "1s"]));
}

/// The body, or how it broke off.
fn rest(stream: TcpStream) -> Result<String, ErrorKind> {
    let mut stream = BufReader::new(stream);
    let head = read_through(&mut stream, "\r\n\r\n");
    assert!(head.starts_with("HTTP/1.1 200 OK\r\n"), "{head}");
    upstream::body(&mut stream, &head).map_err(|error| error.kind())
}

fn each_chunk_is_passed_on_at_once(server: &Server) {
    let mut stream = server.post("/echo", CHUNKED);
    for part in ["3\r\none\r\n", "3\r\ntwo\r\n", "0\r\n\r\n"] {
        stream.write_all(part.as_bytes()).unwrap();
        read_through(&mut stream, part);
    }
    let mut kept = server.send("HEAD /slow HTTP/1.1\r\nhost: a\r\n\r\nGET /slow HTTP/1.1\r\nhost: a\r\n\r\n");
    read_through(&mut kept, "\r\n\r\n");
    assert_eq!(rest(kept).unwrap(), "partpartpart");
}

fn a_body_is_limited(server: &mut Server) {
    assert_eq!(answer(server.post("/echo", "content-length: 10\r\n\r\n")), "413 Payload Too Large");
    let too_long = "5\r\n12345\r\n5\r\n67890\r\n0\r\n\r\n";
    assert_eq!(answer(server.post("/collect", &format!("{CHUNKED}{too_long}"))), "413 Payload Too Large");
    let mut stream = server.post("/echo", CHUNKED);
    read_through(&mut stream, "\r\n\r\n");
    stream.write_all(too_long.as_bytes()).unwrap();
    assert_eq!(server.logged("error: Too"), "Large");
    assert!(upstream::body(&mut BufReader::new(stream), CHUNKED).is_err());
}

fn a_failure_is_never_a_clean_end(server: &Server, upstream: &Upstream) {
    assert_eq!(server.ask("/fail-early"), "500 Internal Server Error");
    assert_eq!(rest(server.post("/fail-late", "\r\n")), Err(ErrorKind::UnexpectedEof));
    let unframed = server.send("GET /fail-late HTTP/1.0\r\n\r\n").read_to_end(&mut Vec::new());
    assert_eq!(unframed.unwrap_err().kind(), ErrorKind::ConnectionReset);
    let mut stream = server.post("/fail-upload", CHUNKED);
    assert_eq!(upstream.event(), "sinking");
    stream.write_all(b"0\r\n\r\n").unwrap();
    assert_eq!((upstream.event(), &*answer(stream)), ("broken", "500 Internal Server Error"));
}

fn a_client_that_leaves_cancels(server: &mut Server, upstream: &Upstream) {
    let stream = server.post("/silent", "\r\n");
    server.logged("waiting");
    drop(stream);
    server.logged("ended /silent");

    read_through(&mut server.post("/stalled", "\r\n"), "part\r\n");
    server.logged("ended /stalled");

    let stream = server.post("/fetch", "\r\n");
    assert_eq!(upstream.event(), "hanging");
    drop(stream);
    assert_eq!(upstream.event(), "closed");

    let mut stream = server.post("/flood", "\r\n");
    read_through(&mut stream, "\r\n\r\n");
    sleep(Duration::from_millis(500));
    drop(stream);
    let megabytes: u32 = server.logged("ended /flood: ").parse().unwrap();
    assert!(megabytes < 50, "{megabytes} MB were made for a client that read none");
}

fn a_client_that_stays_does_not(server: &mut Server) {
    let early = server.post("/slow", "\r\n");
    early.shutdown(Shutdown::Write).unwrap();
    assert_eq!(rest(early).unwrap(), "partpartpart");
    let late = server.post("/slow", "\r\n");
    late.peek(&mut [0]).unwrap();
    late.shutdown(Shutdown::Write).unwrap();
    assert_eq!(rest(late).unwrap(), "partpartpart");

    // Nor does one that leaves with all of its answer.
    read_through(&mut server.send("GET /after HTTP/1.1\r\nhost: a\r\n\r\n"), "at once");
    assert_eq!(server.logged("ended /after: "), "1");
}

fn time_is_limited(server: &mut Server) {
    assert_eq!(server.ask("/silent"), "503 Service Unavailable");
    assert_eq!(server.logged("error: POST /silent: "), "timed out: the limit is 1s");
    server.logged("ended /silent");
    assert_eq!(rest(server.post("/stalled", "\r\n")), Err(ErrorKind::UnexpectedEof));
    server.logged("ended /stalled");
}

#[test]
fn a_client_that_leaves_cancels_a_service_with_whole_bodies() {
    let service = r#"import std/http
import std/task
export fn respond(_request: http.Request) -> http.Response with Console + Wait {
  defer { eprintln("cleaned up") }
  eprintln("waiting")
  task.sleep(600000)
  http.empty(200)
}"#;
    let folder = Folder::with("main.sg", service);
    for version in VERSIONS {
        let mut server = Server::start(&folder, &["main.sg", "--wasi", version, "--timeout", "10m"]);
        let stream = server.post("/", "\r\n");
        server.logged("waiting");
        drop(stream);
        assert_eq!(server.logged(""), "cleaned up");
    }
}
