//! Derived JSON: a writer and a reader for each type, made of the pieces in `internal/json_forms`.
//!
//! ```text
//! type Line { Line(item: String, count: Int) }
//!
//! fn to_json(line, depth) {                             fn from_json(at, depth) {
//!   json_empty(true)                                      let item = from_json(json_member(at, "item"), depth)
//!     |> json_prepend("count", to_json(line.1, depth))    let count = from_json(json_member(at, "count"), depth)
//!     |> json_prepend("item", to_json(line.0, depth))     Line(item, count)
//! }                                                     }
//! ```
//!
//! A reader gives up by an operation, so it has no code for failure. `depth` counts the levels of recursive types, each of
//! which goes through `internal/nesting`.

use rustc_hash::FxHashSet;

use super::derive::{Derived, Deriver, Structure};
use super::types::Substitution;
use super::{Recipe, Specialiser};
use crate::abi::{Prim, Support};
use crate::base::arena::Id;
use crate::base::graph;
use crate::base::position::Position;
use crate::core::{Atom, Constructor, DataId, Expr, Field, Lambda, Literal, Program, Type, TypeKind, Var};

/// A `Mismatch` lists the constructors of a type that has at most this many.
const MAX_LISTED: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Direction {
    Write,
    Read,
}

impl Specialiser<'_> {
    /// What takes the place of `prim`, if it is one of JSON's.
    pub(super) fn json(&mut self, prim: Prim, types: &[Type], args: &[Atom]) -> Option<Expr> {
        let derived = match prim {
            Prim::ToJson => Recipe::Derived(Derived::Json(Direction::Write), types[0]),
            Prim::FromJson => Recipe::Derived(Derived::Decode, types[1]),
            _ => return None,
        };
        Some(Expr::call(self.request(derived), [args[0].clone(), Atom::int(0)]))
    }

    /// The parameters and the result of the function for `ty`.
    pub(super) fn json_signature(&mut self, direction: Direction, ty: Type) -> (Vec<Type>, Type) {
        match direction {
            Direction::Write => (vec![ty, Type::INT], self.result_of(Support::JsonEmpty)),
            Direction::Read => (vec![self.result_of(Support::JsonMember), Type::INT], ty),
        }
    }

    pub(super) fn result_of(&mut self, support: Support) -> Type {
        let result = self.source.functions[self.source.support[&support]].result;
        self.declarations.ty(result, &mut Substitution::default())
    }

    fn is_recursive(&mut self, ty: Type) -> bool {
        let TypeKind::Data(data, _) = self.declarations.types[ty] else { return false };
        let Some((origin, _)) = self.declarations.origin(data) else { return false };
        self.recursive.get_or_insert_with(|| recursive_data(self.source)).contains(&origin)
    }

    /// Whether `ty` is an instance of the source's type `pattern`. If so, `arguments` has its parameters' types.
    fn fits(&self, pattern: Type, ty: Type, arguments: &mut [Type]) -> bool {
        match (&self.source.types[pattern], &self.declarations.types[ty]) {
            (TypeKind::Param(index), _) => {
                arguments[*index as usize] = ty;
                true
            }
            (TypeKind::Array(pattern), TypeKind::Array(item)) => self.fits(*pattern, *item, arguments),
            (TypeKind::Data(wanted, patterns), TypeKind::Data(data, _)) => {
                self.declarations.origin(*data).is_some_and(|(origin, parts)| {
                    origin == *wanted && patterns.iter().zip(parts).all(|(&own, part)| self.fits(own, part, arguments))
                })
            }
            _ => pattern <= Type::UNIT && pattern == ty,
        }
    }
}

impl Deriver<'_, '_> {
    /// The body of `json.decode`, where `outcome` is its `Result`.
    pub fn decode(&mut self, outcome: Type, json: Var, depth: Var) -> Expr {
        let Structure::Data(constructors) = self.structure(outcome) else { unreachable!("`decode` gives a `Result`") };
        let ty = constructors[0].fields[0].ty;
        let read = self.converter(Direction::Read, ty, depth);
        Expr::call(self.specialiser.support(Support::JsonDecode, vec![ty]), [json.into(), read])
    }

    /// The body of the writer or the reader of `ty`.
    pub fn convert(&mut self, direction: Direction, ty: Type, input: Var, depth: Var) -> Expr {
        if let Some(call) = self.by_library(direction, ty, input, depth) {
            return call;
        }
        if !self.specialiser.is_recursive(ty) {
            return self.by_fields(direction, ty, input, depth);
        }
        let (_, result) = self.specialiser.json_signature(direction, ty);
        let level = self.lambda(Type::INT, result, |this, depth| this.by_fields(direction, ty, input, depth));
        Expr::call(self.specialiser.support(Support::NestedLevel, vec![result]), [depth.into(), level])
    }

