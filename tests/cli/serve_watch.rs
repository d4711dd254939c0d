//! `segue serve --watch`.

use std::fs;

use crate::harness::Folder;
use crate::server::{Server, answer};

const SERVICE: &str = r#"import std/env
import std/http
import words
export fn respond(request: http.Request) -> http.Response with Env + http.Client {
  if http.path(request) == "/fetch" {
    let _ = http.send(http.request("PUT", env.require("URL")))
  }
  http.text(200, words.word)
}"#;

#[test]
fn it_follows_each_file_and_keeps_the_last_good_build() {
    let folder = Folder::with("main.sg", SERVICE);
    let gate = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("URL=http://{}/", gate.local_addr().unwrap());
    let flags = ["main.sg", "--watch", "-O0", "--timeout", "10m", "--env", &url, "--allow-host", "127.0.0.1"];
    let mut server = Server::start(&folder, &flags);
    assert_eq!(server.ask("/"), "503 Service Unavailable");

    let save = |name: &str, text: &str| {
        fs::write(folder.path("saving"), text).unwrap();
        fs::rename(folder.path("saving"), folder.path(name)).unwrap();
    };
    save("words.sg", r#"pub const word = "one""#);
    assert_eq!(server.logged("Rebuilt "), "main.sg");
    let in_flight = server.post("/fetch", "\r\n");
    let (held, _) = gate.accept().unwrap();

    save("words.sg", "pub const word: String = 1");
    assert!(server.logged("error").contains("String"));
    server.logged("Keeping the last good build");
    fs::remove_file(folder.path("main.sg")).unwrap();
    server.logged("error: cannot read main.sg");
    assert_eq!(server.ask("/"), "200 one");

    fs::write(folder.path("words.sg"), r#"pub const word = "two""#).unwrap();
    save("main.sg", SERVICE);
    server.logged("Rebuilt ");
    assert_eq!(server.ask("/"), "200 two");
    drop(held);
    assert_eq!(answer(in_flight), "200 one");

    folder.segue(&["serve", "absent.sg", "--watch"]).exits(1).says("no such file");
}
