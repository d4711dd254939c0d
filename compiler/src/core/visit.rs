//! Traversals of Core.
//!
//! The `for_each_*` methods of [`Expr`] and [`Stmt`] look one level deep: they enter no block, and a `Let` counts
//! its expression's parts as its own. Those of [`Block`] cover its statements and its tail in the same way, and
//! its `walk*` methods cover every depth.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::{Atom, Block, Definition, Expr, Function, Lambda, Prim, Stmt, Var};
use crate::base::position::Position;

/// A place that holds any atom, or one that can only hold a variable.
pub enum Operand<A, V> {
    Atom(A),
    Var(V),
}

/// Writes each traversal once for shared and for mutable references.
macro_rules! traversals {
    ($operands:ident $binders:ident $blocks:ident $walk:ident $walk_exprs:ident $($mut:tt)?) => {
        impl Expr {
            pub fn $operands(&$($mut)? self, f: &mut impl FnMut(Operand<&$($mut)? Atom, &$($mut)? Var>)) {
                match self {
                    Expr::Atom(atom) | Expr::Match { value: atom, .. } => f(Operand::Atom(atom)),
                    Expr::Prim { args, .. }
                    | Expr::Construct { fields: args, .. }
                    | Expr::Call { args, .. }
                    | Expr::Jump(_, args) => {
                        for arg in args {
                            f(Operand::Atom(arg));
                        }
                    }
                    Expr::Field { value: var, .. } | Expr::Get(var) => f(Operand::Var(var)),
                    Expr::Apply { callee, args, .. } => {
                        f(Operand::Var(callee));
                        for arg in args {
                            f(Operand::Atom(arg));
                        }
                    }
                    Expr::Set(cell, value) => {
                        f(Operand::Var(cell));
                        f(Operand::Atom(value));
                    }
                    Expr::Perform(perform) => {
                        if let Some(instance) = &$($mut)? perform.target.instance {
                            f(Operand::Var(instance));
                        }
                        for arg in &$($mut)? perform.args {
                            f(Operand::Atom(arg));
                        }
                    }
                    Expr::Handle(handle) => {
                        for target in &$($mut)? handle.targets {
                            if let Some(instance) = &$($mut)? target.instance {
                                f(Operand::Var(instance));
                            }
                        }
                        for (_, first) in &$($mut)? handle.params {
                            f(Operand::Atom(first));
                        }
                    }
                    Expr::Block(_) | Expr::Lambda(_) | Expr::Const(_) | Expr::Unreachable | Expr::Adapt(_) => {}
                }
            }

            pub fn $binders(&$($mut)? self, f: &mut impl FnMut(&$($mut)? Var)) {
                match self {
                    Expr::Lambda(lambda) => {
                        for param in &$($mut)? lambda.params {
                            f(param);
                        }
                    }
                    Expr::Handle(handle) => {
                        for (param, _) in &$($mut)? handle.params {
                            f(param);
                        }
                        if let Some((value, _)) = &$($mut)? handle.on_return {
                            f(value);
                        }
                        for clause in &$($mut)? handle.clauses {
                            for param in &$($mut)? clause.params {
                                f(param);
                            }
                            if let Some(resumption) = &$($mut)? clause.resumption {
                                f(resumption);
                            }
                        }
                    }
                    _ => {}
                }
            }

            pub fn $blocks<'a>(&'a $($mut)? self, f: &mut impl FnMut(&'a $($mut)? Block)) {
                match self {
                    Expr::Block(block) => f(block),
                    Expr::Lambda(lambda) => f(&$($mut)? lambda.body),
                    Expr::Adapt(adapt) => f(&$($mut)? adapt.body),
                    Expr::Match { arms, default, .. } => {
                        for (_, arm) in arms {
                            f(arm);
                        }
                        if let Some(default) = default {
                            f(default);
                        }
                    }
                    Expr::Handle(handle) => {
                        f(&$($mut)? handle.body);
                        if let Some((_, block)) = &$($mut)? handle.on_return {
                            f(block);
                        }
                        for clause in &$($mut)? handle.clauses {
                            f(&$($mut)? clause.body);
                        }
                    }
                    _ => {}
                }
            }
        }

        impl Stmt {
            pub fn $operands(&$($mut)? self, f: &mut impl FnMut(Operand<&$($mut)? Atom, &$($mut)? Var>)) {
                match self {
                    Stmt::Let(_, expr) => expr.$operands(f),
                    Stmt::Cell(_, first) => f(Operand::Atom(first)),
                    Stmt::Hold { resumption, .. } => f(Operand::Var(resumption)),
                    Stmt::Functions(_) | Stmt::Join(_) | Stmt::Defer { .. } => {}
                }
            }

            pub fn $binders(&$($mut)? self, f: &mut impl FnMut(&$($mut)? Var)) {
                match self {
                    Stmt::Let(var, expr) => {
                        f(var);
                        expr.$binders(f);
                    }
                    Stmt::Functions(functions) => {
                        for (name, lambda) in functions {
                            f(name);
                            for param in &$($mut)? lambda.params {
                                f(param);
                            }
                        }
                    }
                    Stmt::Cell(cell, _) => f(cell),
                    Stmt::Join(join) => {
                        for param in &$($mut)? join.params {
                            f(param);
                        }
                    }
                    Stmt::Defer { .. } | Stmt::Hold { .. } => {}
                }
            }

            pub fn $blocks<'a>(&'a $($mut)? self, f: &mut impl FnMut(&'a $($mut)? Block)) {
                match self {
                    Stmt::Let(_, expr) => expr.$blocks(f),
                    Stmt::Functions(functions) => {
                        for (_, lambda) in functions {
                            f(&$($mut)? lambda.body);
                        }
                    }
                    Stmt::Join(join) => f(&$($mut)? join.body),
                    Stmt::Defer { cleanup, .. } | Stmt::Hold { cleanup, .. } => f(cleanup),
                    Stmt::Cell(..) => {}
                }
            }
        }

        impl Block {
            pub fn $operands(&$($mut)? self, f: &mut impl FnMut(Operand<&$($mut)? Atom, &$($mut)? Var>)) {
                for stmt in &$($mut)? self.stmts {
                    stmt.$operands(f);
                }
                self.tail.$operands(f);
            }

            pub fn $binders(&$($mut)? self, f: &mut impl FnMut(&$($mut)? Var)) {
                for stmt in &$($mut)? self.stmts {
                    stmt.$binders(f);
                }
                self.tail.$binders(f);
            }

            pub fn $blocks<'a>(&'a $($mut)? self, f: &mut impl FnMut(&'a $($mut)? Block)) {
                for stmt in &$($mut)? self.stmts {
                    stmt.$blocks(f);
                }
                self.tail.$blocks(f);
            }

            /// This block and then each block inside it, those that `f` puts there too.
            pub fn $walk(&$($mut)? self, f: &mut impl FnMut(&$($mut)? Block)) {
                f(self);
                self.$blocks(&mut |block| block.$walk(f));
            }

            /// Each expression at every depth, before those inside it.
            pub fn $walk_exprs(&$($mut)? self, f: &mut impl FnMut(&$($mut)? Expr)) {
                for stmt in &$($mut)? self.stmts {
                    if let Stmt::Let(_, expr) = stmt {
                        f(expr);
                    }
                    stmt.$blocks(&mut |block| block.$walk_exprs(f));
                }
                f(&$($mut)? self.tail);
                self.tail.$blocks(&mut |block| block.$walk_exprs(f));
            }
        }
    };
}

