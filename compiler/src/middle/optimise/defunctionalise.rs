//! Makes a data type of a function type that has few lambdas, with a constructor for each (Reynolds, 1972).
//!
//! A call of such a closure becomes a direct call of a function that matches on it. That is cheaper than an indirect
//! call, lets the back end unbox, borrow and reuse closures, and makes their code known to the passes on handlers.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::locals::{Locals, close, open, take_block};
use super::shape::for_each_expr_inside_out;
use crate::abi::{RESUMED_TWICE, Support};
use crate::base::arena::Id;
use crate::base::source::Span;
use crate::core::build::Builder;
use crate::core::{
    Atom, Block, Case, Constructor, Data, DataShape, Expr, Field, Function, FunctionId, Lambda, Literal, Prim, Program,
    Stmt, Type, TypeKind, Var,
};

const MAX_LAMBDAS: usize = 24;

/// What the values of each function type can be.
#[derive(Default)]
struct Closures {
    lambdas: FxHashMap<TypeKind, usize>,
    /// Types with a value that is not a plain lambda, or whose calls are watched.
    special: FxHashSet<Type>,
    once: FxHashSet<Type>,
    discarded: FxHashSet<Type>,
}

impl Closures {
    fn survey(program: &Program, functions: &[FunctionId]) -> Self {
        let mut found = Self::default();
        for function in functions.iter().map(|&id| &program.functions[id]) {
            let Some(body) = function.code() else { continue };
            let ty = |var: &Var| function.vars[*var].ty;
            body.walk(&mut |block| {
                for stmt in &block.stmts {
                    match stmt {
                        Stmt::Functions(group) => found.special.extend(group.iter().map(|(name, _)| ty(name))),
                        Stmt::Hold { resumption, .. } => _ = found.special.insert(ty(resumption)),
                        _ => {}
                    }
                }
            });
            body.walk_exprs(&mut |expr| match expr {
                Expr::Lambda(lambda) => {
                    let kind = TypeKind::Function(lambda.params.iter().map(ty).collect(), lambda.result);
                    *found.lambdas.entry(kind).or_default() += 1;
                }
                Expr::Handle(handle) => {
                    found.special.extend(handle.clauses.iter().filter_map(|clause| clause.resumption.as_ref()).map(ty));
                }
                Expr::Prim { prim: Prim::Discardable, types, .. } => found.special.extend(types),
                Expr::Prim { prim: Prim::Once, types, .. } => found.once.extend(types),
                Expr::Prim { prim: Prim::Discard, types, .. } => found.discarded.extend(types),
                _ => {}
            });
        }
        found
    }
}

/// Rewrites each expression of these functions for which `rewrite` gives true, and gives the functions that changed.
fn rewrite_all(
    program: &mut Program,
    functions: &[FunctionId],
    mut rewrite: impl FnMut(&mut Program, FunctionId, &mut Locals, &mut Expr) -> bool,
) -> Vec<FunctionId> {
    let mut changed = Vec::new();
    for &id in functions {
        if program.functions[id].code().is_some() {
            let (mut locals, mut code) = open(&mut program.functions[id]);
            for_each_expr_inside_out(&mut code.body, &mut |expr| {
                changed.extend(rewrite(program, id, &mut locals, expr).then_some(id));
            });
            close(&mut program.functions[id], locals, code);
        }
    }
    changed.dedup();
    changed
}

/// Writes `Once` as a lambda and a flag where fusion has left it only closures to wrap, so that those can be inlined.
pub fn expand_once(program: &mut Program, functions: &[FunctionId]) -> Vec<FunctionId> {
    let Closures { special, mut once, discarded, .. } = Closures::survey(program, functions);
    once.retain(|ty| !special.contains(ty) && !discarded.contains(ty));
    if once.is_empty() {
        return Vec::new();
    }
    rewrite_all(program, functions, |program, id, locals, expr| {
        let Expr::Prim { prim: Prim::Once, types, args } = expr else { return false };
        let (true, TypeKind::Function(params, result), [Atom::Var(callee), place]) =
            (once.contains(&types[0]), program.types[types[0]].clone(), &args[..])
        else {
            return false;
        };
        let flag = locals.var(program.types.intern(TypeKind::Ref(Type::BOOL)));
        let (params, used) = (locals.vars(&params), locals.var(Type::BOOL));
        let fail = Expr::call(program.support[&Support::Fail], [Atom::string(RESUMED_TWICE), place.clone()]);
        let fail = Block { stmts: vec![Stmt::Let(locals.var(Type::NEVER), fail)], tail: Expr::Unreachable };
        let call = Expr::Apply { callee: *callee, args: Atom::all(&params), span: program.functions[id].span };
        let mark = Expr::prim(Prim::SwapRef, &[Type::BOOL], [flag.into(), Literal::Bool(true).into()]);
        let body = Block { stmts: vec![Stmt::Let(used, mark)], tail: Expr::branch(used, fail, call) };
        let unused = Expr::prim(Prim::NewRef, &[Type::BOOL], [Literal::Bool(false).into()]);
        let tail = Expr::Lambda(Box::new(Lambda { params, result, body }));
        *expr = Block { stmts: vec![Stmt::Let(flag, unused)], tail }.into();
        true
    })
}