    fn by_library(&mut self, direction: Direction, ty: Type, input: Var, depth: Var) -> Option<Expr> {
        let source = self.specialiser.source;
        let (support, function, arguments) = Support::JSON_FORMS.iter().find_map(|&(write, read)| {
            let support = if direction == Direction::Write { write } else { read };
            let function = &source.functions[*source.support.get(&support)?];
            let pattern = if support == write { function.vars[function.params[0]].ty } else { function.result };
            let mut arguments = vec![Type::UNIT; function.type_params as usize];
            self.specialiser.fits(pattern, ty, &mut arguments).then_some((support, function, arguments))
        })?;
        let mut args = vec![input.into()];
        for &param in &function.params[1..] {
            let TypeKind::Function(params, result) = &source.types[function.vars[param].ty] else {
                unreachable!("a form takes the writers or the readers of its parts")
            };
            let part = if direction == Direction::Write { params[0] } else { *result };
            let part = self.specialiser.declarations.ty(part, &mut Substitution::new(arguments.clone()));
            args.push(self.converter(direction, part, depth));
        }
        Some(Expr::call(self.specialiser.support(support, arguments), args))
    }

    /// The checker has refused every other structure.
    fn by_fields(&mut self, direction: Direction, ty: Type, input: Var, depth: Var) -> Expr {
        let (constructors, is_bare) = match self.structure(ty) {
            Structure::Tuple(items) => {
                let fields = items.into_iter().map(|ty| Field { name: None, ty }).collect();
                (vec![Constructor { name: "".into(), fields }], true)
            }
            Structure::Data(mut constructors) => {
                constructors.iter_mut().for_each(|own| own.name = own.name.trim_start_matches('#').into());
                let is_record = matches!(&constructors[..], [only] if is_labelled(&only.fields));
                (constructors, is_record)
            }
            _ if ty == Type::NEVER => (Vec::new(), false),
            _ => unreachable!("this type has no JSON"),
        };
        match (direction, is_bare) {
            (Direction::Write, true) => Expr::Atom(self.write_fields(input, 0, &constructors[0].fields, depth)),
            (Direction::Write, false) => self.write_variant(input, &constructors, depth),
            (Direction::Read, true) => construct(ty, 0, self.read_fields(input, &constructors[0].fields, depth)),
            (Direction::Read, false) => self.read_variant(ty, input, &constructors, depth),
        }
    }

    fn write_variant(&mut self, value: Var, constructors: &[Constructor], depth: Var) -> Expr {
        self.by_constructor(value, constructors, |this, index, Constructor { name, fields }| {
            let contents = match &fields[..] {
                [] => return Expr::Atom(this.piece(Support::JsonOfString, [Atom::string(name)])),
                [Field { name: None, ty }] => {
                    let field = this.field(value, index, 0, *ty);
                    this.part(Direction::Write, *ty, field.into(), depth)
                }
                _ => this.write_fields(value, index, fields, depth),
            };
            let empty = this.piece(Support::JsonEmpty, [truth(true)]);
            Expr::Atom(this.piece(Support::JsonPrepend, [empty, Atom::string(name), contents]))
        })
    }

    fn write_fields(&mut self, value: Var, constructor: u32, fields: &[Field], depth: Var) -> Atom {
        let mut json = self.piece(Support::JsonEmpty, [truth(is_labelled(fields))]);
        for (index, Field { name, ty }) in fields.iter().enumerate().rev() {
            let field = self.field(value, constructor, index as u32, *ty);
            let written = self.part(Direction::Write, *ty, field.into(), depth);
            json = self.piece(Support::JsonPrepend, [json, Atom::string(name.as_deref().unwrap_or("")), written]);
        }
        json
    }

    fn read_variant(&mut self, ty: Type, at: Var, constructors: &[Constructor], depth: Var) -> Expr {
        let expected = Atom::string(&self.expected(ty, constructors));
        let mut rest = self.block(|this| {
            this.piece(Support::JsonRefuse, [at.into(), expected]);
            Expr::Unreachable
        });
        for (index, Constructor { name, fields }) in constructors.iter().enumerate().rev() {
            let case = self.block(|this| {
                if fields.is_empty() {
                    return construct(ty, index, Vec::new());
                }
                let contents = this.piece(Support::JsonMember, [at.into(), Atom::string(name)]);
                let values = match &fields[..] {
                    [Field { name: None, ty }] => vec![this.part(Direction::Read, *ty, contents, depth)],
                    _ => this.read_fields(contents, fields, depth),
                };
                construct(ty, index, values)
            });
            rest = self.block(|this| {
                let args = [at.into(), Atom::string(name), truth(!fields.is_empty())];
                Expr::branch(this.piece(Support::JsonIsCase, args), case, rest)
            });
        }
        rest.into()
    }

