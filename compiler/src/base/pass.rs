//! The passes by name, and the watcher that verifies and shows what each one does.

use rustc_hash::{FxHashMap, FxHashSet};

use super::source::Sources;

macro_rules! passes {
    ($($variant:ident $name:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Pass { $($variant,)* }

        impl Pass {
            /// In the order in which they first run.
            pub const ALL: &[Pass] = &[$(Pass::$variant),*];

            /// That of its file or folder too.
            pub fn name(self) -> &'static str {
                match self { $(Pass::$variant => $name,)* }
            }
        }
    };
}

passes! {
    Elaborate "elaborate",
    Link "link",
    Relay "relay",
    Shield "shield",
    Specialise "specialise",
    Prune "prune",
    Sole "sole",
    Contify "contify",
    Cells "cells",
    Branches "branches",
    Joins "joins",
    Reduce "reduce",
    Dead "dead",
    Recursion "recursion",
    Closures "closures",
    Lift "lift",
    Instances "instances",
    Capabilities "capabilities",
    Fuse "fuse",
    Once "once",
    Defunctionalise "defunctionalise",
    Vacate "vacate",
    Fields "fields",
    Split "split",
    Ids "ids",
    Plan "plan",
    Translate "translate",
    Tidy "tidy",
    Depth "depth",
    Stores "stores",
    Updates "updates",
    Resumes "resumes",
    Loops "loops",
    Heat "heat",
    Cps "cps",
    Symmetric "symmetric",
    Bubble "bubble",
    Switch "switch",
    Stubs "stubs",
    Borrow "borrow",
    Refcount "refcount",
    Unique "unique",
    Conventions "conventions",
    Dispatch "dispatch",
    Outline "outline",
    Structure "structure",
}

impl Pass {
    pub fn named(name: &str) -> Option<Pass> {
        Pass::ALL.iter().copied().find(|pass| pass.name() == name)
    }
}

/// One function, or one procedure, as text.
#[derive(Clone)]
pub struct Listing {
    pub name: String,
    pub text: String,
}

/// Names for a listing, where the second function of one name is `name'2`.
pub fn distinct_names<'a>(names: impl Iterator<Item = &'a str>) -> Vec<String> {
    let (mut distinct, mut counts) = (Vec::new(), FxHashMap::<&str, u32>::default());
    for name in names {
        let count = counts.entry(name).or_default();
        *count += 1;
        distinct.push(if *count == 1 { name.to_owned() } else { format!("{name}'{count}") });
    }
    distinct
}

/// What one run of a pass has replaced, and with what.
pub struct Change {
    pub before: Vec<Listing>,
    pub after: Vec<Listing>,
}

/// Code that passes work on.
pub trait Subject {
    fn listings(&self, sources: &Sources) -> Vec<Listing>;

    /// Gives the first fault, with the code that has it.
    fn verify(&self, sources: &Sources) -> Result<(), String>;
}

/// Every pass runs under this. In a debug build it verifies the result, and panics with the name of the pass.
#[derive(Clone, Copy)]
pub struct Watcher<'a> {
    pub sources: &'a Sources,
    /// The pass to show, and what to tell of each run of it that changes something.
    pub dump: Option<(Pass, &'a dyn Fn(Change))>,
}

/// A pass that has begun.
#[must_use]
pub struct Running<'a> {
    watcher: Watcher<'a>,
    pass: Pass,
    before: Vec<Listing>,
}

impl<'a> Watcher<'a> {
    /// Runs a pass that works in place.
    pub fn run<S: Subject, T>(self, pass: Pass, subject: &mut S, work: impl FnOnce(&mut S) -> T) -> T {
        let running = self.begin(pass, subject);
        let result = work(subject);
        running.end(subject);
        result
    }

    pub fn begin(self, pass: Pass, subject: &impl Subject) -> Running<'a> {
        let is_shown = self.dump.is_some_and(|(shown, _)| shown == pass);
        Running { watcher: self, pass, before: if is_shown { subject.listings(self.sources) } else { Vec::new() } }
    }

    /// For a pass whose input has no listing.
    pub fn made(self, pass: Pass, subject: &impl Subject) {
        Running { watcher: self, pass, before: Vec::new() }.end(subject);
    }
}

impl Running<'_> {
    pub fn end(self, subject: &impl Subject) {
        let Running { watcher: Watcher { sources, dump }, pass, before } = self;
        if let Some((_, tell)) = dump.filter(|&(shown, _)| shown == pass) {
            let after = subject.listings(sources);
            let change = Change { before: missing_from(&after, &before), after: missing_from(&before, &after) };
            if !change.before.is_empty() || !change.after.is_empty() {
                tell(change);
            }
        }
        if cfg!(debug_assertions)
            && let Err(fault) = subject.verify(sources)
        {
            panic!("the code is ill-formed after `{}`: {fault}", pass.name());
        }
    }
}

fn missing_from(others: &[Listing], listings: &[Listing]) -> Vec<Listing> {
    let others: FxHashSet<&str> = others.iter().map(|listing| &*listing.text).collect();
    listings.iter().filter(|listing| !others.contains(&*listing.text)).cloned().collect()
}
