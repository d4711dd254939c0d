//! A checked Frank program to Core.
//!
//! Abilities are erased. An operator runs the arguments of its adjusted ports itself, under its handlers, so those
//! arguments and all that follow them are passed suspended.

mod clauses;
mod entry;
mod printer;
mod selection;
mod terms;

use rustc_hash::FxHashMap;

use self::terms::Translator;
use super::check::tree::{BOOL, CHAR, INT, LIST, Member, Module, OperatorId, REF, UNIT};
use super::check::types::{self, Computation, DeclarationId, Instance, Variable};
use super::resumptions::{self, Deep};
use crate::abi::{HostEffect, Support};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::build::Builder;
use crate::core::{
    Atom, Case, Constructor, Data, DataId, DataShape, Effect, EffectId, EffectRef, Expr, Field, Function, FunctionId,
    Operation, Prim, Program, Type, TypeKind, Types, Var,
};
use crate::front::construct::Code;

/// Adds the module to a program that holds the support code.
pub fn translate(module: &Module, program: &mut Program) -> Result<(), Diagnostic> {
    let console = program.effects.iter().find(|(_, effect)| effect.host == Some(HostEffect::Console)).map(|(id, _)| id);
    let context = Context::new(module, program);
    context.declare(program);
    for id in module.operators.ids() {
        let function = context.operator(program, id)?;
        program.functions.push(function);
    }
    if let Some(main) = module.main {
        context.entry(program, main, console.expect("the prelude declares Console"))?;
    }
    Ok(())
}

/// Where the module's definitions are in Core.
struct Context<'m> {
    module: &'m Module,
    data: FxHashMap<DeclarationId, DataId>,
    effects: FxHashMap<DeclarationId, EffectId>,
    first_function: u32,
}

/// What stands for each of these variables inside their own declaration. Those for abilities are never read.
fn own_params(types: &mut Types, variables: &[Variable]) -> Vec<Type> {
    let mut numbers = 0..;
    let mut next = || types.intern(TypeKind::Param(numbers.next().expect("the range is endless")));
    variables.iter().map(|variable| if variable.is_ability { Type::UNIT } else { next() }).collect()
}

fn count_types(variables: &[Variable]) -> u32 {
    variables.iter().filter(|variable| !variable.is_ability).count() as u32
}

impl<'m> Context<'m> {
    fn new(module: &'m Module, program: &Program) -> Self {
        let declared =
            |is_data| module.declarations.iter().filter(move |(_, one)| one.is_data == is_data).map(|(id, _)| id);
        let data = declared(true).filter(|&id| id >= LIST).zip((program.data.len() as u32..).map(DataId)).collect();
        let effects = declared(false).zip((program.effects.len() as u32..).map(EffectId)).collect();
        Self { module, data, effects, first_function: program.functions.len() as u32 }
    }

    fn function(&self, operator: OperatorId) -> FunctionId {
        FunctionId(self.first_function + operator.0)
    }

    fn declare(&self, program: &mut Program) {
        let multi = resumptions::multi_shot(self.module);
        for (id, declaration) in self.module.declarations.iter().filter(|(id, _)| *id >= LIST) {
            let (name, params) = (declaration.name.text.clone(), count_types(&declaration.params));
            let mut signature = |member: &Member| {
                let scope = own_params(&mut program.types, &[&declaration.params[..], &member.params].concat());
                let mut convert = |ty| self.ty(&mut program.types, &scope, ty);
                let fields: Vec<_> = member.args.iter().map(|arg| Field { name: None, ty: convert(arg) }).collect();
                (fields, convert(&member.result))
            };
            if declaration.is_data {
                let constructor =
                    |member: &Member| Constructor { name: member.name.clone(), fields: signature(member).0 };
                let constructors = declaration.members.iter().map(constructor).collect();
                let shape = if id == LIST { DataShape::List } else { DataShape::Plain };
                program.data.push(Data { name, params, constructors, shape });
            } else {
                let operation = |(member, index): (&Member, u32)| {
                    let ((params, result), multi) = (signature(member), multi.contains(&(id, index)));
                    let (name, type_params) = (member.name.clone(), count_types(&member.params));
                    Operation { name, type_params, params, result, multi, asynchronous: false }
                };
                let operations = declaration.members.iter().zip(0..).map(operation).collect();
                program.effects.push(Effect { name, params, operations, external: false, host: None });
            }
        }
    }

