//! Builds the body of one Core function, statement by statement.
//!
//! Statements go to the innermost open block. A pass that keeps the builder among other state brackets a block with
//! [`Builder::open`] and [`Builder::close`]; one that does not can use [`Builder::block`].

use super::{
    Atom, Block, Case, Clause, Definition, Expr, Function, FunctionId, Handle, Join, Label, Literal, Name, Prim, Stmt,
    Target, Type, Var, Variable,
};
use crate::base::arena::Arena;
use crate::base::position::Position;
use crate::base::source::Span;

#[derive(Default)]
pub struct Builder {
    vars: Arena<Var, Variable>,
    labels: u32,
    type_params: u32,
    /// The statements of all open blocks, outermost first.
    stmts: Vec<Stmt>,
    /// The source function, in a front end.
    function: Option<Name>,
    /// The construct that is being translated. What is added without a position gets this one.
    pub span: Option<Span>,
}

/// Where an open block starts.
#[must_use]
pub struct Open(usize);

impl Builder {
    /// For a function of the source, with this many type parameters of its own.
    pub fn declared(name: Name, span: Span, type_params: u32) -> Self {
        Self { type_params, function: Some(name), span: Some(span), ..Self::default() }
    }

    /// That of the present construct.
    pub fn position(&self) -> Position {
        self.function.clone().zip(self.span).map_or(Position::NONE, |(function, span)| Position::new(function, span))
    }

    /// Gives `expr` the position of the present construct, unless it has its own.
    pub fn locate(&self, expr: &mut Expr) {
        let (Some(function), Some(span)) = (&self.function, self.span) else { return };
        if let Some(at) = expr.position_mut() {
            if !at.is_none() {
                return;
            }
            *at = Position::new(function.clone(), span);
        }
        // A block without statements may have been made without the builder.
        expr.for_each_block_mut(&mut |block| {
            if block.stmts.is_empty() {
                self.locate(&mut block.tail);
            }
        });
    }

    pub fn var(&mut self, ty: Type) -> Var {
        self.vars.push(Variable { name: None, ty })
    }

    pub fn named(&mut self, name: impl Into<Name>, ty: Type) -> Var {
        self.vars.push(Variable { name: Some(name.into()), ty })
    }

    /// For a variable that is used before its type is known.
    pub fn set_type(&mut self, var: Var, ty: Type) {
        self.vars[var].ty = ty;
    }

    pub fn vars(&mut self, types: &[Type]) -> Vec<Var> {
        types.iter().map(|&ty| self.var(ty)).collect()
    }

