//! Copies one function at its type arguments.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::types::Substitution;
use super::{Consumer, Specialiser, rows};
use crate::base::arena::{Arena, Id};
use crate::core::{
    Adapt, Block, Clause, Definition, EffectId, EffectRef, Expr, Function, FunctionId, Handle, Label, Prim, Row, Stmt,
    Type, Var, Variable,
};

pub fn instantiate(specialiser: &mut Specialiser, id: FunctionId, source: &Function, types: Vec<Type>) -> Function {
    let mut copy = Copy {
        specialiser,
        source,
        under: Substitution::new(types),
        vars: Arena::default(),
        renamed: vec![Var(0); source.vars.len()],
        labels: 0,
        relabelled: vec![Label(0); source.labels as usize],
        handled: FxHashMap::default(),
    };
    let mut params = source.params.clone();
    params.iter_mut().for_each(|param| copy.bind(param));
    let mut body = source.body.clone();
    if let Definition::Code(block) = &mut body {
        copy.block(block);
    }
    let result = copy.ty(source.result);
    let Copy { vars, labels, handled, .. } = copy;
    specialiser.handlers.extend(handled.into_iter().map(|(effect, operations)| ((id, effect), operations)));
    Function { name: source.name.clone(), type_params: 0, params, result, vars, labels, body, ..*source }
}

/// Rewrites a clone of the source's body in place. Each binder gets a new name, since a clause may be copied often.
struct Copy<'a, 'source> {
    specialiser: &'a mut Specialiser<'source>,
    source: &'a Function,
    under: Substitution,
    vars: Arena<Var, Variable>,
    renamed: Vec<Var>,
    labels: u32,
    relabelled: Vec<Label>,
    /// How many operations each effect had at the first handler of it.
    handled: FxHashMap<EffectId, usize>,
}

impl Copy<'_, '_> {
    fn ty(&mut self, ty: Type) -> Type {
        self.specialiser.declarations.ty(ty, &mut self.under)
    }

    fn take_types(&mut self, types: &mut Vec<Type>) -> Vec<Type> {
        self.specialiser.declarations.all(&std::mem::take(types), &mut self.under)
    }

    fn effect(&mut self, effect: &mut EffectRef) {
        *effect = self.specialiser.declarations.effect(effect, &mut self.under);
    }

    fn bind(&mut self, var: &mut Var) {
        let Variable { name, ty } = self.source.vars[*var].clone();
        let ty = self.ty(ty);
        let new = self.vars.push(Variable { name, ty });
        self.renamed[var.index()] = new;
        *var = new;
    }

    fn block(&mut self, block: &mut Block) {
        for stmt in &mut block.stmts {
            if let Stmt::Let(var, expr) = stmt {
                self.expr(expr);
                self.bind(var);
                continue;
            }
            stmt.for_each_use_mut(&mut |var| *var = self.renamed[var.index()]);
            stmt.for_each_binder_mut(&mut |var| self.bind(var));
            match stmt {
                Stmt::Functions(functions) => {
                    functions.iter_mut().for_each(|(_, lambda)| lambda.result = self.ty(lambda.result));
                }
                Stmt::Join(join) => {
                    self.relabelled[join.label.index()] = Label(self.labels);
                    join.label = Label(self.labels);
                    self.labels += 1;
                }
                _ => {}
            }
            stmt.for_each_block_mut(&mut |block| self.block(block));
        }
        self.expr(&mut block.tail);
    }

