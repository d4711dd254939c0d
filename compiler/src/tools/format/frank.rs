//! Frank's style. Its layout has meaning, so lines break where they did, and only the spaces in them change.
//!
//! ```text
//! data Maybe X=nothing             data Maybe X = nothing
//!   | just X                                    | just X
//! or d nothing=d             =>    or d nothing  = d
//! or _ ( just x )=x                or _ (just x) = x
//! ```

use crate::base::diagnostic::Diagnostic;
use crate::base::order::Order;
use crate::base::source::{FileId, Span};
use crate::front::frank::syntax::lexer::{self, Kind};
use crate::front::frank::syntax::parse;

const INDENT: usize = 2;
/// Clauses whose patterns would reach further are not lined up.
const WIDEST_HEAD: usize = 60;

/// `source` in the style, or its syntax errors.
pub fn format(file: FileId, source: &str) -> Result<String, Vec<Diagnostic>> {
    let errors = parse(file, source).1;
    if !errors.is_empty() {
        return Err(errors);
    }
    let mut words = read(file, source);
    space(&mut words);
    line_up(&mut words);
    let formatted = write(&words);
    let meaning = |word: &Word| (word.text.to_owned(), word.starts_item);
    if !words.iter().map(meaning).eq(read(file, &formatted).iter().map(meaning)) {
        return Err(vec![super::damage(file)]);
    }
    Ok(formatted)
}

/// A token, or a comment.
struct Word<'a> {
    /// Nothing for a comment.
    kind: Option<Kind>,
    text: &'a str,
    starts_item: bool,
    /// Before it: line ends, of which two are kept, or else spaces.
    breaks: usize,
    spaces: usize,
}

fn read(file: FileId, source: &str) -> Vec<Word<'_>> {
    let tokens = lexer::tokens(file, source);
    let firsts = [true].into_iter().chain(tokens.iter().map(|token| token.kind == Kind::End));
    let code = tokens.iter().zip(firsts).filter(|(token, _)| token.kind != Kind::End);
    let comments = lexer::comments(file, source, &tokens).into_iter().map(|span| (span, None, false));
    let mut all = Vec::from_iter(code.map(|(token, first)| (token.span, Some(token.kind), first)).chain(comments));
    all.order_by_key(|(span, ..)| *span);
    let mut previous = None;
    let word = |(Span { start, end, .. }, kind, starts_item)| {
        let gap = previous.replace(end).map_or("", |before| &source[before as usize..start as usize]);
        let (breaks, spaces) = (gap.matches('\n').count().min(2), gap.len().min(1));
        Word { kind, text: &source[start as usize..end as usize], starts_item, breaks, spaces }
    };
    all.into_iter().map(word).collect()
}

impl Word<'_> {
    fn is(&self, kinds: &[Kind]) -> bool {
        self.kind.is_some_and(|kind| kinds.contains(&kind))
    }

    fn opens(&self) -> bool {
        self.is(&[Kind::OpenParen, Kind::OpenBracket, Kind::OpenBrace])
    }

    fn closes(&self) -> bool {
        self.is(&[Kind::CloseParen, Kind::CloseBracket, Kind::CloseBrace])
    }

    /// It stands under its bracket, or under the `=` of its declaration.
    fn is_leading_separator(&self) -> bool {
        self.breaks > 0 && self.is(&[Kind::Bar, Kind::Comma])
    }

    fn width(&self) -> usize {
        self.text.chars().count()
    }
}

/// Settles the spaces between the words of a line.
fn space(words: &mut [Word]) {
    use Kind::*;
    // The brackets that are open, each with whether it has a leading separator, and so a space inside.
    let mut open: Vec<(usize, bool)> = Vec::new();
    for at in 1..words.len() {
        open.extend(words[at - 1].opens().then_some((at - 1, false)));
        if let Some((_, is_padded)) = open.last_mut() {
            *is_padded |= words[at].is_leading_separator();
        }
        let (before, word) = (&words[at - 1], &words[at]);
        let spaced = [Equals, Arrow, Colon, Cons, Plus];
        let is_spaced = match () {
            _ if before.kind.is_none() || word.kind.is_none() => true,
            _ if before.opens() || word.closes() || word.is(&[Comma, Semicolon, Bang, Dot]) || before.is(&[Dot]) => {
                false
            }
            _ if before.is(&spaced) || word.is(&spaced) || before.is(&[Comma, Semicolon]) => true,
            // Each has two meanings, which only the spaces tell a reader: `f <I> x` and `a < b`.
            _ if before.is(&[Less, Greater, Minus, Bar, CloseBracket]) || word.is(&[Less, Greater, Minus, Bar]) => {
                word.spaces > 0
            }
            _ => true,
        };
        words[at].spaces = is_spaced.into();
        if let Some((opener, true)) = words[at].closes().then(|| open.pop()).flatten() {
            (words[opener + 1].spaces, words[at].spaces) = (1, 1);
        }
    }
}

