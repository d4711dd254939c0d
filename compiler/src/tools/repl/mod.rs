//! A session of declarations and statements that are entered one at a time.
//!
//! Each statement is compiled as a whole program and run on the reference machine. No value outlives a run, so a
//! statement that uses variables is preceded by the earlier *steps* that bound or could have changed them. Those are
//! replayed from a journal of what the world told them: they compute the same values and have no effect twice.

mod draft;
mod entry;
mod journal;

use std::rc::Rc;
use std::sync::atomic::AtomicBool;

use draft::{Draft, Origin, PATH, Verdict};
use entry::{Names, Piece, Role};
use journal::{Answer, Journal};

use crate::base::diagnostic::Diagnostic;
use crate::base::source::{FileId, Sources, Span};
use crate::core::machine::{self, Host, Stop, Stream};
use crate::front::load::Loader;
use crate::front::packages::Packages;
use crate::pipeline::{Program, Surroundings};

/// Why the rest of an entry had no effect on the session.
pub enum Fault {
    Refused(Sources, Vec<Diagnostic>),
    Stopped(Stop),
}

#[derive(Clone, Default)]
pub struct Session {
    packages: Option<Rc<Packages>>,
    declarations: Vec<Piece>,
    steps: Vec<Step>,
}

#[derive(Clone)]
struct Step {
    piece: Piece,
    /// The variables that it binds or mentions. Steps that share one may depend on each other.
    variables: Names,
    answers: Vec<Answer>,
    /// Whether what it binds can be changed later: a `var`, or a value that may hold a `Ref` or a closure.
    has_state: bool,
}

fn is_plain_data(ty: &str) -> bool {
    const PLAIN: [&str; 10] = ["Int", "Float", "Bool", "Char", "String", "Bytes", "List", "Array", "Option", "Result"];
    ty.split(|character: char| !character.is_alphanumeric()).all(|word| word.is_empty() || PLAIN.contains(&word))
}

impl Session {
    pub fn new(packages: Option<Packages>) -> Self {
        Session { packages: packages.map(Rc::new), ..Session::default() }
    }

    /// Takes in the declarations of `entry`, then runs its statements. Their values go to the output of `host`.
    pub fn enter(
        &mut self,
        entry: &str,
        loader: &mut dyn Loader,
        host: &mut dyn Host,
        interrupt: &'static AtomicBool,
    ) -> Result<(), Fault> {
        let (statements, declarations): (Vec<_>, Vec<_>) =
            self.pieces(entry)?.into_iter().partition(Piece::is_statement);
        if !declarations.is_empty() {
            let report = self.declare(declarations, entry, loader)?;
            host.write(Stream::Output, report.as_bytes()).map_err(Fault::Stopped)?;
        }
        statements.into_iter().try_for_each(|statement| self.run(statement, entry, loader, host, interrupt))
    }

    pub fn type_of(&self, entry: &str, loader: &mut dyn Loader) -> Result<String, Fault> {
        match &self.pieces(entry)?[..] {
            [piece] if piece.role == Role::Expression => {
                let (draft, verdict) = self.prepare(piece, entry, loader)?;
                Ok(verdict.type_at(&draft.results[0].1))
            }
            _ => {
                let span = Span { file: FileId(0), start: 0, end: entry.len() as u32 };
                Err(refuse(entry, vec![Diagnostic::error(span, "`:type` takes one expression")]))
            }
        }
    }

    fn pieces(&self, entry: &str) -> Result<Vec<Piece>, Fault> {
        entry::pieces(FileId(0), entry, &self.variables()).map_err(|errors| refuse(entry, errors))
    }

    fn variables(&self) -> Names {
        self.steps.iter().flat_map(|step| step.piece.names()).cloned().collect()
    }

    fn old_declarations(&self) -> impl Iterator<Item = (&Piece, Origin)> {
        self.declarations.iter().enumerate().map(|(index, piece)| (piece, Origin::Declaration(index)))
    }

