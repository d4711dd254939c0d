//! Runs every program under tests/programs, and every example in the manual, on the reference machine and under every
//! lowering. `UPDATE=1 cargo test --test programs` rewrites the `.out` files from the machine. See docs/testing.md.

mod engines;
#[path = "programs/nesting.rs"]
mod nesting;

use std::path::{Path, PathBuf};
use std::{env, fs};

use engines::{FAILURE, Outcome};
use libtest_mimic::{Arguments, Failed, Trial};

fn main() {
    let programs = files(Path::new("tests/programs"), &["sg", "fk"]).into_iter().filter_map(program);
    let pages = files(Path::new("docs"), &["md"]).into_iter().chain([PathBuf::from("README.md")]);
    let nested = nesting::programs().map(|(name, text, lines)| Case {
        expect: Expect::Lines(lines),
        ..Case::new(name, "nesting.sg".into(), &text)
    });
    let cases = programs.chain(nested).chain(pages.flat_map(|page| examples(&page)));
    let trials = cases.map(|case| Trial::test(case.name.clone(), move || case.run()));
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit()
}

#[derive(Default)]
struct Case {
    name: String,
    path: String,
    /// Without its mark, so that a quoted line cannot supply the word that the mark asks for.
    text: String,
    mark: Option<Mark>,
    input: Vec<u8>,
    expect: Expect,
    /// It is in the manual, whose programs have no warnings.
    is_example: bool,
}

#[derive(Default)]
enum Expect {
    /// Only that it compiles.
    #[default]
    Valid,
    Refused,
    /// This many lines of output, on which all engines agree.
    Lines(usize),
    Output(String),
    OutputIn(PathBuf),
}

/// A comment `error: WORD` or `fails: WORD` at the end of a line.
struct Mark {
    line: usize,
    word: String,
}

fn files(folder: &Path, extensions: &[&str]) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).into_iter().flatten() {
        let path = entry.expect("the folder can be read").path();
        if path.is_dir() {
            found.extend(files(&path, extensions));
        } else if extensions.iter().any(|wanted| path.extension().is_some_and(|it| it == *wanted)) {
            found.push(path);
        }
    }
    found.sort();
    found
}

/// Nothing for a module that other programs import.
fn program(path: PathBuf) -> Option<Case> {
    let name = path.display().to_string();
    let mut case = Case::new(name.clone(), name, &fs::read_to_string(&path).expect("a program is UTF-8"));
    if let Expect::Valid = case.expect {
        case.expect = Expect::OutputIn(path.with_extension("out"));
    }
    case.input = fs::read(path.with_extension("in")).unwrap_or_default();
    (case.mark.is_some() || case.has_main()).then_some(case)
}

/// The fenced blocks `segue` and `frank`, each with the `output` block that follows it.
fn examples(page: &Path) -> Vec<Case> {
    let text = fs::read_to_string(page).unwrap_or_default();
    let mut lines = text.lines().zip(1..);
    let mut cases: Vec<Case> = Vec::new();
    let mut after_example = false;
    while let Some((line, number)) = lines.next() {
        let Some(label) = line.trim_start().strip_prefix("```") else { continue };
        let indent = line.len() - line.trim_start().len();
        let inside = lines.by_ref().take_while(|(line, _)| line.trim() != "```");
        let block: String = inside.map(|(line, _)| format!("{}\n", line.get(indent..).unwrap_or_default())).collect();
        let (language, manner) = label.split_once(',').unwrap_or((label, ""));
        let is_example = matches!(language, "segue" | "frank") && manner != "fragment";
        if is_example {
            let path = if language == "frank" { "example.fk" } else { "example.sg" };
            let mut case = Case::new(format!("{}:{number}", page.display()), path.into(), &block);
            case.is_example = true;
            if manner == "error" {
                case.expect = Expect::Refused;
            }
            cases.push(case);
        } else if let Some(Case { expect: expect @ Expect::Valid, .. }) = cases.last_mut()
            && (label, after_example) == ("output", true)
        {
            *expect = Expect::Output(block);
        }
        after_example = is_example;
    }
    cases
}

impl Case {
    fn new(name: String, path: String, marked: &str) -> Case {
        let comment = if path.ends_with(".fk") { "--" } else { "//" };
        let mut case = Case { name, path, ..Case::default() };
        for (mut text, line) in marked.split_inclusive('\n').map(str::to_owned).zip(1..) {
            for (kind, at_run_time) in [("error", false), ("fails", true)] {
                if let Some((code, word)) = text.split_once(&format!(" {comment} {kind}: ")) {
                    case.mark = Some(Mark { line, word: word.trim().into() });
                    case.expect = if at_run_time { Expect::Valid } else { Expect::Refused };
                    text = format!("{code}\n");
                }
            }
            case.text += &text;
        }
        case
    }

