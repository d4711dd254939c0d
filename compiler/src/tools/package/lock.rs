//! What `segue.lock` says: the commit and the content that each git dependency has.

use std::collections::BTreeMap;
use std::fmt;

use toml_edit::Value;

use super::manifest::{Git, git, is_hex};
use super::table::{self, FORMAT, Reader, Table};
use super::{Faults, LOCK};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;

const ALGORITHM: &str = "sha256:";

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lock {
    /// Each with the name under which it is first used.
    pub pins: BTreeMap<Git, (String, Pin)>,
}

/// Both are only hexadecimal digits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pin {
    pub commit: String,
    pub content: String,
}

impl Pin {
    pub fn short_commit(&self) -> &str {
        &self.commit[..10]
    }
}

impl Lock {
    pub fn read(path: String, bytes: &[u8]) -> Result<Lock, Faults> {
        let read = table::read(&mut Sources::default(), path, bytes, |reader, root| {
            reader.only(root, &["format", "package"]);
            let entries = reader.tables(root, "package").unwrap_or_default();
            Some(Lock { pins: entries.into_iter().filter_map(|table| entry(reader, table)).collect() })
        });
        read.map_err(|mut faults| {
            for error in faults.errors.iter_mut().filter(|error| error.hint.is_none() && error.notes.is_empty()) {
                error.hint =
                    Some(format!("restore {LOCK} from version control, or delete it to pin everything afresh"));
            }
            faults
        })
    }
}

fn entry(reader: &mut Reader, table: Table) -> Option<(Git, (String, Pin))> {
    reader.only(table, &["name", "git", "tag", "branch", "rev", "commit", "content"]).then_some(())?;
    let (name, (git, ..)) = (reader.needed_text(table, "name")?.value, git(reader, table)?);
    let mut digits = |key: &str, prefix: &str, lengths: &[usize]| {
        let text = reader.needed_text(table, key)?;
        match text.value.strip_prefix(prefix).filter(|digits| is_hex(digits) && lengths.contains(&digits.len())) {
            Some(digits) => Some(digits.to_owned()),
            None => reader.refuse(Diagnostic::error(text.span, format!("this is not the hash of a {key}"))),
        }
    };
    Some((git, (name, Pin { commit: digits("commit", "", &[40, 64])?, content: digits("content", ALGORITHM, &[64])? })))
}

impl fmt::Display for Lock {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "# Segue writes this file. Keep it in version control.\nformat = {FORMAT}")?;
        for (git, (name, pin)) in &self.pins {
            let content = format!("{ALGORITHM}{}", pin.content);
            let source = [("name", &**name), ("git", &git.url)].into_iter().chain(git.reference.field());
            writeln!(out, "\n[[package]]")?;
            for (key, value) in source.chain([("commit", &*pin.commit), ("content", &content)]) {
                writeln!(out, "{key} = {}", Value::from(value))?;
            }
        }
        Ok(())
    }
}
