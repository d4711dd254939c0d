//! Handlers as the source writes them, with patterns and several clauses for one operation, and the pieces from
//! which `unary` and `request` make Core handlers of them.

use super::matching::{self, Arm};
use super::{Adaptor, Code};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::{
    Atom, Block, Clause, Expr, Handle, Literal, Operation, Prim, Stmt, Target, Type, TypeKind, Var, When,
};

const MAX_COPIES: usize = 256;

pub struct Handler {
    pub span: Span,
    pub shallow: bool,
    pub answer: Type,
    pub params: Vec<(Var, Atom)>,
    pub columns: Vec<Column>,
    pub clauses: Vec<Head>,
    /// Whether resumptions are checked and abandoned as Segue's are. If not, the front end vouches that one-shot
    /// resumptions are called at most once and that no `defer` waits in any.
    pub tracks_resumptions: bool,
}

/// One handled computation. Without targets it is a plain value.
pub struct Column {
    pub ty: Type,
    /// An effect may be here several times, innermost first.
    pub targets: Vec<Target>,
    /// Applied, outermost first, to the operations that pass the targets.
    pub adaptors: Vec<Adaptor>,
}

pub struct Head {
    pub span: Span,
    /// One for each column.
    pub signals: Vec<Signal>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Signal {
    Return,
    Operation(Slot, Usage),
    Any(Usage),
}

/// An operation of one of a column's targets.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Slot {
    pub target: u32,
    pub operation: u32,
}

/// What a clause does with a resumption.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    Ignored,
    Called,
    Stored,
}

/// What one column gives a clause, apart from its patterns' variables.
#[derive(Clone, Default)]
pub struct Given {
    /// What stands for the operation's own type parameters.
    pub types: Vec<Type>,
    pub resumption: Option<Var>,
}

/// Translates the parts of a handler. It may be asked for one part several times.
pub trait Parts<'p> {
    fn code(&mut self) -> &mut Code<'p>;

    fn subject(&mut self, column: usize) -> Block;

    /// The patterns are those of the columns in a row: one for a return, one for each argument of an operation.
    fn clause(&mut self, index: usize, given: &[Given]) -> Arm;

    /// Runs one of the clauses that match.
    fn select(&mut self, subjects: &[Var], arms: Vec<Arm>) -> Expr {
        matching::select(self.code(), subjects, arms)
    }
}

impl Column {
    pub(super) fn slots(&self, code: &Code) -> Vec<Slot> {
        let slots = |(target, Target { effect, .. }): (u32, &Target)| {
            let count = code.program.effects[effect.effect].operations.len() as u32;
            (0..count).map(move |operation| Slot { target, operation })
        };
        (0..).zip(&self.targets).flat_map(slots).collect()
    }

    pub(super) fn declaration<'c>(&self, code: &'c Code, slot: Slot) -> &'c Operation {
        &code.program.effects[self.targets[slot.target as usize].effect.effect].operations[slot.operation as usize]
    }

    /// The targets that an operation passes on its way to this one.
    pub(super) fn shadowing(&self, target: u32) -> impl Iterator<Item = &Target> {
        let effect = &self.targets[target as usize];
        let same = move |other: &&Target| other.instance.is_none() && other.effect.effect == effect.effect.effect;
        self.targets[..target as usize].iter().filter(same).filter(move |_| effect.instance.is_none())
    }

    /// Runs `body`, of type `ty`, so that every operation of the targets is a run-time error.
    pub fn refuse(&self, code: &mut Code, body: Expr, ty: Type, span: Span, message: impl Fn(&str) -> String) -> Expr {
        let mut clauses = Vec::new();
        for slot in self.slots(code) {
            let message = message(&self.declaration(code, slot).name);
            let (clause, ..) = self.open_clause(code, slot, span);
            clauses.push(Clause { body: code.nested(|code| code.fail(&message, span)), ..clause });
        }
        Expr::Handle(Box::new(Handle::plain(span, self.targets.clone(), body.into(), ty, clauses)))
    }

    /// A clause with fresh parameters and no body yet, what stands for its type parameters, and the operation's result.
    pub(super) fn open_clause(&self, code: &mut Code, slot: Slot, span: Span) -> (Clause, Vec<Type>, Type) {
        let type_params: Vec<_> = (0..self.declaration(code, slot).type_params).map(|_| code.type_param()).collect();
        let own: Vec<_> = type_params.iter().map(|&param| code.intern(TypeKind::Param(param))).collect();
        let (params, result) = code.operation_types(&self.targets[slot.target as usize].effect, slot.operation, &own);
        let (Slot { target, operation }, params) = (slot, code.vars(&params));
        let body = Expr::Unreachable.into();
        (Clause { span, target, operation, type_params, params, resumption: None, body }, own, result)
    }
}

