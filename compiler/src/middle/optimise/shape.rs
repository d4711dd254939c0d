//! What can be read off a block: its size, its leaves, and how often it uses each name.

use super::locals::{Locals, take};
use crate::base::arena::Id;
use crate::core::visit::Operand;
use crate::core::{Atom, Block, Case, Expr, FunctionId, Join, Label, Lambda, Literal, Prim, Stmt, Type, Var};

/// Roughly how many instructions the block takes. Costly primitives count for more, since they dwarf a call.
pub fn size(block: &Block) -> usize {
    let mut size = 0;
    block.walk_exprs(&mut |expr| size += own_size(expr));
    size
}

/// The size of an expression without the blocks inside it.
pub fn own_size(expr: &Expr) -> usize {
    match expr {
        Expr::Atom(_) | Expr::Block(_) | Expr::Unreachable => 0,
        Expr::Prim { prim: Prim::NewBuffer, .. } => 30,
        Expr::Prim { prim: Prim::CopyMemory | Prim::FillMemory, .. } => 6,
        Expr::Prim { prim: Prim::SetElement | Prim::Grow | Prim::Unshare | Prim::Vacate, .. } => 3,
        Expr::Prim { .. } | Expr::Field { .. } | Expr::Get(_) | Expr::Set(..) | Expr::Jump(..) => 1,
        Expr::Construct { fields, .. } => 1 + fields.len() / 2,
        Expr::Match { arms, .. } => arms.len().max(2) - 1,
        Expr::Call { .. } | Expr::Apply { .. } | Expr::Const(_) | Expr::Adapt(_) => 2,
        Expr::Perform(_) | Expr::Lambda(_) => 3,
        Expr::Handle(_) => 8,
    }
}

pub fn contains(block: &Block, mut test: impl FnMut(&Expr) -> bool) -> bool {
    let mut found = false;
    block.walk_exprs(&mut |expr| found = found || test(expr));
    found
}

pub fn contains_stmt(block: &Block, mut test: impl FnMut(&Stmt) -> bool) -> bool {
    let mut found = false;
    block.walk(&mut |block| found = found || block.stmts.iter().any(&mut test));
    found
}

/// Each expression at every depth, after those inside it.
pub fn for_each_expr_inside_out(block: &mut Block, f: &mut impl FnMut(&mut Expr)) {
    block.for_each_block_mut(&mut |inner| for_each_expr_inside_out(inner, f));
    for stmt in &mut block.stmts {
        if let Stmt::Let(_, expr) = stmt {
            f(expr);
        }
    }
    f(&mut block.tail);
}

/// Whether something may still have to happen when the rest of the statement's block ends.
pub fn opens_scope(stmt: &Stmt) -> bool {
    matches!(stmt, Stmt::Cell(..) | Stmt::Defer { .. } | Stmt::Hold { .. })
}

pub fn diverges(expr: &Expr) -> bool {
    matches!(expr, Expr::Jump(..) | Expr::Unreachable)
}

pub fn is_call_of(expr: &Expr, callee: FunctionId) -> bool {
    matches!(expr, Expr::Call { function, .. } if *function == callee)
}

macro_rules! leaves {
    ($name:ident $inner:ident $blocks:ident $($mut:tt)?) => {
        /// Each block whose tail gives the value of `block`, and whether that tail is in tail position.
        pub fn $name(block: &$($mut)? Block, f: &mut impl FnMut(&$($mut)? Block, bool)) {
            $inner(block, true, f);
        }

        fn $inner(block: &$($mut)? Block, mut in_tail: bool, f: &mut impl FnMut(&$($mut)? Block, bool)) {
            for stmt in &$($mut)? block.stmts {
                in_tail &= !opens_scope(stmt);
                if let Stmt::Join(join) = stmt {
                    $inner(&$($mut)? join.body, in_tail, f);
                }
            }
            match block.tail {
                Expr::Match { .. } | Expr::Block(_) => block.tail.$blocks(&mut |arm| $inner(arm, in_tail, f)),
                Expr::Adapt(_) => block.tail.$blocks(&mut |body| $inner(body, false, f)),
                _ => f(block, in_tail),
            }
        }
    };
}

leaves!(leaves leaves_from for_each_block);
leaves!(leaves_mut leaves_from_mut for_each_block_mut mut);

