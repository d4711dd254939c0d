//! Ten times as many effects take about ten times the work.

use crate::base::source::Sources;
use crate::front::segue::check::{analyse, tests::Modules};

fn each(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

/// `count` effects, and a function that lists them all and has a piece for each.
fn listing_all(count: usize, around: &str, piece: impl Fn(usize) -> String) -> String {
    let effects = each(count, |n| format!("effect E{n} {{ fn op{n}() }}\nfn f{n}() with E{n} {{ op{n}() }}\n"));
    let row = each(count, |n| format!("E{n} + "));
    let backwards = each(count, |n| format!(" + E{}", count - 1 - n));
    let body = around.replace('_', &each(count, piece));
    format!("{effects}fn other() with Console{backwards} {{}}\nfn all() with {row}Console {{\n{body}\n}}")
}

fn row_steps(program: String) -> u64 {
    let mut sources = Sources::default();
    let main = sources.add("main.sg".to_owned(), program, false);
    let (diagnostics, knowledge) = analyse(&mut sources, main, &mut Modules(&[]), None);
    assert!(diagnostics.iter().all(|it| it.severity != crate::base::diagnostic::Severity::Error), "{diagnostics:?}");
    knowledge.world.store.row_steps.get()
}

#[track_caller]
fn assert_linear(around: &str, piece: impl Fn(usize) -> String) {
    let [small, large] = [100, 1000].map(|count| row_steps(listing_all(count, around, &piece)));
    assert!(large < 15 * small, "{small} steps have become {large}");
}

#[test]
fn calls_are_linear() {
    assert_linear("_", |n| format!("op{n}()\n"));
    assert_linear("_", |n| format!("f{n}()\n"));
    assert_linear("other()", |_| String::new());
}

#[test]
fn inferred_rows_are_linear() {
    assert_linear("let g = fn() {\n_}\ng()", |n| format!("op{n}()\n"));
    assert_linear("_", |n| format!("let g{n} = fn() {{ op{n}() }}\ng{n}()\n"));
}

#[test]
fn handlers_are_linear() {
    assert_linear("_", |n| format!("handle op{n}() with {{ op{n}() -> k => k(()) }}\n"));
}
