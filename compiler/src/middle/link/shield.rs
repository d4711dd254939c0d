//! Marks each `defer` that may wait, so that no cancellation cuts it short.
//!
//! ```text
//! defer { close(file) }  =>  defer { shield_task(fn() { close(file) }) }
//!                            defer if abandoned { note_abandoned() }
//! ```
//!
//! The second line runs just before the first, and tells it how the block is being left. A call from JavaScript and a task
//! of `std/async` can be cancelled with no `Wait`, and then `shield_plainly` is enough. Any other program stays as it is.

use super::reach::Reach;
use super::waiting::reaches_wait;
use crate::abi::Support;
use crate::core::{Block, Definition, Expr, Lambda, Program, Stmt, Type, TypeKind, Variable, When};

pub fn shield_defers(program: &mut Program) {
    let support = |support| program.support.get(&support).copied();
    let (for_tasks, plain) = (support(Support::ShieldTask), support(Support::ShieldPlainly));
    if for_tasks.or(plain).is_none() {
        return;
    }
    let reach = Reach::of_exports(program);
    let reaches = |wanted| support(wanted).is_some_and(|function| reach.functions.contains(&function));
    let (shield, note) = match for_tasks.filter(|_| reaches_wait(program, &reach)) {
        Some(shield) => (Some(shield), support(Support::NoteAbandoned)),
        None => (plain.filter(|_| reaches(Support::RequestAlone) || reaches(Support::RunTasks)), None),
    };
    let Some(shield) = shield else { return };
    let ty = program.types.intern(TypeKind::Function(Vec::new(), Type::UNIT));
    for &id in &reach.functions {
        let function = &mut program.functions[id];
        let Definition::Code(body) = &mut function.body else { continue };
        body.walk_mut(&mut |block| {
            for index in (0..block.stmts.len()).rev() {
                let Stmt::Defer { when: When::Always, cleanup } = &mut block.stmts[index] else { continue };
                if !reach.may_wait(cleanup) {
                    continue;
                }
                let body = std::mem::replace(cleanup, Expr::UNIT.into());
                let lambda = Expr::Lambda(Box::new(Lambda { params: Vec::new(), result: Type::UNIT, body }));
                let var = function.vars.push(Variable { name: None, ty });
                *cleanup = Block { stmts: vec![Stmt::Let(var, lambda)], tail: Expr::call(shield, [var.into()]) };
                if let Some(note) = note {
                    let cleanup = Expr::call(note, []).into();
                    block.stmts.insert(index + 1, Stmt::Defer { when: When::Abandoned, cleanup });
                }
            }
        });
    }
}
