//! Counts the runs in which each feature, and each pair of features, was really reached.

use std::fmt;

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
}

/// What a marked program needs. At its end it writes the features that it saw, as bits, to standard error.
pub const RECORDER: &str = "
const seen: Ref<Int> = ref.new(0)
fn saw(feature: Int) { ref.set(seen, int.bit_or(ref.get(seen), int.shift_left(1, feature))) }
pub fn main() with Console { run(); eprintln(\"features ${ref.get(seen)}\") }
";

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
    pub fn add(&mut self, seen: u64) {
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
            writeln!(out, "{one:2} {name:25}{row}")?;
        }
        writeln!(out, "{:28}{}", "", (0..NAMES.len()).map(|number| format!("{number:width$}")).collect::<String>())
    }
}