/// Puts the patterns and the `=` of an operator's clauses in columns.
fn line_up(words: &mut [Word]) {
    let starts = Vec::from_iter((0..words.len()).filter(|&at| words[at].starts_item));
    let go_together = |&one: &usize, &next: &usize| {
        words[one].text == words[next].text && words[one + 1..=next].iter().all(|word| word.breaks < 2)
    };
    let heads = |run: &[usize]| Vec::from_iter(run.iter().filter_map(|&start| cells(words, start)));
    for heads in Vec::from_iter(starts.chunk_by(go_together).map(heads)) {
        let Some(count) = heads.first().map(Vec::len).filter(|&count| heads.iter().all(|it| it.len() == count)) else {
            continue;
        };
        let widest = Vec::from_iter((0..count).map(|cell| heads.iter().map(|it| it[cell].1).max().unwrap_or(0)));
        if widest.iter().sum::<usize>() <= WIDEST_HEAD {
            for (&(next, width), widest) in heads.iter().flat_map(|cells| cells.iter().zip(&widest)) {
                words[next].spaces = 1 + widest - width;
            }
        }
    }
}

/// For the name and each pattern of a clause whose head is on one line: the word after it, and its width.
fn cells(words: &[Word], start: usize) -> Option<Vec<(usize, usize)>> {
    if ["data", "interface", "include"].contains(&words[start].text) {
        return None;
    }
    let (mut cells, mut width, mut depth) = (Vec::new(), words[start].width(), 0);
    for (at, word) in words.iter().enumerate().skip(start + 1) {
        if word.breaks > 0 || word.kind.is_none_or(|kind| [Kind::Colon, Kind::Bang].contains(&kind)) {
            return None;
        }
        if depth == 0 && !words[at - 1].is(&[Kind::Minus]) {
            cells.push((at, std::mem::take(&mut width)));
        } else {
            width += word.spaces;
        }
        if word.is(&[Kind::Equals]) {
            return Some(cells);
        }
        width += word.width();
        depth += i32::from(word.opens() || word.is(&[Kind::Less]));
        depth -= i32::from(word.closes() || word.is(&[Kind::Greater]));
    }
    None
}

fn write(words: &[Word]) -> String {
    let (mut text, mut column, mut margin) = (String::new(), 0, 0);
    // The columns that later lines go by: of a declaration's `=`, and of each open bracket, or of its line if it ends that.
    let (mut equals, mut open): (Option<usize>, Vec<usize>) = (None, Vec::new());
    let mut next_token = 0;
    for (at, word) in words.iter().enumerate() {
        // A comment is indented as the code after it.
        while next_token < at || words.get(next_token).is_some_and(|it| it.kind.is_none()) {
            next_token += 1;
        }
        if word.breaks > 0 {
            margin = match (words.get(next_token).filter(|it| !it.starts_item), open.last()) {
                (None, _) => 0,
                (Some(token), Some(&bracket)) if token.closes() || token.is_leading_separator() => bracket,
                (Some(token), None) if token.is_leading_separator() => equals.unwrap_or(INDENT),
                (Some(_), bracket) => bracket.unwrap_or(&0) + INDENT,
            };
            column = 0;
        }
        let spaces = if word.breaks > 0 { margin } else { word.spaces };
        text.extend(["\n".repeat(word.breaks), " ".repeat(spaces), word.text.to_owned()]);
        column += spaces;
        if word.starts_item {
            equals = None;
        } else if word.is(&[Kind::Equals]) {
            equals.get_or_insert(column);
        } else if word.opens() {
            let next = words[at + 1..].iter().find(|it| it.kind.is_some());
            open.push(if next.is_some_and(|it| it.breaks > 0) { margin } else { column });
        } else if word.closes() {
            open.pop();
        }
        column = match word.text.rsplit_once('\n') {
            Some((_, last)) => last.chars().count(),
            None => column + word.width(),
        };
    }
    if text.is_empty() { text } else { text + "\n" }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn style() {
        let (messy, tidy) = (include_str!("tests/messy_frank.txt"), include_str!("tests/tidy_frank.txt"));
        assert_eq!(format(FileId(0), messy).unwrap(), tidy);
        assert_eq!(format(FileId(0), tidy).unwrap(), tidy);
        assert_eq!(format(FileId(0), " \n").unwrap(), "");
        assert!(format(FileId(0), "main! = (").is_err());
    }
}
