//! What the back end is asked for.

/// How the clauses that need a continuation get one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lowering {
    /// Stack switching for the handlers that it makes faster, and bubbling for the rest.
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
    /// Keeps what a backtrace needs to give files and lines.
    pub lines: bool,
    /// How many stacks [`Lowering::Auto`] uses before it bubbles.
    pub auto_stacks: u32,
    /// Has it give one to every handler that could use it, whatever the cost.
    pub eager_stacks: bool,
    /// Allows the `switch` instruction.
    pub symmetric: bool,
    /// Whether the host may allow no second table.
    pub one_table: bool,
    pub max_pages: Option<u32>,
}