    /// The indices of the steps that are linked to these variables, however indirectly.
    fn steps_about(&self, mut variables: Names) -> Vec<usize> {
        loop {
            let linked = (0..self.steps.len()).filter(|&index| !self.steps[index].variables.is_disjoint(&variables));
            let (linked, known): (Vec<_>, _) = (linked.collect(), variables.len());
            variables.extend(linked.iter().flat_map(|&index| &self.steps[index].variables).cloned());
            if variables.len() == known {
                return linked;
            }
        }
    }

    /// A new declaration replaces the old one of its name. What no longer checks is then forgotten, and so are the
    /// variables that would be replayed differently.
    fn declare(&mut self, new: Vec<Piece>, entry: &str, loader: &mut dyn Loader) -> Result<String, Fault> {
        let mut next = self.clone();
        let is_replaced = |old: &mut Piece| {
            new.iter().any(|piece| match (piece.role, old.role) {
                (Role::Declaration, Role::Declaration) => old.names().any(|name| piece.names().any(|new| new == name)),
                _ => false,
            })
        };
        let mut gone: Vec<Piece> = next.declarations.extract_if(.., is_replaced).collect();
        let mut forgotten = Vec::new();
        next.declarations.retain(|old| new.iter().all(|piece| piece.text != old.text));
        loop {
            let entered = new.iter().map(|piece| (piece, Origin::Entry(piece.span.start)));
            let draft = Draft::new(next.old_declarations().chain(entered), std::iter::empty(), None, &[]);
            let verdict = draft.check(self.packages.as_deref(), loader);
            let origins: Vec<_> = verdict.errors().map(|error| draft.origin(error.span)).collect();
            match origins.iter().find(|origin| !matches!(origin, Some(Origin::Declaration(_)))).or(origins.first()) {
                None => break,
                Some(&Some(Origin::Declaration(index))) => {
                    let broken = next.declarations.remove(index);
                    forgotten.extend(broken.names().next().cloned());
                    gone.push(broken);
                }
                Some(_) => {
                    let is_new =
                        |error: &&Diagnostic| !matches!(draft.origin(error.span), Some(Origin::Declaration(_)));
                    let errors = verdict.errors().filter(is_new).cloned().collect();
                    return Err(refuse_draft(&draft, verdict.sources, errors, entry));
                }
            }
        }
        let shadowed = new.iter().flat_map(Piece::names).cloned().collect();
        forgotten.extend(next.forget_steps(next.affected_by(&gone), shadowed));

        let defined =
            new.iter().filter(|piece| piece.role == Role::Declaration).filter_map(|piece| piece.names().next());
        let mut report: String = defined.map(|name| format!("defined {name}\n")).collect();
        if !forgotten.is_empty() {
            report += &format!("forgot {}, which depended on an old definition\n", forgotten.join(", "));
        }
        next.declarations.extend(new);
        *self = next;
        Ok(report)
    }

    /// The names of these declarations, and of all that use them.
    fn affected_by(&self, gone: &[Piece]) -> Names {
        let mut names: Names = gone.iter().flat_map(Piece::names).cloned().collect();
        loop {
            let users: Vec<_> = self.declarations.iter().filter(|piece| !piece.mentions.is_disjoint(&names)).collect();
            let known = names.len();
            names.extend(users.into_iter().flat_map(Piece::names).cloned());
            if names.len() == known {
                return names;
            }
        }
    }

    /// Drops the steps that mention `names` or bind `shadowed`, and those linked to them. Gives the variables lost.
    fn forget_steps(&mut self, names: Names, shadowed: Names) -> Vec<String> {
        let users = self.steps.iter().filter(|step| !step.piece.mentions.is_disjoint(&names));
        let variables = users.flat_map(|step| &step.variables).chain(&shadowed).cloned().collect();
        let before = self.variables();
        for index in self.steps_about(variables).into_iter().rev() {
            self.steps.remove(index);
        }
        before.difference(&self.variables()).filter(|name| !shadowed.contains(*name)).cloned().collect()
    }

    /// The variables of the session that `statement` mentions.
    fn uses(&self, statement: &Piece) -> Names {
        statement.mentions.intersection(&self.variables()).cloned().collect()
    }

