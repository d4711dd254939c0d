//! A running `segue serve`, and a client that speaks to it over a bare socket.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command};
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::Duration;

use crate::harness::Folder;

/// After this a test fails, which would otherwise hang.
pub const PATIENCE: Duration = Duration::from_secs(300);

pub struct Server {
    process: Child,
    log: Receiver<String>,
    pub address: String,
}

impl Server {
    pub fn start(folder: &Folder, args: &[&str]) -> Server {
        Server::of(folder.command(&[&["serve", "--addr", "127.0.0.1:0"], args].concat()))
    }

    pub fn of(mut command: Command) -> Server {
        let mut process = command.spawn().unwrap();
        let (lines, (sender, log)) = (BufReader::new(process.stderr.take().unwrap()).lines(), channel());
        thread::spawn(move || lines.map_while(Result::ok).try_for_each(|line| sender.send(line)));
        let mut server = Server { process, log, address: String::new() };
        server.address = server.logged("Serving on http://");
        server
    }

    /// The rest of the next line of the log that starts so.
    #[track_caller]
    pub fn logged(&mut self, start: &str) -> String {
        let mut skipped = String::new();
        while let Ok(line) = self.log.recv_timeout(PATIENCE) {
            match line.strip_prefix(start) {
                Some(rest) => return rest.to_owned(),
                None => skipped += &(line + "\n"),
            }
        }
        panic!("no line of the log starts with {start:?}:\n{skipped}")
    }

    pub fn send(&self, request: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.write_all(request.as_bytes()).unwrap();
        stream
    }

    pub fn post(&self, path: &str, rest: &str) -> TcpStream {
        self.send(&format!("POST {path} HTTP/1.1\r\nhost: test\r\nconnection: close\r\n{rest}"))
    }

    pub fn ask(&self, path: &str) -> String {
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
pub fn answer(mut stream: TcpStream) -> String {
    let mut response = String::new();
    stream.read_to_string(&mut response).unwrap();
    format!("{} {}", &response[9..12], response.split_once("\r\n\r\n").unwrap().1.trim_end())
}

/// Reads until `end` has come, and gives all that has.
#[track_caller]
pub fn read_through(stream: &mut impl Read, end: &str) -> String {
    let (mut text, mut byte) = (Vec::new(), [0]);
    while !text.ends_with(end.as_bytes()) {
        assert_eq!(stream.read(&mut byte).unwrap(), 1, "no {end:?} in {:?}", String::from_utf8_lossy(&text));
        text.extend(byte);
    }
    String::from_utf8(text).unwrap()
}
