//! Changes a manifest, and keeps its comments, its layout and its encoding.

use toml_edit::{DocumentMut, InlineTable, Item, TableLike, Value};

use super::Source;
use crate::base::encoding::{decode, encode_like};

/// The manifest with this dependency added or changed. Nothing if it is not one that [`Manifest::read`](super::Manifest::read)
/// accepts.
pub fn with_dependency(manifest: &[u8], name: &str, source: &Source) -> Option<Vec<u8>> {
    let mut document: DocumentMut = decode(manifest).ok()?.parse().ok()?;
    let fields = match source {
        Source::Path(path) => vec![("path", &**path)],
        Source::Git(git) => [("git", &*git.url)].into_iter().chain(git.reference.field()).collect(),
    };
    let all = document.entry("dependencies").or_insert_with(toml_edit::table).as_table_like_mut()?;
    match all.get_mut(name) {
        Some(old) => replace_fields(old.as_table_like_mut()?, &fields),
        None => _ = all.insert(name, toml_edit::value(InlineTable::from_iter(fields))),
    }
    if let Some(Item::Value(Value::InlineTable(table))) = all.get_mut(name)
        && !table.to_string().trim().contains('\n')
    {
        table.fmt();
    }
    Some(encode_like(&document.to_string(), manifest))
}

fn replace_fields(table: &mut dyn TableLike, fields: &[(&str, &str)]) {
    let unwanted = table.iter().map(|(key, _)| key).filter(|key| fields.iter().all(|(kept, _)| kept != key));
    let mut comments = String::new();
    for key in Vec::from_iter(unwanted.map(str::to_owned)) {
        let above = table.key(&key).and_then(|key| key.leaf_decor().prefix()).cloned();
        let after = table.remove(&key).and_then(|old| old.as_value()?.decor().suffix().cloned());
        let lines = above.iter().chain(&after).filter_map(|text| text.as_str()).flat_map(str::lines).map(str::trim);
        comments.extend(lines.filter(|line| line.starts_with('#')).flat_map(|line| [line, "\n"]));
    }
    for &(key, text) in fields {
        match table.get_mut(key).and_then(Item::as_value_mut) {
            Some(old) if old.as_str() == Some(text) => {}
            Some(old) => {
                let comments = old.decor().clone();
                *old = text.into();
                *old.decor_mut() = comments;
            }
            None => _ = table.insert(key, toml_edit::value(text)),
        }
    }
    // The comments of the keys that have gone now stand above the last one.
    if let Some(mut last) = fields.last().and_then(|(key, _)| table.key_mut(key)).filter(|_| !comments.is_empty()) {
        comments += last.leaf_decor().prefix().and_then(|text| text.as_str()).unwrap_or_default();
        last.leaf_decor_mut().set_prefix(comments);
    }
}

#[test]
fn the_comments_of_a_key_outlive_it() {
    use super::{Git, Reference};

    let old = "[dependencies.csv] # ours\ngit = \"url\" # here\n# Not yet tagged.\nbranch = \"main\" # for now\n";
    let new = with_dependency(
        old.as_bytes(),
        "csv",
        &Source::Git(Git { url: "url".into(), reference: Reference::Tag("v1".into()) }),
    );
    let expected = "[dependencies.csv] # ours\ngit = \"url\" # here\n# Not yet tagged.\n# for now\ntag = \"v1\"\n";
    assert_eq!(String::from_utf8(new.unwrap()).unwrap(), expected);
}
