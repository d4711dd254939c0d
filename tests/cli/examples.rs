//! The examples about effects, on every engine.

use std::fs;

use crate::harness::{Folder, Ran, engines, lowerings, repository};

fn path(name: &str) -> String {
    repository(&format!("examples/{name}")).to_str().unwrap().to_owned()
}

fn run(name: &str, args: &[&str], input: &str) -> Ran {
    Folder::new().segue_with_input(&[&["run", &path(name), "--"], args].concat(), input.as_bytes())
}

/// What the example prints, which every engine must agree on.
fn output(name: &str, args: &[&str], input: &str) -> String {
    let expected = run(name, args, input).exits(0).stdout.clone();
    let source = path(name);
    for engine in engines() {
        let command = [&engine[..], &[&source, "--"], args].concat();
        Folder::new().segue_with_input(&command, input.as_bytes()).exits(0).prints(&expected);
    }
    expected
}

#[test]
fn their_test_blocks_pass() {
    let files = ["tasks.sg", "sudoku.sg", "nim.sg", "interpreter.sg", "gateway.sg"].map(path);
    for lowering in lowerings() {
        let command =
            [&["test", "--check-heap", "--lowering", lowering][..], &files.each_ref().map(String::as_str)].concat();
        assert!(Folder::new().segue(&command).exits(0).stdout.contains(" passed, 0 failed"));
    }
}

#[test]
fn tasks_outnumber_the_stacks_that_an_engine_has() {
    assert_eq!(output("tasks.sg", &["10"], ""), "45\n");
    run("tasks.sg", &["100000"], "").exits(0).prints("4999950000\n");
    run("tasks.sg", &["-1"], "").exits(2).says("usage");
}

#[test]
fn sudoku_keeps_the_clues_and_fills_each_group() {
    let cells = |text: &str| text.chars().filter(|cell| *cell == '.' || cell.is_numeric()).collect::<Vec<_>>();
    let puzzle = fs::read_to_string(path("sudoku.txt")).unwrap();
    let solved = cells(&run("sudoku.sg", &[], &puzzle).exits(0).stdout);
    assert!(cells(&puzzle).iter().zip(&solved).all(|(clue, cell)| *clue == '.' || clue == cell));
    let groupings: [fn(usize) -> usize; 3] = [|at| at / 9, |at| at % 9, |at| at / 27 * 3 + at % 9 / 3];
    for group_of in groupings {
        let mut placed: Vec<_> = solved.iter().enumerate().map(|(at, cell)| (group_of(at), *cell)).collect();
        placed.sort_unstable();
        assert_eq!(placed, (0..9).flat_map(|group| ('1'..='9').map(move |cell| (group, cell))).collect::<Vec<_>>());
    }

    let easy: String = solved.iter().enumerate().map(|(at, cell)| if at % 9 == 0 { '.' } else { *cell }).collect();
    assert_eq!(cells(&output("sudoku.sg", &[], &easy)), solved);
    run("sudoku.sg", &[], &format!("12345678.........9{}", ".".repeat(63))).exits(1).says("no solution");
    assert!(run("sudoku.sg", &[], &".".repeat(81)).exits(0).stdout.contains("other solutions"));
}

#[test]
fn nim_plays_itself_and_a_person() {
    let matches = output("nim.sg", &[], "");
    assert!(matches.starts_with("Both play perfectly:\n  Alice takes 2 of 10\n"), "{matches}");
    assert!(matches.ends_with("  Bob takes 8 of 8\n  Alice wins\nAlice wins 137 of all 274 games.\n"), "{matches}");
    assert!(run("nim.sg", &["play"], "2\nmany\n3\n3\n").exits(0).stdout.ends_with("Alice wins\n"));
    assert!(run("nim.sg", &["play"], "").exits(0).stdout.ends_with("Bob wins\n"));
}

#[test]
fn the_interpreter_runs_its_sample() {
    let sample = fs::read_to_string(path("interpreter.txt")).unwrap();
    let ran = run("interpreter.sg", &[], &sample);
    let answers: Vec<_> = ran.exits(0).stdout.lines().filter(|line| !line.starts_with('>')).collect();
    let expected = "= 2432902008176640000, 9, 81, = 81, = -1, = 3, error: division by zero, = 2, = 23";
    assert_eq!(answers.join(", "), format!("{expected}, stopped after 100000 steps"));
    let line = "(try (/ 6 (say (either 0 2))) 7)";
    assert_eq!(output("interpreter.sg", &[], line), format!("> {line}\n0\n= 7\n2\n= 3\n"));
}