    /// The program for a statement, if it has no errors.
    fn prepare(&self, statement: &Piece, entry: &str, loader: &mut dyn Loader) -> Result<(Draft, Verdict), Fault> {
        let needed = self.steps_about(self.uses(statement));
        let write = |hidden: &[usize]| {
            let steps = needed.iter().map(|&index| (&self.steps[index].piece, Origin::Step(index)));
            Draft::new(self.old_declarations(), steps, Some(statement), hidden)
        };
        let draft = write(&[]);
        let verdict = draft.check(self.packages.as_deref(), loader);
        let (mut hidden, mut errors) = (Vec::new(), Vec::new());
        for error in verdict.errors() {
            match draft.origin(error.span) {
                Some(Origin::Showing(index)) => hidden.push(index),
                _ => errors.push(error.clone()),
            }
        }
        if errors.is_empty() {
            Ok((write(&hidden), verdict))
        } else {
            Err(refuse_draft(&draft, verdict.sources, errors, entry))
        }
    }

    fn run(
        &mut self,
        piece: Piece,
        entry: &str,
        loader: &mut dyn Loader,
        host: &mut dyn Host,
        interrupt: &'static AtomicBool,
    ) -> Result<(), Fault> {
        let (draft, verdict) = self.prepare(&piece, entry, loader)?;
        let mut variables = self.uses(&piece);
        let needed = self.steps_about(variables.clone());
        let answers = needed.iter().flat_map(|&index| self.steps[index].answers.clone()).collect();
        let mut journal = Journal::new(host, interrupt, needed.len(), answers);

        let surroundings = Surroundings { packages: self.packages.as_deref(), ..Surroundings::default() };
        let program = Program::load_in(surroundings, PATH, draft.text.as_bytes(), loader);
        let options = machine::Options { interrupt: Some(interrupt), ..machine::Options::default() };
        let ended = (program.evaluate(Some(0), &mut journal, options))
            .map_err(|error| refuse_draft(&draft, program.sources().clone(), vec![error], entry))?;

        let Journal { new_answers: answers, signals, line_is_open, .. } = journal;
        let mut report = if line_is_open { "\n" } else { "" }.to_owned();
        for ((name, place), shown) in draft.results.iter().zip(signals.iter().skip(1)) {
            let (value, ty) = (shown.get(1..shown.len().saturating_sub(1)).unwrap_or(shown), verdict.type_at(place));
            match name {
                Some(name) => report += &format!("{name} = {value} : {ty}\n"),
                None if ty != "()" => report += &format!("{value} : {ty}\n"),
                None => {}
            }
        }
        host.write(Stream::Output, report.as_bytes()).and(ended).map_err(|stop| match stop {
            // A line of the draft would mean nothing to the user.
            Stop::Failure { message, place } if place.starts_with(PATH) => {
                Fault::Stopped(Stop::Failure { message, place: String::new() })
            }
            other => Fault::Stopped(other),
        })?;

        variables.extend(piece.names().cloned());
        let is_plain = draft.results.iter().all(|(_, place)| is_plain_data(&verdict.type_at(place)));
        let has_state = piece.role == Role::Binding && (piece.text.starts_with("var") || !is_plain);
        let matters = !piece.defines.is_empty() || needed.iter().any(|&index| self.steps[index].has_state);
        // One that left by `return` has signalled nothing, and would cut later programs short.
        if matters && !signals.is_empty() {
            self.steps.push(Step { piece, variables, answers, has_state });
        }
        Ok(())
    }
}

/// For errors whose spans are in `entry` already.
fn refuse(entry: &str, errors: Vec<Diagnostic>) -> Fault {
    let mut sources = Sources::default();
    sources.add(PATH.to_owned(), entry.to_owned(), false);
    Fault::Refused(sources, errors)
}

fn refuse_draft(draft: &Draft, mut sources: Sources, mut errors: Vec<Diagnostic>, entry: &str) -> Fault {
    draft.relocate(&mut errors, entry, &mut sources);
    Fault::Refused(sources, errors)
}
