//! Finds a missing case and the unreachable arms in one walk over the matrix of patterns (Maranget, "Warnings for
//! pattern matching", 2007).
//!
//! The walk splits the first column by constructor. Where some constructor is not mentioned, that branch alone decides
//! whether a row with a wildcard there is reachable, and alone supplies the missing case. The other branches need such
//! rows only to shadow later ones, which keeps ordinary matches linear. The problem is NP-hard, so work is rationed.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::{Arm, Column, Coverage, Head, Pattern, Spelling, TooComplex, Types, Witness};
use crate::base::stack;

const BASE_WORK: usize = 5_000_000;
const WORK_PER_ARM: usize = 1_000;
/// A type counts as having values unless this many looks inside it show that it has none.
const EMPTINESS_LOOKS: u32 = 64;

pub fn check<T: Types>(types: &mut T, columns: &[Column<T::Type>], arms: &[Arm]) -> Result<Coverage, TooComplex> {
    let work = BASE_WORK + WORK_PER_ARM * arms.len();
    let mut walk = Walk { types, columns, arms, reached: vec![false; arms.len()], cells: Vec::new(), work };
    let subject = |(index, column): (usize, &Column<T::Type>)| match column {
        Column::Value(ty) => Subject::Value(ty.clone()),
        Column::Signals(_) => Subject::Signals(index),
    };
    let mut subjects: Vec<_> = columns.iter().enumerate().map(subject).rev().collect();
    let start = |arm| Row { arm, next: None, tests: 0, asking: true };
    let rows = arms.iter().enumerate().map(|(index, arm)| walk.push(start(index), &arm.patterns)).collect();
    let has_values = subjects.iter().all(|subject| walk.has_values(subject, &mut { EMPTINESS_LOOKS }));
    let missing = walk.matrix(&mut subjects, rows, has_values)?.map(|stack| stack.into_iter().rev().collect());
    Ok(Coverage { missing, unreachable: (0..arms.len()).filter(|&arm| !walk.reached[arm]).collect() })
}

#[derive(Clone)]
enum Subject<T> {
    Value(T),
    Signals(usize),
}

#[derive(Clone, Copy)]
struct Row {
    arm: usize,
    /// The remaining patterns, as a list in `Walk::cells`.
    next: Option<usize>,
    /// How many of them are not wildcards.
    tests: usize,
    /// Whether this branch has to find out if the row is reachable.
    asking: bool,
}

/// A row without its first pattern, and its position in the matrix.
type Rest = (usize, Row);

/// The rows of a matrix, by their first pattern.
#[derive(Default)]
struct Split<'a> {
    heads: IndexMap<Head, Vec<(Rest, &'a [Pattern])>, FxBuildHasher>,
    wild: Vec<Rest>,
    count: usize,
}

struct Walk<'a, T: Types> {
    types: &'a mut T,
    columns: &'a [Column<T::Type>],
    arms: &'a [Arm],
    reached: Vec<bool>,
    cells: Vec<(&'a Pattern, Option<usize>)>,
    work: usize,
}

/// Witnesses for the remaining columns, the first one last.
type Missing = Option<Vec<Witness>>;

impl<'a, T: Types> Walk<'a, T> {
    /// `subjects` holds the columns, the first one last. A missing case is only sought if `seeking`.
    fn matrix(
        &mut self,
        subjects: &mut Vec<Subject<T::Type>>,
        mut rows: Vec<Row>,
        seeking: bool,
    ) -> Result<Missing, TooComplex> {
        self.spend(rows.len() + 1)?;
        // Alternatives that have both matched leave the same rest.
        rows.dedup_by(|later, earlier| {
            let same = (later.arm, later.next) == (earlier.arm, earlier.next);
            earlier.asking |= same && later.asking;
            same
        });
        for row in rows.iter().take_while(|row| row.tests == 0) {
            self.reached[row.arm] = true;
            if !self.arms[row.arm].guarded {
                return Ok(None);
            }
        }
        let catch_all = rows.iter().position(|row| row.tests == 0 && !self.arms[row.arm].guarded);
        rows.truncate(catch_all.map_or(rows.len(), |index| index + 1));
        rows.retain(|row| self.is_open(row) || !self.arms[row.arm].guarded);
        let seeking = seeking && catch_all.is_none();
        while !seeking && rows.pop_if(|row| !self.is_open(row)).is_some() {}
        if rows.is_empty() {
            let any = |subject: &Subject<_>| match subject {
                Subject::Value(_) => Witness::Any,
                Subject::Signals(_) => Witness::AnySignal,
            };
            return Ok(seeking.then(|| subjects.iter().map(any).collect()));
        }

        let subject = subjects.pop().expect("a row that still has tests has columns");
        let mut split = Split::default();
        for row in rows {
            let (pattern, next) = self.cells[row.next.expect("a row has a pattern for each column")];
            split.add(Row { next, tests: row.tests - usize::from(!pattern.is_wild()), ..row }, pattern);
        }
        let missing = stack::deeper(|| self.column(&subject, subjects, &split, seeking));
        subjects.push(subject);
        missing
    }

