//! One pass of inlining and of reduction by what is known: constants, constructors, closures, branches taken and reads.
//!
//! ```text
//! let add = fn(x) { x + n }                        =>  let found = Some(6)
//! let found = Some(2 * 3)                              6 + n
//! match found { Some => add(found.0), None => 0 }
//! ```
//!
//! A lambda or a join point with one use is set aside unreduced and moved to that use, as in Peyton Jones and Marlow,
//! "Secrets of the Glasgow Haskell Compiler inliner", so that nothing is reduced twice in a pass.

use std::mem::{replace, take};

use rustc_hash::{FxHashMap, FxHashSet};

use super::fold::{concatenate, fold};
use super::inlining::{CallSite, Inlining};
use super::locals::{Locals, take_block};
use super::shape::{Census, bindings, diverges, forwarded, literal_case, opens_scope, prepend, substitute};
use crate::base::position::Position;
use crate::core::visit::Operand;
use crate::core::{
    Atom, Block, Case, Expr, FunctionId, Join, Label, Lambda, Literal, Prim, Purity, Stmt, Type, TypeKind, Var,
};

/// A longer arm that never ends may be doing the real work.
const MAX_FAILING: usize = 24;

pub fn reduce(inlining: &Inlining, locals: &mut Locals, body: &mut Block) -> bool {
    let mut reducer = Reducer {
        inlining,
        census: Census::of(locals, body),
        locals,
        values: FxHashMap::default(),
        facts: FxHashMap::default(),
        learnt: Vec::new(),
        joins: FxHashMap::default(),
        held: FxHashSet::default(),
        out: Vec::new(),
        position: 0,
        positions: 0,
        memory: 0,
        may_inline: true,
        in_loop: false,
        is_failing: false,
        grown: 0,
        changed: false,
    };
    reducer.nested(body);
    reducer.changed
}

/// What a variable holds, wherever it is in scope.
enum Value {
    Same(Atom),
    Constructed(u32, Vec<Atom>),
    Negation(Atom),
    /// A lambda whose one use is a call, waiting to be moved there.
    CalledOnce(Lambda),
    Forwarder {
        params: Vec<Var>,
        function: FunctionId,
        args: Vec<Atom>,
        at: Position,
    },
    /// Any other lambda, and whether it does nothing at all.
    Closure {
        idle: bool,
    },
    /// What a `Discardable` calls.
    Wrapper(Var),
}

/// What is known about a variable from some point to the end of its block.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Question {
    Case(Var),
    /// By constructor and index.
    Field(Var, u32, u32),
    /// What a `var` or a `Ref` holds, by the state of memory.
    Contents(Var, u32),
}

#[derive(Clone, Copy)]
enum Fact {
    Case(Case),
    Same(Var),
}

struct WaitingJoin {
    join: Join,
    position: u32,
    /// Whether a jump to it has been kept.
    needed: bool,
}

struct Reducer<'a> {
    inlining: &'a Inlining<'a>,
    locals: &'a mut Locals,
    census: Census,
    values: FxHashMap<Var, Value>,
    facts: FxHashMap<Question, Fact>,
    learnt: Vec<Question>,
    joins: FxHashMap<Label, WaitingJoin>,
    /// A `Hold` watches for a call of each of these, so none is inlined.
    held: FxHashSet<Var>,
    /// The statements of the blocks being rebuilt, outermost first.
    out: Vec<Stmt>,
    /// Equal at two places if the same thing follows both, so that a jump from one can become the code at the other.
    position: u32,
    positions: u32,
    /// Equal at two places if no `var` or `Ref` can have changed between them.
    memory: u32,
    may_inline: bool,
    in_loop: bool,
    is_failing: bool,
    grown: usize,
    changed: bool,
}

