//! The language server's messages and URIs, and the servers that grants, URLs and `Host` name. Each gets every input.

#![no_main]
#![allow(dead_code, reason = "the runtime and the binary use more of their files")]

#[path = "../../wasm-runtime/src/destination.rs"]
mod destination;
#[path = "../../src/lsp/messages.rs"]
mod messages;
#[path = "../../wasm-runtime/src/serving/target.rs"]
mod target;
#[path = "../../src/lsp/uris.rs"]
mod uris;

use std::path::Path;

use destination::Destination;
use hyper::header::HOST;
use hyper::{Request, Uri};
use lsp_server::Message;
use segue_fuzz::stand_ins::{error, outcome};
use serde_json::{Value, json};
use url::Url;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    framing(bytes);
    body(bytes);
    if let Ok(text) = str::from_utf8(bytes) {
        file(text);
        grant(text);
        request(text);
        host(text);
    }
});

/// `lsp_server`'s own reader is stricter. Where it finds a message, ours must find that one.
fn framing(bytes: &[u8]) {
    let (mut ours, mut theirs) = (bytes, bytes);
    let Ok(Some(body)) = messages::read_body(&mut ours) else { return };
    assert!(bytes[..bytes.len() - ours.len()].ends_with(&body));
    // It takes a bare `\n` for no line end, and makes room for any length that it is told.
    let head = &bytes[..bytes.len() - ours.len() - body.len()];
    if head.split_inclusive(|&byte| byte == b'\n').all(|line| line.ends_with(b"\r\n"))
        && let Ok(Some(_)) = Message::read(&mut theirs)
    {
        assert_eq!(ours, theirs);
    }
}

/// Mending changes nothing that serde_json reads, and leaves no half of a pair.
fn body(bytes: &[u8]) {
    let ours = messages::parse(bytes).map(|message| json!(message)).map_err(|error| error.to_string());
    if let Ok(mut value) = serde_json::from_slice::<Value>(bytes) {
        uris::repair(&mut value);
        assert_eq!(ours.ok(), serde_json::from_value::<Message>(value).ok().map(|message| json!(message)));
    } else if let Err(error) = ours {
        assert!(!error.starts_with("lone leading surrogate") && !error.starts_with("unexpected end of hex escape"));
    }
}

fn file(text: &str) {
    let path = Path::new(text);
    if path.is_absolute() && !path.iter().any(|part| part == "..") {
        assert_eq!(uris::to_path(&uris::from_path(path).expect("a path has a URI")).as_deref(), Some(path));
    }
}

fn grant(text: &str) {
    let Ok(grant) = text.parse::<Destination>() else { return };
    assert_eq!(grant.to_string().parse().as_ref(), Ok(&grant));
    let url = format!("http://{text}/").parse().expect("a grant fits in a URL");
    assert!(grant.covers(&Destination::of(&url).expect("it names a server")));
}

/// What is compared with the grants must be where hyper would connect, and where a browser would.
fn request(text: &str) {
    let Ok(uri) = text.parse::<Uri>() else { return };
    let Ok(ours) = Destination::of(&uri) else { return };
    let is = |host: Option<&str>, port: Option<u16>| {
        assert_eq!(format!("{}:{}", host.unwrap(), port.unwrap()).parse().as_ref(), Ok(&ours));
    };
    is(uri.host(), uri.port_u16().or(Some(if uri.scheme_str() == Some("https") { 443 } else { 80 })));
    if let Ok(url) = Url::parse(text) {
        is(url.host_str(), url.port_or_known_default());
    }
}

/// A `Host` that is let through cannot change the rest of the URL that it is put in.
fn host(text: &str) {
    let in_header = Request::get("/").header(HOST, text).body(());
    let in_target = Request::get(text).header(HOST, "other").body(());
    for (mut head, ()) in [in_header, in_target].into_iter().flatten().map(Request::into_parts) {
        if target::settle_host(&mut head, ([127, 0, 0, 1], 80).into()).is_ok()
            && let Ok(url) = Url::parse(&format!("http://{}/path", head.headers[HOST].to_str().unwrap()))
        {
            assert_eq!((url.username(), url.password(), url.path()), ("", None, "/path"));
        }
    }
}
