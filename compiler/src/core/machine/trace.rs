//! Tells the host of each [`Event`], if it asked for a trace.

use super::Stop;
use super::continuation::{Caller, Delimiter, Handler, Resumption};
use super::eval::Machine;
use super::event::{Event, Layer, MAX_LAYERS, What};
use super::value::Value;
use crate::base::position::Position;
use crate::base::source::Span;
use crate::core::EffectRef;

/// Values are cut at about this many bytes.
const VALUE_WIDTH: usize = 60;

#[derive(Default)]
pub struct Tracer<'p> {
    pub caller: Caller<'p>,
    pub resumptions: u64,
}

fn span_of(caller: Caller) -> Option<Span> {
    caller?.frames().next().map(|(_, span)| span)
}

type Traced = Result<(), Stop>;

impl<'p> Machine<'p, '_> {
    pub fn trace_position(&mut self, at: &'p Position) {
        if self.options.trace && span_of(Some(at)).is_some_and(|span| !self.sources.files[span.file].embedded) {
            self.tracer.caller = Some(at);
        }
    }

    pub fn trace_handle(&mut self, handler: &Handler<'p>) -> Traced {
        self.trace(handler.code.span, |this| Ok(What::Handle(this.handler_layer(handler)?)))
    }

    /// `index` is that of the handler's segment.
    pub fn trace_perform(&mut self, operation: &'p str, args: &[Value<'p>], span: Span, index: usize) -> Traced {
        self.trace(span, |this| {
            let Some(Delimiter::Handler(Handler { number: handler, .. })) = this.stack.delimiters().nth(index) else {
                return Err(Stop::Stuck("an operation goes to no handler".into()));
            };
            let (handler, passed) = (*handler, this.stack.delimiters().skip(index + 1).filter(is_layer).count());
            Ok(What::Perform { operation, args: this.excerpts(args)?, handler, passed })
        })
    }

    pub fn trace_capture(&mut self, handler: &Handler<'p>, resumption: u64, is_multi: bool, clause: Span) -> Traced {
        self.tracer.caller = handler.caller;
        self.trace(clause, |_| Ok(What::Capture { resumption, is_multi }))
    }

    pub fn trace_abort(&mut self, handler: &Handler<'p>, clause: Span) -> Traced {
        self.tracer.caller = handler.caller;
        self.trace(clause, |_| Ok(What::Abort { handler: handler.number }))
    }

    pub fn trace_resume(&mut self, resumption: &Resumption<'p>, args: &[Value<'p>]) -> Traced {
        let &Resumption { number, operation, span, caller, .. } = resumption;
        self.trace(span, |this| {
            let (value, params) = (this.excerpts(&args[..1])?, this.excerpts(&args[1..])?);
            Ok(What::Resume { resumption: number, operation, value, params, caller: span_of(caller) })
        })
    }

    pub fn trace_discard(&mut self, &Resumption { number, operation, span, .. }: &Resumption<'p>) -> Traced {
        self.trace(span, |_| Ok(What::Discard { resumption: number, operation }))
    }

    pub fn trace_return(&mut self, handler: &Handler<'p>, value: &Value<'p>) -> Traced {
        self.tracer.caller = handler.caller;
        self.trace(handler.code.span, |this| {
            Ok(What::Return { handler: handler.number, value: this.excerpts(std::slice::from_ref(value))? })
        })
    }

    fn trace(&mut self, span: Span, what: impl FnOnce(&mut Self) -> Result<What<'p>, Stop>) -> Traced {
        if !self.options.trace {
            return Ok(());
        }
        let what = what(self)?;
        let (innermost, has_more) = {
            let mut inside_out = self.stack.delimiters().filter(is_layer).rev();
            (Vec::from_iter(inside_out.by_ref().take(MAX_LAYERS).cloned()), inside_out.next().is_some())
        };
        let mut layers = Vec::new();
        for delimiter in innermost.iter().rev() {
            layers.push(match delimiter {
                Delimiter::Handler(handler) => self.handler_layer(handler)?,
                Delimiter::Adapt(adapt) => {
                    let effects = adapt.hidden.iter().map(|effect| self.effect_name(effect)).collect();
                    Layer { handler: None, effects, is_shallow: false, params: String::new() }
                }
                Delimiter::Seam => continue,
            });
        }
        self.host.trace(&Event { what, span, caller: span_of(self.tracer.caller), layers, has_more }, self.sources)
    }

    fn handler_layer(&mut self, Handler { number, code, params, .. }: &Handler<'p>) -> Result<Layer<'p>, Stop> {
        let effects = code.targets.iter().map(|target| self.effect_name(&target.effect)).collect();
        Ok(Layer { handler: Some(*number), effects, is_shallow: code.shallow, params: self.excerpts(params)? })
    }

    fn effect_name(&self, effect: &EffectRef) -> &'p str {
        &self.program.effects[effect.effect].name
    }

    fn excerpts(&mut self, values: &[Value<'p>]) -> Result<String, Stop> {
        let shown: Result<Vec<_>, _> = values.iter().map(|value| self.show(value, VALUE_WIDTH)).collect();
        Ok(shown?.join(", "))
    }
}

fn is_layer(delimiter: &&Delimiter) -> bool {
    !matches!(delimiter, Delimiter::Seam)
}