traversals!(for_each_operand for_each_binder for_each_block walk walk_exprs);
traversals!(for_each_operand_mut for_each_binder_mut for_each_block_mut walk_mut walk_exprs_mut mut);

/// The operands that are variables.
macro_rules! uses {
    ($($node:ident)*) => {$(
        impl $node {
            uses!(@one for_each_use for_each_operand);
            uses!(@one for_each_use_mut for_each_operand_mut mut);
        }
    )*};
    (@one $uses:ident $operands:ident $($mut:tt)?) => {
        pub fn $uses(&$($mut)? self, f: &mut impl FnMut(&$($mut)? Var)) {
            self.$operands(&mut |operand| {
                if let Operand::Atom(Atom::Var(var)) | Operand::Var(var) = operand {
                    f(var);
                }
            });
        }
    };
}

uses!(Expr Stmt Block);

/// Variables in the order in which they were first met.
pub type VarSet = IndexSet<Var, FxBuildHasher>;

/// The variables that `blocks` use, less those that they bind and those of `bound`.
pub fn free_variables<'a>(blocks: impl IntoIterator<Item = &'a Block>, bound: impl IntoIterator<Item = Var>) -> VarSet {
    // Each variable is bound once, so scopes need no tracking.
    let mut bound: FxHashSet<Var> = bound.into_iter().collect();
    let mut used = VarSet::default();
    for block in blocks {
        block.walk(&mut |block| {
            block.for_each_binder(&mut |&var| _ = bound.insert(var));
            block.for_each_use(&mut |&var| _ = used.insert(var));
        });
    }
    used.retain(|var| !bound.contains(var));
    used
}

