//! A server on loopback for programs to call, with a path for each way to behave.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use crate::server::PATIENCE;

pub struct Upstream {
    pub address: String,
    pub url: String,
    events: Receiver<&'static str>,
}

impl Upstream {
    pub fn start() -> Upstream {
        Upstream::listen(None)
    }

    /// With a new certificate for this name, which it gives too, as PEM.
    pub fn secure(name: &str) -> (Upstream, String) {
        let made = rcgen::generate_simple_self_signed([name.to_owned()]).unwrap();
        let key = PrivatePkcs8KeyDer::from(made.signing_key.serialize_der());
        #[expect(deprecated, reason = "it is the provider that the runtime has")]
        let config = ServerConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
        let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        let config = config.with_single_cert(vec![made.cert.der().clone()], key.into()).unwrap();
        (Upstream::listen(Some(Arc::new(config))), made.cert.pem())
    }

    fn listen(tls: Option<Arc<ServerConfig>>) -> Upstream {
        let (listener, (sender, events)) = (TcpListener::bind("127.0.0.1:0").unwrap(), channel());
        let address = listener.local_addr().unwrap().to_string();
        let url = format!("{}://{address}", if tls.is_some() { "https" } else { "http" });
        thread::spawn(move || {
            for stream in listener.incoming().map_while(Result::ok) {
                let (tls, events) = (tls.clone(), sender.clone());
                thread::spawn(move || match tls {
                    Some(config) => converse(StreamOwned::new(ServerConnection::new(config).unwrap(), stream), &events),
                    None => converse(stream, &events),
                });
            }
        });
        Upstream { address, url, events }
    }

    /// The next thing that it has seen.
    pub fn event(&self) -> &'static str {
        self.events.recv_timeout(PATIENCE).unwrap()
    }
}

fn converse(stream: impl Read + Write, events: &Sender<&'static str>) -> io::Result<()> {
    let tell = |event| events.send(event).map_err(io::Error::other);
    let mut stream = BufReader::new(stream);
    for count in 1.. {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            head += &line(&mut stream)?;
        }
        let ok = |body: String| format!("HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n{body}", body.len());
        let response = match head.split(' ').nth(1).unwrap() {
            "/echo" => {
                let mut lines: Vec<&str> = head.trim_end().lines().collect();
                lines[1..].sort_unstable();
                ok(format!("{}; {}", lines.join("; "), body(&mut stream, &head)?))
            }
            "/count" => ok(count.to_string()),
            "/moved" => {
                "HTTP/1.1 302 Found\r\nlocation: /echo\r\ncontent-encoding: gzip\r\ncontent-length: 3\r\n\r\nraw".into()
            }
            "/cut" => return stream.get_mut().write_all(b"HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\nabc"),
            "/nonsense" => "nonsense\r\n\r\n".into(),
            "/hang" => {
                tell("hanging")?;
                let _ = stream.read(&mut [0]);
                return tell("closed");
            }
            "/endless" => {
                stream.get_mut().write_all(b"HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n")?;
                while stream.get_mut().write_all(b"4\r\nmore\r\n").is_ok() {}
                return tell("closed");
            }
            "/sink" => {
                tell("sinking")?;
                return tell(if body(&mut stream, &head).is_ok() { "whole" } else { "broken" });
            }
            _ => "HTTP/1.1 404 Not Found\r\ncontent-length: 0\r\n\r\n".into(),
        };
        stream.get_mut().write_all(response.as_bytes())?;
    }
    Ok(())
}

fn line(stream: &mut impl BufRead) -> io::Result<String> {
    let mut line = String::new();
    if stream.read_line(&mut line)? == 0 { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(line) }
}

/// The body of a message with this head. It is an error if that is cut short.
pub fn body(stream: &mut impl BufRead, head: &str) -> io::Result<String> {
    let mut body = Vec::new();
    if let Some(length) = head.lines().find_map(|line| line.strip_prefix("content-length: ")) {
        body.resize(length.parse().unwrap(), 0);
        stream.read_exact(&mut body)?;
    } else if head.contains("transfer-encoding: chunked") {
        loop {
            let (start, size) = (body.len(), usize::from_str_radix(line(stream)?.trim_end(), 16).unwrap());
            body.resize(start + size, 0);
            stream.read_exact(&mut body[start..])?;
            assert_eq!(line(stream)?, "\r\n");
            if size == 0 {
                break;
            }
        }
    }
    Ok(String::from_utf8(body).unwrap())
}
