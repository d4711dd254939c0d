//! Finds the examples in a file's doc comments: each fenced block that is marked `segue`, or is not marked.

use std::ops::Range;

use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag, TagEnd};

use crate::base::source::FileId;
use crate::front::segue::check::Example;
use crate::front::segue::syntax;

pub fn examples(text: &str) -> Vec<Example> {
    // Most files have none, and then need not be lexed.
    if !text.contains("```") && !text.contains("~~~") {
        return Vec::new();
    }
    let comments = syntax::tokens(FileId(0), text).1.into_iter().map(|span| span.start as usize..span.end as usize);
    let lines = Vec::from_iter(comments.filter_map(|comment| Line::of(text, comment)));
    let is_next =
        |one: &Line, next: &Line| one.is_inner == next.is_inner && text[one.prose.end..next.start].trim().is_empty();
    lines.chunk_by(is_next).flat_map(|comment| in_comment(text, comment)).collect()
}

/// Of a doc comment.
struct Line {
    start: usize,
    /// What follows the marker.
    prose: Range<usize>,
    is_inner: bool,
}

impl Line {
    fn of(text: &str, comment: Range<usize>) -> Option<Line> {
        let written = &text[comment.clone()];
        let rest = written.strip_prefix("///").or(written.strip_prefix("//!")).filter(|rest| !rest.starts_with('/'))?;
        let prose = comment.end - rest.strip_prefix(' ').unwrap_or(rest).len()..comment.end;
        Some(Line { start: comment.start, prose, is_inner: written.starts_with("//!") })
    }
}

fn in_comment(text: &str, lines: &[Line]) -> Vec<Example> {
    let markdown: String = lines.iter().flat_map(|line| [&text[line.prose.clone()], "\n"]).collect();
    let in_file = Vec::from_iter(lines.iter().flat_map(|line| line.prose.start..=line.prose.end));
    let (mut examples, mut open) = (Vec::new(), None);
    for (event, range) in Parser::new(&markdown).into_offset_iter() {
        match event {
            Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(language))) if matches!(&*language, "" | "segue") => {
                let end = in_file[range.end - 1];
                let blank = Vec::from_iter(text.bytes().take(end).map(|byte| if byte == b'\n' { byte } else { b' ' }));
                open = Some((in_file[range.start], blank));
            }
            Event::Text(_) if let Some((_, code)) = &mut open => {
                in_file[range]
                    .iter()
                    .for_each(|&at| code.get_mut(at).into_iter().for_each(|byte| *byte = text.as_bytes()[at]));
            }
            Event::End(TagEnd::CodeBlock) if let Some((start, code)) = open.take() => {
                let name = format!("example at line {}", text[..start].matches('\n').count() + 1);
                examples.push(Example { name, text: String::from_utf8_lossy(&code).into_owned(), start: start as u32 });
            }
            _ => {}
        }
    }
    examples
}
