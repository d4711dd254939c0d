//! Multi-handlers, after Lindley, McBride and McLaughlin, "Do be do be do", 2017.
//!
//! Each computation runs under a shallow handler that only reports what it did, as a value of a data type of
//! requests. The clauses are then an ordinary match on the requests. No data type can hold the arguments of a generic
//! operation, so its request is a closure that runs the remaining columns and the clauses at the operation's types.

use super::handler::{Column, Given, Handler, Parts, Signal, Slot, Usage, prefix};
use super::matching::Arm;
use super::{Code, mask};
use crate::base::position::Position;
use crate::core::{
    Atom, Block, Case, Clause, Constructor, Data, DataShape, EffectRef, Expr, Field, Handle, Perform, Stmt, Type,
    TypeKind, Var, When,
};
use crate::front::coverage::Pattern;

/// One constructor of a type of requests.
#[derive(Clone, PartialEq)]
enum Form {
    /// Holds the value.
    Return,
    /// Holds the arguments and the resumption. The types are the operation's own.
    Operation(Slot, Vec<Type>),
    /// Holds a function that finishes the handler, and one that performs the operation again and carries on.
    Generic,
}

#[derive(Clone)]
struct Layout {
    ty: Type,
    /// Empty for a column that handles nothing: its request is just its value.
    forms: Vec<Form>,
}

#[derive(Clone)]
struct Request {
    value: Var,
    layout: Layout,
}

pub fn handle<'p>(parts: &mut impl Parts<'p>, handler: &Handler) -> Expr {
    let open = parts.code().open();
    let tail = Requests { handler }.continue_after(parts, Vec::new());
    parts.code().close(open, tail).into()
}

impl Layout {
    /// Every field has a type parameter of its own, so the declaration mentions none of the function's.
    fn declare(code: &mut Code, constructors: Vec<(&str, Form, Vec<Type>)>) -> Self {
        let (mut arguments, mut forms, mut declared) = (Vec::new(), Vec::new(), Vec::new());
        for (name, form, types) in constructors {
            let params = arguments.len() as u32..(arguments.len() + types.len()) as u32;
            let fields = params.map(|param| Field { name: None, ty: code.intern(TypeKind::Param(param)) }).collect();
            declared.push(Constructor { name: name.into(), fields });
            arguments.extend(types);
            forms.push(form);
        }
        let params = arguments.len() as u32;
        let data = Data { name: "Request".into(), params, constructors: declared, shape: DataShape::Plain };
        let data = code.program.data.push(data);
        Self { ty: code.intern(TypeKind::Data(data, arguments)), forms }
    }

    fn find(&self, wanted: impl Fn(&Form) -> bool) -> Option<u32> {
        self.forms.iter().position(wanted).map(|index| index as u32)
    }

    fn operation(&self, slot: Slot) -> Option<u32> {
        self.find(|form| matches!(form, Form::Operation(other, _) if *other == slot))
    }

    fn construct(&self, constructor: u32, fields: &[Var]) -> Expr {
        Expr::Construct { ty: self.ty, constructor, fields: Atom::all(fields), at: Position::NONE }
    }
}

impl Request {
    /// Takes the request apart.
    fn cases(&self, code: &mut Code, mut case: impl FnMut(&mut Code, &Form, &[Var]) -> Expr) -> Expr {
        let arm = |(constructor, form): (u32, &Form)| {
            let body = code.nested(|code| {
                let count = code.field_types(self.layout.ty, constructor).len() as u32;
                let fields: Vec<_> = (0..count).map(|index| code.field(self.value, constructor, index)).collect();
                case(code, form, &fields)
            });
            (Case::Constructor(constructor), body)
        };
        Expr::Match { value: self.value.into(), arms: (0..).zip(&self.layout.forms).map(arm).collect(), default: None }
    }
}

struct Requests<'h> {
    handler: &'h Handler,
}

