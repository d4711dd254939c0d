//! A source map (ECMA-426) for a module: one line, whose columns are the offsets of bytes.

use indexmap::IndexSet;
use wasm_encoder::{CustomSection, Encode, Section};

use crate::base::render::json_string;
use crate::base::source::{SourceFile, Sources, Span};

const DIGITS: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/// The section by which the module in a file of this name points to its map.
pub fn map_section(module: &str) -> Vec<u8> {
    let (mut data, mut section) = (Vec::new(), Vec::new());
    url(&format!("{module}.map")).encode(&mut data);
    CustomSection { name: "sourceMappingURL".into(), data: data.into() }.append_to(&mut section);
    section
}

/// `locate` gives the path from the map to a file, if there is one. The map has the text of each file too.
pub fn source_map(
    places: &[(u32, Option<Span>)],
    sources: &Sources,
    locate: &dyn Fn(&SourceFile) -> Option<String>,
) -> String {
    let (mut files, mut mappings, mut last) = (IndexSet::new(), String::new(), [0; 4]);
    for &(offset, place) in places {
        let source = place.map(|span| {
            let file = &sources.files[span.file];
            let before = file.text[..span.start as usize].rsplit('\n').next().unwrap_or_default();
            [files.insert_full(span.file).0, file.line_column(span.start).0 - 1, before.encode_utf16().count()]
        });
        mappings += if mappings.is_empty() { "" } else { "," };
        for (number, last) in [offset as usize].into_iter().chain(source.into_iter().flatten()).zip(&mut last) {
            push_difference(&mut mappings, number as i64 - std::mem::replace(last, number as i64));
        }
    }
    let each = |text: &dyn Fn(&SourceFile) -> String| {
        Vec::from_iter(files.iter().map(|&file| json_string(&text(&sources.files[file])))).join(",")
    };
    let as_url = |path: &str| Vec::from_iter(path.split('/').map(url)).join("/");
    let paths =
        each(&|file| locate(file).map_or_else(|| format!("segue:///{}", as_url(&file.path)), |path| as_url(&path)));
    let texts = each(&|file| file.text.clone());
    format!(
        "{{\"version\":3,\"sources\":[{paths}],\"sourcesContent\":[{texts}],\"names\":[],\"mappings\":\"{mappings}\"}}\n"
    )
}

fn push_difference(mappings: &mut String, difference: i64) {
    let mut rest = difference.unsigned_abs() << 1 | u64::from(difference < 0);
    while rest >= 32 {
        mappings.push(DIGITS[32 + (rest % 32) as usize].into());
        rest /= 32;
    }
    mappings.push(DIGITS[rest as usize].into());
}

/// A file's name as a relative URL.
pub fn url(name: &str) -> String {
    let escape = |byte: u8| match byte {
        b'a'..=b'z' | b'A'..=b'Z' | b'0'..=b'9' | b'.' | b'-' | b'_' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    name.bytes().map(escape).collect()
}
