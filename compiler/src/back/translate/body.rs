//! The blocks, statements and expressions of one procedure.

use super::procedure::{Cleanup, Destination, ProcTranslator, Scope, Target};
use crate::back::ir::{self, Kind, Operand, Proc, Term};
use crate::back::plan::FlowNode;
use crate::core::{Block, Expr, Join, Prim, Stmt, Type, When};

impl<'a> ProcTranslator<'a, '_> {
    /// `node` is what the plan calls this block.
    pub fn finish(mut self, node: FlowNode, block: &'a Block) -> Proc {
        self.translate(node, block);
        self.code.proc
    }

    pub fn translate(&mut self, node: FlowNode, block: &'a Block) {
        self.facts = self.facts | self.cx.plan.facts(&node);
        self.block(block, &Destination::Return);
    }

    pub fn block(&mut self, block: &'a Block, destination: &Destination) {
        let (mut stmts, mut tail) = block.split_tail();
        if let (Some((Stmt::Let(var, last), rest)), Expr::Unreachable) = (stmts.split_last(), tail)
            && self.source.vars[*var].ty == Type::NEVER
            && self.expected(destination) == Type::NEVER
        {
            (stmts, tail) = (rest, last);
        }
        let depth = self.scopes.len();
        let mut destination = destination.clone();
        // The code that is made after the tail, last first.
        let mut later = Vec::new();
        // For each guard that can end early: after which statement, unless more scopes or join points have come by then.
        let mut guards: Vec<(usize, usize, usize)> = Vec::new();
        for (index, stmt) in stmts.iter().enumerate() {
            match stmt {
                Stmt::Let(name, Expr::Lambda(lambda)) if self.masked_closure(*name, lambda) => {}
                Stmt::Let(name, Expr::Lambda(lambda)) => self.closures(&[(*name, lambda)]),
                Stmt::Let(var, expr) => {
                    let words = self.value(expr, self.source.vars[*var].ty);
                    self.vars.insert(*var, words);
                    if let Expr::Perform(perform) = expr {
                        self.empty_handler_early(perform, &stmts[index + 1..], tail);
                    }
                }
                Stmt::Functions(group) => {
                    self.closures(&Vec::from_iter(group.iter().map(|(name, code)| (*name, code))))
                }
                Stmt::Cell(cell, first) => {
                    let open = self.scopes.len();
                    self.declare_cell(*cell, first);
                    let end = (self.scopes.len() > open).then(|| self.end_of_var(block, *cell)).flatten();
                    guards.extend(end.map(|end| (end, open + 1, later.len())));
                }
                Stmt::Join(join) => {
                    let kinds = self.all_kinds(&join.params);
                    let target = self.target(&kinds);
                    self.labels.insert(join.label, target.clone());
                    later.push((Some(join), target, destination.clone()));
                }
                Stmt::Defer { when: When::Abandoned, .. } | Stmt::Hold { .. } if !self.cx.plan.survey.has_defers => {}
                Stmt::Defer { when, cleanup } => {
                    self.open(Cleanup::Defer(*when, cleanup));
                    // All the ends of the block share one copy of the clean-up.
                    let ty = self.expected(&destination);
                    let kinds = self.cx.layouts.kinds(ty);
                    let target = self.target(&kinds);
                    if *when == When::Always {
                        let outer = std::mem::replace(&mut destination, Destination::Join(ty, target.clone()));
                        later.push((None, target, outer));
                    }
                }
                Stmt::Hold { resumption, cleanup } => self.hold(*resumption, cleanup, &stmts[index + 1..], tail),
            }
            while let Some((_, open, _)) = guards
                .pop_if(|&mut (end, open, joins)| end <= index && (open, joins) == (self.scopes.len(), later.len()))
            {
                self.leave_scopes(open - 1);
                self.scopes.pop();
            }
        }
        self.expr(tail, &destination);
        for (join, target, destination) in later.into_iter().rev() {
            self.scopes.truncate(target.depth);
            self.code.current = target.block;
            let words = ir::operands(&target.locals);
            match join {
                Some(Join { params, body, .. }) => {
                    self.bind(params, &words);
                    self.block(body, &destination);
                }
                None => self.deliver(&words, &destination),
            }
        }
        self.scopes.truncate(depth);
    }

    fn target(&mut self, kinds: &[Kind]) -> Target {
        Target { block: self.code.block(), locals: self.code.locals(kinds), depth: self.scopes.len() }
    }

    /// Runs `make` with a destination at which the code then goes on.
    pub fn joining(&mut self, ty: Type, make: impl FnOnce(&mut Self, &Destination)) -> Vec<Operand> {
        let kinds = self.cx.layouts.kinds(ty);
        let target = self.target(&kinds);
        make(self, &Destination::Join(ty, target.clone()));
        self.code.current = target.block;
        ir::operands(&target.locals)
    }

    pub fn deliver(&mut self, words: &[Operand], destination: &Destination) {
        match destination {
            Destination::Return => {
                self.leave_scopes(0);
                self.code.end(Term::Return(words.to_vec()));
            }
            Destination::Answer(ty) => self.abort_with_answer(*ty, words),
            Destination::Join(_, target) => self.jump(target, words),
        }
    }

    fn jump(&mut self, target: &Target, words: &[Operand]) {
        let is_defer = |scope: &Scope| matches!(scope.cleanup, Cleanup::Defer(When::Always, _));
        let target = match self.scopes[target.depth..].iter().rposition(is_defer) {
            Some(index) => &self.exit_through(target.depth + index, target),
            None => target,
        };
        self.leave_scopes(target.depth);
        self.code.assign(&target.locals, words);
        self.code.end(Term::Jump(target.block));
    }

    /// Where to jump to run the `defer` of this scope, and those outside it, on the way to `target`.
    fn exit_through(&mut self, scope: usize, target: &Target) -> Target {
        if let Some((_, exit)) = self.scopes[scope].exits.iter().find(|(block, _)| *block == target.block) {
            return exit.clone();
        }
        let (resume_at, inner) = (self.code.current, self.scopes.split_off(scope + 1));
        let exit = self.target(&self.code.proc.kinds(&target.locals));
        self.code.current = exit.block;
        self.leave_scopes(scope);
        let mut left = self.scopes.split_off(scope);
        self.jump(target, &ir::operands(&exit.locals));
        left[0].exits.push((target.block, exit.clone()));
        self.scopes.extend(left.into_iter().chain(inner));
        self.code.current = resume_at;
        exit
    }

    /// Ends the current block.
    fn expr(&mut self, expr: &'a Expr, destination: &Destination) {
        self.code.at = expr.position().cloned().unwrap_or_default();
        match expr {
            Expr::Block(block) => self.block(block, destination),
            Expr::Match { value, arms, default } => self.match_value(value, arms, default.as_deref(), destination),
            Expr::Jump(label, args) => {
                let words = self.atoms(args);
                self.jump(&self.labels[label].clone(), &words);
            }
            Expr::Unreachable => self.code.end(Term::Unreachable),
            Expr::Adapt(adapt) => self.adapt(adapt, destination),
            Expr::Handle(handle) if self.is_inline(handle) => self.handle_inline(handle, destination),
            Expr::Apply { callee, args, .. } if self.resumes_in_place(*callee) => self.resume_in_place(args),
            _ => match self.as_call(expr) {
                Some(call) => self.call_to(call, destination),
                None => {
                    let words = self.value(expr, self.expected(destination));
                    self.deliver(&words, destination);
                }
            },
        }
    }

    fn value(&mut self, expr: &'a Expr, ty: Type) -> Vec<Operand> {
        self.code.at = expr.position().cloned().unwrap_or_default();
        match expr {
            Expr::Atom(atom) => self.atom(atom),
            Expr::Prim { prim, types, args, .. } if *prim != Prim::Call => self.prim(*prim, types, args),
            Expr::Construct { ty, constructor, fields, .. } => self.construct(*ty, *constructor, fields),
            Expr::Field { value, constructor, index } => self.field(*value, *constructor, *index),
            Expr::Lambda(_) => unreachable!("every lambda has been given a name"),
            Expr::Const(function) => self.constant(*function),
            Expr::Get(cell) => self.get_cell(*cell),
            Expr::Set(cell, value) => self.set_cell(*cell, value),
            _ => match self.as_call(expr) {
                Some(call) => self.call(call),
                None => self.joining(ty, |body, destination| body.expr(expr, destination)),
            },
        }
    }
}
