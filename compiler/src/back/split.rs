//! Cuts very long blocks into pieces, each a lambda that gives back a tuple of what later code needs.
//!
//! ```text
//! let x1 = f(n)     =>  let piece = fn() { let x1 = f(n); ..; (x32) }
//! let x2 = f(x1)        let values = piece()
//! ..                    let next = fn() { let x33 = f(values.0); .. }
//! let x33 = f(x32)      ..
//! .. hundreds more
//! ```
//!
//! An engine's compile time is more than linear in the size of a function, and each call that may be captured saves all
//! that is live. After this pass both are bounded: a value from an earlier piece is read from its tuple at each use.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::arena::Arena;
use crate::base::position::Position;
use crate::core::{Atom, Block, Definition, Expr, Lambda, Program, Stmt, Type, TypeKind, Types, Var, Variable};

/// How many statements a block may have, not counting constants, before it is cut.
const LONG: usize = 400;
const PIECE: usize = 32;

pub fn split_long_blocks(program: &mut Program) {
    for function in program.functions.values_mut() {
        let Definition::Code(body) = &mut function.body else { continue };
        let mut splitter =
            Splitter { types: &mut program.types, vars: &mut function.vars, resumptions: FxHashSet::default() };
        body.walk_mut(&mut |block| {
            splitter.note_resumptions(block);
            while block.stmts.len() > LONG && splitter.split(block) {}
        });
    }
}

struct Splitter<'a> {
    types: &'a mut Types,
    vars: &'a mut Arena<Var, Variable>,
    /// These must not come to be under a lambda.
    resumptions: FxHashSet<Var>,
}

/// The tuple and the index at which each variable of an earlier piece now is.
type Moved = FxHashMap<Var, (Var, u32)>;

impl Splitter<'_> {
    fn note_resumptions(&mut self, block: &Block) {
        let exprs = block.stmts.iter().filter_map(|stmt| if let Stmt::Let(_, expr) = stmt { Some(expr) } else { None });
        for expr in exprs.chain([&block.tail]) {
            if let Expr::Handle(handle) = expr {
                self.resumptions.extend(handle.clauses.iter().filter_map(|clause| clause.resumption));
            }
        }
        for stmt in &block.stmts {
            if let Stmt::Hold { resumption, .. } = stmt {
                self.resumptions.insert(*resumption);
            }
        }
    }

    /// Says whether the block is now much shorter, so that its pieces may be worth grouping in turn.
    fn split(&mut self, block: &mut Block) -> bool {
        let mut constants: FxHashSet<Var> = FxHashSet::default();
        let mut last_use: FxHashMap<Var, usize> = FxHashMap::default();
        for (index, stmt) in block.stmts.iter().enumerate() {
            for_each_use(stmt, &mut |var| _ = last_use.insert(var, index));
            if let Stmt::Let(var, Expr::Construct { fields, .. }) = stmt
                && fields.iter().filter_map(Atom::var).all(|field| constants.contains(&field))
            {
                constants.insert(*var);
            }
        }
        let length = block.stmts.len() - constants.len();
        if length <= LONG {
            return false;
        }
        let mut tail = Stmt::Let(Var(u32::MAX), std::mem::replace(&mut block.tail, Expr::Unreachable));
        for_each_use(&tail, &mut |var| _ = last_use.insert(var, usize::MAX));

        let (mut moved, mut piece, mut bound) = (Moved::default(), Vec::new(), Vec::new());
        for (index, mut stmt) in std::mem::take(&mut block.stmts).into_iter().enumerate() {
            match stmt {
                Stmt::Let(var, _) if constants.contains(&var) => block.stmts.push(stmt),
                Stmt::Let(var, _) if self.may_move(&stmt) => {
                    self.read_moved(&mut stmt, &moved, &mut piece);
                    piece.push(stmt);
                    bound.push(var);
                    if bound.len() == PIECE {
                        bound.retain(|var| last_use.get(var).is_some_and(|&last| last > index));
                        self.outline(
                            std::mem::take(&mut piece),
                            std::mem::take(&mut bound),
                            &mut moved,
                            &mut block.stmts,
                        );
                    }
                }
                _ => {
                    bound.clear();
                    block.stmts.append(&mut piece);
                    self.read_moved(&mut stmt, &moved, &mut block.stmts);
                    block.stmts.push(stmt);
                }
            }
        }
        block.stmts.append(&mut piece);
        self.read_moved(&mut tail, &moved, &mut block.stmts);
        if let Stmt::Let(_, expr) = tail {
            block.tail = expr;
        }
        2 * (block.stmts.len() - constants.len()) < length
    }

    fn may_move(&self, stmt: &Stmt) -> bool {
        let Stmt::Let(var, expr) = stmt else { return false };
        let mut movable =
            !matches!(self.types[self.vars[*var].ty], TypeKind::Cell(_)) && !matches!(expr, Expr::Jump(..));
        for_each_use(stmt, &mut |used| movable &= !self.resumptions.contains(&used));
        let mut labels = FxHashSet::default();
        expr.for_each_block(&mut |block| {
            block.walk(&mut |block| {
                labels.extend(
                    block
                        .stmts
                        .iter()
                        .filter_map(|stmt| if let Stmt::Join(join) = stmt { Some(join.label) } else { None }),
                );
            });
            block.walk_exprs(&mut |expr| movable &= !matches!(expr, Expr::Jump(label, _) if !labels.contains(label)));
        });
        movable
    }

    fn var(&mut self, ty: Type) -> Var {
        self.vars.push(Variable { name: None, ty })
    }

    fn read_moved(&mut self, stmt: &mut Stmt, moved: &Moved, before: &mut Vec<Stmt>) {
        let mut read: FxHashMap<Var, Var> = FxHashMap::default();
        let mut rename = |var: &mut Var| {
            if let Some(&(value, index)) = moved.get(var) {
                *var = *read.entry(*var).or_insert_with(|| {
                    let field = self.var(self.vars[*var].ty);
                    before.push(Stmt::Let(field, Expr::Field { value, constructor: 0, index }));
                    field
                });
            }
        };
        stmt.for_each_use_mut(&mut rename);
        stmt.for_each_block_mut(&mut |block| block.walk_mut(&mut |block| block.for_each_use_mut(&mut rename)));
    }

    fn outline(&mut self, stmts: Vec<Stmt>, needed: Vec<Var>, moved: &mut Moved, out: &mut Vec<Stmt>) {
        let result = self.types.intern(TypeKind::Tuple(needed.iter().map(|&var| self.vars[var].ty).collect()));
        let fields: Vec<Atom> = needed.iter().map(|&var| var.into()).collect();
        let tail = if fields.is_empty() {
            Expr::Atom(Atom::UNIT)
        } else {
            Expr::Construct { ty: result, constructor: 0, fields, at: Position::NONE }
        };
        let function = self.types.intern(TypeKind::Function(Vec::new(), result));
        let (callee, tuple) = (self.var(function), self.var(result));
        out.push(Stmt::Let(
            callee,
            Expr::Lambda(Box::new(Lambda { params: Vec::new(), result, body: Block { stmts, tail } })),
        ));
        out.push(Stmt::Let(tuple, Expr::Apply { callee, args: Vec::new(), at: Position::NONE }));
        moved.extend(needed.into_iter().zip((0..).map(|index| (tuple, index))));
    }
}

fn for_each_use(stmt: &Stmt, f: &mut impl FnMut(Var)) {
    stmt.for_each_use(&mut |&var| f(var));
    stmt.for_each_block(&mut |block| block.walk(&mut |block| block.for_each_use(&mut |&var| f(var))));
}
