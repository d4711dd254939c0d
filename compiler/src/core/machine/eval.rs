//! The machine, and its steps for plain code.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::continuation::{Delimiter, Exit, Frame, Stack};
use super::env::Env;
use super::natives::{self, Native};
use super::trace::Tracer;
use super::value::{Callable, Value};
use super::{Host, Options, Stop};
use crate::base::source::{Sources, Span};
use crate::core::visit::free_variables;
use crate::core::{
    Atom, Block, Case, Definition, Expr, FunctionId, Lambda, Literal, Prim, Program, Stmt, TypeKind, Var,
};

/// A deeper stack is taken to be a recursion without end.
const MAX_DEPTH: usize = 1 << 24;

/// What the machine does next. With the [`Stack`], this is its whole state.
pub enum State<'p> {
    Eval { stmts: &'p [Stmt], tail: &'p Expr, env: Env<'p> },
    Call(FunctionId, Vec<Value<'p>>),
    Apply(Value<'p>, Vec<Value<'p>>),
    Leave(Exit<'p>),
    Done(Value<'p>),
}

pub type Step<'p> = Result<State<'p>, Stop>;

impl<'p> State<'p> {
    pub fn eval(block: &'p Block, env: Env<'p>) -> Self {
        State::Eval { stmts: &block.stmts, tail: &block.tail, env }
    }

    pub fn give(value: Value<'p>) -> Self {
        State::Leave(Exit::Return(value))
    }
}

pub struct Machine<'p, 'h> {
    pub program: &'p Program,
    pub sources: &'p Sources,
    pub host: &'h mut dyn Host,
    pub options: Options,
    pub stack: Stack<'p>,
    pub consts: FxHashMap<FunctionId, Value<'p>>,
    pub tracer: Tracer<'p>,
    /// The last number given to a handler, an instance or a `discard`.
    last_number: u64,
    /// What the lambda, or the group that starts with it, captures.
    captures: FxHashMap<*const Lambda, Vec<Var>>,
    natives: FxHashMap<FunctionId, Native>,
}

impl<'p, 'h> Machine<'p, 'h> {
    pub fn new(program: &'p Program, sources: &'p Sources, host: &'h mut dyn Host, options: Options) -> Self {
        let (stack, consts, tracer, captures, natives) = Default::default();
        Self { program, sources, host, options, stack, consts, tracer, last_number: 0, captures, natives }
    }

    /// Runs a function that needs no handler to its end, on a stack of its own.
    pub fn call_alone(&mut self, function: FunctionId, args: Vec<Value<'p>>) -> Result<Value<'p>, Stop> {
        let outer = std::mem::take(&mut self.stack);
        let mut state = State::Call(function, args);
        loop {
            self.spend(1)?;
            state = match state {
                State::Eval { stmts, tail, env } => self.block(stmts, tail, env)?,
                State::Call(function, args) => self.call(function, args)?,
                State::Apply(callee, args) => self.apply(callee, args)?,
                State::Leave(exit) => self.leave(exit)?,
                State::Done(value) => {
                    self.stack = outer;
                    return Ok(value);
                }
            };
        }
    }

    pub fn spend(&mut self, steps: u64) -> Result<(), Stop> {
        if let Some(left) = &mut self.options.max_steps {
            *left = left.checked_sub(steps).ok_or(Stop::OutOfSteps)?;
        }
        if self.options.interrupt.is_some_and(|flag| flag.load(std::sync::atomic::Ordering::Relaxed)) {
            return Err(Stop::OutOfSteps);
        }
        if self.stack.depth() > MAX_DEPTH {
            let message = format!("stack overflow: the reference machine holds at most {MAX_DEPTH} frames");
            return Err(Stop::Failure { message, place: String::new() });
        }
        Ok(())
    }

    pub fn fresh_number(&mut self) -> u64 {
        self.last_number += 1;
        self.last_number
    }

    pub fn failure(&self, span: Span, message: String) -> Stop {
        Stop::Failure { message, place: self.sources.place(span) }
    }

    /// Runs statements up to the first that needs a step of its own.
    fn block(&mut self, mut stmts: &'p [Stmt], tail: &'p Expr, mut env: Env<'p>) -> Step<'p> {
        while let [stmt, rest @ ..] = stmts {
            stmts = rest;
            match stmt {
                Stmt::Let(var, expr) => match self.at_once(expr, &env)? {
                    Some(value) => env.bind(*var, value),
                    None => {
                        self.stack.push(Frame::Let {
                            var: *var,
                            rest,
                            tail,
                            env: env.clone(),
                            caller: self.tracer.caller,
                        });
                        return self.compute(expr, env);
                    }
                },
                Stmt::Functions(group) => {
                    let captured = self.capture(group.iter().map(|(_, lambda)| lambda), group, &env);
                    bind_group(&mut env, group, &captured);
                }
                Stmt::Cell(var, first) => {
                    let cell = self.stack.push_var(self.atom(first, &env));
                    env.bind(*var, Value::Cell(cell));
                }
                Stmt::Join(join) => self.stack.push(Frame::Join { join, env: env.clone() }),
                Stmt::Defer { when, cleanup } => {
                    self.stack.push(Frame::Defer { when: *when, cleanup, env: env.clone() })
                }
                Stmt::Hold { resumption: var, cleanup } => {
                    // A `var`, so that each run of the clause under an outer `multi` operation has its own.
                    let called = self.stack.push_var(Value::Bool(false));
                    self.stack.push(Frame::Hold { called: called.clone(), cleanup, env: env.clone() });
                    env.bind(*var, Value::function(Callable::Held { resumption: env.get(*var).clone(), called }));
                }
            }
        }
        match self.at_once(tail, &env)? {
            Some(value) => Ok(State::give(value)),
            None => self.compute(tail, env),
        }
    }

    /// The value of an expression that leaves the stack alone.
    fn at_once(&mut self, expr: &'p Expr, env: &Env<'p>) -> Result<Option<Value<'p>>, Stop> {
        Ok(Some(match expr {
            Expr::Atom(atom) => self.atom(atom, env),
            Expr::Prim { prim, types, args, .. } if *prim != Prim::Discard => {
                self.prim(*prim, types, &self.atoms(args, env))?
            }
            Expr::Construct { ty, constructor, fields, .. } => {
                let fields: Rc<[_]> = fields.iter().map(|field| self.atom(field, env)).collect();
                match self.program.types[*ty] {
                    TypeKind::Data(data, _) => Value::Data { data, constructor: *constructor, fields },
                    _ => Value::Tuple(fields),
                }
            }
            Expr::Field { value, index, .. } => env.get(*value).fields()[*index as usize].clone(),
            Expr::Lambda(lambda) => {
                let env = self.capture([&**lambda].into_iter(), &[], env);
                Value::function(Callable::Closure { lambda, group: &[], env })
            }
            Expr::Const(function) => return Ok(self.consts.get(function).cloned()),
            Expr::Get(cell) => env.get(*cell).cell().get(),
            Expr::Set(cell, value) => {
                env.get(*cell).cell().set(self.atom(value, env));
                Value::Unit
            }
            _ => return Ok(None),
        }))
    }

    /// Starts on any other expression.
    fn compute(&mut self, expr: &'p Expr, env: Env<'p>) -> Step<'p> {
        Ok(match expr {
            Expr::Block(block) => State::eval(block, env),
            Expr::Call { function, args, at, .. } => {
                self.trace_position(at);
                State::Call(*function, self.atoms(args, &env))
            }
            Expr::Apply { callee, args, at } => {
                self.trace_position(at);
                State::Apply(env.get(*callee).clone(), self.atoms(args, &env))
            }
            Expr::Const(function) => {
                self.stack.push(Frame::Const(*function));
                State::Call(*function, Vec::new())
            }
            Expr::Match { value, arms, default } => {
                let case = case_of(&self.atom(value, &env));
                let arm = arms.iter().find(|(wanted, _)| *wanted == case).map(|(_, arm)| arm).or(default.as_deref());
                State::eval(arm.ok_or_else(|| Stop::Stuck(format!("no arm matches {case:?}")))?, env)
            }
            Expr::Jump(label, args) => State::Leave(Exit::Jump { label: *label, args: self.atoms(args, &env) }),
            Expr::Handle(handle) => self.handle(handle, env)?,
            Expr::Adapt(adapt) => {
                self.stack.delimit(Delimiter::Adapt(adapt));
                State::eval(&adapt.body, env)
            }
            Expr::Perform(perform) => self.perform(perform, &env)?,
            Expr::Prim { prim: Prim::Discard, args, .. } => self.discard(self.atom(&args[0], &env))?,
            _ => return Err(Stop::Stuck("unreachable code was reached".into())),
        })
    }

    fn call(&mut self, id: FunctionId, args: Vec<Value<'p>>) -> Step<'p> {
        let function = &self.program.functions[id];
        match &function.body {
            _ if function.native => {
                let native = match self.natives.get(&id) {
                    Some(native) => *native,
                    None => *self.natives.entry(id).insert_entry(natives::find(&function.name)?).get(),
                };
                let result = native(&mut natives::Call { args: &args, host: self.host })?;
                if let Value::String(buffer) | Value::Bytes(buffer) = &result {
                    // A few steps could otherwise double a string until memory runs out.
                    self.spend(buffer.get().len() as u64 / 256)?;
                }
                Ok(State::give(result))
            }
            Definition::Code(body) => {
                self.stack.trim();
                let mut env = Env::default();
                env.bind_all(&function.params, args);
                Ok(State::eval(body, env))
            }
            Definition::Import { module, name } => {
                let message = format!("the reference machine has no host to supply `{name}` of `{module}`");
                Err(Stop::Failure { message, place: String::new() })
            }
        }
    }

    fn apply(&mut self, callee: Value<'p>, args: Vec<Value<'p>>) -> Step<'p> {
        if let Callable::Held { called, .. } = callee.callable() {
            called.set(Value::Bool(true));
        }
        self.stack.trim();
        Ok(match callee.callable() {
            Callable::Closure { lambda, group, env: captured } => {
                let mut env = captured.clone();
                bind_group(&mut env, group, captured);
                env.bind_all(&lambda.params, args);
                State::eval(&lambda.body, env)
            }
            Callable::Resumption(resumption) => self.resume(resumption, args)?,
            Callable::Once { resumption, place } => match resumption.take() {
                Some(resumption) => State::Apply(resumption, args),
                None => {
                    let message = crate::abi::RESUMED_TWICE.into();
                    return Err(Stop::Failure { message, place: place.text() });
                }
            },
            Callable::Discardable { function, .. } => State::Apply(function.clone(), args),
            Callable::Held { resumption, .. } => State::Apply(resumption.clone(), args),
        })
    }

    /// The part of `env` that these functions use. A closure holds no more, or it would keep dead values alive.
    fn capture(
        &mut self,
        lambdas: impl Iterator<Item = &'p Lambda> + Clone,
        group: &[(Var, Lambda)],
        env: &Env<'p>,
    ) -> Env<'p> {
        let mut captured = Env::default();
        let Some(first) = lambdas.clone().next() else { return captured };
        let free = self.captures.entry(first).or_insert_with(|| {
            let params = lambdas.clone().flat_map(|lambda| lambda.params.iter().copied());
            let bound = params.chain(group.iter().map(|(name, _)| *name));
            free_variables(lambdas.map(|lambda| &lambda.body), bound).into_iter().collect()
        });
        for &var in free.iter() {
            captured.bind(var, env.get(var).clone());
        }
        captured
    }

    pub fn atoms(&self, atoms: &[Atom], env: &Env<'p>) -> Vec<Value<'p>> {
        atoms.iter().map(|atom| self.atom(atom, env)).collect()
    }

    pub fn atom(&self, atom: &Atom, env: &Env<'p>) -> Value<'p> {
        match atom {
            Atom::Var(var) => env.get(*var).clone(),
            Atom::Literal(Literal::Unit) => Value::Unit,
            Atom::Literal(Literal::Bool(truth)) => Value::Bool(*truth),
            Atom::Literal(Literal::Int(int)) => Value::Int(*int),
            Atom::Literal(Literal::Float(bits)) => Value::Float(f64::from_bits(*bits)),
            Atom::Literal(Literal::Char(char)) => Value::Char(*char),
            Atom::Literal(Literal::Word(word)) => Value::Word(*word),
            Atom::Literal(Literal::String(text)) => Value::string(&**text),
            Atom::Literal(Literal::Place(span)) => Value::string(self.sources.place(*span)),
        }
    }
}

/// Local functions find each other by being bound again at each call, so no closure holds itself.
fn bind_group<'p>(env: &mut Env<'p>, group: &'p [(Var, Lambda)], captured: &Env<'p>) {
    for (name, lambda) in group {
        env.bind(*name, Value::function(Callable::Closure { lambda, group, env: captured.clone() }));
    }
}

fn case_of(value: &Value) -> Case {
    match *value {
        Value::Bool(truth) => Case::Bool(truth),
        Value::Int(int) => Case::Int(int),
        Value::Char(char) => Case::Char(char),
        Value::Data { constructor, .. } => Case::Constructor(constructor),
        _ => Case::Constructor(0),
    }
}