    pub fn label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels - 1)
    }

    /// The number of a new `Param`, for a clause to bind.
    pub fn type_param(&mut self) -> u32 {
        self.type_params += 1;
        self.type_params - 1
    }

    pub fn type_params(&self) -> u32 {
        self.type_params
    }

    pub fn type_of(&self, atom: impl Into<Atom>) -> Type {
        match atom.into() {
            Atom::Var(var) => self.vars[var].ty,
            Atom::Literal(literal) => literal.ty(),
        }
    }

    pub fn push(&mut self, mut stmt: Stmt) {
        if let Stmt::Let(_, expr) = &mut stmt {
            self.locate(expr);
        }
        self.stmts.push(stmt);
    }

    /// A variable that holds the value of `expr`.
    pub fn bind(&mut self, ty: Type, expr: Expr) -> Var {
        if let Expr::Atom(Atom::Var(var)) = expr {
            return var;
        }
        let var = self.var(ty);
        self.push(Stmt::Let(var, expr));
        var
    }

    /// Like [`Builder::bind`], but a literal stays as it is.
    pub fn atom(&mut self, ty: Type, expr: Expr) -> Atom {
        match expr {
            Expr::Atom(atom) => atom,
            expr => self.bind(ty, expr).into(),
        }
    }

    pub fn join(&mut self, label: Label, params: Vec<Var>, body: Block) {
        self.push(Stmt::Join(Join { label, params, body }));
    }

    /// Evaluates `expr`, of type `Never`, and gives an expression of any type.
    pub fn diverge(&mut self, expr: Expr) -> Expr {
        self.bind(Type::NEVER, expr);
        Expr::Unreachable
    }

    /// Continues the open block with the statements of `block`, and gives its tail.
    pub fn splice(&mut self, block: Block) -> Expr {
        self.stmts.extend(block.stmts);
        block.tail
    }

    pub fn open(&self) -> Open {
        Open(self.stmts.len())
    }

    /// Adds statements at an earlier place in the innermost open block.
    pub fn insert(&mut self, place: Open, stmts: Vec<Stmt>) {
        self.stmts.splice(place.0..place.0, stmts);
    }

    pub fn close(&mut self, open: Open, mut tail: Expr) -> Block {
        self.locate(&mut tail);
        let mut stmts = self.stmts.split_off(open.0);
        match tail {
            Expr::Block(inner) => {
                stmts.extend(inner.stmts);
                Block { stmts, tail: inner.tail }
            }
            tail => Block { stmts, tail },
        }
    }

    pub fn block(&mut self, build: impl FnOnce(&mut Self) -> Expr) -> Block {
        let open = self.open();
        let tail = build(self);
        self.close(open, tail)
    }

    /// The function whose body is the statements so far and then `tail`.
    pub fn finish(mut self, name: impl Into<Name>, span: Span, params: Vec<Var>, result: Type, tail: Expr) -> Function {
        let body = Definition::Code(self.close(Open(0), tail));
        let Self { vars, labels, type_params, .. } = self;
        Function {
            name: name.into(),
            span,
            type_params,
            params,
            result,
            vars,
            labels,
            body,
            native: false,
            outlined: false,
            seldom: false,
        }
    }
}

impl Expr {
    pub const UNIT: Expr = Expr::Atom(Atom::UNIT);

    pub fn prim(prim: Prim, types: &[Type], args: impl Into<Vec<Atom>>) -> Expr {
        Expr::Prim { prim, types: types.to_vec(), args: args.into(), at: Position::NONE }
    }

    /// A call of a function that is not generic.
    pub fn call(function: FunctionId, args: impl Into<Vec<Atom>>) -> Expr {
        Expr::Call { function, types: Vec::new(), args: args.into(), at: Position::NONE }
    }

    /// The same, at this position if it can have one.
    pub fn at(mut self, position: Position) -> Expr {
        if let Some(at) = self.position_mut() {
            *at = position;
        }
        self
    }

    pub fn branch(condition: impl Into<Atom>, then: impl Into<Block>, otherwise: impl Into<Block>) -> Expr {
        let arms = vec![(Case::Bool(true), then.into()), (Case::Bool(false), otherwise.into())];
        Expr::Match { value: condition.into(), arms, default: None }
    }
}

impl Handle {
    /// A deep handler with no parameters, whose body's value passes through.
    pub fn plain(span: Span, targets: Vec<Target>, body: Block, ty: Type, clauses: Vec<Clause>) -> Handle {
        Handle {
            span,
            at: Position::NONE,
            id: None,
            shallow: false,
            targets,
            params: Vec::new(),
            body,
            body_type: ty,
            answer: ty,
            on_return: None,
            clauses,
        }
    }
}

impl From<Block> for Expr {
    fn from(block: Block) -> Self {
        if block.stmts.is_empty() { block.tail } else { Expr::Block(Box::new(block)) }
    }
}

impl Atom {
    pub fn int(value: i64) -> Atom {
        Literal::Int(value).into()
    }

    pub fn string(text: &str) -> Atom {
        Literal::String(text.into()).into()
    }

    pub fn all(vars: &[Var]) -> Vec<Atom> {
        vars.iter().map(|&var| var.into()).collect()
    }
}
