//! Checks that a Core program is well formed: types agree, each variable and label is bound once and used in its
//! scope, and each handler covers its operations. A fault here is the fault of the pass that ran last.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::print::{Lister, Names};
use super::{
    Atom, Block, Case, Clause, EffectRef, Expr, Function, FunctionId, Handle, Join, Lambda, Operation, Program, Stmt,
    Target, Type, TypeKind, Types, Var,
};
use crate::base::pass::Listing;
use crate::base::stack;

/// Gives the first fault, with the function that has it.
pub fn check(program: &Program, functions: &[FunctionId]) -> Checked {
    let mut types = Cow::Borrowed(&program.types);
    functions.iter().try_for_each(|&id| check_function(program, &mut types, id))
}

fn check_function<'p>(program: &'p Program, types: &mut Cow<'p, Types>, id: FunctionId) -> Checked {
    let function = &program.functions[id];
    let Some(body) = function.code() else { return Ok(()) };
    let mut checker = Checker {
        program,
        types,
        function,
        vars: vec![Scope::Unbound; function.vars.len()],
        labels: vec![LabelScope::Unbound; function.labels as usize],
        bound: Vec::new(),
        lambdas: 0,
        barriers: 0,
    };
    checker.scoped(&function.params, body, function.result).map_err(|fault| {
        let Listing { name, text } = Lister::new(program, None).listing(id);
        format!("{fault}, in `{name}`\n{text}\n{fault}, in `{name}`")
    })
}

type Checked<T = ()> = Result<T, String>;

macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        if !$condition {
            return Err(format!($($message)*));
        }
    };
}

#[derive(Clone, Copy, PartialEq)]
enum Scope {
    Unbound,
    Open,
    /// By a `Hold` inside this many lambdas and clauses.
    Held(u32),
    Closed,
}

#[derive(Clone, Copy)]
enum LabelScope<'a> {
    Unbound,
    Open { params: &'a [Var], barriers: u32 },
    Closed,
}

struct Checker<'a, 'p> {
    program: &'a Program,
    /// Copied only if a type is needed that the program lacks, as in generic code.
    types: &'a mut Cow<'p, Types>,
    function: &'a Function,
    vars: Vec<Scope>,
    labels: Vec<LabelScope<'a>>,
    /// The variables in scope, innermost last.
    bound: Vec<Var>,
    /// How many lambdas and clauses are around this point.
    lambdas: u32,
    /// How many blocks that no jump may leave are around this point.
    barriers: u32,
}

