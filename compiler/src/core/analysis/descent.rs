//! The cost model of `--lowering auto`: whether an operation is quicker to suspend than to bubble.
//!
//! A switch costs the same at any depth. Bubbling pays for each frame that has begun since the last operation, and for
//! each handler that it passes. So what matters is how far the code descends anew for each operation:
//!
//! ```text
//! fn walk(tree) {                             fn descend(n) {
//!   match tree {                                if n == 0 { perform yield(); 0 } else { 1 + descend(n - 1) }
//!     Leaf(x) => perform yield(x)             }
//!     Node(l, r) => walk(l); walk(r)
//!   }
//! }
//! ```
//!
//! However deep `walk` goes, it begins about one frame for each operation. `descend` begins `n`, which is taken for many.

use rustc_hash::{FxHashMap, FxHashSet};

use super::channel::{Channel, Op};
use crate::core::{Block, Expr, FunctionId, Handle, Label, Program, Stmt};

/// A switch there and back, with a node to detach and attach, costs about as much as saving and resuming so many frames.
const BREAK_EVEN: u32 = 20;

/// Only direct calls are followed, and of those only the ones that `may_perform`.
pub fn stack_pays(program: &Program, handle: &Handle, op: Op, may_perform: &dyn Fn(FunctionId) -> bool) -> bool {
    let mut model = Model { program, op, may_perform, functions: FxHashMap::default() };
    model.summary(None, &handle.body).is_some_and(|descent| descent.frames >= BREAK_EVEN)
}

/// Of code that performs the operation.
#[derive(Clone, Copy)]
struct Descent {
    /// The fewest that an operation saves.
    frames: u32,
    /// Whether it performs at most once each time that it runs. If not, its callers' frames are shared by many.
    is_once: bool,
}

struct Model<'a> {
    program: &'a Program,
    op: Op,
    may_perform: &'a dyn Fn(FunctionId) -> bool,
    functions: FxHashMap<FunctionId, Option<Descent>>,
}

impl Model<'_> {
    fn function(&mut self, id: FunctionId) -> Option<Descent> {
        if let Some(&known) = self.functions.get(&id) {
            return known;
        }
        // Nothing is assumed of a recursion through several functions.
        self.functions.insert(id, Some(Descent { frames: 0, is_once: false }));
        let descent = self.program.functions[id].code().and_then(|body| self.summary(Some(id), body));
        self.functions.insert(id, descent);
        descent
    }

    fn summary(&mut self, home: Option<FunctionId>, body: &Block) -> Option<Descent> {
        let (joins, loops) = Default::default();
        let mut walk = Walk { model: self, home, joins, loops, fewest: None, recurses: false, nests: false };
        let is_once = walk.block(body, Place::Tail) <= 1;
        let is_deep = walk.nests || (is_once && walk.recurses);
        walk.fewest.map(|frames| Descent { frames: if is_deep { BREAK_EVEN } else { frames }, is_once })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Tail,
    UnderFrame,
    UnderHandler,
}

/// Stands for any number of events above one.
const MANY: u32 = 2;

/// Counts the most *events* on a path through one function: operations, calls that lead to them, and calls of itself.
struct Walk<'m, 'a> {
    model: &'m mut Model<'a>,
    home: Option<FunctionId>,
    joins: FxHashMap<Label, u32>,
    loops: FxHashSet<Label>,
    fewest: Option<u32>,
    /// Whether it calls itself under a frame, and whether under a handler, which every operation must then pass.
    recurses: bool,
    nests: bool,
}

impl Walk<'_, '_> {
    fn block(&mut self, block: &Block, place: Place) -> u32 {
        let mut events = 0;
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(_, expr) => events += self.expr(expr, place.max(Place::UnderFrame)),
                Stmt::Join(join) => {
                    let own = self.block(&join.body, place);
                    self.joins.insert(join.label, if self.loops.contains(&join.label) { MANY * own } else { own });
                }
                _ => {}
            }
        }
        (events + self.expr(&block.tail, place)).min(MANY)
    }

    fn expr(&mut self, expr: &Expr, place: Place) -> u32 {
        match expr {
            Expr::Perform(perform) if Op::of(perform) == self.model.op => {
                self.reach(Descent { frames: 0, is_once: true }, place)
            }
            Expr::Call { function, .. } if Some(*function) == self.home => {
                self.recurses |= place > Place::Tail;
                self.nests |= place == Place::UnderHandler;
                1
            }
            Expr::Call { function, .. } if (self.model.may_perform)(*function) => {
                self.model.function(*function).map_or(0, |descent| self.reach(descent, place))
            }
            Expr::Jump(label, _) => self.joins.get(label).copied().unwrap_or_else(|| {
                self.loops.insert(*label);
                0
            }),
            Expr::Handle(handle)
                if handle.targets.iter().all(|target| Channel::of(target) != self.model.op.channel) =>
            {
                self.block(&handle.body, Place::UnderHandler)
            }
            Expr::Block(_) | Expr::Match { .. } | Expr::Adapt(_) => {
                let mut most = 0;
                expr.for_each_block(&mut |arm| most = most.max(self.block(arm, place)));
                most
            }
            _ => 0,
        }
    }

    fn reach(&mut self, Descent { frames, is_once }: Descent, place: Place) -> u32 {
        let frames = frames + u32::from(is_once && place > Place::Tail);
        self.fewest = Some(self.fewest.map_or(frames, |fewest| fewest.min(frames)));
        if is_once { 1 } else { MANY }
    }
}
