//! The program's entry: runs `main` under handlers for its ability, and prints its value.

use super::printer::Printers;
use super::{Context, count_types, write};
use crate::base::diagnostic::Diagnostic;
use crate::base::position::Position;
use crate::core::build::Builder;
use crate::core::{Atom, EffectId, EffectRef, Entry, EntryKind, Expr, Program, Target, Type};
use crate::front::construct::Code;
use crate::front::construct::handler::Column;
use crate::front::frank::check::tree::{CONSOLE, LIST, OperatorId, REF_STATE};

impl Context<'_> {
    pub(super) fn entry(&self, program: &mut Program, id: OperatorId, console: EffectId) -> Result<(), Diagnostic> {
        let main = &self.module.operators[id];
        let (scope, span) = (vec![Type::UNIT; main.params.len()], main.name.span);
        let ty = self.ty(&mut program.types, &scope, &main.ty.result);
        let print = Printers::add(program, self.data[&LIST], ty, span)?;

        let mut code = Code { program, builder: Builder::default() };
        let types = vec![Type::UNIT; count_types(&main.params) as usize];
        let mut run = Expr::Call { function: self.function(id), types, args: Vec::new(), at: Position::NONE };
        for instance in self.module.unknowns.flatten(&main.ty.ability).1.iter().rev() {
            let builtin =
                [(CONSOLE, "console_"), (REF_STATE, "refState_")].into_iter().find(|one| one.0 == instance.declaration);
            let handler =
                builtin.and_then(|(_, name)| self.module.operators.iter().find(|one| &*one.1.name.text == name));
            let wrapped = code.nested(|code| match handler {
                Some((handler, _)) => {
                    let args = vec![code.closure(Vec::new(), ty, run.into()).into()];
                    Expr::Call { function: self.function(handler), types: vec![ty], args, at: Position::NONE }
                }
                None => {
                    let target =
                        Target { effect: self.effect(&mut code.program.types, &scope, instance), instance: None };
                    let column = Column { ty, targets: vec![target], adaptors: Vec::new() };
                    column.refuse(code, run, ty, span, |name| format!("the command `{name}` has no handler"))
                }
            });
            run = wrapped.into();
        }
        let value = code.atom(ty, run);
        code.bind(Type::UNIT, Expr::call(print, [value, Printers::OUTERMOST]));
        let newline = write(&mut code, Atom::string("\n"));
        let function = code.builder.finish("link.frank", span, Vec::new(), Type::UNIT, newline);

        let effects = vec![EffectRef { effect: console, types: Vec::new() }];
        let function = program.functions.push(function);
        program.entries.push(Entry { kind: EntryKind::Main, name: "main".into(), function, effects });
        Ok(())
    }
}
