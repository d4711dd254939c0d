//! The limits of `segue serve`. tests/hosts has what a service does there and under workerd.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStderr};

use crate::harness::Folder;

struct Server {
    process: Child,
    log: BufReader<ChildStderr>,
    address: String,
}

impl Server {
    fn start(folder: &Folder, args: &[&str]) -> Server {
        let mut process = folder.command(&[&["serve", "--addr", "127.0.0.1:0"], args].concat()).spawn().unwrap();
        let log = BufReader::new(process.stderr.take().unwrap());
        let mut server = Server { process, log, address: String::new() };
        server.address = server.logged("Serving on http://");
        server
    }

    /// The rest of the next line of the log that starts so.
    fn logged(&mut self, start: &str) -> String {
        let mut lines = (&mut self.log).lines().map(Result::unwrap);
        lines.find_map(|line| line.strip_prefix(start).map(str::to_owned)).expect(start)
    }

    fn send(&self, request: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        stream
    }

    fn post(&self, path: &str, rest: &str) -> TcpStream {
        self.send(&format!("POST {path} HTTP/1.1\r\nhost: test\r\nconnection: close\r\n{rest}"))
    }

    fn ask(&self, path: &str) -> String {
        answer(self.post(path, "\r\n"))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// The status and the body.
fn answer(mut stream: TcpStream) -> String {
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    format!("{} {}", &response[9..12], response.split_once("\r\n\r\n").unwrap().1.trim_end())
}

#[test]
fn a_request_that_goes_wrong_spoils_no_other() {
    let folder = Folder::with("main.sg", include_str!("../hosts/awkward_service.sg"));
    let mut server = Server::start(&folder, &["main.sg", "--timeout", "2s", "--max-memory", "16M", "--max-body", "4"]);
    let loops: Vec<TcpStream> = (0..4).map(|_| server.post("/loop", "\r\n")).collect();
    assert_eq!([server.ask("/visits"), server.ask("/visits")], ["200 1", "200 1"]);
    assert_eq!(server.ask("/nap"), "200 true");
    loops.into_iter().for_each(|stream| assert_eq!(answer(stream), "503 Service Unavailable"));
    assert_eq!(server.logged("error: POST /loop: "), "timed out: the limit is 2s");

    assert_eq!(server.ask("/panic"), "500 Internal Server Error");
    assert_eq!(server.logged("error: asked"), " to");
    assert_eq!(server.ask("/memory"), "500 Internal Server Error");
    assert_eq!(server.logged("error: POST /memory: "), "out of memory: the limit is 16 MiB");
    assert_eq!(server.ask("/header?value=a%0D%0Ax-evil:1"), "500 Internal Server Error");

    assert_eq!(answer(server.post("/echo", "content-length: 4\r\n\r\nfour")), "200 four");
    assert_eq!(answer(server.post("/echo", "content-length: 5\r\n\r\n")), "413 Payload Too Large");
    let chunked = "transfer-encoding: chunked\r\n\r\n3\r\nabc\r\n2\r\nde\r\n0\r\n\r\n";
    assert_eq!(answer(server.post("/echo", chunked)), "413 Payload Too Large");
    assert_eq!(answer(server.send("GET / HTTP/1.0\r\n\r\n")), "400 Bad Request");
    assert_eq!(server.ask("/"), "200 well");
}

#[test]
fn a_built_component_can_be_served() {
    let folder = Folder::with("service.sg", include_str!("../../examples/service.sg"));
    folder.segue(&["build", "service.sg", "--target", "http"]).exits(0);
    folder.segue(&["run", "service.wasm"]).exits(1).says("segue serve");
    let mut server = Server::start(&folder, &["service.wasm"]);
    assert_eq!(answer(server.post("/sum", "content-length: 6\r\n\r\n[40,2]")), r#"200 {"sum":42}"#);
    assert_eq!(server.logged("POST /sum "), "200, added 2 numbers");
    folder.segue(&["serve", "service.wasm", "--addr", &server.address]).exits(1).says("cannot listen on");
}
