//! The limits of `segue serve`. tests/hosts has what a service does there and under workerd.

use std::net::{Shutdown, TcpStream};
use std::time::Duration;

use crate::components::VERSIONS;
use crate::harness::Folder;
use crate::server::{Server, answer};

#[test]
fn a_request_that_goes_wrong_spoils_no_other() {
    VERSIONS.into_iter().for_each(go_wrong);
}

fn go_wrong(version: &str) {
    let folder = awkward();
    let flags = ["main.sg", "--wasi", version, "--timeout", "2s", "--max-memory", "16M", "--max-body", "4"];
    let mut server = Server::start(&folder, &flags);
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
    assert_eq!(server.ask("/large-head"), "500 Internal Server Error");
    // Under 0.3 the program is told, and reports it itself.
    let cause = if version == "0.2" { "the response's headers are too large" } else { "the program stopped" };
    assert!(server.logged("error: POST /large-head: ").starts_with(cause));
    assert_eq!(server.ask("/"), "200 well");
}

#[test]
fn a_built_component_can_be_served() {
    let folder = Folder::with("service.sg", include_str!("../../examples/service.sg"));
    for version in VERSIONS {
        folder.segue(&["build", "service.sg", "--target", "http", "--wasi", version]).exits(0);
        folder.segue(&["run", "service.wasm"]).exits(1).says("segue serve");
        let mut server = Server::start(&folder, &["service.wasm"]);
        assert_eq!(answer(server.post("/sum", "content-length: 6\r\n\r\n[40,2]")), r#"200 {"sum":42}"#);
        assert_eq!(server.logged("POST /sum "), "200, added 2 numbers");
        folder.segue(&["serve", "service.wasm", "--addr", &server.address]).exits(1).says("cannot listen on");
    }
}

#[test]
fn a_service_may_have_a_plug_in_each_of_its_instances() {
    let service = "import std/http
import std/task
import wit/acme/shop/names
export fn respond(_request: http.Request) -> http.Response with names.Names + Wait {
  task.sleep(500)
  http.text(200, names.shop_name())
}";
    let wit = "package acme:shop;\ninterface names { shop-name: func() -> string; }\nworld plug { export names; }\nworld service { import names; }";
    let folder = Folder::with("main.sg", service).and("wit/shop.wit", wit);
    let folder = folder.and("plug.sg", "export fn shop_name() -> String { \"Segue's\" }");
    folder.segue(&["build", "plug.sg", "--target", "component", "--wit", "wit", "--world", "plug"]).exits(0);
    folder.segue(&["serve", "main.sg"]).exits(1).says("nothing provides the import `acme:shop/names`").says("main.sg:");
    for version in VERSIONS {
        let server = Server::start(&folder, &["main.sg", "--wasi", version, "--plug", "plug.wasm", "--timeout", "60s"]);
        let requests: Vec<TcpStream> = (0..140).map(|_| server.post("/", "\r\n")).collect();
        requests.into_iter().for_each(|stream| assert_eq!(answer(stream), "200 Segue's"));
    }
}

fn awkward() -> Folder {
    Folder::with("main.sg", include_str!("../hosts/awkward_service.sg"))
}

#[test]
fn a_request_names_its_server_once_unless_it_is_of_http_1_0() {
    VERSIONS.into_iter().for_each(name_the_server);
}

fn name_the_server(version: &str) {
    let folder = awkward();
    let server = Server::start(&folder, &["main.sg", "--wasi", version]);
    let ask = |head: &str| answer(server.send(&format!("{head}\r\nconnection: close\r\n\r\n")));
    assert_eq!(ask("GET /where HTTP/1.0"), format!("200 http://{0}/where Some(\"{0}\")", server.address));
    assert_eq!(ask("GET http://a:1/where HTTP/1.1\r\nhost: b"), "200 http://a:1/where Some(\"a:1\")");
    for head in [
        "GET / HTTP/1.1",
        "GET http://a/ HTTP/1.1",
        "GET where HTTP/1.1\r\nhost: a",
        "GET / HTTP/1.1\r\nhost: a\r\nhost: a",
        "GET / HTTP/1.0\r\nhost: a\r\nhost: b",
        "GET http://a/ HTTP/1.1\r\nhost: a/b",
        "GET http://user@a/ HTTP/1.1\r\nhost: a",
    ] {
        assert_eq!(ask(head), "400 Bad Request", "{head}");
    }
}

#[test]
fn a_client_may_shut_down_its_side_but_not_stop_reading() {
    let folder = awkward();
    let server = Server::start(&folder, &["main.sg", "--timeout", "60s"]);
    let stalled = server.post("/large-body", "\r\n");
    for _ in 0..20 {
        let stream = server.post("/nap", "\r\n");
        stream.shutdown(Shutdown::Write).unwrap();
        assert_eq!(answer(stream), "200 true");
    }
    let mut seconds = (0..300).inspect(|_| std::thread::sleep(Duration::from_secs(1)));
    let ended = seconds.find_map(|_| stalled.take_error().unwrap());
    assert_eq!(ended.map(|error| error.kind()), Some(std::io::ErrorKind::ConnectionReset));
}

#[test]
#[cfg(target_os = "linux")]
fn it_serves_within_a_small_address_space() {
    let folder = awkward();
    let server = Server::of(folder.shell("ulimit -v 2000000", &["serve", "main.sg", "--addr", "127.0.0.1:0"]));
    assert_eq!(server.ask("/pairs"), "200 [(0, 5), (1, 6)]");
}

#[test]
#[cfg(target_os = "linux")]
fn hundreds_of_requests_wait_at_once_whatever_the_soft_limit_on_files() {
    const COUNT: usize = 300;
    let service = "import std/http
import std/task
export fn respond(_request: http.Request) -> http.Response with Console + Wait {
  eprintln(\"waiting\")
  task.sleep(600000)
  http.empty(200)
}";
    let folder = Folder::with("main.sg", service);
    let flags = ["serve", "main.sg", "--addr", "127.0.0.1:0", "--timeout", "10m"];
    let mut server = Server::of(folder.shell("ulimit -S -n 64", &flags));
    let requests: Vec<TcpStream> = (0..COUNT).map(|_| server.post("/", "\r\n")).collect();
    requests.iter().for_each(|_| assert_eq!(server.logged("waiting"), ""));
}

#[test]
fn a_service_may_have_35_000_function_values() {
    let functions: String = (0..35_000).map(|n| format!("fn(x) {{ x + {n} }},\n")).collect();
    let program = format!(
        "import std/http
import std/list
const steps: List<pure fn(Int) -> Int> = [{functions}]
export fn respond(_request: http.Request) -> http.Response {{
  http.text(200, show(list.fold(steps, 0, fn(total, step) {{ step(total) }})))
}}"
    );
    let folder = Folder::with("main.sg", program);
    assert_eq!(Server::start(&folder, &["main.sg", "-O0", "--timeout", "60s"]).ask("/"), "200 612482500");
}
