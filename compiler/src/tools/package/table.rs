//! Reads the tables of a TOML file, with the place of each fault.

use std::ops::Range;

use toml_edit::{Document, Item, TableLike};

use super::Faults;
use crate::base::diagnostic::{Diagnostic, listing};
use crate::base::encoding;
use crate::base::order::Order;
use crate::base::source::{FileId, Sources, Span};
use crate::front::segue::check::suggest;

/// The version of both files.
pub const FORMAT: i64 = 1;

pub struct Reader {
    file: FileId,
    errors: Vec<Diagnostic>,
}

#[derive(Clone, Copy)]
pub struct Table<'a> {
    pub fields: &'a dyn TableLike,
    /// Of its name.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Text {
    pub value: String,
    pub span: Span,
}

/// Adds the file to `sources`. `contents` may give nothing only if it has reported why.
pub fn read<T>(
    sources: &mut Sources,
    path: String,
    bytes: &[u8],
    contents: impl FnOnce(&mut Reader, Table) -> Option<T>,
) -> Result<T, Faults> {
    let errors = match encoding::decode(bytes) {
        Err(error) => vec![error.into_diagnostic(path, sources)],
        Ok(text) => {
            let mut reader = Reader { file: sources.add(path, text, false), errors: Vec::new() };
            match reader.document(&sources.files[reader.file].text, contents) {
                Some(value) if reader.errors.is_empty() => return Ok(value),
                _ => reader.errors.order_by_key(|error| error.span),
            }
            reader.errors
        }
    };
    Err(Faults { sources: sources.clone(), errors })
}

impl Reader {
    fn document<T>(&mut self, text: &str, contents: impl FnOnce(&mut Reader, Table) -> Option<T>) -> Option<T> {
        let start = Span { file: self.file, start: 0, end: 0 };
        let document = match Document::parse(text) {
            Ok(document) => document,
            Err(error) => {
                let whole =
                    |range: Range<usize>| text.floor_char_boundary(range.start)..text.ceil_char_boundary(range.end);
                let span = self.span(error.span().map(whole), start);
                return self.refuse(Diagnostic::error(span, format!("this is not TOML: {}", error.message().trim())));
            }
        };
        let root = Table { fields: document.as_table(), span: start };
        // Nothing else is judged in a file of a later version, whose keys may be new.
        if let Some((item, span)) = self.field(root, "format") {
            match item.as_integer() {
                Some(FORMAT) => {}
                Some(later) if later > FORMAT => {
                    let error =
                        Diagnostic::error(span, format!("this file has format {later}, and needs a newer Segue"));
                    return self.refuse(error.note(format!("this one reads format {FORMAT}")));
                }
                _ => return self.refuse(Diagnostic::error(span, format!("`format` must be the number {FORMAT}"))),
            }
        }
        contents(self, root)
    }

    pub fn refuse<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.report(error);
        None
    }

    pub fn report(&mut self, error: Diagnostic) {
        self.errors.push(error);
    }

    fn span(&self, range: Option<Range<usize>>, otherwise: Span) -> Span {
        range.map_or(otherwise, |range| Span { file: self.file, start: range.start as u32, end: range.end as u32 })
    }

    pub fn key(&self, table: Table, key: &str) -> Span {
        self.span(table.fields.key(key).and_then(|key| key.span()), table.span)
    }

    fn field<'a>(&self, table: Table<'a>, key: &str) -> Option<(&'a Item, Span)> {
        let item = table.fields.get(key)?;
        Some((item, self.span(item.as_value().and_then(|value| value.span()), self.key(table, key))))
    }

    /// Reports each other key, and says whether there was none.
    pub fn only(&mut self, table: Table, known: &[&str]) -> bool {
        let before = self.errors.len();
        for (key, _) in table.fields.iter().filter(|(key, _)| !known.contains(key)) {
            let span = self.key(table, key);
            let advice = suggest::near(key, span, known.iter().copied());
            let advice = advice.unwrap_or_else(|| format!("the keys here are {}", listing(known)).into());
            let message = format!("there is no key `{}` here", key.escape_debug());
            self.report(Diagnostic::error(span, message).advised(Some(advice)));
        }
        self.errors.len() == before
    }

    pub fn table<'a>(&mut self, table: Table<'a>, key: &str) -> Option<Table<'a>> {
        let (item, span) = self.field(table, key)?;
        match item.as_table_like() {
            Some(fields) => Some(Table { fields, span: self.key(table, key) }),
            None => self.refuse(Diagnostic::error(span, format!("`{key}` must be a table, as in `[{key}]`"))),
        }
    }

    /// Those that are written `[[key]]`.
    pub fn tables<'a>(&mut self, table: Table<'a>, key: &str) -> Option<Vec<Table<'a>>> {
        let (item, span) = self.field(table, key)?;
        match item.as_array_of_tables() {
            Some(all) => {
                Some(all.iter().map(|fields| Table { fields, span: self.span(fields.span(), span) }).collect())
            }
            None => self.refuse(Diagnostic::error(span, format!("`{key}` must be written `[[{key}]]`"))),
        }
    }

    pub fn text(&mut self, table: Table, key: &str) -> Option<Text> {
        let (item, span) = self.field(table, key)?;
        self.string(item.as_str(), span, key)
    }

    pub fn texts(&mut self, table: Table, key: &str) -> Option<Vec<Text>> {
        let (item, span) = self.field(table, key)?;
        match item.as_array() {
            Some(all) => {
                all.iter().map(|value| self.string(value.as_str(), self.span(value.span(), span), key)).collect()
            }
            None => self.refuse(Diagnostic::error(span, format!("`{key}` must be a list, as in `[\"one\", \"two\"]`"))),
        }
    }

    fn string(&mut self, value: Option<&str>, span: Span, key: &str) -> Option<Text> {
        let fault = match value {
            None => "must be a string, in quotes",
            Some(value) if key != "description" && value.is_empty() => "cannot be empty",
            Some(value) if key != "description" && value.contains(char::is_control) => {
                "cannot hold a control character"
            }
            Some(value) => return Some(Text { value: value.to_owned(), span }),
        };
        self.refuse(Diagnostic::error(span, format!("`{key}` {fault}")))
    }

    pub fn needed_text(&mut self, table: Table, key: &str) -> Option<Text> {
        if !table.fields.contains_key(key) {
            return self.refuse(Diagnostic::error(table.span, format!("this needs a `{key}`")));
        }
        self.text(table, key)
    }

    pub fn choice<T: Copy>(&mut self, table: Table, key: &str, choices: &[(&str, T)]) -> Option<T> {
        let Text { value, span } = self.text(table, key)?;
        let error = Diagnostic::error(span, format!("there is no {key} `{value}`"))
            .hint(format!("the choices are {}", listing(choices.iter().map(|(name, _)| name))));
        choices.iter().find(|(name, _)| *name == value).map(|&(_, choice)| choice).or_else(|| self.refuse(error))
    }
}
