//! The values of numbers, characters and strings.

use std::num::IntErrorKind;

use super::ast::Literal;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;

/// Decimal numbers must fit an `Int`. The other bases give its 64 bits, so `0xffff_ffff_ffff_ffff` is -1.
pub fn number(text: &str, negative: bool, span: Span) -> Result<Literal, Box<Diagnostic>> {
    let fault = |message: &str, hint: &str| Box::new(Diagnostic::error(span, message).hint(hint));
    let malformed = || {
        let hint = "numbers have no suffix, and look like `42`, `1_000`, `0xff`, `0o17`, `0b101`, `2.5` or `1e-9`";
        fault("this is not a number", hint)
    };
    let (radix, digits) = match text.split_at_checked(2) {
        Some(("0x", digits)) => (16, digits),
        Some(("0o", digits)) => (8, digits),
        Some(("0b", digits)) => (2, digits),
        _ => (10, text),
    };
    let digits = digits.replace('_', "");
    if radix == 10 && digits.contains(['.', 'e', 'E']) {
        let value: f64 = digits.parse().map_err(|_| malformed())?;
        if value.is_infinite() {
            return Err(fault("this number is too large for a `Float`", "the largest is about 1.8e308"));
        }
        return Ok(Literal::Float(if negative { -value } else { value }));
    }
    let too_large = || {
        fault("this number is too large for an `Int`", "an `Int` is from -9223372036854775808 to 9223372036854775807")
    };
    let magnitude = u64::from_str_radix(&digits, radix)
        .map_err(|error| if *error.kind() == IntErrorKind::PosOverflow { too_large() } else { malformed() })?;
    if radix == 10 && magnitude > i64::MAX as u64 + u64::from(negative) {
        return Err(too_large());
    }
    Ok(Literal::Int(if negative { (magnitude as i64).wrapping_neg() } else { magnitude as i64 }))
}

/// `text` has its quotes.
pub fn character(text: &str, span: Span) -> Result<Literal, Box<Diagnostic>> {
    let content = unescape(&text[1..text.len() - 1], Span { start: span.start + 1, ..span })?;
    content.parse().map(Literal::Char).map_err(|_| {
        let error = Diagnostic::error(span, "single quotes hold exactly one character");
        Box::new(error.hint("a string goes in double quotes: `\"text\"`"))
    })
}

/// `span` starts where `text` does.
pub fn unescape(text: &str, span: Span) -> Result<String, Box<Diagnostic>> {
    let mut value = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(at) = rest.find(['\\', '\r']) {
        value.push_str(&rest[..at]);
        let after = &rest[at + 1..];
        if rest[at..].starts_with('\r') {
            // A line end is `\n` however the file was saved.
            rest = after;
        } else if after.starts_with(['\n', '\r']) {
            rest = after.trim_ascii_start();
        } else if let Some((character, length)) = escape(after) {
            value.push(character);
            rest = &after[length..];
        } else {
            let start = span.start + (text.len() - after.len()) as u32;
            let end = start + after.chars().next().map_or(0, char::len_utf8) as u32;
            let hint = r#"the escapes are \n \r \t \0 \\ \" \' \$, \x00 to \x7f, and \u{e9} for any character"#;
            return Err(Box::new(
                Diagnostic::error(Span { start: start - 1, end, ..span }, "unknown escape").hint(hint),
            ));
        }
    }
    value.push_str(rest);
    Ok(value)
}

/// The character that `text` stands for after a backslash, and how many bytes of it that takes.
fn escape(text: &str) -> Option<(char, usize)> {
    let hexadecimal = |digits: &str| {
        u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+')).and_then(char::from_u32)
    };
    match text.chars().next()? {
        'n' => Some(('\n', 1)),
        'r' => Some(('\r', 1)),
        't' => Some(('\t', 1)),
        '0' => Some(('\0', 1)),
        same @ ('\\' | '"' | '\'' | '$') => Some((same, 1)),
        'x' => Some((hexadecimal(text.get(1..3)?).filter(char::is_ascii)?, 3)),
        'u' => {
            let (digits, _) = text.strip_prefix("u{")?.split_once('}')?;
            Some((hexadecimal(digits)?, digits.len() + 3))
        }
        _ => None,
    }
}