    fn expr(&mut self, expr: &mut Expr) {
        let open_row = rows::open_row(expr, self.source, &self.specialiser.source.types);
        let generic_clauses = match expr {
            Expr::Handle(handle) => std::mem::take(&mut handle.clauses),
            _ => Vec::new(),
        };
        expr.for_each_use_mut(&mut |var| *var = self.renamed[var.index()]);
        expr.for_each_binder_mut(&mut |var| self.bind(var));
        expr.for_each_block_mut(&mut |block| self.block(block));
        match expr {
            Expr::Prim { prim, types, args, at } => {
                *types = self.take_types(types);
                if *prim == Prim::UnshareRecord {
                    self.specialiser.declarations.need_fields(types[0]);
                }
                let derives = self.specialiser.consumer == Consumer::Optimiser;
                let structural =
                    types.first().filter(|_| derives).and_then(|&ty| self.specialiser.structural(*prim, ty, args));
                if let Some(call) = structural.or_else(|| self.specialiser.json(*prim, types, args)) {
                    *expr = call.at(at.clone());
                }
            }
            Expr::Construct { ty, .. } => {
                *ty = self.ty(*ty);
                self.specialiser.declarations.need_fields(*ty);
            }
            Expr::Field { value, .. } => self.specialiser.declarations.need_fields(self.vars[*value].ty),
            Expr::Lambda(lambda) => lambda.result = self.ty(lambda.result),
            Expr::Call { function, types, .. } => {
                let types = self.take_types(types);
                *function = self.specialiser.function(*function, types);
            }
            Expr::Const(function) => *function = self.specialiser.function(*function, Vec::new()),
            Expr::Jump(label, _) => *label = self.relabelled[label.index()],
            Expr::Perform(perform) => {
                self.effect(&mut perform.target.effect);
                let (effect, types) = (perform.target.effect.effect, self.take_types(&mut perform.types));
                perform.operation = self.specialiser.declarations.operation(effect, perform.operation, types);
            }
            Expr::Handle(handle) => self.handle(handle, &generic_clauses),
            Expr::Adapt(adapt) => {
                adapt.hidden.iter_mut().for_each(|effect| self.effect(effect));
                *expr = by_effect(adapt);
            }
            _ => {}
        }
        if let Some(written @ &Row { rest: Some(rest), .. }) = open_row {
            let rest = self.ty(rest);
            rows::close(expr, written, rest, &self.specialiser.declarations, &mut self.vars);
        }
    }

    fn handle(&mut self, handle: &mut Handle, generic_clauses: &[Clause]) {
        handle.body_type = self.ty(handle.body_type);
        handle.answer = self.ty(handle.answer);
        let generic: FxHashMap<(u32, u32), &Clause> =
            generic_clauses.iter().map(|clause| ((clause.target, clause.operation), clause)).collect();
        for (index, target) in (0..).zip(&mut handle.targets) {
            self.effect(&mut target.effect);
            let operations = self.specialiser.declarations.operations(target.effect.effect);
            self.handled.entry(target.effect.effect).or_insert(operations.len());
            for (operation, (origin, types)) in (0..).zip(operations) {
                let mut clause = Clause { operation, ..generic[&(index, origin)].clone() };
                for (param, ty) in std::mem::take(&mut clause.type_params).into_iter().zip(types) {
                    self.under.bind(param, ty);
                }
                clause.params.iter_mut().chain(&mut clause.resumption).for_each(|var| self.bind(var));
                self.block(&mut clause.body);
                handle.clauses.push(clause);
            }
        }
    }
}

/// The instantiations of an effect have become effects of their own, so each gets an `Adapt` of its own. The handlers
/// of one instantiation keep their order among themselves, also where two type variables have become one type.
fn by_effect(Adapt { hidden, shown, body }: &mut Adapt) -> Expr {
    let mut expr = Expr::from(std::mem::replace(body, Expr::Unreachable.into()));
    let mut parts: BTreeMap<&EffectRef, (u32, Vec<u32>)> = BTreeMap::new();
    let mut ranks = Vec::new();
    for effect in &*hidden {
        let (count, _) = parts.entry(effect).or_default();
        ranks.push(std::mem::replace(count, *count + 1));
    }
    for &index in &*shown {
        parts.entry(&hidden[index as usize]).or_default().1.push(ranks[index as usize]);
    }
    for (effect, (count, shown)) in parts {
        // Changing places with the handlers of another instantiation changes nothing.
        if !shown.iter().copied().eq(0..count) {
            expr =
                Expr::Adapt(Box::new(Adapt { hidden: vec![effect.clone(); count as usize], shown, body: expr.into() }));
        }
    }
    expr
}
