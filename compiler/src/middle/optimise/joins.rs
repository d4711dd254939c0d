//! Improves join points from what their jumps pass: drops parameters that are unused or always the same, and sends a
//! jump straight to the arm that the join point would choose for it.
//!
//! ```text
//! join @0(ok) { if ok { a } else { b } }               =>  join @1() { a }
//! if n < 0 { jump @0(false) } else { jump @0(n < 9) }      join @2() { b }
//!                                                          join @0(ok) { if ok { jump @1() } else { jump @2() } }
//!                                                          if n < 0 { jump @2() } else { jump @0(n < 9) }
//! ```

use rustc_hash::FxHashMap;

use super::fold::fold;
use super::locals::{Locals, take_block};
use super::shape::{Census, literal_case, prepend, rename_uses};
use crate::base::arena::Id;
use crate::core::{Atom, Block, Case, Expr, Join, Label, Stmt, Type, Var};

pub fn improve_joins(locals: &mut Locals, body: &mut Block) -> bool {
    if locals.labels == 0 {
        return false;
    }
    let mut survey = Survey { variables: vec![Binder::default(); locals.vars.len()], ..Survey::default() };
    survey.block(body);
    let census = Census::of(locals, body);
    let mut changes = FxHashMap::default();
    // All pruning comes first: it copies names from the survey, and splitting renames them.
    body.walk_mut(&mut |block| {
        for stmt in &mut block.stmts {
            if let Stmt::Join(join) = stmt {
                changes.extend(prune(join, &survey.joins[&join.label], &census).map(|change| (join.label, change)));
            }
        }
    });
    body.walk_mut(&mut |block| {
        if !block.stmts.iter().any(|stmt| matches!(stmt, Stmt::Join(_))) {
            return;
        }
        let mut stmts = Vec::with_capacity(block.stmts.len());
        for mut stmt in std::mem::take(&mut block.stmts) {
            if let Stmt::Join(join) = &mut stmt
                && !changes.contains_key(&join.label)
                && let Some(arrivals) = survey.joins.get(&join.label)
                && let Some(change) = split_arms(locals, join, arrivals, &census, &mut stmts)
            {
                changes.insert(join.label, change);
            }
            stmts.push(stmt);
        }
        block.stmts = stmts;
    });
    if changes.is_empty() {
        return false;
    }
    body.walk_exprs_mut(&mut |expr| {
        let Expr::Jump(label, args) = expr else { return };
        match changes.get(label) {
            Some(JoinChange::Keep(kept)) => {
                let mut kept = kept.iter();
                args.retain(|_| kept.next() == Some(&true));
            }
            Some(JoinChange::Thread { param, test, arms, default }) => {
                let value = match test {
                    Some(Expr::Prim { prim, types, args: tested, .. }) => {
                        fold(*prim, types, &[args[*param].clone(), tested[1].clone()])
                    }
                    _ => Some(args[*param].clone()),
                };
                if let Some(case) = value.and_then(|value| survey.case(&value)) {
                    *label = arms.get(&case).copied().or(*default).unwrap_or(*label);
                }
            }
            None => {}
        }
    });
    true
}

enum JoinChange {
    Keep(Vec<bool>),
    /// The arm for each value of a parameter, or of `test`, which compares that with a literal.
    Thread {
        param: usize,
        test: Option<Expr>,
        arms: FxHashMap<Case, Label>,
        default: Option<Label>,
    },
}

/// What the jumps pass for one parameter.
#[derive(Clone, Default)]
struct Passed {
    /// The first value other than the parameter itself, and whether it is in scope at the join point.
    first: Option<(Atom, bool)>,
    varies: bool,
    itself: u32,
    known_case: bool,
}

struct Arrivals {
    params: Vec<Var>,
    passed: Vec<Passed>,
    /// How many variables had been bound before the join point.
    bound: u32,
}

#[derive(Default)]
struct Survey {
    joins: FxHashMap<Label, Arrivals>,
    variables: Vec<Binder>,
    /// How many have been bound so far.
    bound: u32,
}

#[derive(Clone, Default)]
struct Binder {
    /// In the order in which variables are bound, from 1. The function's parameters have 0.
    order: u32,
    constructor: Option<u32>,
}

impl Survey {
    fn case(&self, atom: &Atom) -> Option<Case> {
        literal_case(atom).or_else(|| Some(Case::Constructor(self.variables.get(atom.var()?.index())?.constructor?)))
    }

    fn bind(&mut self, var: Var) {
        self.bound += 1;
        self.variables[var.index()].order = self.bound;
    }

