//! The lines of `segue eval --trace`, each indented by the handlers around it.

use super::Stop;
use super::continuation::{Delimiter, Handler, Resumption};
use super::eval::Machine;
use super::value::Value;
use crate::base::source::Span;

/// Values are cut at about this many bytes.
const VALUE_WIDTH: usize = 60;
const MAX_INDENT: usize = 20;

impl<'p> Machine<'p, '_> {
    pub fn trace_handle(&mut self, handler: &Handler<'p>) {
        if !self.options.trace {
            return;
        }
        let code = handler.code;
        let effects: Vec<_> = code.targets.iter().map(|it| &*self.program.effects[it.effect.effect].name).collect();
        let kind = if code.shallow { "shallow " } else { "" };
        self.trace(format!("handle #{} {kind}{}", handler.number, effects.join(" + ")), code.span);
    }

    pub fn trace_perform(&mut self, name: &str, args: &[Value<'p>], span: Span, to: &Handler) -> Result<(), Stop> {
        if self.options.trace {
            let args = self.excerpts(args)?;
            self.trace(format!("perform {name}({args}) to #{}", to.number), span);
        }
        Ok(())
    }

    pub fn trace_resume(&mut self, resumption: &Resumption, args: &[Value<'p>]) -> Result<(), Stop> {
        if self.options.trace {
            let args = self.excerpts(args)?;
            self.trace(format!("resume {} with {args}", resumption.operation), resumption.span);
        }
        Ok(())
    }

    pub fn trace_discard(&mut self, resumption: &Resumption) {
        if self.options.trace {
            self.trace(format!("discard {}", resumption.operation), resumption.span);
        }
    }

    pub fn trace_return(&mut self, handler: &Handler, value: &Value<'p>) -> Result<(), Stop> {
        if self.options.trace {
            let value = self.excerpts(std::slice::from_ref(value))?;
            self.trace(format!("return {value} to #{}", handler.number), handler.code.span);
        }
        Ok(())
    }

    fn excerpts(&mut self, values: &[Value<'p>]) -> Result<String, Stop> {
        let shown: Result<Vec<_>, _> = values.iter().map(|value| self.show(value, VALUE_WIDTH)).collect();
        Ok(shown?.join(", "))
    }

    fn trace(&mut self, event: String, span: Span) {
        let handlers = self.stack.delimiters().filter(|it| matches!(it, Delimiter::Handler(_)));
        let indent = "  ".repeat(handlers.take(MAX_INDENT).count());
        self.host.trace(&format!("{indent}{event} at {}", self.sources.place(span)));
    }
}