    fn column(
        &mut self,
        subject: &Subject<T::Type>,
        subjects: &mut Vec<Subject<T::Type>>,
        split: &Split<'a>,
        seeking: bool,
    ) -> Result<Missing, TooComplex> {
        let complete = !split.heads.is_empty() && self.constructors(subject) == Some(split.heads.len() as u32);
        let unmentioned = if seeking && !complete { self.unmentioned(subject, split) } else { None };
        let mut seeking = seeking && unmentioned.is_none();
        let mut missing = None;
        if !complete {
            missing = self.matrix(subjects, split.wild.iter().map(|&(_, row)| row).collect(), unmentioned.is_some())?;
            missing.iter_mut().zip(unmentioned).for_each(|(stack, witness)| stack.push(witness));
        }

        for (head, own) in &split.heads {
            let fields = match head {
                Head::Constructor(constructor) => self.fields(subject, *constructor),
                Head::Literal(_) => Vec::new(),
            };
            let seeking_here = seeking && fields.iter().all(|field| self.has_values(field, &mut { EMPTINESS_LOOKS }));
            // Patterns say how many fields there are even where a type is in error.
            let arity = own[0].1.len();
            if fields.len() != arity || own.iter().any(|(_, patterns)| patterns.len() != arity) {
                own.iter().for_each(|((_, row), _)| self.reached[row.arm] = true);
                continue;
            }
            let (depth, cells) = (subjects.len(), self.cells.len());
            let rows = self.specialise(own, &split.wild, complete, seeking_here);
            self.spend(self.cells.len() - cells)?;
            subjects.extend(fields.into_iter().rev());
            let found = self.matrix(subjects, rows, seeking_here)?;
            subjects.truncate(depth);
            self.cells.truncate(cells);
            if let (Some(mut stack), Head::Constructor(constructor)) = (found, head) {
                let fields = stack.drain(depth..).rev().collect();
                stack.push(Witness::Constructor(self.spelling(subject, *constructor), fields));
                (missing, seeking) = (Some(stack), false);
            }
        }
        Ok(missing)
    }

    /// The rows that match one constructor, in order, with its fields in place of the first column.
    fn specialise(&mut self, own: &[(Rest, &'a [Pattern])], wild: &[Rest], complete: bool, seeking: bool) -> Vec<Row> {
        let arity = own[0].1.len();
        let mut wild = wild.iter().peekable();
        let mut rows = Vec::new();
        let padded = |walk: &mut Self, row: Row| {
            let row = Row { asking: row.asking && complete, ..row };
            (0..arity).fold(row, |row, _| walk.push(row, &[Pattern::Any]))
        };
        for &((position, row), fields) in own {
            while let Some(&(_, earlier)) = wild.next_if(|(other, _)| *other < position) {
                rows.push(padded(self, earlier));
            }
            let row = self.push(row, fields);
            rows.push(row);
            if row.tests == 0 && !self.arms[row.arm].guarded {
                return rows;
            }
        }
        if complete || seeking {
            rows.extend(wild.map(|&(_, later)| padded(self, later)));
        }
        rows
    }

    /// A value that no head in the column matches, if there is one.
    fn unmentioned(&mut self, subject: &Subject<T::Type>, split: &Split) -> Option<Witness> {
        let count = match (self.constructors(subject), subject) {
            (Some(count), _) if !split.heads.is_empty() => count,
            (_, Subject::Signals(_)) => return Some(Witness::AnySignal),
            _ => return Some(Witness::Any),
        };
        (0..count).filter(|&index| !split.heads.contains_key(&Head::Constructor(index))).find_map(|index| {
            let fields = self.fields(subject, index);
            let possible = fields.iter().all(|field| self.has_values(field, &mut { EMPTINESS_LOOKS }));
            possible.then(|| Witness::Constructor(self.spelling(subject, index), vec![Witness::Any; fields.len()]))
        })
    }

    fn has_values(&mut self, subject: &Subject<T::Type>, looks: &mut u32) -> bool {
        let Some(count) = self.constructors(subject) else { return true };
        (0..count).any(|index| {
            *looks = looks.saturating_sub(1);
            *looks == 0 || self.fields(subject, index).iter().all(|field| self.has_values(field, looks))
        })
    }

    fn is_open(&self, row: &Row) -> bool {
        row.asking && !self.reached[row.arm]
    }

    fn push(&mut self, mut row: Row, patterns: &'a [Pattern]) -> Row {
        for pattern in patterns.iter().rev() {
            self.cells.push((pattern, row.next));
            row.next = Some(self.cells.len() - 1);
            row.tests += usize::from(!pattern.is_wild());
        }
        row
    }

    fn spend(&mut self, amount: usize) -> Result<(), TooComplex> {
        self.work = self.work.checked_sub(amount).ok_or(TooComplex)?;
        Ok(())
    }

    fn signals(&self, column: usize) -> &'a [super::Signal<T::Type>] {
        match &self.columns[column] {
            Column::Signals(signals) => signals,
            Column::Value(_) => &[],
        }
    }

    fn constructors(&mut self, subject: &Subject<T::Type>) -> Option<u32> {
        match subject {
            Subject::Value(ty) => self.types.constructors(ty),
            Subject::Signals(column) => Some(self.signals(*column).len() as u32),
        }
    }

    fn fields(&mut self, subject: &Subject<T::Type>, constructor: u32) -> Vec<Subject<T::Type>> {
        let fields = match subject {
            Subject::Value(ty) => self.types.fields(ty, constructor),
            Subject::Signals(column) => self.signals(*column)[constructor as usize].fields.clone(),
        };
        fields.into_iter().map(Subject::Value).collect()
    }

    fn spelling(&mut self, subject: &Subject<T::Type>, constructor: u32) -> Spelling {
        match subject {
            Subject::Value(ty) => self.types.spelling(ty, constructor),
            Subject::Signals(column) => self.signals(*column)[constructor as usize].spelling.clone(),
        }
    }
}

impl<'a> Split<'a> {
    fn add(&mut self, row: Row, first: &'a Pattern) {
        self.count += 1;
        match (first.unnamed(), first.head()) {
            (Pattern::Or(alternatives), _) => alternatives.iter().for_each(|pattern| self.add(row, pattern)),
            (_, Some((head, fields))) => self.heads.entry(head).or_default().push(((self.count, row), fields)),
            (_, None) => self.wild.push((self.count, row)),
        }
    }
}
