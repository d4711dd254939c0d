//! Compiles pattern matching to Core's one-level `Match` and join points.
//!
//! This builds a decision tree (Maranget, "Compiling pattern matching to good decision trees", 2008) while a budget
//! that is linear in the patterns lasts, and a backtracking automaton after that, so the output never blows up.
//! Guards and bodies are emitted once.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Code;
use crate::base::order::Order;
use crate::base::stack;
use crate::core::{Atom, Block, Case, Expr, Label, Literal, Prim, Stmt, Type, Var};
use crate::front::coverage::{Head, Pattern};

/// How many times over the rows may be copied.
const COPIES: usize = 8;
/// Longer runs of attempts stay side by side as join points, so that blocks do not nest deeply.
const NESTED_ATTEMPTS: usize = 8;
/// More strings or floats than this are told apart by binary search.
const LINEAR_SEARCH: usize = 4;

pub struct Arm {
    /// One for each subject.
    pub patterns: Vec<Pattern>,
    pub guard: Option<Block>,
    pub body: Block,
}

impl Arm {
    pub fn new(patterns: Vec<Pattern>, body: impl Into<Block>) -> Self {
        Self { patterns, guard: None, body: body.into() }
    }
}

/// Gives the body of the first arm that matches. One of them must.
pub fn select(code: &mut Code, subjects: &[Var], arms: Vec<Arm>) -> Expr {
    let (mut patterns, mut bodies, mut exits) = (Vec::new(), Vec::new(), Vec::new());
    for mut arm in arms {
        for (pattern, &subject) in arm.patterns.iter_mut().zip(subjects).filter(|(pattern, _)| pattern.has_labels()) {
            *pattern = code.by_position(pattern, subject);
        }
        let variables = arm.patterns.iter().flat_map(Pattern::variables).collect();
        exits.push(Exit { label: code.label(), variables, guard: arm.guard });
        patterns.push(arm.patterns);
        bodies.push(arm.body);
    }
    let rows: Vec<Row> = (patterns.iter().zip(&exits).enumerate())
        .map(|(index, (patterns, exit))| {
            let mut row = Row { exit: index, guarded: exit.guard.is_some(), tests: Vec::new(), bound: Vec::new() };
            subjects.iter().zip(patterns).rev().for_each(|(&subject, pattern)| row.add(subject, pattern));
            row
        })
        .collect();
    let budget = COPIES * (COPIES + patterns.iter().flatten().map(size).sum::<usize>());
    let mut matcher = Matcher { code, exits, budget, jumps: FxHashMap::default(), inlined: FxHashMap::default() };

    let open = matcher.code.open();
    let tests = matcher.block(rows, None);
    for (index, body) in bodies.into_iter().enumerate() {
        let exit = &mut matcher.exits[index];
        let (label, params) = (exit.label, std::mem::take(&mut exit.variables));
        matcher.define(label, params, body, true);
    }
    let tail = matcher.code.splice(tests);
    let mut block = matcher.code.close(open, tail);
    matcher.inline(&mut block);
    block.into()
}

/// Binds the variables of a pattern that has no alternatives and cannot fail, for the rest of the open block.
pub fn destructure(code: &mut Code, subject: Var, pattern: &Pattern) {
    let pattern = code.by_position(pattern, subject);
    let mut pending = vec![(subject, &pattern)];
    while let Some((value, pattern)) = pending.pop() {
        match pattern {
            Pattern::Bind(var) => code.push(Stmt::Let(*var, Expr::Atom(value.into()))),
            Pattern::As(inner, var) => {
                let whole = code.reshape(value, code.type_of(*var));
                code.push(Stmt::Let(*var, whole));
                pending.push((value, inner));
            }
            Pattern::Constructor(constructor, fields) => {
                let ty = code.type_of(value);
                let types = code.field_types(ty, *constructor);
                for (index, (field, ty)) in (0..).zip(fields.iter().zip(types)) {
                    let load = Expr::Field { value, constructor: *constructor, index };
                    match field {
                        Pattern::Any => {}
                        Pattern::Bind(var) => code.push(Stmt::Let(*var, load)),
                        _ => pending.push((code.bind(ty, load), field)),
                    }
                }
            }
            _ => {}
        }
    }
}

fn size(pattern: &Pattern) -> usize {
    let (mut size, mut pending) = (0, vec![pattern]);
    while let Some(pattern) = pending.pop() {
        size += 1;
        pending.extend(pattern.inner());
    }
    size
}

/// Where a row goes when it has matched.
struct Exit {
    label: Label,
    variables: Vec<Var>,
    guard: Option<Block>,
}

