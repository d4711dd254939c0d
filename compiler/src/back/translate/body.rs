//! The blocks, statements and expressions of one procedure.

use rustc_hash::FxHashMap;

use super::Translator;
use super::clauses::InPlace;
use super::scopes::{Cleanup, Scope};
use crate::back::ir::{self, BlockId, Builder, Kind, Local, Operand, Proc, Term};
use crate::back::plan::{Facts, Site};
use crate::core::{Atom, Block, Expr, Function, FunctionId, Join, Label, Literal, Stmt, Type, Var, When};

pub struct Body<'a, 't> {
    pub cx: &'t mut Translator<'a>,
    pub function: FunctionId,
    pub source: &'a Function,
    pub code: Builder,
    pub result: Type,
    /// What the code of this procedure may do.
    pub facts: Facts,
    /// The words of each variable. Only those of a `var` or a held resumption are ever assigned again.
    pub vars: FxHashMap<Var, Vec<Operand>>,
    labels: FxHashMap<Label, Target>,
    pub scopes: Vec<Scope<'a>>,
    pub in_place: Option<InPlace>,
}

/// Where the value of an expression goes.
#[derive(Clone)]
pub enum Destination {
    Return,
    /// To the handler of this in-place clause, as its answer.
    Answer(Type),
    Join(Type, Target),
}

#[derive(Clone)]
pub struct Target {
    block: BlockId,
    locals: Vec<Local>,
    /// How many scopes are open there.
    depth: usize,
}

impl<'a, 't> Body<'a, 't> {
    pub fn new(cx: &'t mut Translator<'a>, function: FunctionId, name: String, result: Type) -> Self {
        let code = Builder::new(name, cx.layouts.kinds(result));
        let source = &cx.program.functions[function];
        let (facts, vars, labels, scopes, in_place) = Default::default();
        Body { cx, function, source, code, result, facts, vars, labels, scopes, in_place }
    }

    /// Another procedure for code of the same function.
    pub fn nested(&mut self, part: &str, result: Type) -> Body<'a, '_> {
        Body::new(self.cx, self.function, format!("{}:{part}", self.source.name), result)
    }

    pub fn finish(mut self, block: &'a Block) -> Proc {
        self.translate(block);
        self.code.proc
    }

    pub fn translate(&mut self, block: &'a Block) {
        self.facts = self.facts | self.cx.plan.facts(&Site::Code(block));
        self.block(block, &Destination::Return);
    }

    pub fn kinds(&mut self, var: Var) -> Vec<Kind> {
        self.cx.layouts.kinds(self.source.vars[var].ty)
    }

    pub fn all_kinds(&mut self, vars: &[Var]) -> Vec<Kind> {
        vars.iter().flat_map(|&var| self.kinds(var)).collect()
    }

    pub fn bind_params(&mut self, params: &[Var]) {
        let kinds = self.all_kinds(params);
        let words = self.code.params(&kinds);
        self.bind(params, &words);
    }

    pub fn bind(&mut self, vars: &[Var], mut words: &[Operand]) {
        for &var in vars {
            let own;
            (own, words) = words.split_at(self.kinds(var).len());
            self.vars.insert(var, own.to_vec());
        }
    }

    pub fn atom(&mut self, atom: &Atom) -> Vec<Operand> {
        let literal = match atom {
            Atom::Var(var) => {
                // A held resumption has one word more than its type.
                let count = self.kinds(*var).len();
                return self.vars[var][..count].to_vec();
            }
            Atom::Literal(literal) => literal,
        };
        vec![match literal {
            Literal::Unit => return Vec::new(),
            Literal::Bool(value) => Operand::I32((*value).into()),
            Literal::Int(value) => Operand::I64(*value),
            Literal::Float(bits) => Operand::F64(*bits),
            Literal::Char(value) => Operand::I32((*value).into()),
            Literal::Word(value) => Operand::I32(*value),
            Literal::String(text) => self.cx.text(text),
            Literal::Place(span) => self.cx.text(&self.cx.sources.place(*span)),
        }]
    }

    pub fn atoms(&mut self, atoms: &[Atom]) -> Vec<Operand> {
        atoms.iter().flat_map(|atom| self.atom(atom)).collect()
    }

    pub fn type_of(&self, atom: &Atom) -> Type {
        match atom {
            Atom::Var(var) => self.source.vars[*var].ty,
            Atom::Literal(literal) => literal.ty(),
        }
    }

    pub fn expected(&self, destination: &Destination) -> Type {
        match destination {
            Destination::Return => self.result,
            Destination::Answer(ty) | Destination::Join(ty, _) => *ty,
        }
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
        for (index, stmt) in stmts.iter().enumerate() {
            match stmt {
                Stmt::Let(var, expr) => {
                    let words = self.value(expr, self.source.vars[*var].ty, Some(*var));
                    self.vars.insert(*var, words);
                }
                Stmt::Functions(functions) => self.local_functions(functions),
                Stmt::Cell(cell, first) => self.declare_cell(*cell, first),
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
        self.leave_scopes(target.depth);
        self.code.assign(&target.locals, words);
        self.code.end(Term::Jump(target.block));
    }

    /// Ends the current block.
    fn expr(&mut self, expr: &'a Expr, destination: &Destination) {
        match expr {
            Expr::Block(block) => self.block(block, destination),
            Expr::Match { value, arms, default } => self.match_value(value, arms, default.as_deref(), destination),
            Expr::Jump(label, args) => {
                let words = self.atoms(args);
                self.jump(&self.labels[label].clone(), &words);
            }
            Expr::Unreachable => self.code.end(Term::Unreachable),
            Expr::Adapt(adapt) => self.adapt(adapt, destination),
            Expr::Apply { callee, args, .. } if self.resumes_in_place(*callee) => self.resume_in_place(args),
            _ => match self.as_call(expr) {
                Some(call) => self.call_to(call, destination),
                None => {
                    let words = self.value(expr, self.expected(destination), None);
                    self.deliver(&words, destination);
                }
            },
        }
    }

    fn value(&mut self, expr: &'a Expr, ty: Type, name: Option<Var>) -> Vec<Operand> {
        match expr {
            Expr::Atom(atom) => self.atom(atom),
            Expr::Prim { prim, types, args } => self.prim(*prim, types, args),
            Expr::Construct { ty, constructor, fields } => self.construct(*ty, *constructor, fields),
            Expr::Field { value, constructor, index } => self.field(*value, *constructor, *index),
            Expr::Lambda(lambda) => self.closures(&[(name, lambda)]),
            Expr::Const(function) => self.constant(*function),
            Expr::Get(cell) => self.get_cell(*cell),
            Expr::Set(cell, value) => self.set_cell(*cell, value),
            Expr::Call { function, args, .. } if self.is_intrinsic(*function) => self.intrinsic(*function, args),
            _ => match self.as_call(expr) {
                Some(call) => self.call(call),
                None => self.joining(ty, |body, destination| body.expr(expr, destination)),
            },
        }
    }
}
