//! Asks [`crate::front::coverage`] about each match, binding and handler, once their types are known.

use super::BodyChecker;
use super::deferred::{Kind, Match, Row, Signal};
use crate::base::arena::Arena;
use crate::base::diagnostic::Diagnostic;
use crate::base::order::Order;
use crate::base::source::Span;
use crate::core::{self, DataShape, RowKind, Type, TypeKind};
use crate::front::coverage::{self, Arm, Column, Pattern, Spelling, Witness};
use crate::front::segue::check::erase::{Eraser, FAULTY};
use crate::front::segue::check::modules::ModuleId;
use crate::front::segue::check::tree::Slot;
use crate::front::segue::check::types::Ty;
use crate::front::segue::check::world::World;

impl BodyChecker<'_> {
    pub(super) fn cover(&mut self, kind: Kind, rows: Vec<Row>, span: Span) {
        self.close_variants(&kind, &rows);
        self.matches.push(Match { kind, rows, span });
    }

    fn case_places(&mut self) -> CasePlaces {
        let store = &mut self.world.store;
        // No program can write this label, so the search finds the end of the row.
        let absent = store.label(RowKind::Variant, "");
        let place = |&(ty, span): &(Ty, Span)| {
            (span.start, store.find(RowKind::Variant, ty, absent).is_err_and(|rest| store.head(rest).is_none()))
        };
        let mut places: Vec<_> = self.case_patterns.iter().map(place).collect();
        places.order();
        CasePlaces(places)
    }

    pub(super) fn check_coverage(&mut self, eraser: &mut Eraser, types: &Arena<Slot, Type>) {
        let cases = self.case_places();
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
            let mut shapes = Shapes { eraser, world: self.world, module: self.module };
            let places: Vec<_> = rows.iter().map(|&(.., place)| place).collect();
            let arm = |(patterns, guarded, _): Row| {
                let patterns = patterns.into_iter().zip(&columns).map(|(own, column)| shapes.by_position(own, column));
                Some(Arm { patterns: patterns.collect::<Option<_>>()?, guarded })
            };
            let Some(arms) = rows.into_iter().map(arm).collect::<Option<Vec<_>>>() else { continue };
            // An inferred variant has only the cases that reach it today, so a catch-all for others is no mistake.
            let may_grow = places.iter().any(|&place| cases.within(place).iter().any(|&(_, is_open)| is_open));
            let Ok(found) = coverage::check(&mut shapes, &columns, &arms) else {
                let error = Diagnostic::error(span, "these patterns have too many combinations to be checked");
                self.world.report(error.hint("split them into several nested matches"));
                continue;
            };
            if let Kind::Test(_, construct) = kind {
                self.world
                    .diagnostics
                    .extend((found.missing.is_none() && !may_grow).then(|| cannot_fail(construct, span)));
            } else if let Some(case) = found.missing {
                let case = case.iter().map(Witness::to_string).collect::<Vec<_>>().join(", ");
                let error = self.with_arm(missing(&kind, &case, span), span, &case);
                let guarded = arms.iter().any(|arm| arm.guarded);
                self.world.report(if guarded {
                    error.note("a pattern with a guard covers nothing, since the guard may fail")
                } else {
                    error
                });
            }
            let noun = if matches!(kind, Kind::Handler(_)) { "clause" } else { "arm" };
            let is_mistake = |&place: &Span| place != span && !(may_grow && cases.within(place).is_empty());
            for place in found.unreachable.into_iter().map(|index| places[index]).filter(is_mistake) {
                let warning = Diagnostic::warning(place, format!("this {noun} cannot be reached"));
                self.world.report(warning.note(format!("the {noun}s before it cover all that it matches")));
            }
        }
    }
}

/// Where each pattern for a case starts, in order, and whether its variant has been left open.
struct CasePlaces(Vec<(u32, bool)>);

impl CasePlaces {
    fn within(&self, span: Span) -> &[(u32, bool)] {
        let before = |offset: u32| self.0.partition_point(|&(start, _)| start < offset);
        &self.0[before(span.start)..before(span.end)]
    }
}

fn cannot_fail(construct: &str, span: Span) -> Diagnostic {
    Diagnostic::warning(span, "this pattern matches every value").hint(match construct {
        "let" => "remove the `else`",
        "while let" => "write `while true`, with a `let` inside",
        _ => "write a plain `let`",
    })
}

fn missing(kind: &Kind, case: &str, span: Span) -> Diagnostic {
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

impl Shapes<'_> {
    fn by_position(&mut self, pattern: Pattern, column: &Column<Type>) -> Option<Pattern> {
        match (&pattern, column) {
            _ if !pattern.has_labels() => Some(pattern),
            (Pattern::Constructor(signal, given), Column::Signals(signals)) => {
                let fields = given.iter().zip(&signals[*signal as usize].fields);
                let fields = fields.map(|(field, &ty)| coverage::by_position(field, ty, self));
                Some(pattern.with_inner(fields.collect::<Option<_>>()?))
            }
            (_, Column::Value(ty)) => coverage::by_position(&pattern, *ty, self),
            _ => None,
        }
    }
}

impl coverage::Labelled for Shapes<'_> {
    fn row(&self, ty: Type) -> Option<core::Row> {
        if let TypeKind::Row(row) = &self.eraser.program.types[ty] { Some(row.clone()) } else { None }
    }

    fn field_types(&mut self, ty: Type, constructor: u32) -> Vec<Type> {
        coverage::Types::fields(self, &ty, constructor)
    }
}

impl coverage::Types for Shapes<'_> {
    type Type = Type;

    fn constructors(&mut self, ty: &Type) -> Option<u32> {
        let program = &self.eraser.program;
        match program.types[*ty] {
            TypeKind::Never => Some(0),
            TypeKind::Tuple(_) => Some(1),
            TypeKind::Bool => Some(2),
            TypeKind::Row(ref row) => Some(row.constructors()),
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
            TypeKind::Row(row) => row.fields(constructor),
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
            TypeKind::Row(ref row) if row.kind == RowKind::Record => {
                Spelling::Record(row.members.iter().map(|(label, _)| label.to_string()).collect())
            }
            TypeKind::Row(ref row) => row
                .members
                .get(constructor as usize)
                .map_or(Spelling::Others, |(tag, _)| Spelling::Named(tag.to_string())),
            _ => Spelling::Tuple,
        }
    }
}
