//! A run that an engine could not finish, which some tables show in place of a figure.

use std::fmt;

/// Words of the engines' messages, and what a table says for them.
const KNOWN: [(&str, &str); 7] = [
    ("stacks are in use", "too many stacks"),
    ("stack overflow", "stack overflow"),
    ("call stack", "stack overflow"),
    ("out of memory", "out of memory"),
    ("timed out", "timed out"),
    ("crashed", "crashed"),
    ("signal:", "crashed"),
];

/// What the engine said. A wrong output is never one of these, since it ends the section.
#[derive(Clone, Debug)]
pub struct Failure(pub String);

impl Failure {
    /// Short enough for a cell.
    pub fn reason(&self) -> &'static str {
        let message = self.0.to_lowercase();
        KNOWN.iter().find(|(words, _)| message.contains(words)).map_or("failed", |(_, reason)| reason)
    }

    pub fn first_line(&self) -> &str {
        self.0.trim().lines().next().unwrap_or_default().trim_start_matches("error: ")
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Failure {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_is_named_and_anything_else_has_failed() {
        let reason = |message: &str| Failure(message.to_owned()).reason();
        assert_eq!(reason("error: more than 32,000 stacks are in use"), "too many stacks");
        assert_eq!(reason("Maximum call stack size exceeded"), "stack overflow");
        assert_eq!(reason("unreachable"), "failed");
    }
}
