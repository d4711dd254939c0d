//! Lambdas, and `return`.

use super::Elaborator;
use super::loops::Loop;
use crate::base::source::Span;
use crate::core::{Atom, Block, Expr, Join, Label, Lambda, Prim, Stmt, Type, Var};
use crate::front::coverage::Pattern;
use crate::front::segue::check::tree;

/// A function or lambda whose body is being elaborated.
pub(super) struct Frame {
    pub result: Type,
    /// The loops around the present place, the innermost last.
    pub loops: Vec<Loop>,
    /// How many `defer`s and masks are around the present place.
    pub enclosures: usize,
    /// Whether a lambda has captured one of its `var`s.
    pub shares_cells: bool,
    /// Join points around the whole body, by which `return`s leave it.
    exits: Vec<Join>,
    plain_exit: Option<Label>,
}

impl<'t> Elaborator<'_, 't> {
    pub(super) fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("code is inside a function")
    }

    pub(super) fn enclosed<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        self.frame().enclosures += 1;
        let result = build(self);
        self.frame().enclosures -= 1;
        result
    }

    pub(super) fn lambda(&mut self, lambda: &'t tree::Lambda, result: Type) -> Lambda {
        let (loops, exits) = (Vec::new(), Vec::new());
        self.frames.push(Frame { result, loops, enclosures: 0, shares_cells: false, exits, plain_exit: None });
        let mut params = Vec::new();
        let mut body = self.nested(|this| {
            for (pattern, ty) in &lambda.params {
                let ty = this.ty(*ty);
                params.push(this.parameter(pattern, ty));
            }
            this.expr(&lambda.body)
        });
        let exits = self.frames.pop().into_iter().flat_map(|frame| frame.exits);
        body.stmts.splice(0..0, exits.map(Stmt::Join));
        Lambda { params, result, body }
    }

    /// A variable for someone else to bind, which the open block takes apart by `pattern`.
    pub(super) fn parameter(&mut self, pattern: &Pattern, ty: Type) -> Var {
        if let Pattern::Bind(var) = pattern {
            return self.declare(*var);
        }
        let param = self.code.var(ty);
        self.bind_pattern(pattern, ty, Expr::Atom(param.into()));
        param
    }

    pub(super) fn return_value(&mut self, value: &'t tree::Expr, span: Span) -> Expr {
        let frame = self.frame();
        if frame.enclosures > 0 || frame.loops.iter().any(Loop::is_over_generator) {
            let value = self.atom(value);
            return self.return_atom(value, span);
        }
        let mut block = self.block(value);
        self.return_block(&mut block, span);
        block.into()
    }

    pub(super) fn return_atom(&mut self, value: Atom, span: Span) -> Expr {
        if let Some(leave) = self.return_from_generator(value.clone(), span) {
            return leave;
        }
        let label = match self.frame().plain_exit {
            Some(label) => label,
            None => {
                let result = self.frame().result;
                self.exit(&[result], |args| Expr::Atom(args[0].clone()))
            }
        };
        self.frame().plain_exit = Some(label);
        Expr::Jump(label, vec![value])
    }

    /// Makes every path through `block` return its value. A call that gives the value is made after leaving, where
    /// it is a tail call.
    fn return_block(&mut self, block: &mut Block, span: Span) {
        let (result, shares_cells) = (self.frame().result, self.frame().shares_cells);
        if shares_cells || block.stmts.iter().any(|stmt| matches!(stmt, Stmt::Defer { .. })) {
            let whole = std::mem::replace(block, Expr::Unreachable.into());
            *block = self.nested(|this| {
                let value = this.code.atom(result, whole.into());
                this.return_atom(value, span)
            });
            return;
        }
        for stmt in &mut block.stmts {
            if let Stmt::Join(join) = stmt {
                self.return_block(&mut join.body, span);
            }
        }
        let leaving = self.nested(|this| match std::mem::replace(&mut block.tail, Expr::Unreachable) {
            leaves @ (Expr::Jump(..) | Expr::Unreachable) => leaves,
            Expr::Match { value, mut arms, mut default } => {
                let blocks = arms.iter_mut().map(|(_, block)| block).chain(default.as_deref_mut());
                blocks.for_each(|block| this.return_block(block, span));
                Expr::Match { value, arms, default }
            }
            Expr::Block(mut inner) => {
                this.return_block(&mut inner, span);
                Expr::Block(inner)
            }
            Expr::Call { function, types, args, at } => {
                this.leave_for(args, |args| Expr::Call { function, types, args, at })
            }
            Expr::Prim { prim: Prim::Call, types, args, at } => {
                this.leave_for(args, |args| Expr::Prim { prim: Prim::Call, types, args, at })
            }
            Expr::Apply { callee, mut args, at } => {
                args.push(callee.into());
                this.leave_for(args, |mut args| {
                    let callee = args.pop().and_then(|callee| callee.var()).expect("the callee is the last parameter");
                    Expr::Apply { callee, args, at }
                })
            }
            other => {
                let value = this.code.atom(result, other);
                this.return_atom(value, span)
            }
        });
        block.stmts.extend(leaving.stmts);
        block.tail = leaving.tail;
    }

    fn leave_for(&mut self, args: Vec<Atom>, call: impl FnOnce(Vec<Atom>) -> Expr) -> Expr {
        let types: Vec<_> = args.iter().map(|arg| self.code.type_of(arg.clone())).collect();
        Expr::Jump(self.exit(&types, call), args)
    }

    fn exit(&mut self, types: &[Type], body: impl FnOnce(Vec<Atom>) -> Expr) -> Label {
        let (label, params) = (self.code.label(), self.code.vars(types));
        let body = body(Atom::all(&params)).into();
        self.frame().exits.push(Join { label, params, body });
        label
    }
}