/// Makes `block`, of type `ty`, pass its value to a join point.
pub fn jump_from_leaves(locals: &mut Locals, block: &mut Block, ty: Type, label: Label) {
    leaves_mut(block, &mut |leaf, _| {
        if !diverges(&leaf.tail) {
            let value = locals.atom(&mut leaf.stmts, ty, take(&mut leaf.tail));
            leaf.tail = Expr::Jump(label, vec![value]);
        }
    });
}

/// Turns `let x = e; rest`, from the statement at `index`, into a join point for `rest` that `e` jumps to.
pub fn split_at(locals: &mut Locals, block: &mut Block, index: usize) -> Label {
    let rest = Block { stmts: block.stmts.split_off(index + 1), tail: take(&mut block.tail) };
    let Some(Stmt::Let(var, expr)) = block.stmts.pop() else { unreachable!("only a `Let` is split") };
    let (label, mut first) = (locals.label(), Block::from(expr));
    jump_from_leaves(locals, &mut first, locals.ty(var), label);
    block.stmts.push(Stmt::Join(Join { label, params: vec![var], body: rest }));
    block.tail = first.into();
    label
}

pub fn bindings(params: &[Var], args: impl IntoIterator<Item = Atom>) -> Vec<Stmt> {
    params.iter().zip(args).map(|(&param, arg)| Stmt::Let(param, Expr::Atom(arg))).collect()
}

pub fn prepend(block: &mut Block, stmts: impl IntoIterator<Item = Stmt>) {
    block.stmts.splice(0..0, stmts);
}

pub fn rename_uses(block: &mut Block, rename: &impl Fn(Var) -> Option<Var>) {
    block.walk_mut(&mut |block| block.for_each_use_mut(&mut |var| *var = rename(*var).unwrap_or(*var)));
}

/// The call that a lambda does nothing but make. Such a *forwarder* is how a closure of known code is written.
pub fn forwarded(lambda: &Lambda) -> Option<(FunctionId, &[Atom])> {
    match &lambda.body.tail {
        Expr::Call { function, args, .. } if lambda.body.stmts.is_empty() => Some((*function, args)),
        _ => None,
    }
}

#[derive(Clone, Copy, Default)]
pub struct Uses {
    pub all: u32,
    /// Those as the callee of an `Apply`.
    pub calls: u32,
}

#[derive(Default)]
pub struct Census {
    vars: Vec<Uses>,
    jumps: Vec<u32>,
    loops: Vec<bool>,
}

impl Census {
    pub fn of(locals: &Locals, block: &Block) -> Self {
        let mut census = Self::default();
        census.add(locals, block);
        census
    }

    pub fn add(&mut self, locals: &Locals, block: &Block) {
        self.vars.resize(locals.vars.len(), Uses::default());
        self.jumps.resize(locals.labels as usize, 0);
        self.loops.resize(locals.labels as usize, false);
        self.count(block);
    }

    fn count(&mut self, block: &Block) {
        block.for_each_use(&mut |var| self.vars[var.index()].all += 1);
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(_, expr) => self.count_expr(expr),
                Stmt::Join(join) => {
                    self.count(&join.body);
                    self.loops[join.label.index()] = self.jumps[join.label.index()] > 0;
                }
                _ => stmt.for_each_block(&mut |inner| self.count(inner)),
            }
        }
        self.count_expr(&block.tail);
    }

    fn count_expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Apply { callee, .. } => self.vars[callee.index()].calls += 1,
            Expr::Jump(label, _) => self.jumps[label.index()] += 1,
            _ => expr.for_each_block(&mut |inner| self.count(inner)),
        }
    }

    pub fn is_loop(&self, label: Label) -> bool {
        self.loops[label.index()]
    }

    pub fn uses(&self, var: Var) -> Uses {
        self.vars[var.index()]
    }

    pub fn jumps(&mut self, label: Label) -> &mut u32 {
        &mut self.jumps[label.index()]
    }
}

pub fn literal_case(atom: &Atom) -> Option<Case> {
    match atom {
        Atom::Literal(Literal::Bool(value)) => Some(Case::Bool(*value)),
        Atom::Literal(Literal::Int(value)) => Some(Case::Int(*value)),
        Atom::Literal(Literal::Char(value)) => Some(Case::Char(*value)),
        _ => None,
    }
}

/// `expr`, whose operands are all atoms, with `args` in place of `params`.
pub fn substitute(mut expr: Expr, params: &[Var], args: &[Atom]) -> Expr {
    expr.for_each_operand_mut(&mut |operand| {
        if let Operand::Atom(atom) = operand
            && let Some(index) = params.iter().position(|&param| *atom == param.into())
        {
            *atom = args[index].clone();
        }
    });
    expr
}