#[derive(Clone)]
struct Row<'a> {
    exit: usize,
    /// A guarded row is never copied.
    guarded: bool,
    /// What is left to test, the next one last.
    tests: Vec<(Var, &'a Pattern)>,
    /// Variables of the pattern, with their values.
    bound: Vec<(Var, Var)>,
}

impl<'a> Row<'a> {
    fn add(&mut self, value: Var, pattern: &'a Pattern) {
        match pattern {
            Pattern::Bind(var) => self.bound.push((*var, value)),
            Pattern::As(inner, var) => {
                self.bound.push((*var, value));
                self.add(value, inner);
            }
            _ if pattern.is_wild() => {}
            _ => self.tests.push((value, pattern)),
        }
    }

    fn test(&self, value: Var) -> Option<&'a Pattern> {
        self.tests.iter().rfind(|(tested, _)| *tested == value).map(|(_, pattern)| *pattern)
    }

    fn take(&mut self, value: Var) -> Option<&'a Pattern> {
        self.tests.iter().rposition(|(tested, _)| *tested == value).map(|index| self.tests.remove(index).1)
    }

    fn weight(&self) -> usize {
        1 + self.tests.iter().map(|(_, pattern)| size(pattern)).sum::<usize>()
    }
}

/// Rows that are tried together. If none matches, the next attempt is made.
enum Attempt<'a> {
    Rows(Vec<Row<'a>>),
    /// Each row has a constructor, a literal or no test for the value.
    Switch(Var, Vec<Row<'a>>),
    /// A row with alternatives for the value, which cannot be copied.
    Alternatives(Var, Row<'a>),
}

struct Matcher<'c, 'p> {
    code: &'c mut Code<'p>,
    exits: Vec<Exit>,
    budget: usize,
    jumps: FxHashMap<Label, usize>,
    /// Join points that will take the place of their only jump.
    inlined: FxHashMap<Label, (Vec<Var>, Block)>,
}

/// Where to go when nothing matches. `None` where that cannot happen.
type Failure = Option<Label>;

impl Matcher<'_, '_> {
    fn block(&mut self, rows: Vec<Row>, failure: Failure) -> Block {
        let open = self.code.open();
        let tail = stack::deeper(|| self.rows(rows, failure));
        self.code.close(open, tail)
    }

    fn rows(&mut self, mut rows: Vec<Row>, failure: Failure) -> Expr {
        let last = rows.iter().position(|row| row.tests.is_empty() && !row.guarded);
        rows.truncate(last.map_or(rows.len(), |index| index + 1));
        let attempts = match rows.as_slice() {
            [] => return self.fail(failure),
            [row] if row.tests.is_empty() => return self.leaf(row, failure),
            [first, ..] => match first.tests.last() {
                Some(&(value, _)) => self.plan(value, rows),
                None => {
                    let rest = rows.split_off(rows.iter().take_while(|row| row.tests.is_empty()).count());
                    rows.into_iter().map(|row| vec![row]).chain([rest]).map(Attempt::Rows).collect()
                }
            },
        };
        self.attempts(attempts, failure)
    }

    /// Divides the rows by what they ask of `value`.
    fn plan<'a>(&mut self, value: Var, rows: Vec<Row<'a>>) -> Vec<Attempt<'a>> {
        let mut expanded = Vec::new();
        let mut pending: Vec<_> = rows.into_iter().rev().collect();
        while let Some(mut row) = pending.pop() {
            match row.test(value) {
                Some(Pattern::Or(alternatives)) if !row.guarded => {
                    let mut rest = row.clone();
                    rest.take(value);
                    if !self.spend((rest.weight() - 1) * alternatives.len()) {
                        expanded.push(row);
                        continue;
                    }
                    for alternative in alternatives.iter().rev() {
                        row = rest.clone();
                        row.add(value, alternative);
                        pending.push(row);
                    }
                }
                _ => expanded.push(row),
            }
        }

        // Rows that ignore the value are copied into every branch only if later rows test it again.
        let tested = expanded.iter().rposition(|row| row.test(value).is_some()).map_or(0, |index| index + 1);
        let ignoring = || expanded[..tested].iter().filter(|row| row.test(value).is_none());
        let cost = ignoring().map(Row::weight).sum::<usize>() * tested;
        let copy = ignoring().all(|row| !row.guarded) && self.spend(cost);
        let mut attempts = Vec::new();
        for (index, row) in expanded.into_iter().enumerate() {
            let test = row.test(value);
            let switches = test.is_some() || copy && index < tested;
            match attempts.last_mut() {
                _ if matches!(test, Some(Pattern::Or(_))) => attempts.push(Attempt::Alternatives(value, row)),
                Some(Attempt::Switch(_, rows)) if switches => rows.push(row),
                _ if test.is_some() => attempts.push(Attempt::Switch(value, vec![row])),
                Some(Attempt::Rows(rows)) => rows.push(row),
                _ => attempts.push(Attempt::Rows(vec![row])),
            }
        }
        attempts
    }

    fn spend(&mut self, cost: usize) -> bool {
        self.budget.checked_sub(cost).map(|left| self.budget = left).is_some()
    }

    fn attempts(&mut self, attempts: Vec<Attempt>, failure: Failure) -> Expr {
        let count = attempts.len();
        let mut entry = None;
        let mut blocks = Vec::new();
        for (index, attempt) in attempts.into_iter().enumerate() {
            let next = if index + 1 == count { failure } else { Some(self.code.label()) };
            let open = self.code.open();
            let tail = match attempt {
                Attempt::Rows(rows) => self.block(rows, next).into(),
                Attempt::Switch(value, rows) => self.switch(value, rows, next),
                Attempt::Alternatives(value, row) => self.alternatives(value, row, next),
            };
            blocks.push((entry, self.code.close(open, tail)));
            entry = next;
            if !next.is_some_and(|label| self.jumps.contains_key(&label)) {
                break;
            }
        }
        let mut first = Expr::Unreachable;
        for (entry, block) in blocks.into_iter().rev() {
            match entry {
                Some(label) => self.define(label, Vec::new(), block, count <= NESTED_ATTEMPTS),
                None => first = self.code.splice(block),
            }
        }
        first
    }

    fn leaf(&mut self, row: &Row, failure: Failure) -> Expr {
        let exit = &mut self.exits[row.exit];
        let values: FxHashMap<Var, Var> = row.bound.iter().copied().collect();
        let (label, code) = (exit.label, &mut *self.code);
        let value = |&var: &Var| {
            let ty = code.type_of(var);
            let value = code.reshape(values[&var], ty);
            code.atom(ty, value)
        };
        let args: Vec<_> = exit.variables.iter().map(value).collect();
        let Some(guard) = exit.guard.take() else { return self.jump(label, args) };
        for (var, value) in std::mem::take(&mut exit.variables).into_iter().zip(args) {
            self.code.push(Stmt::Let(var, Expr::Atom(value)));
        }
        let holds = self.code.atom(Type::BOOL, guard.into());
        Expr::branch(holds, self.jump(label, Vec::new()), self.fail(failure))
    }

    /// Matches the alternatives by themselves, and then the rest of the row once.
    fn alternatives(&mut self, value: Var, mut row: Row, failure: Failure) -> Expr {
        let pattern = row.take(value).expect("the row has alternatives for the value");
        let variables = pattern.variables();
        let builder = &mut self.code.builder;
        let params = builder.vars(&variables.iter().map(|&var| builder.type_of(var)).collect::<Vec<_>>());
        let label = builder.label();
        row.bound.extend(variables.iter().copied().zip(params.iter().copied()));
        self.exits.push(Exit { label, variables, guard: None });
        let mut alone = Row { exit: self.exits.len() - 1, guarded: false, tests: Vec::new(), bound: Vec::new() };
        alone.add(value, pattern);

        let tests = self.block(vec![alone], failure);
        let rest = self.block(vec![row], failure);
        self.define(label, params, rest, true);
        self.code.splice(tests)
    }

    fn switch(&mut self, value: Var, rows: Vec<Row>, failure: Failure) -> Expr {
        let mut branches: IndexMap<Head, Vec<(Row, &[Pattern])>, FxBuildHasher> = IndexMap::default();
        let mut others: Vec<Row> = Vec::new();
        for mut row in rows {
            if let Some((head, fields)) = row.take(value).and_then(Pattern::head) {
                let earlier = || others.iter().map(|row| (row.clone(), &[][..])).collect();
                branches.entry(head).or_insert_with(earlier).push((row, fields));
            } else {
                branches.values_mut().for_each(|rows| rows.push((row.clone(), &[])));
                others.push(row);
            }
        }
        let ty = self.code.type_of(value);
        let constructors = self.code.constructor_count(ty);
        let open_ended = constructors != Some(branches.len()) && (failure.is_some() || !others.is_empty());
        let mut arms = Vec::new();
        let mut searched = Vec::new();
        for (head, rows) in branches {
            let block = self.branch(value, &head, rows, failure);
            match head {
                Head::Constructor(_) if constructors == Some(1) => return block.into(),
                Head::Constructor(index) if ty == Type::BOOL => arms.push((Case::Bool(index == 1), block)),
                Head::Constructor(index) => arms.push((Case::Constructor(index), block)),
                Head::Literal(Literal::Int(number)) => arms.push((Case::Int(number), block)),
                Head::Literal(Literal::Char(character)) => arms.push((Case::Char(character), block)),
                Head::Literal(literal) => searched.push((literal, block)),
            }
        }
        if searched.is_empty() {
            let complete = constructors == Some(arms.len());
            let default = (open_ended || !complete).then(|| Box::new(self.block(others, failure)));
            return Expr::Match { value: value.into(), arms, default };
        }
        searched.order_by(|(left, _), (right, _)| match (left, right) {
            (Literal::String(left), Literal::String(right)) => left.cmp(right),
            (Literal::Float(left), Literal::Float(right)) => f64::from_bits(*left).total_cmp(&f64::from_bits(*right)),
            (Literal::Word(left), Literal::Word(right)) => left.cmp(right),
            _ => std::cmp::Ordering::Equal,
        });
        let absent = self.code.label();
        let search = self.search(value, searched, absent);
        let default = self.block(others, failure);
        self.define(absent, Vec::new(), default, true);
        self.code.splice(search)
    }

    /// Loads the fields that the rows look at, and goes on with them.
    fn branch<'a>(&mut self, value: Var, head: &Head, mut rows: Vec<(Row<'a>, &'a [Pattern])>, next: Failure) -> Block {
        let open = self.code.open();
        if let Head::Constructor(constructor) = *head {
            let ty = self.code.type_of(value);
            let mut loaded = Vec::new();
            for (index, ty) in self.code.field_types(ty, constructor).into_iter().enumerate() {
                if rows.iter().any(|(_, fields)| !matches!(fields.get(index), None | Some(Pattern::Any))) {
                    let load = Expr::Field { value, constructor, index: index as u32 };
                    loaded.push((index, self.code.bind(ty, load)));
                }
            }
            for (row, fields) in rows.iter_mut().filter(|(_, fields)| !fields.is_empty()) {
                loaded.iter().rev().for_each(|&(index, field)| row.add(field, &fields[index]));
            }
        }
        let rest = self.block(rows.into_iter().map(|(row, _)| row).collect(), next);
        self.code.close(open, rest.into())
    }

    fn search(&mut self, value: Var, mut cases: Vec<(Literal, Block)>, absent: Label) -> Block {
        let (prim, literal, then, otherwise) = match cases.len() {
            0 => return self.jump(absent, Vec::new()).into(),
            1..=LINEAR_SEARCH => {
                let (literal, block) = cases.remove(0);
                (Prim::Equal, literal, block, self.search(value, cases, absent))
            }
            count => {
                let upper = cases.split_off(count / 2);
                (Prim::Less, upper[0].0.clone(), self.search(value, cases, absent), self.search(value, upper, absent))
            }
        };
        self.code.block(|builder| {
            let test = Expr::prim(prim, &[literal.ty()], [value.into(), literal.into()]);
            Expr::branch(builder.bind(Type::BOOL, test), then, otherwise)
        })
    }

    fn fail(&mut self, failure: Failure) -> Expr {
        failure.map_or(Expr::Unreachable, |label| self.jump(label, Vec::new()))
    }

    fn jump(&mut self, label: Label, args: Vec<Atom>) -> Expr {
        *self.jumps.entry(label).or_default() += 1;
        Expr::Jump(label, args)
    }

    /// Every jump to `label` has been made.
    fn define(&mut self, label: Label, params: Vec<Var>, body: Block, may_inline: bool) {
        match self.jumps.get(&label) {
            None => {}
            Some(1) if may_inline => drop(self.inlined.insert(label, (params, body))),
            Some(_) => self.code.join(label, params, body),
        }
    }

    fn inline(&mut self, block: &mut Block) {
        let mut pending = vec![block];
        while let Some(block) = pending.pop().filter(|_| !self.inlined.is_empty()) {
            while let Expr::Jump(label, args) = &mut block.tail
                && let Some((params, body)) = self.inlined.remove(label)
            {
                let values = std::mem::take(args).into_iter().map(Expr::Atom);
                block.stmts.extend(params.into_iter().zip(values).map(|(param, value)| Stmt::Let(param, value)));
                block.stmts.extend(body.stmts);
                block.tail = body.tail;
            }
            pending.extend(block.stmts.iter_mut().filter_map(|stmt| match stmt {
                Stmt::Join(join) => Some(&mut join.body),
                _ => None,
            }));
            if let Expr::Match { arms, default, .. } = &mut block.tail {
                pending.extend(arms.iter_mut().map(|(_, block)| block).chain(default.as_deref_mut()));
            }
        }
    }
}
