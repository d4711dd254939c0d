//! Counts the runs in which each feature, and each pair of features, was really reached.

use std::fmt;

use crate::code::Code;
use crate::{engines, source};

macro_rules! features {
    ($($feature:ident $name:literal,)*) => {
        #[derive(Clone, Copy)]
        pub enum Feature { $($feature,)* }

        const NAMES: &[&str] = &[$($name,)*];
    };
}

features! {
    Deep "deep clause",
    Parameterised "parameterised clause",
    Shallow "shallow clause",
    MultiHandler "multi-handler clause",
    Instance "instance's clause",
    Mask "mask",
    Callback "callback under a handler",
    TailResume "tail resumption",
    NonTailResume "other resumption",
    Multi "second resumption",
    Stored "stored resumption",
    Unscoped "unscoped resumption",
    Abort "abort",
    Declined "declined resumption",
    Discard "discard",
    Dropped "dropped resumption",
    Var "var assigned",
    Defer "defer run",
    Generic "generic function",
    Closure "closure called",
    Heap "heap data built",
    Loop "loop or recursion",
    Exit "break, continue, return",
    Task "task started",
    Opaque "opaque value built",
    LetElse "let else taken",
    IfLet "if let taken",
    WhileLet "while let",
    Question "? on a result",
    MultiMatch "multi match",
    RecordRow "record through rows",
    VariantRow "variant through rows",
    LocalRow "local function of rows",
    NarrowedClause "clauses that narrow",
    Json "JSON of rows",
    Index "indexing",
    Place "place assigned",
    Dbg "dbg",
    ByType "handler chosen by type",
    Reordered "effects in other order",
    Group "task spawned in a group",
    Cancelled "task cut short",
    Channel "item through a channel",
    Select "select",
    Async "async operation in a task",
    Adaptor "adaptor of generators",
    Zip "generators zipped",
    Pipe "pipe",
    Search "search resumed twice",
    Declared "declared type ordered",
    DeclaredJson "JSON of a declared type",
    Hash "declared type hashed",
    Flat "array of records changed",
    ListMulti "list under multi",
    ArrayMulti "array under multi",
    BytesMulti "bytes under multi",
    StringMulti "string under multi",
    QueueMulti "queue under multi",
    SetMulti "set under multi",
    MapMulti "map under multi",
    HashSetMulti "hash set under multi",
    HashMapMulti "hash map under multi",
    CallbackMulti "its callback under multi",
    ChangeLeft "collection's call left",
    ChangeInDefer "collection in a defer",
    ChangeInGenerator "collection in a generator",
    Copy "collection's copy kept",
}

/// What a marked program needs. At its end it writes the features that it saw, to standard error.
const RECORDER: &str = "
const seen: Ref<Array<Bool>> = ref.new(array.repeat(false, 128))
fn saw(feature: Int) { ref.update(seen, fn(flags) { array.set(flags, feature, true) }) }
pub fn main() with Console { run(); eprintln(\"features ${ref.get(seen)}\") }
";

/// The features that each program reaches, as bits. It runs copies that record them, so the programs that are compared
/// have no such code to hold the optimiser back. The last may end in a run-time error, and then counts for nothing.
pub fn reached<'a>(programs: impl Iterator<Item = &'a Code>) -> Vec<u128> {
    let sources = Vec::from_iter(programs.map(|program| source::with_prelude(&(program.text(true) + RECORDER))));
    let program = source::load(&sources).unwrap_or_else(|errors| panic!("{errors}"));
    let outcome = engines::evaluate(&program, b"", None).unwrap().expect("there is no limit on steps");
    let bits = |flags: &str| flags.rsplit(',').fold(0, |bits, flag| bits << 1 | u128::from(flag.contains("true")));
    outcome.stderr.lines().filter_map(|line| line.strip_prefix("features ")).map(bits).collect()
}

/// `pairs[a][a]` counts one feature alone.
pub struct Counts {
    pairs: [[u64; NAMES.len()]; NAMES.len()],
}

impl Default for Counts {
    fn default() -> Self {
        Self { pairs: [[0; NAMES.len()]; NAMES.len()] }
    }
}

impl Counts {
    pub fn add(&mut self, seen: u128) {
        let features = || (0..NAMES.len()).filter(|feature| seen >> feature & 1 == 1);
        for one in features() {
            features().for_each(|other| self.pairs[one][other] += 1);
        }
    }

    /// The features that no run reached.
    pub fn missing(&self) -> Vec<&'static str> {
        (0..NAMES.len()).filter(|&feature| self.pairs[feature][feature] == 0).map(|feature| NAMES[feature]).collect()
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let width = self.pairs.iter().flatten().max().map_or(0, |most| most.to_string().len()).max(2) + 1;
        writeln!(out, "Runs that reached both features; the last figure of a row is for its feature alone.")?;
        for (one, name) in NAMES.iter().enumerate() {
            let row: String = self.pairs[one][..=one].iter().map(|count| format!("{count:width$}")).collect();
            writeln!(out, "{one:2} {name:26}{row}")?;
        }
        writeln!(out, "{:29}{}", "", (0..NAMES.len()).map(|number| format!("{number:width$}")).collect::<String>())
    }
}
