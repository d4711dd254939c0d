//! Functions that print values as Frank does: `pair [1, 2] (just "text")`.

use indexmap::IndexSet;

use super::write;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::build::Builder;
use crate::core::{Atom, Block, Case, DataId, Expr, FunctionId, Literal, Prim, Program, Type, TypeKind, Var};
use crate::front::construct::Code;

/// A nested data type, such as `data T X = t (T (List X))`, has values of ever more types.
const MAX_TYPES: usize = 2000;

/// One function for each type. It takes a value, and whether that is the argument of a constructor.
pub(super) struct Printers {
    list: DataId,
    first: u32,
    types: IndexSet<Type>,
}

impl Printers {
    pub const OUTERMOST: Atom = Atom::Literal(Literal::Bool(false));
    const ARGUMENT: Atom = Atom::Literal(Literal::Bool(true));

    /// Gives the printer of `ty`.
    pub fn add(program: &mut Program, list: DataId, ty: Type, span: Span) -> Result<FunctionId, Diagnostic> {
        let mut printers = Self { list, first: program.functions.len() as u32, types: [ty].into() };
        while let Some(&ty) = printers.types.get_index(program.functions.len() - printers.first as usize) {
            if printers.types.len() > MAX_TYPES {
                let message = format!("the value of `main` cannot be printed: it may hold more than {MAX_TYPES} types");
                return Err(Diagnostic::error(span, message));
            }
            let mut code = Code { program, builder: Builder::default() };
            let params = code.vars(&[ty, Type::BOOL]);
            let body = printers.body(&mut code, params[0], params[1]);
            let function = code.builder.finish("link.print", span, params, Type::UNIT, body);
            program.functions.push(function);
        }
        Ok(FunctionId(printers.first))
    }

    fn print(&mut self, code: &mut Code, value: Var, position: Atom) {
        let (index, _) = self.types.insert_full(code.type_of(value));
        code.bind(Type::UNIT, Expr::call(FunctionId(self.first + index as u32), [value.into(), position]));
    }

    fn body(&mut self, code: &mut Code, value: Var, is_argument: Var) -> Expr {
        let ty = code.type_of(value);
        match code.program.types[ty].clone() {
            TypeKind::Int | TypeKind::Bool => write(code, value),
            TypeKind::Char => {
                let quoted = code.atom(Type::STRING, Expr::prim(Prim::Show, &[ty], [value.into()]));
                write(code, quoted)
            }
            TypeKind::Data(data, item) if data == self.list => self.list(code, value, item[0] == Type::CHAR),
            TypeKind::Data(data, _) => {
                let constructors = 0..code.program.data[data].constructors.len() as u32;
                let arm = |index| (Case::Constructor(index), self.constructor(code, value, data, index, is_argument));
                let arms: Vec<_> = constructors.map(arm).collect();
                if arms.is_empty() {
                    Expr::Unreachable
                } else {
                    Expr::Match { value: value.into(), arms, default: None }
                }
            }
            TypeKind::Function(..) => text(code, "{...}"),
            TypeKind::Ref(_) => text(code, "<ref>"),
            _ => text(code, "unit"),
        }
    }

    fn constructor(&mut self, code: &mut Code, value: Var, data: DataId, index: u32, is_argument: Var) -> Block {
        let declared = &code.program.data[data].constructors[index as usize];
        let (name, fields) = (declared.name.clone(), declared.fields.len() as u32);
        let bracket = |code: &mut Code, bracket| {
            let open = code.nested(|code| text(code, bracket));
            code.bind(Type::UNIT, Expr::branch(is_argument, open, Expr::UNIT));
        };
        code.nested(|code| {
            if fields == 0 {
                return text(code, &name);
            }
            bracket(code, "(");
            text(code, &name);
            for field in 0..fields {
                text(code, " ");
                let field = code.field(value, index, field);
                self.print(code, field, Self::ARGUMENT);
            }
            bracket(code, ")");
            Expr::UNIT
        })
    }

    /// Frank tells a string by its first character, so the empty one is `[]`.
    fn list(&mut self, code: &mut Code, value: Var, is_string: bool) -> Expr {
        let (open, separator, close) = if is_string { ("\"", "", "\"") } else { ("[", ", ", "]") };
        let ty = code.type_of(value);
        let (again, rest, before) = (code.label(), code.var(ty), code.var(Type::STRING));
        let split = |list: Var, empty: Block, more: Block| {
            let arms = vec![(Case::Constructor(0), empty), (Case::Constructor(1), more)];
            Expr::Match { value: list.into(), arms, default: None }
        };
        let more = code.nested(|code| {
            emit(code, before.into());
            let item = code.field(rest, 1, 0);
            if is_string {
                emit(code, item.into())
            } else {
                self.print(code, item, Self::OUTERMOST)
            }
            Expr::Jump(again, vec![code.field(rest, 1, 1).into(), Atom::string(separator)])
        });
        let end = code.nested(|code| text(code, close));
        code.join(again, vec![rest, before], split(rest, end, more).into());
        split(
            value,
            code.nested(|code| text(code, "[]")),
            Expr::Jump(again, vec![value.into(), Atom::string(open)]).into(),
        )
    }
}

fn emit(code: &mut Code, value: Atom) {
    let call = write(code, value);
    code.bind(Type::UNIT, call);
}

/// Writes `text` now, and gives `()`.
fn text(code: &mut Code, text: &str) -> Expr {
    emit(code, Atom::string(text));
    Expr::UNIT
}
