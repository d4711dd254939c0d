//! Gives a loader only those declarations of js/ that it uses.
//!
//! ```text
//! load() { .. stringType .. }  =>  function mismatch(..) { .. }
//!                                  const stringType = { .. mismatch(..) .. };
//! ```
//!
//! A declaration starts in the first column and has one name, which no other file has. It is used if that name is a
//! word of code that is used, and does not follow a dot.

use std::sync::LazyLock;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

/// In an order in which they can be joined.
const FILES: [&str; 16] = [
    include_str!("js/error.js"),
    include_str!("js/message.js"),
    include_str!("js/codec.js"),
    include_str!("js/declared.js"),
    include_str!("js/module.js"),
    include_str!("js/session.js"),
    include_str!("js/lines.js"),
    include_str!("js/streams.js"),
    include_str!("js/wasi.js"),
    include_str!("js/call.js"),
    include_str!("js/operations.js"),
    include_str!("js/iterators.js"),
    include_str!("js/headers.js"),
    include_str!("js/transfer.js"),
    include_str!("js/network.js"),
    include_str!("js/http.js"),
];

/// The lines of each, by its name, with no line that is a comment.
static DECLARATIONS: LazyLock<IndexMap<&str, Vec<&str>>> = LazyLock::new(|| {
    let is_code = |line: &&str| !["//", "/**", "*", "import "].iter().any(|start| line.trim_start().starts_with(start));
    let mut declarations = IndexMap::<_, Vec<_>>::new();
    for line in FILES.iter().flat_map(|text| text.lines()).filter(is_code).filter(|line| !line.is_empty()) {
        let line = line.strip_prefix("export ").unwrap_or(line);
        let keywords = ["const ", "let ", "class ", "function ", "function* ", "async function ", "async function* "];
        match keywords.iter().find_map(|keyword| words(line.strip_prefix(keyword)?).next()) {
            Some(name) => assert!(declarations.insert(name, vec![line]).is_none(), "`{name}` is declared twice"),
            None => declarations.last_mut().expect("a file starts with a declaration").1.push(line),
        }
    }
    declarations
});

pub fn is_declared(name: &str) -> bool {
    DECLARATIONS.contains_key(name)
}

/// The declarations that `code` needs before it.
pub fn used_by(code: &str) -> String {
    let (mut used, mut work) = (FxHashSet::default(), Vec::from_iter(words(code)));
    while let Some(word) = work.pop() {
        if let Some(lines) = DECLARATIONS.get(word).filter(|_| used.insert(word)) {
            work.extend(lines.iter().flat_map(|line| words(line)));
        }
    }
    let kept = DECLARATIONS.iter().filter(|(name, _)| used.contains(*name));
    kept.map(|(_, lines)| lines.join("\n") + "\n\n").collect()
}

fn words(code: &str) -> impl Iterator<Item = &str> {
    let uncommented = code.split("/**").map(|part| part.split_once("*/").map_or(part, |(_, after)| after));
    let paths = uncommented
        .flat_map(|part| part.split("..."))
        .flat_map(|part| part.split(|c: char| !c.is_alphanumeric() && !"_$.".contains(c)));
    paths.filter_map(|path| path.split('.').next()).filter(|word| !word.is_empty())
}