    fn block(&mut self, block: &Block) {
        for stmt in &block.stmts {
            let bound = self.bound;
            stmt.for_each_binder(&mut |&var| self.bind(var));
            match stmt {
                Stmt::Join(Join { label, params, body }) => {
                    let passed = vec![Passed::default(); params.len()];
                    self.joins.insert(*label, Arrivals { params: params.clone(), passed, bound });
                    self.block(body);
                }
                Stmt::Let(var, Expr::Construct { constructor, .. }) => {
                    self.variables[var.index()].constructor = Some(*constructor)
                }
                Stmt::Let(_, expr) => self.expr(expr),
                _ => stmt.for_each_block(&mut |inner| self.block(inner)),
            }
        }
        block.tail.for_each_binder(&mut |&var| self.bind(var));
        self.expr(&block.tail);
    }

    fn expr(&mut self, expr: &Expr) {
        expr.for_each_block(&mut |inner| self.block(inner));
        let Expr::Jump(label, args) = expr else { return };
        let cases: Vec<bool> = args.iter().map(|arg| self.case(arg).is_some()).collect();
        let arrivals = self.joins.get_mut(label).expect("a label is bound before it is used");
        for (((arg, &param), passed), known_case) in
            args.iter().zip(&arrivals.params).zip(&mut arrivals.passed).zip(cases)
        {
            if *arg == Atom::Var(param) {
                passed.itself += 1;
                continue;
            }
            let in_scope = arg.var().is_none_or(|var| self.variables[var.index()].order <= arrivals.bound);
            passed.varies |= passed.first.get_or_insert((arg.clone(), in_scope)).0 != *arg;
            passed.known_case |= known_case;
        }
    }
}

fn prune(join: &mut Join, arrivals: &Arrivals, census: &Census) -> Option<JoinChange> {
    let (mut kept, mut fixed) = (Vec::new(), Vec::new());
    for (&param, passed) in join.params.iter().zip(&arrivals.passed) {
        match &passed.first {
            Some((value, true)) if !passed.varies => {
                fixed.push(Stmt::Let(param, Expr::Atom(value.clone())));
                kept.push(false);
            }
            _ => kept.push(census.uses(param).all > passed.itself),
        }
    }
    if kept.iter().all(|&kept| kept) {
        return None;
    }
    prepend(&mut join.body, fixed);
    join.params = join.params.iter().zip(&kept).filter_map(|(&param, &kept)| kept.then_some(param)).collect();
    Some(JoinChange::Keep(kept))
}

/// Makes each arm of a join point that only branches on a parameter a join point too, and adds those to `before`.
fn split_arms(
    locals: &mut Locals,
    join: &mut Join,
    arrivals: &Arrivals,
    census: &Census,
    before: &mut Vec<Stmt>,
) -> Option<JoinChange> {
    let Expr::Match { value: Atom::Var(value), arms, default } = &mut join.body.tail else { return None };
    let (subject, test) = match &join.body.stmts[..] {
        [] => (*value, None),
        [Stmt::Let(result, test @ Expr::Prim { prim, types, args, .. })]
            if result == value && census.uses(*value).all == 1 =>
        {
            let [Atom::Var(subject), literal @ Atom::Literal(_)] = &args[..] else { return None };
            // If the primitive folds for one literal, it does for those that the jumps pass.
            fold(*prim, types, &[literal.clone(), literal.clone()]).filter(|_| locals.ty(*value) == Type::BOOL)?;
            (*subject, Some(test.clone()))
        }
        _ => return None,
    };
    let param = join.params.iter().position(|&param| param == subject)?;
    if census.is_loop(join.label) || !arrivals.passed[param].known_case {
        return None;
    }
    let arms_use_params = join.params.len() > 1 || census.uses(subject).all > 1;
    let mut split = |arm: &mut Block| {
        let (label, mut body) = (locals.label(), take_block(arm));
        let params: Vec<Var> = join.params.iter().map(|&param| locals.like(param)).collect();
        if arms_use_params {
            rename_uses(&mut body, &|var| Some(params[join.params.iter().position(|&param| param == var)?]));
        }
        before.push(Stmt::Join(Join { label, params, body }));
        arm.tail = Expr::Jump(label, Atom::all(&join.params));
        label
    };
    let arms = arms.iter_mut().map(|(case, arm)| (*case, split(arm))).collect();
    Some(JoinChange::Thread { param, test, arms, default: default.as_deref_mut().map(split) })
}