/// A function type that is being replaced.
struct Family {
    apply: FunctionId,
    params: Vec<Type>,
    result: Type,
    /// Each lambda as a function of its parameters and then what it captures, and the types of the latter.
    members: Vec<(FunctionId, Vec<Type>)>,
}

/// Gives the functions that changed. Any that are not among `functions` may no longer be used.
pub fn defunctionalise(program: &mut Program, functions: &[FunctionId]) -> Vec<FunctionId> {
    let Closures { lambdas, special, once, .. } = Closures::survey(program, functions);
    let counted: BTreeMap<Type, usize> =
        lambdas.into_iter().filter_map(|(kind, count)| Some((program.types.find(&kind)?, count))).collect();
    let chosen =
        counted.into_iter().filter(|(ty, count)| *count <= MAX_LAMBDAS && !special.contains(ty) && !once.contains(ty));
    let mut families = BTreeMap::new();
    for (ty, _) in chosen {
        let TypeKind::Function(params, result) = program.types[ty].clone() else { continue };
        let apply = FunctionId::from_index(program.functions.len());
        let family = Family { apply, params, result, members: Vec::new() };
        program.functions.push(dispatcher(program, ty, &family, program.functions[functions[0]].span));
        families.insert(ty, family);
    }
    if families.is_empty() {
        return Vec::new();
    }
    let changed =
        rewrite_all(program, functions, |program, id, locals, expr| replace(program, id, locals, expr, &mut families));
    for (ty, family) in families {
        let constructors = family.members.iter().map(|(function, captured)| Constructor {
            name: program.functions[*function].name.clone(),
            fields: captured.iter().map(|&ty| Field { name: None, ty }).collect(),
        });
        let data =
            Data { name: "Closure".into(), params: 0, constructors: constructors.collect(), shape: DataShape::Closure };
        let data = program.data.push(data);
        program.types.redefine(ty, TypeKind::Data(data, Vec::new()));
        program.functions[family.apply] = dispatcher(program, ty, &family, program.functions[family.members[0].0].span);
    }
    changed
}

fn replace(
    program: &mut Program,
    home: FunctionId,
    locals: &Locals,
    expr: &mut Expr,
    families: &mut BTreeMap<Type, Family>,
) -> bool {
    match expr {
        Expr::Apply { callee, args, .. } => {
            let Some(family) = families.get(&locals.ty(*callee)) else { return false };
            *expr = Expr::call(family.apply, [&[Atom::Var(*callee)], &args[..]].concat());
        }
        Expr::Prim { prim: Prim::Discard, types, .. } if families.contains_key(&types[0]) => *expr = Expr::UNIT,
        Expr::Lambda(lambda) => {
            let ty = locals.type_of_lambda(lambda, &mut program.types);
            let Some(family) = families.get_mut(&ty) else { return false };
            let captured: Vec<Var> = lambda.free_variables().into_iter().collect();
            let params = [&lambda.params[..], &captured].concat();
            let code = Lambda { params, result: lambda.result, body: take_block(&mut lambda.body) };
            let Function { name, span, .. } = &program.functions[home];
            let function = program.functions.push(locals.extract(name.clone(), *span, code));
            *expr = Expr::Construct { ty, constructor: family.members.len() as u32, fields: Atom::all(&captured) };
            family.members.push((function, captured.iter().map(|&var| locals.ty(var)).collect()));
        }
        _ => return false,
    }
    true
}

fn dispatcher(program: &Program, ty: Type, family: &Family, span: Span) -> Function {
    let mut code = Builder::default();
    let (closure, params) = (code.var(ty), code.vars(&family.params));
    let arms = (0..).zip(&family.members).map(|(constructor, (function, captured))| {
        let arm = code.block(|code| {
            let fields = (0..)
                .zip(captured)
                .map(|(index, &ty)| code.bind(ty, Expr::Field { value: closure, constructor, index }));
            Expr::call(*function, Atom::all(&[params.clone(), fields.collect()].concat()))
        });
        (Case::Constructor(constructor), arm)
    });
    let tail = Expr::Match { value: closure.into(), arms: arms.collect(), default: None };
    let name = match &family.members[..] {
        [(only, _)] => program.functions[*only].name.clone(),
        _ => "closure".into(),
    };
    code.finish(name, span, [vec![closure], params].concat(), family.result, tail)
}
