//! Messages over standard input and output.

use std::io::BufReader;
use std::thread::{self, JoinHandle};

use anyhow::Result;
use lsp_server::{Connection, ErrorCode};
use segue_wasm_runtime::stdio;
use serde_json::{Value, json};

use super::messages::{parse, read_body};
use crate::outcome::print;

/// The threads of a connection. The writer ends once the connection is dropped, and the reader with its input.
pub struct Threads {
    pub reader: JoinHandle<Result<()>>,
    pub writer: JoinHandle<Result<()>>,
}

pub fn connect() -> (Connection, Threads) {
    let (ours, Connection { sender, receiver }) = Connection::memory();
    let reader = thread::spawn(move || {
        let mut input = BufReader::new(stdio::Stdin);
        while let Some(body) = read_body(&mut input)? {
            match parse(&body) {
                Ok(message) => sender.send(message)?,
                Err(error) => {
                    let error = json!({ "code": ErrorCode::ParseError as i32, "message": error.to_string() });
                    write(json!({ "id": null, "error": error }))?;
                }
            }
        }
        Ok(())
    });
    let writer = thread::spawn(move || receiver.into_iter().try_for_each(|message| write(json!(message))));
    (ours, Threads { reader, writer })
}

fn write(mut message: Value) -> Result<()> {
    message["jsonrpc"] = "2.0".into();
    let body = message.to_string();
    print(format!("Content-Length: {}\r\n\r\n{body}", body.len()))
}
