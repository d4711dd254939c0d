mod generate;

use proptest::prelude::*;

use super::{format, meaning};
use crate::base::source::FileId;
use crate::front::segue::syntax::MAX_NESTING;

fn formatted(source: &str) -> String {
    format(FileId(0), source).unwrap_or_else(|errors| panic!("{errors:?} in\n{source}"))
}

#[test]
fn style() {
    let (messy, tidy) = (include_str!("messy.txt"), include_str!("tidy.txt"));
    assert_eq!(formatted(messy), tidy);
    assert_eq!(formatted(tidy), tidy);
}

#[test]
fn files_without_code() {
    assert_eq!(formatted("\n\n"), "");
    assert_eq!(formatted("#!/usr/bin/env segue\n\n\n  // note  "), "#!/usr/bin/env segue\n\n// note\n");
}

#[test]
fn comments_among_attributes_stay_there() {
    let source = "@one // why\n/// Not of `a`.\n@two\n// last\neffect E {\n  /// Of `a`.\n  fn a()\n}\n";
    assert_eq!(formatted(source), source);
}

#[test]
fn syntax_errors_are_returned() {
    assert_eq!(format(FileId(0), "fn main() { 1 + }").unwrap_err().len(), 1);
}

#[test]
fn deep_and_long_programs() {
    let depth = MAX_NESTING / 2 - 2;
    let deep = format!("{}1{}", "f(a, fn() { ".repeat(depth), "})".repeat(depth));
    for body in [deep, format!("[{}]", "1, ".repeat(20_000)), format!("x{}", " + f(x)".repeat(5_000))] {
        let once = formatted(&format!("fn main() {{ {body} }}"));
        assert_eq!(formatted(&once), once);
    }
}

proptest! {
    #[test]
    fn keeps_meaning_and_comments_and_is_idempotent(source in generate::program()) {
        let once = formatted(&source);
        prop_assert_eq!(meaning(&once), meaning(&source), "formatted:\n{}", once);
        prop_assert_eq!(&formatted(&once), &once, "formatted:\n{}", once);
        prop_assert!(!once.contains(" \n") || once.contains("${"), "a line ends in a space:\n{}", once);
    }
}
