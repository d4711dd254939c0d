//! `while` and `for`.
//!
//! A loop is a join point, except over a generator, where the body is the clause of a handler. A jump cannot leave a
//! clause, so there `break` and `return` are operations of a private effect, handled just outside. The clause then
//! always resumes or never returns, and so runs in place.

use super::Elaborator;
use super::closing::Left;
use crate::abi::Support;
use crate::base::position::Position;
use crate::base::source::Span;
use crate::core::{
    Atom, Block, Case, Clause, Constructor, Data, DataId, DataShape, Effect, EffectId, EffectRef, Expr, Field, Handle,
    Label, Literal, Operation, Perform, Prim, Stmt, Target, Type, TypeKind, Var,
};
use crate::front::construct::Code;
use crate::front::segue::check::tree::{self, ExprKind};

#[derive(Default)]
pub(super) struct Loop {
    over_generator: bool,
    /// Each is made when it is first needed.
    next: Option<Label>,
    done: Option<Label>,
    /// Whether the body of a loop over a generator leaves it so.
    breaks: bool,
    returns: bool,
    pub left: Option<Left>,
}

impl Loop {
    pub fn is_over_generator(&self) -> bool {
        self.over_generator
    }
}

/// `effect Leave<r> { fn break() -> Never, fn return(r) -> Never }` and `type Outcome<r> { Finished, Returned(r) }`.
#[derive(Clone, Copy)]
pub(super) struct EarlyExit {
    effect: EffectId,
    outcome: DataId,
}

pub(super) const BREAK: u32 = 0;
pub(super) const RETURN: u32 = 1;

impl EarlyExit {
    fn declare(code: &mut Code) -> Self {
        let value = vec![Field { name: None, ty: code.intern(TypeKind::Param(0)) }];
        let operation = |name: &str, params| Operation {
            name: name.into(),
            type_params: 0,
            params,
            result: Type::NEVER,
            multi: false,
            asynchronous: false,
        };
        let operations = vec![operation("break", Vec::new()), operation("return", value.clone())];
        let effect = Effect { name: "Leave".into(), params: 1, operations, external: false, host: None };
        let constructors = [("Finished", Vec::new()), ("Returned", value)];
        let constructors = constructors.map(|(name, fields)| Constructor { name: name.into(), fields }).into();
        let outcome = Data { name: "Outcome".into(), params: 1, constructors, shape: DataShape::Plain };
        Self { effect: code.program.effects.push(effect), outcome: code.program.data.push(outcome) }
    }
}