impl Block {
    pub fn free_variables(&self) -> VarSet {
        free_variables([self], [])
    }

    /// The statements and the tail, seeing through a last `let` whose variable is the tail. A lambda keeps its name.
    pub fn split_tail(&self) -> (&[Stmt], &Expr) {
        match (self.stmts.split_last(), &self.tail) {
            (Some((Stmt::Let(var, expr), rest)), Expr::Atom(Atom::Var(tail)))
                if var == tail && !matches!(expr, Expr::Lambda(_)) =>
            {
                (rest, expr)
            }
            _ => (&self.stmts, &self.tail),
        }
    }

    /// Offers each expression after those inside it, so that what replaces one is not visited again.
    pub fn rewrite_inside_out(&mut self, rewrite: &mut impl FnMut(&mut Expr)) {
        fn offer(expr: &mut Expr, rewrite: &mut impl FnMut(&mut Expr)) {
            expr.for_each_block_mut(&mut |inner| inner.rewrite_inside_out(rewrite));
            rewrite(expr);
        }
        for stmt in &mut self.stmts {
            match stmt {
                Stmt::Let(_, expr) => offer(expr, rewrite),
                _ => stmt.for_each_block_mut(&mut |inner| inner.rewrite_inside_out(rewrite)),
            }
        }
        offer(&mut self.tail, rewrite);
    }

    /// Notes that this code takes the place of a call. Its lambdas and handlers still have frames of their own.
    pub fn inline_at(&mut self, call: &Position) {
        if !call.has_frames() {
            return;
        }
        let inline = |expr: &mut Expr| {
            if let Some(at) = expr.position_mut() {
                *at = at.inlined_at(call);
            } else if !matches!(expr, Expr::Lambda(_)) {
                expr.for_each_block_mut(&mut |block| block.inline_at(call));
            }
        };
        for stmt in &mut self.stmts {
            match stmt {
                Stmt::Let(_, expr) => inline(expr),
                Stmt::Functions(_) => {}
                _ => stmt.for_each_block_mut(&mut |block| block.inline_at(call)),
            }
        }
        inline(&mut self.tail);
    }
}

macro_rules! position {
    ($name:ident $($mut:tt)?) => {
        pub fn $name(&$($mut)? self) -> Option<&$($mut)? Position> {
            match self {
                Expr::Prim { at, .. } | Expr::Construct { at, .. } | Expr::Call { at, .. } | Expr::Apply { at, .. } => {
                    Some(at)
                }
                Expr::Perform(perform) => Some(&$($mut)? perform.at),
                Expr::Handle(handle) => Some(&$($mut)? handle.at),
                _ => None,
            }
        }
    };
}

impl Expr {
    position!(position);
    position!(position_mut mut);

    /// Whether it may change an argument in place, if nothing else refers to that.
    pub fn may_update(&self) -> bool {
        use Prim::{Grow, Own, SetElement, Unshare, UnshareRecord, Vacate};
        self.is_call()
            || matches!(self, Expr::Prim { prim: Grow | Own | SetElement | Unshare | UnshareRecord | Vacate, .. })
    }

    /// Whether it must take no stack when it is in tail position.
    pub fn is_call(&self) -> bool {
        matches!(self, Expr::Call { .. } | Expr::Apply { .. } | Expr::Handle(_) | Expr::Prim { prim: Prim::Call, .. })
    }
}

impl Lambda {
    pub fn free_variables(&self) -> VarSet {
        free_variables([&self.body], self.params.iter().copied())
    }
}

impl Atom {
    pub fn var(&self) -> Option<Var> {
        match self {
            Atom::Var(var) => Some(*var),
            Atom::Literal(_) => None,
        }
    }
}

impl Function {
    /// Empty in the main file.
    pub fn module(&self) -> &str {
        self.name.split_once('.').map_or("", |(module, _)| module)
    }

    /// The body, unless this is an import.
    pub fn code(&self) -> Option<&Block> {
        match &self.body {
            Definition::Code(block) => Some(block),
            Definition::Import { .. } => None,
        }
    }

    pub fn code_mut(&mut self) -> Option<&mut Block> {
        match &mut self.body {
            Definition::Code(block) => Some(block),
            Definition::Import { .. } => None,
        }
    }
}
