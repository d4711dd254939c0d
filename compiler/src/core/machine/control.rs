//! The steps for handlers, and for every way out of a frame.

use super::Stop;
use super::continuation::{Delimiter, Exit, Frame, Handler, Resumption, Segment};
use super::env::Env;
use super::eval::{Machine, State, Step};
use super::value::{Callable, Value};
use crate::core::{Block, Clause, Handle, Perform, When};

impl<'p> Machine<'p, '_> {
    pub fn handle(&mut self, code: &'p Handle, env: Env<'p>) -> Step<'p> {
        let params = code.params.iter().map(|(_, first)| self.atom(first, &env)).collect();
        let handler =
            Handler { number: self.fresh_number(), code, env: env.clone(), params, caller: self.tracer.caller };
        self.trace_handle(&handler)?;
        self.stack.delimit(Delimiter::Handler(handler));
        Ok(State::eval(&code.body, env))
    }

    pub fn perform(&mut self, perform: &'p Perform, env: &Env<'p>) -> Step<'p> {
        let operation = &self.program.effects[perform.target.effect.effect].operations[perform.operation as usize];
        let (args, span) = (self.atoms(&perform.args, env), perform.span);
        let instance = perform.target.instance.map(|var| env.get(var).instance());
        let Some((index, handler, clause)) = self.find_clause(perform, instance) else {
            return Err(match instance {
                Some(_) => self.failure(
                    span,
                    format!("`{}` was performed on an instance that has no handler here", operation.name),
                ),
                None => Stop::Stuck(format!("`{}` has no handler", operation.name)),
            });
        };
        self.trace_position(&perform.at);
        self.trace_perform(&operation.name, &args, span, index)?;

        let Some(k) = clause.resumption else {
            let is_copy = |it: &&Delimiter| matches!(it, Delimiter::Handler(it) if it.number == handler.number);
            let copies = self.stack.delimiters().skip(index + 1).filter(is_copy).count();
            return Ok(State::Leave(Exit::Abort { handler: handler.number, copies, clause, args }));
        };
        self.tracer.resumptions += 1;
        let (number, caller) = (self.tracer.resumptions, self.tracer.caller);
        self.trace_capture(&handler, number, operation.multi, clause.span)?;
        let mut segments = self.stack.capture(index);
        if operation.multi {
            // Closures go on assigning the places that last ran. Every resumption starts from this snapshot.
            segments = segments.iter().map(Segment::copy).collect();
        }
        if handler.code.shallow {
            segments[0].delimiter = Delimiter::Seam;
        }
        let mut env = handler.into_env();
        env.bind_all(&clause.params, args);
        let resumption = Resumption { segments, operation: &operation.name, span, number, caller };
        env.bind(k, Value::function(Callable::Resumption(resumption)));
        Ok(State::eval(&clause.body, env))
    }

    /// The clause that an operation goes to, with its handler and the index of that handler's segment.
    fn find_clause(&self, perform: &Perform, instance: Option<u64>) -> Option<(usize, Handler<'p>, &'p Clause)> {
        let effect = perform.target.effect.effect;
        // How many handlers of the effect are still to be passed.
        let mut skip = 0;
        for (index, delimiter) in self.stack.delimiters().enumerate().rev() {
            match delimiter {
                Delimiter::Adapt(adapt) if instance.is_none() && adapt.hidden.iter().any(|it| it.effect == effect) => {
                    skip = match adapt.shown.get(skip) {
                        Some(&shown) => shown as usize,
                        None => skip - adapt.shown.len() + adapt.hidden.len(),
                    };
                }
                Delimiter::Handler(handler) => {
                    let Some(target) = handler.code.targets.iter().position(|target| {
                        target.effect.effect == effect
                            && target.instance.map(|var| handler.env.get(var).instance()) == instance
                    }) else {
                        continue;
                    };
                    if skip == 0 {
                        let wanted = |it: &&Clause| (it.target, it.operation) == (target as u32, perform.operation);
                        return Some((index, handler.clone(), handler.code.clauses.iter().find(wanted)?));
                    }
                    skip -= 1;
                }
                Delimiter::Adapt(_) | Delimiter::Seam => {}
            }
        }
        None
    }

    /// `args` are the operation's result and then the handler's parameters.
    pub fn resume(&mut self, resumption: &Resumption<'p>, mut args: Vec<Value<'p>>) -> Step<'p> {
        self.trace_resume(resumption, &args)?;
        // Even a one-shot resumption is copied: an outer `multi` operation may run its clause again.
        let mut segments: Vec<_> = resumption.segments.iter().map(Segment::copy).collect();
        let result = args.remove(0);
        if let Delimiter::Handler(handler) = &mut segments[0].delimiter {
            handler.params = args;
        }
        self.stack.reinstate(segments);
        Ok(State::give(result))
    }

    /// Resumes only to unwind, so that each `defer` runs under the handlers at its place.
    pub fn discard(&mut self, function: Value<'p>) -> Step<'p> {
        Ok(match function.callable() {
            Callable::Resumption(resumption) => {
                self.trace_discard(resumption)?;
                let number = self.fresh_number();
                self.stack.push(Frame::Discard(number));
                self.stack.reinstate(resumption.segments.iter().map(Segment::copy).collect());
                State::Leave(Exit::Discard { number, span: resumption.span })
            }
            Callable::Once { resumption, .. } => match resumption.take() {
                Some(resumption) => self.discard(resumption)?,
                None => State::give(Value::Unit),
            },
            Callable::Discardable { on_discard, .. } => State::Apply(on_discard.clone(), Vec::new()),
            Callable::Held { resumption, .. } => self.discard(resumption.clone())?,
            Callable::Closure { .. } => State::give(Value::Unit),
        })
    }

    /// Takes one frame or delimiter off the stack.
    pub fn leave(&mut self, exit: Exit<'p>) -> Step<'p> {
        let Some(frame) = self.stack.pop() else { return self.leave_delimiter(exit) };
        let abandoned = matches!(exit, Exit::Abort { .. } | Exit::Discard { .. });
        Ok(match (frame, exit) {
            (Frame::Let { var, rest, tail, mut env, caller }, Exit::Return(value)) => {
                self.tracer.caller = caller;
                env.bind(var, value);
                State::Eval { stmts: rest, tail, env }
            }
            (Frame::Join { join, mut env }, Exit::Jump { label, args }) if label == join.label => {
                self.stack.push(Frame::Join { join, env: env.clone() });
                env.bind_all(&join.params, args);
                State::eval(&join.body, env)
            }
            (Frame::Defer { when, cleanup, env }, exit) if when == When::Always || abandoned => {
                self.clean_up(cleanup, env, exit)
            }
            (Frame::Hold { called, cleanup, env }, exit) if !called.get().bool() => self.clean_up(cleanup, env, exit),
            // Any other exit from a clean-up passes this frame, and so replaces the exit that it interrupted.
            (Frame::Leaving(interrupted), Exit::Return(_)) => State::Leave(*interrupted),
            (Frame::Discard(mine), Exit::Discard { number, .. }) if number == mine => State::give(Value::Unit),
            // A `defer` went to a clause of the discarded handler, which gave an answer that nobody wants.
            (Frame::Discard(_), Exit::Return(_)) => State::give(Value::Unit),
            (Frame::Const(function), Exit::Return(value)) => {
                self.consts.insert(function, value.clone());
                State::give(value)
            }
            (_, exit) => State::Leave(exit),
        })
    }

    fn clean_up(&mut self, cleanup: &'p Block, env: Env<'p>, interrupted: Exit<'p>) -> State<'p> {
        self.stack.push(Frame::Leaving(Box::new(interrupted)));
        State::eval(cleanup, env)
    }

    fn leave_delimiter(&mut self, exit: Exit<'p>) -> Step<'p> {
        Ok(match (self.stack.pop_delimiter(), exit) {
            (Some(Delimiter::Handler(handler)), Exit::Return(value)) => {
                self.trace_return(&handler, &value)?;
                let Some((var, body)) = &handler.code.on_return else { return Ok(State::give(value)) };
                let mut env = handler.into_env();
                env.bind(*var, value);
                State::eval(body, env)
            }
            (Some(Delimiter::Handler(reached)), Exit::Abort { handler, copies, clause, args })
                if reached.number == handler =>
            {
                if let Some(copies) = copies.checked_sub(1) {
                    return Ok(State::Leave(Exit::Abort { handler, copies, clause, args }));
                }
                self.trace_abort(&reached, clause.span)?;
                let mut env = reached.into_env();
                env.bind_all(&clause.params, args);
                State::eval(&clause.body, env)
            }
            (Some(_), exit) => State::Leave(exit),
            (None, Exit::Return(value)) => State::Done(value),
            (None, Exit::Abort { clause: &Clause { span, .. }, .. } | Exit::Discard { span, .. }) => {
                let message = "a `defer` was resumed after the handler that it was unwinding to had gone";
                return Err(self.failure(span, message.into()));
            }
            (None, Exit::Jump { .. }) => return Err(Stop::Stuck("a jump has no join point".into())),
        })
    }
}

impl<'p> Handler<'p> {
    /// What its clauses see.
    fn into_env(mut self) -> Env<'p> {
        for ((var, _), value) in self.code.params.iter().zip(self.params) {
            self.env.bind(*var, value);
        }
        self.env
    }
}