    fn read_fields(&mut self, at: impl Into<Atom>, fields: &[Field], depth: Var) -> Vec<Atom> {
        let (at, is_object) = (at.into(), is_labelled(fields));
        if !is_object {
            self.piece(Support::JsonExpectItems, [at.clone(), Atom::int(fields.len() as i64)]);
        }
        let read = |(index, field): (i64, &Field)| {
            let place = match &field.name {
                Some(name) if is_object => self.piece(Support::JsonMember, [at.clone(), Atom::string(name)]),
                _ => self.piece(Support::JsonItem, [at.clone(), Atom::int(index)]),
            };
            self.part(Direction::Read, field.ty, place, depth)
        };
        (0..).zip(fields).map(read).collect()
    }

    fn expected(&self, ty: Type, constructors: &[Constructor]) -> String {
        let spelt = |Constructor { name, fields }: &Constructor| {
            if fields.is_empty() { format!("\"{name}\"") } else { format!("{{\"{name}\": ...}}") }
        };
        let declarations = &self.specialiser.declarations;
        match (constructors, &declarations.types[ty]) {
            (_, TypeKind::Data(data, _)) if constructors.len() > MAX_LISTED => match declarations.origin(*data) {
                Some(_) => format!("a constructor of {}", declarations.data[*data].name),
                None => format!("one of {} cases, such as {}", constructors.len(), spelt(&constructors[0])),
            },
            ([], _) => "no value".into(),
            ([only], _) => spelt(only),
            ([front @ .., last], _) => {
                format!("{} or {}", Vec::from_iter(front.iter().map(spelt)).join(", "), spelt(last))
            }
        }
    }

    /// Calls a support function that is not generic.
    fn piece(&mut self, support: Support, args: impl Into<Vec<Atom>>) -> Atom {
        let result = self.specialiser.result_of(support);
        self.code.atom(result, Expr::call(self.specialiser.support(support, Vec::new()), args))
    }

    /// Calls the writer or the reader of `ty`.
    fn part(&mut self, direction: Direction, ty: Type, input: Atom, depth: Var) -> Atom {
        let (_, result) = self.specialiser.json_signature(direction, ty);
        let call = self.call(Derived::Json(direction), ty, &[input, depth.into()]);
        self.code.atom(result, call)
    }

    /// The writer or the reader of `ty`, as a value.
    fn converter(&mut self, direction: Direction, ty: Type, depth: Var) -> Atom {
        let (params, result) = self.specialiser.json_signature(direction, ty);
        self.lambda(params[0], result, |this, input| {
            this.call(Derived::Json(direction), ty, &[input.into(), depth.into()])
        })
    }

    fn lambda(&mut self, param: Type, result: Type, body: impl FnOnce(&mut Self, Var) -> Expr) -> Atom {
        let ty = self.specialiser.declarations.types.intern(TypeKind::Function(vec![param], result));
        let param = self.code.var(param);
        let body = self.block(|this| body(this, param));
        self.code.atom(ty, Expr::Lambda(Box::new(Lambda { params: vec![param], result, body })))
    }
}

fn is_labelled(fields: &[Field]) -> bool {
    !fields.is_empty() && fields.iter().all(|field| field.name.is_some())
}

fn truth(value: bool) -> Atom {
    Literal::Bool(value).into()
}

fn construct(ty: Type, constructor: usize, fields: Vec<Atom>) -> Expr {
    if ty == Type::UNIT {
        return Expr::UNIT;
    }
    Expr::Construct { ty, constructor: constructor as u32, fields, at: Position::NONE }
}

/// The data types that are mentioned in their own fields, directly or not.
fn recursive_data(program: &Program) -> FxHashSet<DataId> {
    let mentioned = |constructors: &[Constructor]| {
        let fields = constructors.iter().flat_map(|constructor| &constructor.fields);
        let (mut pending, mut found) = (Vec::from_iter(fields.map(|field| field.ty)), Vec::new());
        while let Some(ty) = pending.pop() {
            match &program.types[ty] {
                TypeKind::Data(data, parts) => {
                    found.push(data.index());
                    pending.extend(parts);
                }
                TypeKind::Tuple(parts) => pending.extend(parts),
                TypeKind::Row(row) => pending.extend(row.parts()),
                TypeKind::Array(item) => pending.push(*item),
                _ => {}
            }
        }
        found
    };
    let successors = Vec::from_iter(program.data.values().map(|data| mentioned(&data.constructors)));
    let is_cycle = |group: &Vec<usize>| group.len() > 1 || successors[group[0]].contains(&group[0]);
    graph::components(&successors).into_iter().filter(is_cycle).flatten().map(DataId::from_index).collect()
}
