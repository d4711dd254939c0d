//! The bytes of a file, as an editor saved them, to the text that the compiler reads, and back.

use std::fmt;

use crate::base::diagnostic::Diagnostic;
use crate::base::source::{Sources, Span};

const MARK: char = '\u{feff}';

/// Reads UTF-8, or UTF-16 with its byte-order mark. The text has no mark, and its lines end in `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, EncodingError> {
    let (text, fault) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => (String::new(), Some("it is UTF-32".to_owned())),
        [0xff, 0xfe, rest @ ..] => from_utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => from_utf16(rest, u16::from_be_bytes),
        [0, b'a', b's', b'm', ..] => (String::new(), Some("it is a WebAssembly module".to_owned())),
        [0, 1..=127, ..] | [1..=127, 0, ..] => {
            (String::new(), Some("it looks like UTF-16 without a byte-order mark".to_owned()))
        }
        _ => from_utf8(bytes),
    };
    let is_plain = !text.starts_with(MARK) && !text.contains('\r');
    let text = if is_plain {
        text
    } else {
        text.strip_prefix(MARK).unwrap_or(&text).replace("\r\n", "\n").replace('\r', "\n")
    };
    match fault {
        None => Ok(text),
        Some(cause) => Err(EncodingError { readable: text, cause }),
    }
}

/// The text up to the first fault, and that fault.
fn from_utf8(bytes: &[u8]) -> (String, Option<String>) {
    if let Ok(text) = str::from_utf8(bytes) {
        return (text.to_owned(), None);
    }
    let Some(chunk) = bytes.utf8_chunks().next() else { return (String::new(), None) };
    let guess = if bytes.contains(&0) { "a binary file" } else { "another encoding, such as Latin-1 or Windows-1252" };
    let fault = chunk.invalid().first().map(|byte| format!("the byte 0x{byte:02X} suggests {guess}"));
    (chunk.valid().to_owned(), fault)
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> (String, Option<String>) {
    let (pairs, odd) = bytes.as_chunks();
    let text: String = char::decode_utf16(pairs.iter().copied().map(unit)).map_while(Result::ok).collect();
    let whole = odd.is_empty() && text.encode_utf16().count() == pairs.len();
    (text, (!whole).then(|| "it starts as UTF-16, but holds half a character".to_owned()))
}

/// Undoes [`decode`]: `text` in the encoding of `original`, with its mark and its kind of line end.
pub fn encode_like(text: &str, original: &[u8]) -> Vec<u8> {
    let utf16 = |unit: fn(u16) -> [u8; 2], crlf: [u8; 4]| {
        let text = with_line_ends(text, original.windows(4).any(|window| window == crlf));
        format!("{MARK}{text}").encode_utf16().flat_map(unit).collect()
    };
    match original {
        [0xff, 0xfe, ..] => utf16(u16::to_le_bytes, *b"\r\0\n\0"),
        [0xfe, 0xff, ..] => utf16(u16::to_be_bytes, *b"\0\r\0\n"),
        _ => {
            let mark = if original.starts_with(&[0xef, 0xbb, 0xbf]) { &original[..3] } else { &[] };
            [mark, with_line_ends(text, original.windows(2).any(|window| window == b"\r\n")).as_bytes()].concat()
        }
    }
}

fn with_line_ends(text: &str, crlf: bool) -> String {
    if crlf { text.replace('\n', "\r\n") } else { text.to_owned() }
}

/// A file is in no encoding that Segue reads.
#[derive(Clone, Debug)]
pub struct EncodingError {
    /// The text before the fault.
    readable: String,
    cause: String,
}

impl EncodingError {
    /// Adds what could be read of the file to `sources`, so that the message can show the place.
    pub fn into_diagnostic(self, path: String, sources: &mut Sources) -> Diagnostic {
        let start = self.readable.len() as u32;
        let text = format!("{}{}", self.readable, char::REPLACEMENT_CHARACTER);
        let end = text.len() as u32;
        let span = Span { file: sources.add(path, text, false), start, end };
        Diagnostic::error(span, format!("this file is not UTF-8 text: {}", self.cause))
            .hint("save the source with the encoding UTF-8")
    }
}

impl fmt::Display for EncodingError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let line = self.readable.matches('\n').count() + 1;
        let column = self.readable.chars().rev().take_while(|&character| character != '\n').count() + 1;
        write!(out, "not UTF-8 text at line {line}, column {column}: {}; save it as UTF-8", self.cause)
    }
}

impl std::error::Error for EncodingError {}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN: &str = "// é 🦀\nfn main() {}\n";

    fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(unit).collect()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text_and_is_restored() {
        let windows = CLEAN.replace('\n', "\r\n");
        let mut files = vec![CLEAN.as_bytes().to_vec(), windows.as_bytes().to_vec()];
        for marked in [format!("{MARK}{CLEAN}"), format!("{MARK}{windows}")] {
            files.extend([utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes), marked.into_bytes()]);
        }
        for bytes in files {
            assert_eq!(decode(&bytes).unwrap(), CLEAN);
            assert_eq!(encode_like(CLEAN, &bytes), bytes);
        }
    }

    #[test]
    fn other_encodings_are_named_with_their_place() {
        let message = |bytes: &[u8]| decode(bytes).unwrap_err().to_string();
        assert!(message(b"\r\n// caf\xe9").contains("line 2, column 7: the byte 0xE9 suggests another encoding"));
        assert!(message(&utf16(CLEAN, u16::to_le_bytes)).contains("UTF-16 without a byte-order mark"));
        assert!(message(b"\xff\xfe\0\0a\0\0\0").contains("UTF-32"));
        assert!(message(b"\xff\xfea\0\x00\xd8").contains("column 2: it starts as UTF-16"));
        assert!(message(b"\xff\xfea\0b").contains("half a character"));
        assert!(message(b"\0asm\x01\0\0\0").contains("WebAssembly"));
    }
}
