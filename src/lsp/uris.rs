//! Between paths and the protocol's URIs. Those follow RFC 3986, which allows fewer characters than the URLs that
//! browsers, the `url` crate and some editors make.

use std::path::{Path, PathBuf};

use lsp_types::Uri;
use serde_json::Value;
use url::Url;

pub fn to_path(uri: &Uri) -> Option<PathBuf> {
    Url::parse(uri.as_str()).ok()?.to_file_path().ok()
}

pub fn from_path(path: &Path) -> Option<Uri> {
    escaped(Url::from_file_path(path).ok()?.as_str()).parse().ok()
}

/// Escapes what it must in each URI of a message.
pub fn repair(message: &mut Value) {
    match message {
        Value::Array(items) => items.iter_mut().for_each(repair),
        Value::Object(fields) => {
            for (name, value) in fields {
                match value {
                    Value::String(text) if name == "uri" && text.parse::<Uri>().is_err() => *text = escaped(text),
                    _ => repair(value),
                }
            }
        }
        _ => {}
    }
}

fn escaped(url: &str) -> String {
    let escape = |byte: u8| match char::from(byte) {
        plain if plain.is_ascii_alphanumeric() || "-._~%!$&'()*+,;=:@/?#".contains(plain) => plain.to_string(),
        _ => format!("%{byte:02X}"),
    };
    url.bytes().map(escape).collect()
}
