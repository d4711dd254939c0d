//! The framing that HTTP and the language server protocol share.

use std::io::{BufRead, Write};

use anyhow::{Context, Result, ensure};

/// The head, in lower case, and the body of a message that has a `Content-Length`.
pub fn read_message(reader: &mut impl BufRead) -> Result<(String, Vec<u8>)> {
    let head = read_head(reader)?;
    let length = head.lines().find_map(|line| line.strip_prefix("content-length:")).context("no Content-Length")?;
    let mut body = vec![0; length.trim().parse()?];
    reader.read_exact(&mut body)?;
    Ok((head, body))
}

/// In lower case.
pub fn read_head(reader: &mut impl BufRead) -> Result<String> {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        ensure!(reader.read_line(&mut head)? > 0, "the connection was closed");
    }
    head.make_ascii_lowercase();
    Ok(head)
}

/// Reads a chunked body to its end.
pub fn read_chunks(reader: &mut impl BufRead, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let mut chunk = Vec::new();
    loop {
        let mut line = String::new();
        ensure!(reader.read_line(&mut line)? > 0, "the body was broken off");
        let size = usize::from_str_radix(line.trim_end(), 16)?;
        chunk.resize(size + "\r\n".len(), 0);
        reader.read_exact(&mut chunk)?;
        if size == 0 {
            return Ok(());
        }
        take(&chunk[..size])?;
    }
}

/// An empty one ends the body.
pub fn write_chunk(mut writer: impl Write, chunk: &[u8]) -> Result<()> {
    Ok(writer.write_all(&[format!("{:x}\r\n", chunk.len()).as_bytes(), chunk, b"\r\n"].concat())?)
}