impl Handler {
    /// How many times [`Handler::build`] may ask for one clause: once for each combination of generic operations.
    pub fn copies(&self, code: &Code) -> Result<usize, Diagnostic> {
        let forms = |column: &Column| {
            1 + column.slots(code).into_iter().filter(|&slot| column.declaration(code, slot).type_params > 0).count()
        };
        let copies = self.columns.iter().map(forms).fold(1, usize::saturating_mul);
        if self.columns.len() > 1 && copies > MAX_COPIES {
            let message = format!("this handler has more than {MAX_COPIES} combinations of generic operations");
            return Err(Diagnostic::error(self.span, message).hint("handle fewer computations at once"));
        }
        Ok(copies)
    }

    /// The resumption, made to refuse a second call if it must.
    pub(super) fn checked(&self, code: &mut Code, port: usize, slot: Slot, raw: Var) -> Var {
        let Some(span) = self.checked_for(code, port, slot) else { return raw };
        let ty = code.type_of(raw);
        code.bind(ty, Expr::prim(Prim::Once, &[ty], [raw.into(), Literal::Place(span).into()]))
    }

    /// The first clause that may let this operation's resumption escape, if that is one-shot.
    fn checked_for(&self, code: &Code, port: usize, slot: Slot) -> Option<Span> {
        let stores = |head: &&Head| match head.signals[port] {
            Signal::Operation(other, usage) => other == slot && usage == Usage::Stored,
            Signal::Any(usage) => usage != Usage::Ignored,
            Signal::Return => false,
        };
        let is_one_shot = self.tracks_resumptions && !self.columns[port].declaration(code, slot).multi;
        self.clauses.iter().filter(|_| is_one_shot).find(stores).map(|head| head.span)
    }

    /// What a clause does about its resumption before its body runs.
    pub(super) fn take_charge(&self, code: &mut Code, port: usize, slot: Slot, resumption: Var, usage: Usage) {
        let abandon = |code: &mut Code| self.abandon(code, &self.columns[port], resumption);
        match usage {
            Usage::Ignored => {
                let abandon = abandon(code);
                code.bind(Type::UNIT, abandon);
            }
            Usage::Called => {
                let cleanup = self.clean_up(code, port, &[slot], abandon);
                code.push(Stmt::Hold { resumption, cleanup });
            }
            Usage::Stored => {}
        }
    }

    /// A clean-up that abandons the resumption of one of `slots`.
    ///
    /// Later stages leave out a clean-up that can reach no `defer`. But abandoning also uses up a checked resumption,
    /// which shows if the code that calls it runs again: under a `multi` operation, or as a stored `any`. Such a
    /// clean-up gets an empty `defer`, and so stays.
    pub(super) fn clean_up(
        &self,
        code: &mut Code,
        port: usize,
        slots: &[Slot],
        abandon: impl FnOnce(&mut Code) -> Expr,
    ) -> Block {
        let shows = slots.iter().any(|&slot| self.checked_for(code, port, slot).is_some())
            && (self.clauses.iter().any(|head| head.signals[port] == Signal::Any(Usage::Stored))
                || code.program.effects.values().flat_map(|effect| &effect.operations).any(|it| it.multi));
        code.nested(|code| {
            if shows {
                code.push(Stmt::Defer { when: When::Always, cleanup: Expr::UNIT.into() });
            }
            abandon(code)
        })
    }

    /// Discards a resumption. A shallow one's `defer`s may still ask for the handler that has gone, and must not
    /// reach one further out, which their types know nothing of.
    pub(super) fn abandon(&self, code: &mut Code, column: &Column, resumption: Var) -> Expr {
        let discard = Expr::prim(Prim::Discard, &[code.type_of(resumption)], [resumption.into()]);
        if !self.shallow {
            return discard;
        }
        let message = |name: &str| format!("a `defer` performed `{name}` after its shallow handler had finished");
        column.refuse(code, discard, Type::UNIT, self.span, message)
    }
}

/// Puts the statements that `build` makes at the start of `block`.
pub(super) fn prefix(code: &mut Code, block: &mut Block, build: impl FnOnce(&mut Code)) {
    let first = code.nested(|code| {
        build(code);
        Expr::UNIT
    });
    block.stmts.splice(0..0, first.stmts);
}
