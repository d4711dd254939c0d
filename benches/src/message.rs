//! The framing that HTTP and the language server protocol share.

use std::io::BufRead;

use anyhow::{Context, Result, ensure};

/// The head, in lower case, and the body of a message that has a `Content-Length`.
pub fn read_message(reader: &mut impl BufRead) -> Result<(String, Vec<u8>)> {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        ensure!(reader.read_line(&mut head)? > 0, "the connection was closed");
    }
    head.make_ascii_lowercase();
    let length = head.lines().find_map(|line| line.strip_prefix("content-length:")).context("no Content-Length")?;
    let mut body = vec![0; length.trim().parse()?];
    reader.read_exact(&mut body)?;
    Ok((head, body))
}
