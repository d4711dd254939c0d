//! A function's variables and labels, and moving code from one function to another.

use rustc_hash::FxHashMap;

use crate::base::arena::Arena;
use crate::base::source::Span;
use crate::core::{
    Atom, Block, Definition, Expr, Function, Join, Label, Lambda, Name, Stmt, Type, TypeKind, Types, Var, Variable,
};

#[derive(Clone, Default)]
pub struct Locals {
    pub vars: Arena<Var, Variable>,
    pub labels: u32,
}

impl Locals {
    pub fn var(&mut self, ty: Type) -> Var {
        self.vars.push(Variable { name: None, ty })
    }

    pub fn vars(&mut self, types: &[Type]) -> Vec<Var> {
        types.iter().map(|&ty| self.var(ty)).collect()
    }

    /// A new variable with the name and the type of `var`.
    pub fn like(&mut self, var: Var) -> Var {
        self.vars.push(self.vars[var].clone())
    }

    pub fn label(&mut self) -> Label {
        self.labels += 1;
        Label(self.labels - 1)
    }

    pub fn ty(&self, var: Var) -> Type {
        self.vars[var].ty
    }

    pub fn type_of(&self, atom: &Atom) -> Type {
        match atom {
            Atom::Var(var) => self.ty(*var),
            Atom::Literal(literal) => literal.ty(),
        }
    }

    pub fn type_of_lambda(&self, lambda: &Lambda, types: &mut Types) -> Type {
        types.intern(TypeKind::Function(lambda.params.iter().map(|&param| self.ty(param)).collect(), lambda.result))
    }

    /// A new variable that can hold `lambda`.
    pub fn var_for(&mut self, lambda: &Lambda, types: &mut Types) -> Var {
        self.var(self.type_of_lambda(lambda, types))
    }

    /// The value of `expr` as an atom, computed by a further statement if need be.
    pub fn atom(&mut self, stmts: &mut Vec<Stmt>, ty: Type, expr: Expr) -> Atom {
        if let Expr::Atom(atom) = expr {
            return atom;
        }
        let var = self.var(ty);
        stmts.push(Stmt::Let(var, expr));
        var.into()
    }

    /// A copy of the function, named in these locals.
    pub fn import(&mut self, function: &Function) -> Lambda {
        let mut code = code_of(function);
        self.adopt(&function.vars, &mut code);
        code
    }

    /// Gives each variable and label of `code`, which has no free variables, a new name here.
    fn adopt(&mut self, from: &Arena<Var, Variable>, code: &mut Lambda) {
        // A small lambda may come from a huge function, so the room is capped.
        let mut vars = FxHashMap::with_capacity_and_hasher(from.len().min(256), Default::default());
        let mut labels = FxHashMap::default();
        let mut rename = |var: &mut Var| *var = *vars.entry(*var).or_insert_with(|| self.vars.push(from[*var].clone()));
        let mut relabel = |label: &mut Label| {
            let next = Label(self.labels + labels.len() as u32);
            *label = *labels.entry(*label).or_insert(next);
        };
        code.params.iter_mut().for_each(&mut rename);
        code.body.walk_mut(&mut |block| {
            block.for_each_binder_mut(&mut rename);
            block.for_each_use_mut(&mut rename);
            for stmt in &mut block.stmts {
                if let Stmt::Join(Join { label, .. }) | Stmt::Let(_, Expr::Jump(label, _)) = stmt {
                    relabel(label);
                }
            }
            if let Expr::Jump(label, _) = &mut block.tail {
                relabel(label);
            }
        });
        self.labels += labels.len() as u32;
    }

    /// A top-level function with this code, which is named in these locals and has no free variables.
    pub fn extract(&self, name: Name, span: Span, mut code: Lambda) -> Function {
        let mut own = Locals::default();
        own.adopt(&self.vars, &mut code);
        let (Locals { vars, labels }, Lambda { params, result, body }) = (own, code);
        Function {
            name,
            span,
            type_params: 0,
            params,
            result,
            vars,
            labels,
            body: Definition::Code(body),
            native: false,
            outlined: false,
            seldom: false,
        }
    }
}

fn code_of(function: &Function) -> Lambda {
    let body = function.code().expect("an import is never copied").clone();
    Lambda { params: function.params.clone(), result: function.result, body }
}

/// A copy of a function's code, to work on while the function stays as it is.
pub fn copy(function: &Function) -> (Locals, Lambda) {
    (Locals { vars: function.vars.clone(), labels: function.labels }, code_of(function))
}

/// Takes the code out of a function, until [`close`] puts it back.
pub fn open(function: &mut Function) -> (Locals, Lambda) {
    let body = take_block(function.code_mut().expect("an import is never opened"));
    let locals = Locals { vars: std::mem::take(&mut function.vars), labels: function.labels };
    (locals, Lambda { params: function.params.clone(), result: function.result, body })
}

pub fn close(function: &mut Function, locals: Locals, code: Lambda) {
    (function.vars, function.labels) = (locals.vars, locals.labels);
    (function.params, function.body) = (code.params, Definition::Code(code.body));
}

/// Forgets the variables and labels that the function no longer has.
pub fn compact(function: &mut Function) {
    let (locals, mut code) = open(function);
    let mut used = Locals::default();
    used.adopt(&locals.vars, &mut code);
    close(function, used, code);
}

pub fn take(expr: &mut Expr) -> Expr {
    std::mem::replace(expr, Expr::Unreachable)
}

pub fn take_block(block: &mut Block) -> Block {
    std::mem::replace(block, Expr::Unreachable.into())
}