impl<'t> Elaborator<'_, 't> {
    pub(super) fn while_loop(&mut self, condition: &'t tree::Expr, body: &'t tree::Expr, ty: Type) -> Block {
        self.repeat(Vec::new(), Vec::new(), |this, again| {
            let holds = this.atom(condition);
            let round = this.round(body, Expr::Jump(again, Vec::new()).into());
            match holds {
                Atom::Literal(Literal::Bool(true)) => round.into(),
                holds => Expr::branch(holds, round, if ty == Type::NEVER { Expr::Unreachable } else { Expr::UNIT }),
            }
        })
    }

    pub(super) fn for_loop(&mut self, source: &'t tree::For, span: Span) -> Block {
        self.nested(|this| {
            if let ExprKind::Range(start, end) = &source.source.kind {
                let (start, end) = (this.atom(start), this.atom(end));
                return this.count(source, start, end, |index| Expr::Atom(index.into())).into();
            }
            let items = this.var(&source.source);
            match (source.yields, &this.code.program.types[this.code.type_of(items)]) {
                (Some(effect), TypeKind::Function(..)) => this.over_generator(source, items, effect, span),
                (_, &TypeKind::Array(item)) => {
                    let [length, get] =
                        [Support::ArrayLength, Support::ArrayGet].map(|support| this.code.program.support[&support]);
                    let call = |function, args: &[Var]| Expr::Call {
                        function,
                        types: vec![item],
                        args: Atom::all(args),
                        at: Position::NONE,
                    };
                    let end = this.code.atom(Type::INT, call(length, &[items]));
                    this.count(source, Atom::int(0), end, |index| call(get, &[items, index])).into()
                }
                _ => this.over_list(source, items).into(),
            }
        })
    }

    /// The list of a range, built from its end.
    pub(super) fn range(&mut self, start: &'t tree::Expr, end: &'t tree::Expr, ty: Type) -> Expr {
        let (start, end) = (self.atom(start), self.atom(end));
        let empty = self.code.atom(ty, Expr::Construct { ty, constructor: 0, fields: Vec::new(), at: Position::NONE });
        let (above, list) = (self.code.var(Type::INT), self.code.var(ty));
        let whole = self.repeat(vec![above, list], vec![end, empty], |this, again| {
            let more = this.code.bind(Type::BOOL, Expr::prim(Prim::Less, &[Type::INT], [start, above.into()]));
            let step = this.code.block(|builder| {
                let item =
                    builder.atom(Type::INT, Expr::prim(Prim::Subtract, &[Type::INT], [above.into(), Atom::int(1)]));
                let longer = builder.atom(
                    ty,
                    Expr::Construct { ty, constructor: 1, fields: vec![item.clone(), list.into()], at: Position::NONE },
                );
                Expr::Jump(again, vec![item, longer])
            });
            Expr::branch(more, step, Expr::Atom(list.into()))
        });
        whole.into()
    }

    fn count(&mut self, source: &'t tree::For, start: Atom, end: Atom, item: impl FnOnce(Var) -> Expr) -> Block {
        let index = self.code.var(Type::INT);
        self.repeat(vec![index], vec![start], |this, again| {
            let more = this.code.bind(Type::BOOL, Expr::prim(Prim::Less, &[Type::INT], [index.into(), end]));
            let advance = this.code.block(|builder| {
                let next = builder.atom(Type::INT, Expr::prim(Prim::Add, &[Type::INT], [index.into(), Atom::int(1)]));
                Expr::Jump(again, vec![next])
            });
            Expr::branch(more, this.nested(|this| this.visit(source, item(index), advance)), Expr::UNIT)
        })
    }

    fn over_list(&mut self, source: &'t tree::For, items: Var) -> Block {
        let ty = self.code.type_of(items);
        let list = self.code.var(ty);
        self.repeat(vec![list], vec![items.into()], |this, again| {
            let more = this.nested(|this| {
                let (item, rest) = (this.code.field(list, 1, 0), this.code.field(list, 1, 1));
                this.visit(source, Expr::Atom(item.into()), Expr::Jump(again, vec![rest.into()]).into())
            });
            let arms = vec![(Case::Constructor(0), Expr::UNIT.into()), (Case::Constructor(1), more)];
            Expr::Match { value: list.into(), arms, default: None }
        })
    }

    fn repeat(&mut self, params: Vec<Var>, first: Vec<Atom>, body: impl FnOnce(&mut Self, Label) -> Expr) -> Block {
        let again = self.code.label();
        let (body, state) = self.inside(Loop::default(), |this| body(this, again));
        self.code.block(|builder| {
            if let Some(done) = state.done {
                builder.join(done, Vec::new(), Expr::UNIT.into());
            }
            builder.join(again, params, body);
            Expr::Jump(again, first)
        })
    }

    fn inside(&mut self, state: Loop, body: impl FnOnce(&mut Self) -> Expr) -> (Block, Loop) {
        self.frame().loops.push(state);
        (self.nested(body), self.frame().loops.pop().expect("loops end in order"))
    }

    fn innermost(&mut self) -> &mut Loop {
        self.frame().loops.last_mut().expect("this is inside a loop")
    }

    fn visit(&mut self, source: &'t tree::For, item: Expr, advance: Block) -> Expr {
        let ty = self.ty(source.item);
        self.bind_pattern(&source.pattern, ty, item);
        self.round(&source.body, advance).into()
    }

    /// The body, and then `advance`, where `continue` leads too.
    fn round(&mut self, body: &'t tree::Expr, advance: Block) -> Block {
        let body = self.nested(|this| Expr::Atom(this.atom(body)));
        let next = self.innermost().next;
        self.code.block(|builder| {
            let rest = match next {
                Some(next) => {
                    builder.join(next, Vec::new(), advance);
                    Expr::Jump(next, Vec::new()).into()
                }
                None => advance,
            };
            builder.splice(body);
            builder.splice(rest)
        })
    }

    pub(super) fn continue_loop(&mut self) -> Expr {
        let label = self.innermost().next.unwrap_or_else(|| self.code.label());
        Expr::Jump(*self.innermost().next.insert(label), Vec::new())
    }

    pub(super) fn break_loop(&mut self, span: Span) -> Expr {
        if self.innermost().over_generator {
            self.innermost().breaks = true;
            return self.leave(BREAK, Vec::new(), span);
        }
        let label = self.innermost().done.unwrap_or_else(|| self.code.label());
        Expr::Jump(*self.innermost().done.insert(label), Vec::new())
    }

    /// `None` outside any loop over a generator.
    pub(super) fn return_from_generator(&mut self, value: Atom, span: Span) -> Option<Expr> {
        self.generator_loop()?.returns = true;
        Some(self.leave(RETURN, vec![value], span))
    }

    pub(super) fn generator_loop(&mut self) -> Option<&mut Loop> {
        self.frame().loops.iter_mut().rfind(|state| state.over_generator)
    }

    fn leave(&mut self, operation: u32, args: Vec<Atom>, span: Span) -> Expr {
        self.note_leaving(operation, &args);
        self.perform_exit(operation, args, span)
    }

    pub(super) fn perform_exit(&mut self, operation: u32, args: Vec<Atom>, span: Span) -> Expr {
        let target = self.early_exit().0;
        self.code.diverge(Expr::Perform(Box::new(Perform {
            target,
            operation,
            types: Vec::new(),
            args,
            span,
            at: Position::NONE,
        })))
    }

    /// The effect and the type of outcomes, for the present function.
    pub(super) fn early_exit(&mut self) -> (Target, Type) {
        let EarlyExit { effect, outcome } =
            *self.shared.early_exit.get_or_insert_with(|| EarlyExit::declare(&mut self.code));
        let types = vec![self.frame().result];
        let outcome = self.code.intern(TypeKind::Data(outcome, types.clone()));
        (Target { effect: EffectRef { effect, types }, instance: None }, outcome)
    }

    fn over_generator(&mut self, source: &'t tree::For, generator: Var, effect: EffectId, span: Span) -> Expr {
        let ty = self.ty(source.item);
        let (item, resumption_type) = (self.code.var(ty), self.code.function_type(&[Type::UNIT], Type::UNIT));
        let resumption = self.code.named("k", resumption_type);
        let (mut body, state) = self.inside(Loop { over_generator: true, ..Loop::default() }, |this| {
            let cleanup = Expr::prim(Prim::Discard, &[resumption_type], [resumption.into()]).into();
            this.code.push(Stmt::Hold { resumption, cleanup });
            let resume = Expr::Apply { callee: resumption, args: vec![Atom::UNIT], at: Position::NONE };
            this.visit(source, Expr::Atom(item.into()), resume.into())
        });
        if let Some(left) = state.left {
            self.stay_left(left, &mut body, span);
        }
        let (type_params, params, resumption) = (Vec::new(), vec![item], Some(resumption));
        let clause = Clause { span, target: 0, operation: 0, type_params, params, resumption, body };

        let types = vec![ty; self.code.program.effects[effect].params as usize];
        let target = Target { effect: EffectRef { effect, types }, instance: None };
        let run = self.adapt(source.site, Expr::Apply { callee: generator, args: Vec::new(), at: Position::NONE });
        let result = self.code.signature(self.code.type_of(generator)).1;
        let on_return = (result != Type::UNIT).then(|| (self.code.var(result), Expr::UNIT.into()));
        let plain = Handle::plain(span, vec![target], run.into(), result, vec![clause]);
        let whole = Handle { on_return, answer: Type::UNIT, ..plain };
        let whole = Expr::Handle(Box::new(whole));
        if state.breaks || state.returns { self.catch_early_exit(whole, &state, span) } else { whole }
    }

    fn catch_early_exit(&mut self, whole: Expr, state: &Loop, span: Span) -> Expr {
        let returns = state.returns;
        let ((target, outcome), result) = (self.early_exit(), self.frame().result);
        let (answer, value) = (if returns { outcome } else { Type::UNIT }, self.code.var(result));
        let give = |constructor, fields: &[Var]| match returns {
            true => {
                Block::from(Expr::Construct { ty: outcome, constructor, fields: Atom::all(fields), at: Position::NONE })
            }
            false => Expr::UNIT.into(),
        };
        let clause = |operation, params: Vec<Var>| {
            let repeated = state.left.filter(|_| returns && operation == BREAK);
            let body = repeated.map_or_else(|| give(operation, &params), Left::outcome);
            Clause { span, target: 0, operation, type_params: Vec::new(), params, resumption: None, body }
        };
        let clauses = vec![clause(BREAK, Vec::new()), clause(RETURN, vec![value])];
        let on_return = returns.then(|| (self.code.var(Type::UNIT), give(BREAK, &[])));
        let plain = Handle::plain(span, vec![target], whole.into(), Type::UNIT, clauses);
        let caught = Expr::Handle(Box::new(Handle { on_return, answer, ..plain }));
        if !returns {
            return caught;
        }
        let outcome = self.code.bind(outcome, caught);
        let returned = self.nested(|this| {
            let value = this.code.field(outcome, RETURN, 0);
            this.return_atom(value.into(), span)
        });
        let arms = vec![(Case::Constructor(BREAK), Expr::UNIT.into()), (Case::Constructor(RETURN), returned)];
        Expr::Match { value: outcome.into(), arms, default: None }
    }
}
