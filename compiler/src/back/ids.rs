//! Numbers each handler and names each lambda, so that the plan can refer to them.
//!
//! ```text
//! handle Ask {       =>  handle #0 Ask {
//!   fn(x) { x + n }        let %1 = fn(x) { x + n }
//! } with { .. }            %1
//!                        } with { .. }
//! ```

use crate::core::{Definition, Expr, HandlerId, Program, Stmt, TypeKind, Variable};

pub fn give_ids(program: &mut Program) {
    let mut handlers = 0;
    for function in program.functions.values_mut() {
        let Definition::Code(body) = &mut function.body else { continue };
        body.walk_mut(&mut |block| {
            let Expr::Lambda(lambda) = &block.tail else { return };
            let params = lambda.params.iter().map(|&param| function.vars[param].ty).collect();
            let ty = program.types.intern(TypeKind::Function(params, lambda.result));
            let name = function.vars.push(Variable { name: None, ty });
            block.stmts.push(Stmt::Let(name, std::mem::replace(&mut block.tail, Expr::Atom(name.into()))));
        });
        body.walk_exprs_mut(&mut |expr| {
            if let Expr::Handle(handle) = expr {
                handle.id = Some(HandlerId(handlers));
                handlers += 1;
            }
        });
    }
}
