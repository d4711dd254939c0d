//! Constructs that both front ends have, built out of Core: pattern matching, chains of conditions and handlers.

pub mod handler;
pub mod matching;
mod request;
mod rows;
mod unary;

use std::ops::{Deref, DerefMut};

use crate::abi::Support;
use crate::base::order::Order;
use crate::base::position::Position;
use crate::base::source::Span;
use crate::core::build::Builder;
use crate::core::{Adapt, Atom, Block, EffectRef, Expr, Lambda, Literal, Program, Type, TypeKind, Var};

/// How many conditions of a chain are nested in one another.
const NESTED_CONDITIONS: usize = 16;

/// A function that is being built, in its program.
pub struct Code<'p> {
    pub program: &'p mut Program,
    pub builder: Builder,
}

impl Deref for Code<'_> {
    type Target = Builder;

    fn deref(&self) -> &Builder {
        &self.builder
    }
}

impl DerefMut for Code<'_> {
    fn deref_mut(&mut self) -> &mut Builder {
        &mut self.builder
    }
}

impl Code<'_> {
    pub fn intern(&mut self, kind: TypeKind) -> Type {
        self.program.types.intern(kind)
    }

    pub fn function_type(&mut self, params: &[Type], result: Type) -> Type {
        self.intern(TypeKind::Function(params.to_vec(), result))
    }

    /// The parameters and result of a function type.
    pub fn signature(&self, ty: Type) -> (Vec<Type>, Type) {
        match &self.program.types[ty] {
            TypeKind::Function(params, result) => (params.clone(), *result),
            other => unreachable!("{other:?} is not a function"),
        }
    }

    /// `None` where constructors do not list the values.
    pub fn constructor_count(&self, ty: Type) -> Option<usize> {
        match &self.program.types[ty] {
            TypeKind::Bool => Some(2),
            TypeKind::Tuple(_) => Some(1),
            TypeKind::Row(row) => Some(row.constructors() as usize),
            TypeKind::Data(data, _) => Some(self.program.data[*data].constructors.len()),
            _ => None,
        }
    }

    pub fn field_types(&mut self, ty: Type, constructor: u32) -> Vec<Type> {
        let Program { types, data, .. } = &mut *self.program;
        match types[ty].clone() {
            TypeKind::Tuple(items) => items,
            TypeKind::Row(row) => row.fields(constructor),
            TypeKind::Data(id, arguments) => {
                let fields = &data[id].constructors[constructor as usize].fields;
                fields.iter().map(|field| types.substitute(field.ty, &arguments)).collect()
            }
            _ => Vec::new(),
        }
    }

    pub fn field(&mut self, value: Var, constructor: u32, index: u32) -> Var {
        let ty = self.field_types(self.type_of(value), constructor)[index as usize];
        self.bind(ty, Expr::Field { value, constructor, index })
    }

    /// The parameters and result of an operation, where `own` are the arguments for its own type parameters.
    pub fn operation_types(&mut self, effect: &EffectRef, operation: u32, own: &[Type]) -> (Vec<Type>, Type) {
        let Program { types, effects, .. } = &mut *self.program;
        let operation = &effects[effect.effect].operations[operation as usize];
        let arguments = [&effect.types, own].concat();
        let params = operation.params.iter().map(|param| types.substitute(param.ty, &arguments)).collect();
        (params, types.substitute(operation.result, &arguments))
    }

    /// Like [`Builder::block`], with the program at hand.
    pub fn nested(&mut self, build: impl FnOnce(&mut Self) -> Expr) -> Block {
        let open = self.open();
        let tail = build(self);
        self.close(open, tail)
    }

    pub fn closure(&mut self, params: Vec<Var>, result: Type, body: Block) -> Var {
        let types: Vec<_> = params.iter().map(|&param| self.type_of(param)).collect();
        let ty = self.function_type(&types, result);
        self.bind(ty, Expr::Lambda(Box::new(Lambda { params, result, body })))
    }

    /// A call of a support function that is not generic.
    pub fn support(&self, support: Support, args: impl Into<Vec<Atom>>) -> Expr {
        Expr::call(self.program.support[&support], args)
    }

    /// A run-time error. It has any type.
    pub fn fail(&mut self, message: &str, span: Span) -> Expr {
        let call = self.support(Support::Fail, [Atom::string(message), Literal::Place(span).into()]);
        self.diverge(call)
    }

    /// The list of these items, followed by `rest` if there is one.
    pub fn list(&mut self, ty: Type, items: Vec<Atom>, rest: Option<Atom>) -> Expr {
        let end =
            rest.map_or(Expr::Construct { ty, constructor: 0, fields: Vec::new(), at: Position::NONE }, Expr::Atom);
        items.into_iter().rfold(end, |tail, head| {
            let tail = self.atom(ty, tail);
            Expr::Construct { ty, constructor: 1, fields: vec![head, tail], at: Position::NONE }
        })
    }

    /// The first branch whose condition is `wanted`. A long chain goes on in join points, so its depth is bounded.
    pub fn chain(&mut self, wanted: bool, branches: Vec<(Block, Block)>, otherwise: Block) -> Expr {
        let open = self.open();
        let mut rest = otherwise;
        for (index, (condition, then)) in branches.into_iter().enumerate().rev() {
            rest = self.block(|builder| {
                let holds = builder.atom(Type::BOOL, condition.into());
                if wanted { Expr::branch(holds, then, rest) } else { Expr::branch(holds, rest, then) }
            });
            if index > 0 && index % NESTED_CONDITIONS == 0 {
                let label = self.label();
                self.join(label, Vec::new(), rest);
                rest = Expr::Jump(label, Vec::new()).into();
            }
        }
        self.close(open, rest.into()).into()
    }
}

/// What is done to the innermost handlers of one effect, as in [`Adapt`].
#[derive(Clone, Debug)]
pub struct Adaptor {
    pub hidden: Vec<EffectRef>,
    pub shown: Vec<u32>,
}

impl Adaptor {
    pub fn around(&self, body: impl Into<Block>) -> Expr {
        Expr::Adapt(Box::new(Adapt { hidden: self.hidden.clone(), shown: self.shown.clone(), body: body.into() }))
    }
}

/// Runs `body` with these handlers hidden. Those of one effect are listed innermost first.
pub fn mask(effects: &[EffectRef], body: Expr) -> Expr {
    let mut sorted = effects.to_vec();
    sorted.order_by_key(|hidden| hidden.effect);
    let groups = sorted.chunk_by(|left, right| left.effect == right.effect);
    groups.fold(body, |body, hidden| Adaptor { hidden: hidden.to_vec(), shown: Vec::new() }.around(flatten(body)))
}

fn flatten(expr: Expr) -> Block {
    match expr {
        Expr::Block(block) => *block,
        tail => tail.into(),
    }
}