impl Reducer<'_> {
    fn learn(&mut self, question: Question, fact: Fact) {
        if self.facts.insert(question, fact).is_none() {
            self.learnt.push(question);
        }
    }

    fn forget(&mut self, keep: usize) {
        for question in self.learnt.drain(keep..) {
            self.facts.remove(&question);
        }
    }

    /// Moves to a new position, and gives the old one.
    fn leave_position(&mut self) -> u32 {
        self.positions += 1;
        replace(&mut self.position, self.positions)
    }

    fn change_memory(&mut self) {
        self.positions += 1;
        self.memory = self.positions;
    }

    fn contents(&self, expr: &Expr) -> Option<Question> {
        match expr {
            Expr::Get(cell) => Some(Question::Contents(*cell, self.memory)),
            Expr::Prim { prim: Prim::ReadRef, args, .. } => Some(Question::Contents(args[0].var()?, self.memory)),
            _ => None,
        }
    }

    fn atom(&self, var: Var) -> Atom {
        let var = match self.values.get(&var) {
            Some(Value::Same(Atom::Var(same))) => *same,
            Some(Value::Same(literal)) => return literal.clone(),
            _ => var,
        };
        match (self.locals.ty(var), self.facts.get(&Question::Case(var))) {
            (Type::UNIT, _) => Atom::UNIT,
            (_, Some(Fact::Case(Case::Bool(value)))) => Literal::Bool(*value).into(),
            (_, Some(Fact::Case(Case::Int(value)))) => Literal::Int(*value).into(),
            (_, Some(Fact::Case(Case::Char(value)))) => Literal::Char(*value).into(),
            _ => var.into(),
        }
    }

    fn operand(&self, operand: Operand<&mut Atom, &mut Var>) {
        match operand {
            Operand::Atom(atom) => {
                if let Atom::Var(var) = *atom {
                    *atom = self.atom(var);
                }
            }
            Operand::Var(var) => *var = self.atom(*var).var().unwrap_or(*var),
        }
    }

    /// Rebuilds a block that stays a block, at the present position.
    fn nested(&mut self, block: &mut Block) {
        let (start, learnt) = (self.out.len(), self.learnt.len());
        block.tail = self.block(take_block(block));
        block.stmts = self.out.split_off(start);
        self.forget(learnt);
    }

    fn apart(&mut self, block: &mut Block) {
        let position = self.leave_position();
        self.change_memory();
        self.nested(block);
        self.change_memory();
        self.position = position;
    }

    /// Adds the block's statements to `out`, and gives its tail.
    fn block(&mut self, block: Block) -> Expr {
        let (position, mut joins) = (self.position, Vec::new());
        let mut stmts = block.stmts.into_iter();
        let tail = loop {
            match stmts.next() {
                None => break self.expr(block.tail),
                Some(Stmt::Let(var, expr)) => {
                    if let Some(end) = self.bind(var, expr) {
                        self.changed |= stmts.len() > 0 || !matches!(block.tail, Expr::Unreachable);
                        break end;
                    }
                }
                Some(Stmt::Join(join)) => {
                    joins.push((join.label, self.out.len(), self.learnt.len()));
                    self.wait(join);
                }
                Some(mut stmt) => {
                    stmt.for_each_operand_mut(&mut |operand| self.operand(operand));
                    stmt.for_each_block_mut(&mut |block| self.apart(block));
                    if let Stmt::Hold { resumption, .. } = stmt {
                        self.held.insert(resumption);
                    }
                    if opens_scope(&stmt) {
                        self.leave_position();
                    }
                    self.out.push(stmt);
                }
            }
        };
        for (label, index, learnt) in joins.into_iter().rev() {
            match self.joins.remove(&label) {
                Some(WaitingJoin { mut join, position, needed: true }) => {
                    self.forget(learnt);
                    self.position = position;
                    let in_loop = self.in_loop;
                    self.in_loop |= self.census.is_loop(label);
                    self.change_memory();
                    self.nested(&mut join.body);
                    self.change_memory();
                    self.in_loop = in_loop;
                    self.out.insert(index, Stmt::Join(join));
                }
                _ => self.changed = true,
            }
        }
        self.position = position;
        tail
    }

    fn wait(&mut self, join: Join) {
        if let (true, Expr::Jump(target, _)) = (is_trivial(&join), &join.body.tail) {
            // This one jump may be copied.
            *self.census.jumps(*target) += 1;
        }
        self.joins.insert(join.label, WaitingJoin { join, position: self.position, needed: false });
    }

    /// Gives the block's tail if control never gets past this statement.
    fn bind(&mut self, var: Var, expr: Expr) -> Option<Expr> {
        let uses = self.census.uses(var);
        let expr = match expr {
            Expr::Lambda(lambda) if uses.all == uses.calls && uses.all <= 1 => {
                self.values.insert(var, Value::CalledOnce(*lambda));
                self.changed = true;
                return None;
            }
            expr => expr,
        };
        let (start, learnt, position) = (self.out.len(), self.learnt.len(), self.leave_position());
        let mut expr = self.expr(expr);
        self.position = position;
        if self.out[start..].iter().any(|stmt| opens_scope(stmt) || matches!(stmt, Stmt::Join(_))) {
            expr = Block { stmts: self.out.split_off(start), tail: expr }.into();
            self.forget(learnt);
        }
        if diverges(&expr) {
            self.changed = true;
            return Some(expr);
        }
        let value = match &expr {
            Expr::Atom(atom) => {
                // Merely to rename a value gives the other passes nothing new.
                self.changed |= self.is_function(var) || atom.var().is_none() || self.value(atom).is_some();
                self.values.insert(var, Value::Same(atom.clone()));
                return None;
            }
            Expr::Construct { constructor, fields, .. } => Some(Value::Constructed(*constructor, fields.clone())),
            Expr::Prim { prim: Prim::Discardable, args, .. } => args[0].var().map(Value::Wrapper),
            Expr::Prim { prim: Prim::Not, args, .. } => Some(Value::Negation(args[0].clone())),
            Expr::Lambda(lambda) => {
                Some(forwarded(lambda).map_or(Value::Closure { idle: is_idle(lambda) }, |(function, args)| {
                    let at = lambda.body.tail.position().cloned().unwrap_or_default();
                    Value::Forwarder { params: lambda.params.clone(), function, args: args.to_vec(), at }
                }))
            }
            // A resumption keeps its own name, since a `Hold` restricts how that is used.
            Expr::Field { value, constructor, index } if !self.is_function(var) => {
                self.learn(Question::Field(*value, *constructor, *index), Fact::Same(var));
                None
            }
            _ => {
                if let Some(question) = self.contents(&expr).filter(|_| !self.is_function(var)) {
                    self.learn(question, Fact::Same(var));
                }
                None
            }
        };
        self.values.extend(value.map(|value| (var, value)));
        self.out.push(Stmt::Let(var, expr));
        (self.locals.ty(var) == Type::NEVER).then_some(Expr::Unreachable)
    }

    fn is_function(&self, var: Var) -> bool {
        matches!(self.inlining.program.types[self.locals.ty(var)], TypeKind::Function(..))
    }

    fn expr(&mut self, mut expr: Expr) -> Expr {
        expr.for_each_operand_mut(&mut |operand| self.operand(operand));
        if let Some(&Fact::Same(same)) = self.contents(&expr).and_then(|question| self.facts.get(&question)) {
            return Expr::Atom(same.into());
        }
        let reduced = match &mut expr {
            Expr::Block(block) => return self.block(take_block(block)),
            Expr::Match { value, arms, default } => return self.branch(value.clone(), take(arms), default.take()),
            Expr::Prim { prim, types, args, .. } => self.prim(*prim, types, args).map(Expr::Atom),
            Expr::Field { value, constructor, index } => self.field(*value, *constructor, *index),
            Expr::Const(function) => self.inlining.constant(*function).map(Expr::Atom),
            Expr::Call { function, args, at, .. } => self.call(*function, args, at),
            Expr::Apply { callee, .. } if self.held.contains(callee) => None,
            Expr::Apply { callee, args, at } => self.apply(*callee, args, at),
            Expr::Jump(label, args) => self.jump(*label, args),
            Expr::Lambda(lambda) => {
                // A forwarder names its function until nothing more can be specialised for it.
                let may_inline = self.may_inline && (self.inlining.last || forwarded(lambda).is_none());
                let may_inline = replace(&mut self.may_inline, may_inline);
                self.apart(&mut lambda.body);
                self.may_inline = may_inline;
                None
            }
            other => {
                other.for_each_block_mut(&mut |block| self.apart(block));
                None
            }
        };
        self.changed |= reduced.is_some();
        if reduced.is_none() && may_assign(&expr) {
            self.change_memory();
        }
        reduced.unwrap_or(expr)
    }

    fn value(&self, atom: &Atom) -> Option<&Value> {
        self.values.get(&atom.var()?)
    }

    fn prim(&self, prim: Prim, types: &[Type], args: &[Atom]) -> Option<Atom> {
        match (prim, args.first().and_then(|arg| self.value(arg))) {
            (Prim::Not, Some(Value::Negation(value))) => Some(value.clone()),
            (Prim::Discard, Some(Value::Closure { .. } | Value::Forwarder { .. })) => Some(Atom::UNIT),
            (Prim::Discardable, Some(Value::Closure { .. } | Value::Forwarder { .. })) => {
                matches!(self.value(&args[1]), Some(Value::Closure { idle: true })).then(|| args[0].clone())
            }
            _ => fold(prim, types, args),
        }
    }

    fn field(&self, value: Var, constructor: u32, index: u32) -> Option<Expr> {
        match (self.values.get(&value), self.facts.get(&Question::Field(value, constructor, index))) {
            (Some(Value::Constructed(built, _)), _) if *built != constructor => Some(Expr::Unreachable),
            (Some(Value::Constructed(_, fields)), _) => Some(Expr::Atom(fields[index as usize].clone())),
            (_, Some(Fact::Same(same))) => Some(Expr::Atom((*same).into())),
            _ => None,
        }
    }

    fn known_case(&self, atom: &Atom) -> Option<Case> {
        let Atom::Var(var) = atom else { return literal_case(atom) };
        match (self.values.get(var), self.facts.get(&Question::Case(*var))) {
            (Some(Value::Constructed(constructor, _)), _) => Some(Case::Constructor(*constructor)),
            (_, Some(Fact::Case(case))) => Some(*case),
            _ => None,
        }
    }

    fn branch(&mut self, value: Atom, mut arms: Vec<(Case, Block)>, mut default: Option<Box<Block>>) -> Expr {
        if let Some(known) = self.known_case(&value) {
            self.changed = true;
            let arm = arms.into_iter().find(|(case, _)| *case == known).map(|(_, arm)| arm);
            return arm.or(default.map(|default| *default)).map_or(Expr::Unreachable, |arm| self.block(arm));
        }
        if let Some(Value::Negation(opposite)) = self.value(&value) {
            for (case, _) in &mut arms {
                *case = Case::Bool(*case == Case::Bool(false));
            }
            let opposite = opposite.clone();
            return self.branch(opposite, arms, default);
        }
        if let ([(Case::Bool(listed), _)], Some(_)) = (&arms[..], &default) {
            arms.extend([Case::Bool(!listed)].into_iter().zip(default.take().map(|other| *other)));
        }
        if arms.len() + usize::from(default.is_some()) <= 1 {
            self.changed = true;
            let only = arms.pop().map(|(_, arm)| arm).or(default.map(|default| *default));
            return only.map_or(Expr::Unreachable, |only| self.block(only));
        }
        let (memory, mut assigns) = (self.memory, false);
        for (case, arm) in &mut arms {
            let learnt = self.learnt.len();
            if let Some(var) = value.var() {
                self.learn(Question::Case(var), Fact::Case(*case));
            }
            assigns |= self.arm(arm, memory);
            self.forget(learnt);
        }
        default.iter_mut().for_each(|default| assigns |= self.arm(default, memory));
        if assigns {
            self.change_memory()
        } else {
            self.memory = memory
        }
        Expr::Match { value, arms, default }
    }

    /// Says whether the arm may change memory and then go on.
    fn arm(&mut self, arm: &mut Block, memory: u32) -> bool {
        let was_failing = self.is_failing;
        self.memory = memory;
        self.is_failing |= matches!(arm.tail, Expr::Unreachable) && arm.stmts.len() <= MAX_FAILING;
        self.nested(arm);
        self.is_failing = was_failing;
        self.memory != memory && !matches!(arm.tail, Expr::Unreachable)
    }

    fn enter(&mut self, params: &[Var], args: &[Atom], mut body: Block) -> Expr {
        prepend(&mut body, bindings(params, args.iter().cloned()));
        self.block(body)
    }

    fn call(&mut self, function: FunctionId, args: &[Atom], at: &Position) -> Option<Expr> {
        if self.inlining.is_concat(function)
            && let Some(joined) = concatenate(&args[0], &args[1])
        {
            return Some(Expr::Atom(joined));
        }
        let informed =
            args.iter().any(|arg| self.value(arg).is_some() || matches!(arg, Atom::Literal(Literal::Bool(_))));
        let site = CallSite { informed, in_loop: self.in_loop, is_failing: self.is_failing, grown: self.grown };
        let size = self.inlining.size_if_worthwhile(function, site).filter(|_| self.may_inline)?;
        self.grown += size;
        let mut code = self.locals.import(&self.inlining.program.functions[function]);
        code.body.inline_at(at);
        self.census.add(self.locals, &code.body);
        // What the callee left as calls is looked at again by the next pass.
        self.may_inline = false;
        let tail = self.enter(&code.params, args, code.body);
        self.may_inline = true;
        Some(tail)
    }

    fn apply(&mut self, callee: Var, args: &[Atom], at: &Position) -> Option<Expr> {
        if let Value::Wrapper(callee) = *self.values.get(&callee)? {
            return Some(self.expr(Expr::Apply { callee, args: args.to_vec(), at: at.clone() }));
        }
        if let Value::Forwarder { params, function, args: forwarded, at: inside } = self.values.get(&callee)? {
            let call = Expr::call(*function, forwarded.clone()).at(inside.inlined_at(at));
            return Some(self.expr(substitute(call, params, args)));
        }
        match self.values.remove(&callee)? {
            Value::CalledOnce(mut lambda) => {
                lambda.body.inline_at(at);
                Some(self.enter(&lambda.params, args, lambda.body))
            }
            other => {
                self.values.insert(callee, other);
                None
            }
        }
    }

    fn jump(&mut self, label: Label, args: &[Atom]) -> Option<Expr> {
        let waiting = self.joins.get_mut(&label)?;
        if is_trivial(&waiting.join) && (waiting.position == self.position || diverges(&waiting.join.body.tail)) {
            let tail = substitute(waiting.join.body.tail.clone(), &waiting.join.params, args);
            return Some(self.expr(tail));
        }
        if waiting.position == self.position && *self.census.jumps(label) == 1 {
            let Join { params, body, .. } = self.joins.remove(&label)?.join;
            return Some(self.enter(&params, args, body));
        }
        waiting.needed = true;
        None
    }
}

fn may_assign(expr: &Expr) -> bool {
    match expr {
        Expr::Prim { prim, .. } => prim.purity() == Purity::Writes,
        Expr::Atom(_) | Expr::Construct { .. } | Expr::Field { .. } | Expr::Get(_) | Expr::Jump(..) => false,
        _ => true,
    }
}

fn is_trivial(Join { label, body, .. }: &Join) -> bool {
    body.stmts.is_empty()
        && match body.tail {
            Expr::Atom(_) | Expr::Unreachable => true,
            Expr::Jump(target, _) => target != *label,
            _ => false,
        }
}

fn is_idle(lambda: &Lambda) -> bool {
    lambda.body.stmts.is_empty() && matches!(lambda.body.tail, Expr::Atom(_))
}
