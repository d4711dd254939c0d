//! The edits that turn a spelling from another language into Segue's, where its tokens can mean only one thing.

use super::Parser;
use super::habits::Scene;
use crate::base::source::Span;
use crate::front::segue::syntax::token::Kind;

impl Parser<'_> {
    /// For a habit that has been recognised at the next token.
    pub(super) fn respelling(&self, scene: &Scene) -> Option<(Span, &'static str)> {
        let found = self.span();
        let back = |count: usize| {
            let token = self.tokens[self.at.checked_sub(count)?];
            Some(Span { start: token.start, end: token.end, ..found })
        };
        let is_lower = |text: &str| text.starts_with(char::is_lowercase);
        let text = match (scene.before, scene.found) {
            (_, "++") if self.is_increment() => " += 1",
            (_, "-") if self.is_increment() => return Some((Span { end: self.token(1).end, ..found }, " -= 1")),
            (_, "===") => "==",
            (_, "!==") => "!=",
            (_, "...") if self.token(1).kind == Kind::Lower => "..",
            (_, "and") => "&&",
            (_, "or") => "||",
            (_, "mod") if scene.wanted != "a declaration" => "%",
            (_, "elif" | "elsif" | "elseif") => "else if",
            (_, "->" | ":") if scene.wanted == "`=>`" => "=>",
            (_, "when") if scene.wanted == "`=>`" => "if",
            (_, ";") if scene.wanted == "`,` or `]`" => ",",
            (_, ",") if scene.wanted == "`{`" && matches!(scene.first, "fn" | "pub") => " +",
            (_, "#") if scene.after != "[" && self.token(0).starts_line => "//",
            (_, "&") if matches!(scene.wanted, "a type" | "an expression") && scene.after != "mut" => "",
            (before, "!") if scene.after == "(" && is_lower(before) => "",
            ("+" | "-" | "*" | "/", ".") if self.is_joined(0) && !self.is_joined(1) => "",
            (_, ".") if scene.wanted == "an expression" && self.token(1).kind == Kind::Number => "0.",
            ("", "|") if scene.wanted == "a pattern" => return Some((Span { end: self.token(1).start, ..found }, "")),
            (before, "::") if scene.first != "use" && self.is_joined(0) && self.token(2).kind == Kind::OpenParen => {
                (is_lower(before) && is_lower(scene.after)).then_some(".")?
            }
            ("loop", "{") => return Some((back(1)?, "while true")),
            ("new", _) if self.is(Kind::Upper) => return Some((Span { end: found.start, ..back(1)? }, "")),
            _ => return None,
        };
        Some((found, text))
    }
}
