//! What the back end is asked for.

/// How the clauses that need a continuation get one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lowering {
    /// Stack switching, but for effects that may hold more suspended computations than an engine has stacks.
    Auto,
    Switch,
    Bubble,
    Cps,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub lowering: Lowering,
    pub optimise: bool,
    /// Prefers less code to faster code.
    pub small: bool,
    /// Counts blocks and stacks, catches double frees, and exports `segue:heap`.
    pub check_heap: bool,
    /// How many stacks [`Lowering::Auto`] uses before it bubbles.
    pub auto_stacks: u32,
}