impl<'a> Checker<'a, '_> {
    fn same(&self, found: Type, wanted: Type) -> Checked {
        let names = Names { program: self.program, types: self.types };
        require!(found == wanted, "found {} where {} is wanted", names.ty(found), names.ty(wanted));
        Ok(())
    }

    fn intern(&mut self, kind: TypeKind) -> Type {
        self.types.find(&kind).unwrap_or_else(|| self.types.to_mut().intern(kind))
    }

    fn substitute(&mut self, ty: Type, arguments: &[Type]) -> Type {
        if arguments.is_empty() { ty } else { self.types.to_mut().substitute(ty, arguments) }
    }

    fn declared(&self, var: Var) -> Type {
        self.function.vars[var].ty
    }

    fn declared_all(&self, vars: &[Var]) -> Vec<Type> {
        vars.iter().map(|&var| self.declared(var)).collect()
    }

    fn bind(&mut self, var: Var) -> Checked {
        require!(self.vars.get(var.0 as usize) == Some(&Scope::Unbound), "%{} is bound twice, or undeclared", var.0);
        self.vars[var.0 as usize] = Scope::Open;
        self.bound.push(var);
        Ok(())
    }

    fn var(&self, var: Var) -> Checked<Type> {
        match self.vars.get(var.0 as usize) {
            Some(Scope::Open) => Ok(self.declared(var)),
            Some(Scope::Held(_)) => Err(format!("%{} is held, but not called directly", var.0)),
            _ => Err(format!("%{} is not in scope", var.0)),
        }
    }

    fn atom(&self, atom: &Atom) -> Checked<Type> {
        match atom {
            Atom::Var(var) => self.var(*var),
            Atom::Literal(literal) => Ok(literal.ty()),
        }
    }

    fn atoms(&self, atoms: &[Atom], wanted: &[Type]) -> Checked {
        require!(atoms.len() == wanted.len(), "found {} arguments where {} are wanted", atoms.len(), wanted.len());
        atoms.iter().zip(wanted).try_for_each(|(atom, &ty)| self.same(self.atom(atom)?, ty))
    }

    /// Checks `block`, of type `ty`, with `params` in scope.
    fn scoped(&mut self, params: &[Var], block: &'a Block, ty: Type) -> Checked {
        let outer = self.bound.len();
        params.iter().try_for_each(|&param| self.bind(param))?;
        stack::deeper(|| {
            block.stmts.iter().try_for_each(|stmt| self.stmt(stmt, ty))?;
            self.expr(&block.tail, ty)
        })?;
        for stmt in &block.stmts {
            match stmt {
                Stmt::Join(join) => self.labels[join.label.0 as usize] = LabelScope::Closed,
                Stmt::Hold { resumption, .. } => self.vars[resumption.0 as usize] = Scope::Open,
                _ => {}
            }
        }
        for var in self.bound.drain(outer..) {
            self.vars[var.0 as usize] = Scope::Closed;
        }
        Ok(())
    }

    /// A block that no jump may leave.
    fn sealed(&mut self, params: &[Var], block: &'a Block, ty: Type) -> Checked {
        self.barriers += 1;
        self.scoped(params, block, ty)?;
        self.barriers -= 1;
        Ok(())
    }

    /// The body of a lambda or a clause.
    fn delayed(&mut self, params: &[Var], block: &'a Block, ty: Type) -> Checked {
        self.lambdas += 1;
        self.sealed(params, block, ty)?;
        self.lambdas -= 1;
        Ok(())
    }

    fn stmt(&mut self, stmt: &'a Stmt, block_type: Type) -> Checked {
        match stmt {
            Stmt::Let(var, expr) => {
                let at =
                    |fault: String| if fault.contains(", at %") { fault } else { format!("{fault}, at %{}", var.0) };
                self.expr(expr, self.declared(*var)).map_err(at)?;
                self.bind(*var)
            }
            Stmt::Functions(group) => {
                group.iter().try_for_each(|(name, _)| self.bind(*name))?;
                group.iter().try_for_each(|(name, lambda)| {
                    let ty = self.lambda(lambda)?;
                    self.same(ty, self.declared(*name))
                })
            }
            Stmt::Cell(var, first) => {
                let ty = self.intern(TypeKind::Cell(self.atom(first)?));
                self.same(ty, self.declared(*var))?;
                self.bind(*var)
            }
            Stmt::Join(Join { label, params, body }) => {
                let Some(scope @ LabelScope::Unbound) = self.labels.get_mut(label.0 as usize) else {
                    return Err(format!("@{} is bound twice, or undeclared", label.0));
                };
                *scope = LabelScope::Open { params, barriers: self.barriers };
                self.scoped(params, body, block_type)
            }
            Stmt::Defer { cleanup, .. } => self.sealed(&[], cleanup, Type::UNIT),
            Stmt::Hold { resumption, cleanup } => {
                self.var(*resumption)?;
                self.sealed(&[], cleanup, Type::UNIT)?;
                self.vars[resumption.0 as usize] = Scope::Held(self.lambdas);
                Ok(())
            }
        }
    }

    fn lambda(&mut self, lambda: &'a Lambda) -> Checked<Type> {
        self.delayed(&lambda.params, &lambda.body, lambda.result)?;
        Ok(self.intern(TypeKind::Function(self.declared_all(&lambda.params), lambda.result)))
    }

    fn expr(&mut self, expr: &'a Expr, wanted: Type) -> Checked {
        let found = match expr {
            Expr::Atom(atom) => self.atom(atom)?,
            Expr::Block(block) => return self.scoped(&[], block, wanted),
            Expr::Prim { prim, types, args, .. } => {
                let (params, result) = prim.signature(types, |kind| self.intern(kind));
                self.atoms(args, &params)?;
                result
            }
            Expr::Construct { ty, constructor, fields, .. } => {
                let declared = self.fields(*ty, *constructor)?;
                self.atoms(fields, &declared)?;
                *ty
            }
            Expr::Field { value, constructor, index } => {
                *self.fields(self.var(*value)?, *constructor)?.get(*index as usize).ok_or("there is no such field")?
            }
            Expr::Lambda(lambda) => self.lambda(lambda)?,
            Expr::Call { function, types, args, .. } => self.call(&self.program.functions[*function], types, args)?,
            Expr::Const(function) => self.call(&self.program.functions[*function], &[], &[])?,
            Expr::Apply { callee, args, .. } => {
                let held_here = self.vars.get(callee.0 as usize) == Some(&Scope::Held(self.lambdas));
                let ty = if held_here { self.declared(*callee) } else { self.var(*callee)? };
                let TypeKind::Function(params, result) = &self.types[ty] else {
                    return Err(format!("%{} is not a function", callee.0));
                };
                self.atoms(args, params)?;
                *result
            }
            Expr::Get(cell) => self.contents(*cell)?,
            Expr::Set(cell, value) => self.same(self.atom(value)?, self.contents(*cell)?).map(|()| Type::UNIT)?,
            Expr::Match { value, arms, default } => return self.arms(value, arms, default.as_deref(), wanted),
            Expr::Jump(label, args) => {
                let Some(&LabelScope::Open { params, barriers }) = self.labels.get(label.0 as usize) else {
                    return Err(format!("@{} is not in scope", label.0));
                };
                require!(barriers == self.barriers, "a jump to @{} leaves a lambda, clean-up or handler", label.0);
                return self.atoms(args, &self.declared_all(params));
            }
            Expr::Unreachable => wanted,
            Expr::Perform(perform) => {
                self.target(&perform.target)?;
                let (params, result) = self.operation(&perform.target.effect, perform.operation, &perform.types)?;
                self.atoms(&perform.args, &params)?;
                result
            }
            Expr::Handle(handle) => self.handle(handle).map(|()| handle.answer)?,
            Expr::Adapt(adapt) => {
                require!(adapt.shown.iter().all(|&it| (it as usize) < adapt.hidden.len()), "a mask shows too much");
                return self.scoped(&[], &adapt.body, wanted);
            }
        };
        self.same(found, wanted)
    }

    fn contents(&self, cell: Var) -> Checked<Type> {
        match self.types[self.var(cell)?] {
            TypeKind::Cell(contents) => Ok(contents),
            _ => Err(format!("%{} is not a `var`", cell.0)),
        }
    }

    fn fields(&mut self, ty: Type, constructor: u32) -> Checked<Vec<Type>> {
        match self.types[ty].clone() {
            TypeKind::Tuple(items) if constructor == 0 && !items.is_empty() => Ok(items),
            TypeKind::Row(row) if constructor < row.constructors() => Ok(row.fields(constructor)),
            TypeKind::Data(data, arguments) => {
                let data = &self.program.data[data];
                require!(arguments.len() == data.params as usize, "`{}` has the wrong type arguments", data.name);
                let declared = data.constructors.get(constructor as usize).ok_or("there is no such constructor")?;
                Ok(declared.fields.iter().map(|field| self.substitute(field.ty, &arguments)).collect())
            }
            _ => Err("a constructor belongs to neither a tuple nor a data type".into()),
        }
    }

    fn call(&mut self, callee: &Function, types: &[Type], args: &[Atom]) -> Checked<Type> {
        require!(types.len() <= callee.type_params as usize, "`{}` is given too many types", callee.name);
        let params: Vec<_> = callee.params.iter().map(|&it| self.substitute(callee.vars[it].ty, types)).collect();
        self.atoms(args, &params).map_err(|fault| format!("{fault} by `{}`", callee.name))?;
        Ok(self.substitute(callee.result, types))
    }

    fn arms(&mut self, value: &Atom, arms: &'a [(Case, Block)], default: Option<&'a Block>, wanted: Type) -> Checked {
        let ty = self.atom(value)?;
        let mut seen = FxHashSet::default();
        for (case, arm) in arms {
            require!(seen.insert(case), "two arms match {case:?}");
            match case {
                Case::Constructor(constructor) => self.fields(ty, *constructor).map(drop)?,
                Case::Bool(_) => self.same(ty, Type::BOOL)?,
                Case::Int(_) => self.same(ty, Type::INT)?,
                Case::Char(_) => self.same(ty, Type::CHAR)?,
            }
            self.scoped(&[], arm, wanted)?;
        }
        default.map_or(Ok(()), |default| self.scoped(&[], default, wanted))
    }

    fn target(&mut self, target: &Target) -> Checked {
        let Some(instance) = target.instance else { return Ok(()) };
        let wanted = self.intern(TypeKind::Instance(target.effect.clone()));
        self.same(self.var(instance)?, wanted)
    }

    /// The types of an operation's arguments and result.
    fn operation(&mut self, effect: &EffectRef, index: u32, types: &[Type]) -> Checked<(Vec<Type>, Type)> {
        let declared = &self.program.effects[effect.effect];
        let Operation { name, type_params, params, result, .. } =
            declared.operations.get(index as usize).ok_or("there is no such operation")?;
        let counts = (effect.types.len() as u32, types.len() as u32);
        require!(counts == (declared.params, *type_params), "`{name}` has the wrong type arguments");
        let arguments = [&effect.types, types].concat();
        let params = params.iter().map(|param| self.substitute(param.ty, &arguments)).collect();
        Ok((params, self.substitute(*result, &arguments)))
    }

    fn handle(&mut self, handle: &'a Handle) -> Checked {
        require!(!handle.shallow || handle.params.is_empty(), "a shallow handler has parameters");
        let mut uncovered = FxHashSet::default();
        for (index, target) in handle.targets.iter().enumerate() {
            self.target(target)?;
            let repeated = target.instance.is_none() && handle.targets[..index].contains(target);
            require!(!repeated, "a handler has an effect twice");
            let operations = self.program.effects[target.effect.effect].operations.len();
            uncovered.extend((0..operations as u32).map(|operation| (index as u32, operation)));
        }
        let params: Vec<_> = handle.params.iter().map(|(param, _)| *param).collect();
        for (param, first) in &handle.params {
            self.same(self.atom(first)?, self.declared(*param))?;
        }
        self.sealed(&[], &handle.body, handle.body_type)?;

        params.iter().try_for_each(|&param| self.bind(param))?;
        match &handle.on_return {
            Some((value, body)) => {
                self.same(self.declared(*value), handle.body_type)?;
                self.delayed(&[*value], body, handle.answer)?;
            }
            None => self.same(handle.body_type, handle.answer)?,
        }
        for clause in &handle.clauses {
            require!(uncovered.remove(&(clause.target, clause.operation)), "a handler has a clause too many");
            self.clause(handle, clause, self.declared_all(&params))?;
        }
        require!(uncovered.is_empty(), "a handler misses an operation");
        for param in self.bound.drain(self.bound.len() - params.len()..) {
            self.vars[param.0 as usize] = Scope::Closed;
        }
        Ok(())
    }

    fn clause(&mut self, handle: &Handle, clause: &'a Clause, state: Vec<Type>) -> Checked {
        let generic: Vec<_> = clause.type_params.iter().map(|&it| self.intern(TypeKind::Param(it))).collect();
        let effect = &handle.targets[clause.target as usize].effect;
        let (params, result) = self.operation(effect, clause.operation, &generic)?;
        require!(self.declared_all(&clause.params) == params, "a clause's parameters are not its operation's");
        if let Some(resumption) = clause.resumption {
            let answer = if handle.shallow { handle.body_type } else { handle.answer };
            let wanted = self.intern(TypeKind::Function([vec![result], state].concat(), answer));
            self.same(self.declared(resumption), wanted)?;
        }
        let bound: Vec<_> = clause.params.iter().copied().chain(clause.resumption).collect();
        self.delayed(&bound, &clause.body, handle.answer)
    }
}
