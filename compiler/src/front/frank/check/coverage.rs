//! Warns of clauses that miss a case or cannot be reached.

use super::tree::{CHAR, Clauses, INT, LIST, Module, PortPattern, REF};
use super::types::{Port, Type};
use crate::base::diagnostic::Diagnostic;
use crate::front::coverage::{self, Arm, Column, Pattern, Signal, Spelling, Witness};

pub(super) fn warnings(module: &Module, clauses: &Clauses) -> Vec<Diagnostic> {
    if clauses.choice.is_some() {
        return Vec::new();
    }
    let ports = &clauses.ty.ports;
    let columns: Vec<_> = ports.iter().map(|port| column(module, port)).collect();
    let arm = |patterns: &[PortPattern]| {
        let patterns = patterns.iter().zip(ports).map(|(pattern, port)| row_entry(module, port, pattern)).collect();
        Arm { patterns, guarded: false }
    };
    let arms: Vec<_> = clauses.clauses.iter().map(|clause| arm(&clause.patterns)).collect();
    // Running does not depend on coverage, so there is nothing to say about clauses that are too intricate for it.
    let Ok(found) = coverage::check(&mut Types(module), &columns, &arms) else { return Vec::new() };

    let unreachable = |&index: &usize| {
        Diagnostic::warning(clauses.clauses[index].span, "this clause is never reached: earlier ones match all it does")
    };
    let missing = found.missing.map(|case| {
        let case = if case.is_empty() { "!".into() } else { case.iter().map(spell).collect::<Vec<_>>().join(" ") };
        let outcome = if module.abort(&clauses.ty.ability).is_some() { "performs `aborting`" } else { "is an error" };
        Diagnostic::warning(clauses.span, format!("no clause matches `{case}`"))
            .note(format!("at run time that {outcome}"))
    });
    missing.into_iter().chain(found.unreachable.iter().map(unreachable)).collect()
}

/// The signals are a return, and then the commands of the extension from the innermost.
fn column(module: &Module, port: &Port) -> Column<Type> {
    let mut signals = vec![Signal { spelling: Spelling::Return, fields: vec![port.ty.clone()] }];
    for (index, instance) in port.extension.iter().enumerate().rev() {
        let nth = port.extension[index + 1..].iter().filter(|other| other.declaration == instance.declaration).count();
        for command in &module.declarations[instance.declaration].members {
            let args = [&instance.args[..], &vec![Type::Error; command.params.len()]].concat();
            let name = if nth == 0 { command.name.to_string() } else { format!("{}.{nth}", command.name) };
            let fields = command.args.iter().map(|arg| arg.substitute(&args)).collect();
            signals.push(Signal { spelling: Spelling::Operation(name), fields });
        }
    }
    Column::Signals(signals)
}

fn row_entry(module: &Module, port: &Port, pattern: &PortPattern) -> Pattern {
    match pattern {
        PortPattern::Any(_) => Pattern::Any,
        PortPattern::Value(pattern) => Pattern::Constructor(0, vec![pattern.clone()]),
        PortPattern::Request(request) => {
            let inner = port.extension.iter().rev().take(request.target as usize);
            let before: usize = inner.map(|instance| module.declarations[instance.declaration].members.len()).sum();
            Pattern::Constructor(1 + before as u32 + request.command, request.args.clone())
        }
    }
}

fn spell(witness: &Witness) -> String {
    let Witness::Constructor(spelling, fields) = witness else { return "_".into() };
    let args = || fields.iter().map(|field| format!(" {}", spell(field))).collect::<String>();
    match spelling {
        Spelling::Named(name) if fields.is_empty() => name.clone(),
        Spelling::Named(name) => format!("({name}{})", args()),
        Spelling::Operation(name) => format!("<{name}{} -> _>", args()),
        Spelling::Return | Spelling::Tuple | Spelling::Record(_) | Spelling::Others => args().trim_start().into(),
        Spelling::List => {
            let (items, more) = witness.list_items();
            let items: Vec<_> = items.into_iter().map(spell).collect();
            if more { format!("({} :: _)", items.join(" :: ")) } else { format!("[{}]", items.join(", ")) }
        }
    }
}

struct Types<'a>(&'a Module);

impl coverage::Types for Types<'_> {
    type Type = Type;

    fn constructors(&mut self, ty: &Type) -> Option<u32> {
        match self.0.unknowns.resolve(ty) {
            Type::Data(data) if ![INT, CHAR, REF].contains(&data.declaration) => {
                Some(self.0.declarations[data.declaration].members.len() as u32)
            }
            _ => None,
        }
    }

    fn fields(&mut self, ty: &Type, constructor: u32) -> Vec<Type> {
        let Type::Data(data) = self.0.unknowns.resolve(ty) else { return Vec::new() };
        self.0.member(data.declaration, constructor).args.iter().map(|field| field.substitute(&data.args)).collect()
    }

    fn spelling(&mut self, ty: &Type, constructor: u32) -> Spelling {
        match self.0.unknowns.resolve(ty) {
            Type::Data(data) if data.declaration != LIST => {
                Spelling::Named(self.0.member(data.declaration, constructor).name.to_string())
            }
            _ => Spelling::List,
        }
    }
}
