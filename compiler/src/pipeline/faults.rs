//! The random trees of tasks must notice a fault in the scheduler, for each rule that they check.

use std::io;

use super::*;
use crate::base::library;

const TREES: [(&str, &str); 4] = [
    ("main.sg", include_str!("../../../tests/programs/task_trees/main.sg")),
    ("rules.sg", include_str!("../../../tests/programs/task_trees/rules.sg")),
    ("scope.sg", include_str!("../../../tests/programs/task_trees/scope.sg")),
    ("tree.sg", include_str!("../../../tests/programs/task_trees/tree.sg")),
];

struct Trees;

impl Loader for Trees {
    fn read(&mut self, path: &str) -> io::Result<Vec<u8>> {
        let (_, text) = TREES.iter().find(|(name, _)| *name == path).ok_or(io::ErrorKind::NotFound)?;
        Ok(text.as_bytes().to_vec())
    }
}

impl machine::Host for Trees {
    fn write(&mut self, _: machine::Stream, _: &[u8]) -> Result<(), machine::Stop> {
        Ok(())
    }

    fn arguments(&mut self) -> Vec<String> {
        vec!["0".into(), "3000".into()]
    }
}

#[track_caller]
fn assert_caught(module: &'static str, right: &str, wrong: &str, complaint: &str) {
    let text = library::module(module).unwrap();
    assert_eq!(text.matches(right).count(), 1, "{module} must have `{right}` once");
    library::REPLACED.set(Some((module, text.replace(right, wrong).leak())));
    let program = Program::load("main.sg", TREES[0].1.as_bytes(), &[], &mut Trees);
    library::REPLACED.set(None);
    let end = program.evaluate(None, &mut Trees, machine::Options::default()).unwrap();
    assert!(matches!(&end, Err(machine::Stop::Failure { message, .. }) if message == complaint), "{end:?}");
}

#[test]
fn a_throw_that_leaves_the_other_tasks_behind() {
    let wind_up = "if is_alive(group) { drive(group, turn, cancel, idle) }";
    assert_caught("internal/scheduler", wind_up, "()", "rule 4: a call ended before its tasks");
}

#[test]
fn a_cancellation_that_cuts_a_defer_short() {
    let complaint = "rule 5: a wait was stopped that nothing may cancel";
    assert_caught("internal/fiber", "if !waits_in_defer(fiber) {", "if true {", complaint);
}

#[test]
fn a_loser_that_takes_its_item_with_it() {
    let passes_on = "offer_item(channel)\n    wait.stop";
    assert_caught("internal/channels", passes_on, "pop(channel)\n    wait.stop", "rule 6: an item was lost or doubled");
}