    fn has_main(&self) -> bool {
        self.text.lines().any(|line| ["fn main(", "pub fn main(", "main"].iter().any(|start| line.starts_with(start)))
    }

    fn run(&self) -> Result<(), Failed> {
        if let Expect::Refused = self.expect {
            return self.is_refused();
        }
        let program = engines::load(&self.path, &self.text, &[])?;
        if let Some(warning) = program.diagnostics().first().filter(|_| self.is_example) {
            return Err(warning.render(program.sources(), false).into());
        }
        if let Expect::Valid = self.expect {
            let mut builds = engines::builds().filter(|_| self.has_main());
            return Ok(builds.try_for_each(|build| engines::compile(&program, build).map(drop))?);
        }
        let expected = engines::evaluate(&program, &self.input, None)?.expect("there is no limit on steps");
        self.is_expected(&expected).map_err(|fault| format!("on the reference machine: {fault}"))?;
        let (mut modules, mut faults) = (Vec::new(), Vec::new());
        for build in engines::builds() {
            let wasm = engines::compile(&program, build).map_err(|fault| format!("{build}: {fault}"))?;
            // The lowerings give the same module for a program that captures nothing.
            if modules.contains(&wasm) {
                continue;
            }
            match engines::run(&wasm, &self.input) {
                Ok(found) if found == expected => {}
                Ok(found) => faults.push(format!("{build}: {}", difference(&expected, &found))),
                Err(fault) => faults.push(format!("{build}: {fault}")),
            }
            modules.push(wasm);
        }
        if faults.is_empty() { Ok(()) } else { Err(faults.join("\n").into()) }
    }

    fn is_refused(&self) -> Result<(), Failed> {
        let program = engines::load_anyway(&self.path, &self.text, &[]);
        let sources = program.sources();
        let mut errors = program.diagnostics().iter().filter(|it| it.severity == segue_compiler::Severity::Error);
        let found = errors.any(|error| {
            self.mark.as_ref().is_none_or(|Mark { line, word }| {
                let has_word = std::iter::once(&error.message).chain(&error.notes).any(|text| text.contains(word));
                has_word && sources.place(error.span).starts_with(&format!("{}:{line}:", self.path))
            })
        });
        let said: String = program.diagnostics().iter().map(|it| it.render(sources, false) + "\n").collect();
        if found { Ok(()) } else { Err(format!("the expected error is missing; the compiler said:\n{said}").into()) }
    }

    fn is_expected(&self, found: &Outcome) -> Result<(), String> {
        let stdout = match &self.expect {
            Expect::OutputIn(path) if env::var_os("UPDATE").is_some() => {
                fs::write(path, &found.stdout).map_err(|error| format!("cannot write {}: {error}", path.display()))?;
                found.stdout.clone()
            }
            Expect::OutputIn(path) => fs::read_to_string(path)
                .map_err(|error| format!("cannot read {}: {error}; UPDATE=1 writes it", path.display()))?,
            Expect::Output(text) => text.clone(),
            Expect::Lines(count) if found.stdout.lines().count() == *count => found.stdout.clone(),
            Expect::Lines(count) => return Err(format!("expected {count} lines, and not {:?}", found.stderr)),
            Expect::Valid | Expect::Refused => unreachable!("such a program is not run"),
        };
        let expected =
            Outcome { stdout, stderr: found.stderr.clone(), status: self.mark.as_ref().map_or(0, |_| FAILURE) };
        match &self.mark {
            _ if *found != expected => Err(difference(&expected, found)),
            Some(Mark { line, word })
                if !found.stderr.contains(word) || !found.stderr.contains(&format!("{}:{line}:", self.path)) =>
            {
                Err(format!("expected an error about `{word}` at line {line}, found {:?}", found.stderr))
            }
            _ => Ok(()),
        }
    }
}

fn difference(expected: &Outcome, found: &Outcome) -> String {
    let lines = |outcome: &Outcome| Vec::from_iter(outcome.stdout.split_inclusive('\n').map(str::to_owned));
    let (wanted, got) = (lines(expected), lines(found));
    let ending = format!("status {} and {:?} on standard error", found.status, found.stderr);
    match (0..wanted.len().max(got.len())).find(|&index| wanted.get(index) != got.get(index)) {
        Some(at) => {
            format!("line {} should be {:?}, but is {:?}; it ended with {ending}", at + 1, wanted.get(at), got.get(at))
        }
        None => format!("expected status {} and {:?}, found {ending}", expected.status, expected.stderr),
    }
}
