//! Asks [`crate::front::coverage`] about each match, binding and handler, once their types are known.

use super::BodyChecker;
use super::deferred::{Kind, Match, Row, Signal};
use crate::base::arena::Arena;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::{DataShape, Type, TypeKind};
use crate::front::coverage::{self, Arm, Column, Spelling, Witness};
use crate::front::segue::check::erase::{Eraser, FAULTY};
use crate::front::segue::check::modules::ModuleId;
use crate::front::segue::check::tree::Slot;
use crate::front::segue::check::world::World;

impl BodyChecker<'_> {
    pub(super) fn cover(&mut self, kind: Kind, rows: Vec<Row>, span: Span) {
        self.matches.push(Match { kind, rows, span });
    }

    pub(super) fn check_coverage(&mut self, eraser: &mut Eraser, types: &Arena<Slot, Type>) {
        for Match { kind, rows, span } in std::mem::take(&mut self.matches) {
            let signal = |signal: &Signal| coverage::Signal {
                spelling: signal.spelling.clone(),
                fields: signal.fields.iter().map(|&slot| types[slot]).collect(),
            };
            let columns: Vec<_> = match &kind {
                Kind::Match(slot) | Kind::Binding(slot, _) | Kind::Test(slot, _) if types[*slot] == FAULTY => continue,
                Kind::Match(slot) | Kind::Binding(slot, _) | Kind::Test(slot, _) => vec![Column::Value(types[*slot])],
                Kind::Handler(lanes) => {
                    lanes.iter().map(|lane| Column::Signals(lane.iter().map(signal).collect())).collect()
                }
            };
            let (arms, places): (Vec<_>, Vec<_>) =
                rows.into_iter().map(|(patterns, guarded, place)| (Arm { patterns, guarded }, place)).unzip();
            let Ok(found) =
                coverage::check(&mut Shapes { eraser, world: self.world, module: self.module }, &columns, &arms)
            else {
                let error = Diagnostic::error(span, "these patterns have too many combinations to be checked");
                self.world.report(error.hint("split them into several nested matches"));
                continue;
            };
            if let Kind::Test(_, construct) = kind {
                self.world.diagnostics.extend(found.missing.is_none().then(|| cannot_fail(construct, span)));
            } else if let Some(case) = found.missing {
                let error = missing(&kind, &case, span);
                let guarded = arms.iter().any(|arm| arm.guarded);
                self.world.report(if guarded {
                    error.note("a pattern with a guard covers nothing, since the guard may fail")
                } else {
                    error
                });
            }
            let noun = if matches!(kind, Kind::Handler(_)) { "clause" } else { "arm" };
            for place in found.unreachable.into_iter().map(|index| places[index]).filter(|&place| place != span) {
                let warning = Diagnostic::warning(place, format!("this {noun} cannot be reached"));
                self.world.report(warning.note(format!("the {noun}s before it cover all that it matches")));
            }
        }
    }
}

fn cannot_fail(construct: &str, span: Span) -> Diagnostic {
    Diagnostic::warning(span, "this pattern matches every value").hint(match construct {
        "let" => "remove the `else`",
        "while let" => "write `while true`, with a `let` inside",
        _ => "write a plain `let`",
    })
}

fn missing(kind: &Kind, case: &[Witness], span: Span) -> Diagnostic {
    let case = case.iter().map(Witness::to_string).collect::<Vec<_>>().join(", ");
    match kind {
        Kind::Match(_) => Diagnostic::error(span, format!("this `match` does not cover `{case}`"))
            .hint(format!("add the arm `{case} => ...`")),
        Kind::Handler(_) => Diagnostic::error(span, format!("this handler does not cover `{case}`"))
            .hint(format!("add the clause `{case} => ...`")),
        Kind::Binding(_, word) | Kind::Test(_, word) => {
            Diagnostic::error(span, format!("this pattern does not cover `{case}`"))
                .note(format!("a pattern after `{word}` must match every value"))
                .hint(match *word {
                    "let" => "say what happens in the other cases, with `else { ... }` after the value or with `match`",
                    _ => "use `match` to say what happens in the other cases",
                })
        }
    }
}

struct Shapes<'e> {
    eraser: &'e mut Eraser,
    world: &'e World,
    module: ModuleId,
}

impl coverage::Types for Shapes<'_> {
    type Type = Type;

    fn constructors(&mut self, ty: &Type) -> Option<u32> {
        let program = &self.eraser.program;
        match program.types[*ty] {
            TypeKind::Never => Some(0),
            TypeKind::Tuple(_) => Some(1),
            TypeKind::Bool => Some(2),
            TypeKind::Data(data, _)
                if program.data[data].shape == DataShape::List || self.world.data[data].is_open_to(self.module) =>
            {
                Some(program.data[data].constructors.len() as u32)
            }
            _ => None,
        }
    }

    fn fields(&mut self, ty: &Type, constructor: u32) -> Vec<Type> {
        let program = &mut self.eraser.program;
        match program.types[*ty].clone() {
            TypeKind::Tuple(items) => items,
            TypeKind::Data(data, arguments) => {
                let fields = &program.data[data].constructors[constructor as usize].fields;
                let field = |field: &crate::core::Field| program.types.substitute(field.ty, &arguments);
                fields.iter().map(field).collect()
            }
            _ => Vec::new(),
        }
    }

    fn spelling(&mut self, ty: &Type, constructor: u32) -> Spelling {
        let program = &self.eraser.program;
        match program.types[*ty] {
            TypeKind::Bool => Spelling::Named((constructor == 1).to_string()),
            TypeKind::Data(data, _) if program.data[data].shape == DataShape::List => Spelling::List,
            TypeKind::Data(data, _) => {
                Spelling::Named(program.data[data].constructors[constructor as usize].name.to_string())
            }
            _ => Spelling::Tuple,
        }
    }
}