impl Requests<'_> {
    /// Runs the columns that have not yet made a request, and then the clauses.
    fn continue_after<'p>(&self, parts: &mut impl Parts<'p>, mut made: Vec<Request>) -> Expr {
        while let Some(column) = self.handler.columns.get(made.len()) {
            let open = parts.code().open();
            self.protect(parts.code(), &made);
            let layout = self.layout(parts.code(), column);
            let tail = self.run(parts, &made, &layout);
            let code = parts.code();
            let run = code.close(open, tail);
            let value = code.bind(layout.ty, run.into());
            let generic = layout.find(|form| *form == Form::Generic);
            made.push(Request { value, layout });
            if let Some(constructor) = generic {
                let finish = code.nested(|code| self.call(code.field(value, constructor, 0), Vec::new()));
                let open = code.open();
                let tail = self.continue_after(parts, made);
                let default = Some(Box::new(parts.code().close(open, tail)));
                return Expr::Match {
                    value: value.into(),
                    arms: vec![(Case::Constructor(constructor), finish)],
                    default,
                };
            }
        }
        self.clauses(parts, &made)
    }

    fn layout(&self, code: &mut Code, column: &Column) -> Layout {
        if column.targets.is_empty() {
            return Layout { ty: column.ty, forms: Vec::new() };
        }
        let (generic, plain): (Vec<_>, Vec<_>) =
            column.slots(code).into_iter().partition(|&slot| column.declaration(code, slot).type_params > 0);
        let names: Vec<_> = plain.iter().map(|&slot| column.declaration(code, slot).name.clone()).collect();
        let mut constructors = vec![("Return", Form::Return, vec![column.ty])];
        for (slot, name) in plain.into_iter().zip(&names) {
            let effect = &column.targets[slot.target as usize].effect;
            let (mut fields, result) = code.operation_types(effect, slot.operation, &[]);
            fields.push(code.function_type(&[result], column.ty));
            constructors.push((name, Form::Operation(slot, Vec::new()), fields));
        }
        if !generic.is_empty() {
            let fields = [self.handler.answer, column.ty].map(|result| code.function_type(&[], result));
            constructors.push(("Generic", Form::Generic, fields.to_vec()));
        }
        Layout::declare(code, constructors)
    }

    /// Runs the next column up to its request. A Core handler has each effect once, so there is a layer of handler for
    /// each time that an effect is repeated.
    fn run<'p>(&self, parts: &mut impl Parts<'p>, made: &[Request], layout: &Layout) -> Expr {
        let column = &self.handler.columns[made.len()];
        let depths: Vec<_> = (0..column.targets.len() as u32).map(|target| column.shadowing(target).count()).collect();
        let mut body = parts.subject(made.len());
        let mut inner: Vec<EffectRef> = Vec::new();
        for layer in 0..depths.iter().max().map_or(0, |deepest| deepest + 1) {
            let members: Vec<usize> = (0..depths.len()).filter(|&target| depths[target] == layer).collect();
            let mut clauses = Vec::new();
            for slot in column.slots(parts.code()) {
                if let Some(target) = members.iter().position(|&member| member == slot.target as usize) {
                    clauses.push(Clause { target: target as u32, ..self.report(parts, made, layout, slot, &inner) });
                }
            }
            let targets: Vec<_> = members.iter().map(|&target| column.targets[target].clone()).collect();
            inner.extend(targets.iter().map(|target| target.effect.clone()));
            let on_return = (layer == 0).then(|| {
                let value = parts.code().var(column.ty);
                (value, layout.construct(0, &[value]).into())
            });
            let body_type = if layer == 0 { column.ty } else { layout.ty };
            let plain = Handle::plain(self.handler.span, targets, body, body_type, clauses);
            let handle = Handle { shallow: true, answer: layout.ty, on_return, ..plain };
            body = Expr::Handle(Box::new(handle)).into();
        }
        column.adaptors.iter().rfold(body, |body, adaptor| adaptor.around(body).into()).into()
    }

    /// The clause that makes a request of an operation. `inner` is what the layers inside its own handle.
    fn report<'p>(
        &self,
        parts: &mut impl Parts<'p>,
        made: &[Request],
        layout: &Layout,
        slot: Slot,
        inner: &[EffectRef],
    ) -> Clause {
        let (handler, index) = (self.handler, made.len());
        let column = &handler.columns[index];
        let code = parts.code();
        let (mut clause, types, result) = column.open_clause(code, slot, handler.span);
        let ty = code.function_type(&[result], if inner.is_empty() { column.ty } else { layout.ty });
        let mut resumption = code.named("k", ty);
        clause.resumption = Some(resumption);
        let open = code.open();
        if !inner.is_empty() {
            // The inner layers are part of the resumption. It passes on what they catch, as if they were not there.
            let (raw, param) = (resumption, code.var(result));
            let body = code.nested(|code| {
                let value = code.bind(layout.ty, mask(inner, self.call(raw, vec![param.into()])));
                self.carry_on(code, index, &Request { value, layout: layout.clone() })
            });
            resumption = code.closure(vec![param], column.ty, body);
        }
        resumption = handler.checked(code, index, slot, resumption);
        let fields = [&clause.params[..], &[resumption]].concat();

        let tail = match layout.operation(slot) {
            Some(constructor) => layout.construct(constructor, &fields),
            None => {
                let name = column.declaration(code, slot).name.clone();
                let field_types = fields.iter().map(|&field| code.type_of(field)).collect();
                let only = Layout::declare(code, vec![(&name, Form::Operation(slot, types), field_types)]);
                let request = Request { value: code.bind(only.ty, only.construct(0, &fields)), layout: only };
                let again = code.nested(|code| self.carry_on(code, index, &request));
                let open = code.open();
                let tail = self.continue_after(parts, [made, &[request]].concat());
                let code = parts.code();
                let finish = code.close(open, tail);
                let fields =
                    [code.closure(Vec::new(), handler.answer, finish), code.closure(Vec::new(), column.ty, again)];
                layout.construct(layout.forms.len() as u32 - 1, &fields)
            }
        };
        clause.body = parts.code().close(open, tail);
        clause
    }

    fn clauses<'p>(&self, parts: &mut impl Parts<'p>, made: &[Request]) -> Expr {
        let handler = self.handler;
        let arms = (0..handler.clauses.len()).filter_map(|index| self.arm(parts, made, index)).collect();
        let subjects: Vec<_> = made.iter().map(|request| request.value).collect();
        parts.select(&subjects, arms)
    }

    /// `None` if the clause is for a request that cannot have been made here.
    fn arm<'p>(&self, parts: &mut impl Parts<'p>, made: &[Request], index: usize) -> Option<Arm> {
        let handler = self.handler;
        let signals = &handler.clauses[index].signals;
        let constructor = |(signal, Request { layout, .. }): (&Signal, &Request)| match *signal {
            Signal::Return if !layout.forms.is_empty() => layout.find(|form| *form == Form::Return).map(Some),
            Signal::Operation(slot, _) => layout.operation(slot).map(Some),
            _ => Some(None),
        };
        let constructors: Vec<Option<u32>> = signals.iter().zip(made).map(constructor).collect::<Option<_>>()?;

        let code = parts.code();
        let mut given = vec![Given::default(); made.len()];
        let mut thunks = Vec::new();
        for (at, Request { layout, .. }) in made.iter().enumerate() {
            if let Some(Form::Operation(_, types)) = constructors[at].map(|index| &layout.forms[index as usize]) {
                let fields = code.field_types(layout.ty, constructors[at]?);
                given[at] = Given { types: types.clone(), resumption: Some(code.named("k", *fields.last()?)) };
            } else if matches!(signals[at], Signal::Any(Usage::Called | Usage::Stored)) {
                let column = &handler.columns[at];
                let made_thunk = code.nested(|code| {
                    let body = code.nested(|code| self.carry_on(code, at, &made[at]));
                    given[at].resumption = Some(code.closure(Vec::new(), column.ty, body));
                    Expr::UNIT
                });
                thunks.extend(made_thunk.stmts);
            }
        }

        let mut arm = parts.clause(index, &given);
        let code = parts.code();
        let mut patterns = std::mem::take(&mut arm.patterns).into_iter();
        for (at, constructor) in constructors.into_iter().enumerate() {
            arm.patterns.push(match (signals[at], constructor) {
                (Signal::Any(_), _) => Pattern::Any,
                (_, None) => patterns.next()?,
                (_, Some(constructor)) => {
                    let resumption = given[at].resumption.map(Pattern::Bind);
                    let count = code.field_types(made[at].layout.ty, constructor).len() - resumption.iter().len();
                    Pattern::Constructor(constructor, patterns.by_ref().take(count).chain(resumption).collect())
                }
            });
        }
        if let Some(guard) = &mut arm.guard {
            thunks.drain(..).for_each(|thunk| code.push(thunk));
            prefix(code, guard, |code| self.protect(code, made));
        }
        prefix(code, &mut arm.body, |code| {
            thunks.into_iter().for_each(|thunk| code.push(thunk));
            if handler.tracks_resumptions {
                self.take_charge(code, made, signals, &given);
            }
        });
        Some(arm)
    }

    /// Holds the resumptions that a clause only calls, and then abandons those that it ignores.
    fn take_charge(&self, code: &mut Code, made: &[Request], signals: &[Signal], given: &[Given]) {
        for wanted in [Usage::Called, Usage::Ignored] {
            for (at, column) in self.handler.columns.iter().enumerate() {
                match (signals[at], given[at].resumption) {
                    (Signal::Operation(slot, usage), Some(resumption)) if usage == wanted => {
                        self.handler.take_charge(code, at, slot, resumption, usage);
                    }
                    (Signal::Any(usage), _) if usage != wanted || column.targets.is_empty() => {}
                    (Signal::Any(_), Some(resumption)) => {
                        let cleanup = self.clean_up(code, at, &made[at]);
                        code.push(Stmt::Hold { resumption, cleanup });
                    }
                    (Signal::Any(_), None) => {
                        let abandon = code.nested(|code| self.abandon(code, column, &made[at]));
                        code.bind(Type::UNIT, abandon.into());
                    }
                    _ => {}
                }
            }
        }
    }

    /// If the rest of the open block is abandoned, so are the computations that wait in these requests.
    fn protect(&self, code: &mut Code, made: &[Request]) {
        for (port, request) in made.iter().enumerate() {
            if self.handler.tracks_resumptions && !self.handler.columns[port].targets.is_empty() {
                let cleanup = self.clean_up(code, port, request);
                code.push(Stmt::Defer { when: When::Abandoned, cleanup });
            }
        }
    }

    fn clean_up(&self, code: &mut Code, port: usize, request: &Request) -> Block {
        let column = &self.handler.columns[port];
        let slots = column.slots(code);
        self.handler.clean_up(code, port, &slots, |code| self.abandon(code, column, request))
    }

    fn abandon(&self, code: &mut Code, column: &Column, request: &Request) -> Expr {
        request.cases(code, |code, form, fields| match (form, fields) {
            (Form::Operation(..), [.., resumption]) => self.handler.abandon(code, column, *resumption),
            _ => Expr::UNIT,
        })
    }

    /// Goes on with a computation as if its request had not been caught.
    fn carry_on(&self, code: &mut Code, port: usize, request: &Request) -> Expr {
        let column = &self.handler.columns[port];
        if request.layout.forms.is_empty() {
            return Expr::Atom(request.value.into());
        }
        request.cases(code, |code, form, fields| {
            let (&last, args) = fields.split_last().expect("every request has a field");
            let (slot, types) = match form {
                Form::Return => return Expr::Atom(last.into()),
                Form::Generic => return self.call(last, Vec::new()),
                Form::Operation(slot, types) => (*slot, types.clone()),
            };
            if self.handler.tracks_resumptions {
                self.handler.take_charge(code, port, slot, last, Usage::Called);
            }
            let target = column.targets[slot.target as usize].clone();
            let (_, result) = code.operation_types(&target.effect, slot.operation, &types);
            let (operation, span) = (slot.operation, self.handler.span);
            let perform = Expr::Perform(Box::new(Perform {
                target,
                operation,
                types,
                args: Atom::all(args),
                span,
                at: Position::NONE,
            }));
            let passed: Vec<_> = column.shadowing(slot.target).map(|target| target.effect.clone()).collect();
            let answer = code.bind(result, mask(&passed, perform));
            self.call(last, vec![answer.into()])
        })
    }

    fn call(&self, callee: Var, args: Vec<Atom>) -> Expr {
        Expr::Apply { callee, args, at: Position::NONE }
    }
}
