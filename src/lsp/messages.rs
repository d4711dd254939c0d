//! Reads the protocol's messages. `lsp_server`'s own reader ends the session at any that it cannot parse.

use std::io::{BufRead, Read};

use anyhow::{Context, Result, bail};
use lsp_server::Message;

use super::uris;
use crate::outcome::CANNOT_READ;

/// Nothing at the end of input. After a broken head there is no telling where the next message starts.
pub fn read_body(input: &mut impl BufRead) -> Result<Option<Vec<u8>>> {
    let mut length = None;
    for line in input.by_ref().lines() {
        let line = line.context(CANNOT_READ)?;
        match line.split_once(':') {
            Some((name, value)) if name.eq_ignore_ascii_case("content-length") => length = value.trim().parse().ok(),
            Some(_) => {}
            None if line.is_empty() => {
                let length = length.context("a message has no `Content-Length`")?;
                let mut body = Vec::new();
                let read = input.take(length).read_to_end(&mut body).context(CANNOT_READ)?;
                return Ok((read as u64 == length).then_some(body));
            }
            None => bail!("a message has the malformed header {line:?}"),
        }
    }
    Ok(None)
}

pub fn parse(body: &[u8]) -> serde_json::Result<Message> {
    let mut value = serde_json::from_str(&without_lone_surrogates(&String::from_utf8_lossy(body)))?;
    uris::repair(&mut value);
    serde_json::from_value(value)
}

/// An editor's text is UTF-16, and may hold half of a pair. U+FFFD is as wide, so no position moves.
fn without_lone_surrogates(json: &str) -> String {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut mended, mut rest) = (String::with_capacity(json.len()), json);
    while let Some(at) = rest.find('\\') {
        let (before, escape) = rest.split_at(at);
        let (kept, length) = match (unit(escape), escape.get(6..).and_then(unit)) {
            (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => (&escape[..12], 12),
            (Some(0xd800..0xe000), _) => ("\\ufffd", 6),
            _ if escape.starts_with("\\\\") => (&escape[..2], 2),
            _ => (&escape[..1], 1),
        };
        mended.extend([before, kept]);
        rest = &escape[length..];
    }
    mended + rest
}