    /// `scope` says what stands for each `Param`. A type that nothing decides is `()`.
    fn ty(&self, types: &mut Types, scope: &[Type], ty: &types::Type) -> Type {
        let kind = match self.module.unknowns.resolve(ty) {
            types::Type::Param(index) => return scope[*index as usize],
            types::Type::Data(instance) => match (instance.declaration, self.instance_types(types, scope, instance)) {
                (INT, _) => TypeKind::Int,
                (CHAR, _) => TypeKind::Char,
                (BOOL, _) => TypeKind::Bool,
                (UNIT, _) => return Type::UNIT,
                (REF, args) => TypeKind::Ref(args[0]),
                (id, args) => TypeKind::Data(self.data[&id], args),
            },
            types::Type::Suspended(computation) => {
                let (params, result) = self.signature(types, scope, computation);
                TypeKind::Function(params, result)
            }
            _ => return Type::UNIT,
        };
        types.intern(kind)
    }

    /// The arguments that are not abilities.
    fn arguments(&self, types: &mut Types, scope: &[Type], params: &[Variable], args: &[types::Type]) -> Vec<Type> {
        let values = params.iter().zip(args).filter(|(param, _)| !param.is_ability);
        values.map(|(_, arg)| self.ty(types, scope, arg)).collect()
    }

    fn instance_types(&self, types: &mut Types, scope: &[Type], instance: &Instance) -> Vec<Type> {
        self.arguments(types, scope, &self.module.declarations[instance.declaration].params, &instance.args)
    }

    fn effect(&self, types: &mut Types, scope: &[Type], instance: &Instance) -> EffectRef {
        EffectRef { effect: self.effects[&instance.declaration], types: self.instance_types(types, scope, instance) }
    }

    fn signature(&self, types: &mut Types, scope: &[Type], computation: &Computation) -> (Vec<Type>, Type) {
        let mut params: Vec<_> = computation.ports.iter().map(|port| self.ty(types, scope, &port.ty)).collect();
        for suspended in &mut params[computation.eager_ports()..] {
            *suspended = types.intern(TypeKind::Function(Vec::new(), *suspended));
        }
        (params, self.ty(types, scope, &computation.result))
    }

    fn operator(&self, program: &mut Program, id: OperatorId) -> Result<Function, Diagnostic> {
        let operator = &self.module.operators[id];
        let scope = own_params(&mut program.types, &operator.params);
        let (params, result) = self.signature(&mut program.types, &scope, &operator.ty);
        let name = operator.name.text.clone();
        let mut code =
            Code { program, builder: Builder::declared(name, operator.name.span, count_types(&operator.params)) };
        let params = code.vars(&params);
        let body = match &operator.body {
            None => primitive(&mut code, &operator.name.text, &params, operator.name.span),
            Some(definition) => {
                let mut translator = Translator::new(self, code, definition, scope, Deep::recognise(self.module, id));
                let body = translator.clauses(&definition.clauses, &params, true);
                code = translator.finish()?;
                body
            }
        };
        Ok(code.builder.finish(operator.name.text.clone(), operator.name.span, params, result, body))
    }
}

/// Writes the value as Segue would, which for a string, a character or a number is as Frank does.
fn write(code: &mut Code, value: impl Into<Atom>) -> Expr {
    let value = value.into();
    let text = match code.type_of(value.clone()) {
        Type::STRING => value,
        ty => code.atom(Type::STRING, Expr::prim(Prim::Display, &[ty], [value])),
    };
    code.support(Support::FrankWrite, [text])
}

/// The body of an operator that `builtins.fk` only declares.
fn primitive(code: &mut Code, name: &str, params: &[Var], span: Span) -> Expr {
    let (args, any) = (Atom::all(params), code.intern(TypeKind::Param(0)));
    match name {
        "eqc" => Expr::prim(Prim::Equal, &[Type::CHAR], args),
        "isAlphaNum" => code.support(Support::FrankIsAlphanumeric, args),
        "newRef_" => Expr::prim(Prim::NewRef, &[any], args),
        "readRef_" => Expr::prim(Prim::ReadRef, &[any], args),
        "swapRef_" => Expr::prim(Prim::SwapRef, &[any], args),
        "writeChar_" | "writeInt_" => write(code, params[0]),
        "readChar_" => {
            let function = code.program.support[&Support::FrankReadChar];
            let option = code.program.functions[function].result;
            let value = code.bind(option, Expr::call(function, []));
            let none = code.nested(|code| code.fail("`inch` found no more input", span));
            let some = Expr::Field { value, constructor: 1, index: 0 }.into();
            let arms = vec![(Case::Constructor(0), none), (Case::Constructor(1), some)];
            Expr::Match { value: value.into(), arms, default: None }
        }
        _ => unreachable!("{name} is no primitive"),
    }
}
