//! The services behind the gateway, on loopback, with a thread for each connection.

use std::io::{BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

use anyhow::{Result, ensure};

use crate::message::{read_chunks, read_head, write_chunk};
use crate::serving::small_thread;

const DELAY: Duration = Duration::from_millis(100);
pub const USER: &str = r#"{"name":"Ada","plan":"pro"}"#;
pub const ORDERS: &str = r#"[{"item":"tea","count":2}]"#;

/// Gives its URL. It runs until the process ends.
pub fn start() -> Result<String> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    // The usual queue of 128 would drop some of a burst of connections, which then come a second late.
    #[cfg(unix)]
    rustix::net::listen(&listener, i32::MAX)?;
    let url = format!("http://{}", listener.local_addr()?);
    thread::spawn(move || {
        // A connection that fails shows in the gateway's answer.
        for stream in listener.incoming().flatten() {
            let _ = small_thread().spawn(move || converse(&stream));
        }
    });
    Ok(url)
}

fn converse(mut stream: &TcpStream) -> Result<()> {
    stream.set_nodelay(true)?;
    let mut input = BufReader::new(stream);
    loop {
        let head = read_head(&mut input)?;
        if head.starts_with("post /uploads/ada ") {
            echo(&mut input, stream)?;
            continue;
        }
        let is_user = head.starts_with("get /users/ada ");
        ensure!(is_user || head.starts_with("get /orders/ada "), "the request was {head}");
        let body = if is_user { USER } else { ORDERS };
        thread::sleep(DELAY);
        stream.write_all(format!("HTTP/1.1 200 OK\r\ncontent-length: {}\r\n\r\n{body}", body.len()).as_bytes())?;
    }
}

fn echo(input: &mut BufReader<impl Read>, mut output: &TcpStream) -> Result<()> {
    output.write_all(b"HTTP/1.1 200 OK\r\ntransfer-encoding: chunked\r\n\r\n")?;
    read_chunks(input, |chunk| write_chunk(output, chunk))?;
    write_chunk(output, &[])
}
