//! Makes a data type of a function type that has few lambdas, with a constructor for each (Reynolds, 1972).
//!
//! ```text
//! let steps = [fn(x) { x + n }, fn(x) { -x }]  =>  let steps = [Add(n), Negate]
//! .. step(1) ..                                    .. apply(step, 1) ..
//!                                                  fn apply(step, x) {
//!                                                    match step { Add(n) => x + n, Negate => -x }
//!                                                  }
//! ```
//!
//! A call of such a closure becomes a direct call of a function that matches on it. That is cheaper than an indirect
//! call, lets the back end unbox, borrow and reuse closures, and makes their code known to the passes on handlers.

use std::collections::BTreeMap;

use super::function_types::{Closures, rewrite_all};
use super::locals::{Locals, take_block};
use crate::base::arena::Id;
use crate::base::position::Position;
use crate::base::source::Span;
use crate::core::build::Builder;
use crate::core::{
    Atom, Case, Constructor, Data, DataShape, Expr, Field, Function, FunctionId, Lambda, Prim, Program, Type, TypeKind,
    Var,
};

const MAX_LAMBDAS: usize = 24;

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
        let constructors = family.members.iter().enumerate().map(|(index, (_, captured))| Constructor {
            name: format!("Lambda{index}").into(),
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
        Expr::Apply { callee, args, at } => {
            let Some(family) = families.get(&locals.ty(*callee)) else { return false };
            *expr = Expr::call(family.apply, [&[Atom::Var(*callee)], &args[..]].concat()).at(at.clone());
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
            *expr = Expr::Construct {
                ty,
                constructor: family.members.len() as u32,
                fields: Atom::all(&captured),
                at: Position::NONE,
            };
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
