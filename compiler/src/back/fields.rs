//! Reads all that is wanted of a record before one of its fields is passed on, so that the record can be gone by then.
//!
//! ```text
//! let memory = vm.memory              =>  let memory = vm.memory
//! let changed = set(memory, at, 1)        let pc = vm.pc
//! Vm(changed, vm.pc + 1)                  let changed = set(memory, at, 1)
//!                                         Vm(changed, pc + 1)
//! ```
//!
//! Otherwise the record would still hold the array, and `set` would copy it. A record that is a few words and no block
//! needs none of this, and it is no use to one that is still needed whole.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ir::Kind;
use super::layout::{Form, Layouts};
use crate::base::arena::Arena;
use crate::core::{Block, Expr, Prim, Program, Stmt, Type, TypeKind, Var, Variable};

pub fn read_fields_early(program: &mut Program, small: bool) {
    let mut layouts = Layouts::new(program, small);
    let mut changes = Vec::new();
    for (id, function) in program.functions.iter() {
        let Some(body) = function.code() else { continue };
        let mut survey = Survey { program, layouts: &mut layouts, vars: &function.vars, found: Found::default() };
        survey.block(body);
        let mut records = survey.found.records;
        records.retain(|_, record| record.is_read_late && !record.is_needed_whole);
        changes.extend((!records.is_empty()).then_some((id, records)));
    }
    for (id, records) in changes {
        let function = &mut program.functions[id];
        let mut early: FxHashMap<(Var, u32), Var> = FxHashMap::default();
        let mut reads: FxHashMap<Var, Vec<Stmt>> = FxHashMap::default();
        for (value, record) in records {
            for (index, ty) in record.fields {
                let field = function.vars.push(Variable { name: None, ty });
                early.insert((value, index), field);
                reads.entry(value).or_default().push(Stmt::Let(field, Expr::Field { value, constructor: 0, index }));
            }
        }
        let params = function.params.clone();
        let Some(body) = function.code_mut() else { continue };
        body.walk_exprs_mut(&mut |expr| {
            if let Expr::Field { value, index, .. } = *expr
                && let Some(&field) = early.get(&(value, index))
            {
                *expr = Expr::Atom(field.into());
            }
        });
        read_at_binders(body, &params, &mut reads);
    }
}

/// `bound` are in scope from the start of the block.
fn read_at_binders(block: &mut Block, bound: &[Var], reads: &mut FxHashMap<Var, Vec<Stmt>>) {
    let mut stmts = Vec::from_iter(bound.iter().filter_map(|var| reads.remove(var)).flatten());
    for mut stmt in std::mem::take(&mut block.stmts) {
        let mut after = None;
        match &mut stmt {
            Stmt::Let(var, expr) => {
                in_expr(expr, reads);
                after = reads.remove(var);
            }
            Stmt::Join(join) => read_at_binders(&mut join.body, &join.params, reads),
            Stmt::Functions(group) => {
                group.iter_mut().for_each(|(_, lambda)| read_at_binders(&mut lambda.body, &lambda.params, reads))
            }
            other => other.for_each_block_mut(&mut |inner| read_at_binders(inner, &[], reads)),
        }
        stmts.push(stmt);
        stmts.extend(after.into_iter().flatten());
    }
    block.stmts = stmts;
    in_expr(&mut block.tail, reads);
}

fn in_expr(expr: &mut Expr, reads: &mut FxHashMap<Var, Vec<Stmt>>) {
    match expr {
        Expr::Lambda(lambda) => read_at_binders(&mut lambda.body, &lambda.params, reads),
        Expr::Handle(handle) => {
            read_at_binders(&mut handle.body, &[], reads);
            handle.on_return.iter_mut().for_each(|(value, block)| read_at_binders(block, &[*value], reads));
            handle.clauses.iter_mut().for_each(|clause| read_at_binders(&mut clause.body, &clause.params, reads));
        }
        other => other.for_each_block_mut(&mut |inner| read_at_binders(inner, &[], reads)),
    }
}

#[derive(Default)]
struct Record {
    fields: BTreeMap<u32, Type>,
    /// A field is read after one has been passed on.
    is_read_late: bool,
    is_needed_whole: bool,
}

#[derive(Default)]
struct Found {
    records: BTreeMap<Var, Record>,
    /// What each value with a block in it is a field of.
    origins: FxHashMap<Var, Var>,
    /// The records that have had a field passed on along the present path, in order and as a set.
    lent: Vec<Var>,
    is_lent: FxHashSet<Var>,
}

/// Goes through the code in the order in which it runs.
struct Survey<'a, 'p> {
    program: &'a Program,
    layouts: &'a mut Layouts<'p>,
    vars: &'a Arena<Var, Variable>,
    found: Found,
}

impl Survey<'_, '_> {
    fn block(&mut self, block: &Block) {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(var, expr) => {
                    self.expr(expr);
                    if let Expr::Field { value, .. } = expr
                        && self.layouts.of(self.vars[*var].ty).kinds.contains(&Kind::Pointer)
                    {
                        self.found.origins.insert(*var, *value);
                    }
                }
                Stmt::Join(_) => {}
                _ => {
                    stmt.for_each_use(&mut |&var| self.use_whole(var, true));
                    stmt.for_each_block(&mut |inner| self.block(inner));
                }
            }
        }
        self.expr(&block.tail);
        for stmt in block.stmts.iter().rev() {
            if let Stmt::Join(join) = stmt {
                self.block(&join.body);
            }
        }
    }

    fn expr(&mut self, expr: &Expr) {
        match *expr {
            Expr::Field { value, index, .. } => {
                let Some(ty) = self.field_type(self.vars[value].ty, index) else { return };
                let record = self.found.records.entry(value).or_default();
                record.fields.insert(index, ty);
                record.is_read_late |= self.found.is_lent.contains(&value);
            }
            Expr::Match { .. } => {
                let (start, mut in_any_arm) = (self.found.lent.len(), Vec::new());
                expr.for_each_block(&mut |arm| {
                    self.block(arm);
                    let lent = self.found.lent.split_off(start);
                    lent.iter().for_each(|record| _ = self.found.is_lent.remove(record));
                    in_any_arm.extend(lent);
                });
                in_any_arm.into_iter().for_each(|record| self.lend(record));
            }
            _ => {
                let only_reads = matches!(expr, Expr::Prim { prim: Prim::Element | Prim::Load8 | Prim::Load32, .. });
                expr.for_each_use(&mut |&var| self.use_whole(var, !only_reads));
                expr.for_each_block(&mut |inner| self.block(inner));
                // These have no one place where they are bound.
                if let Expr::Handle(handle) = expr {
                    handle.params.iter().for_each(|(param, _)| _ = self.found.records.remove(param));
                }
            }
        }
    }

    fn use_whole(&mut self, mut var: Var, is_passed_on: bool) {
        if let Some(record) = self.found.records.get_mut(&var) {
            record.is_needed_whole |= self.found.is_lent.contains(&var);
        }
        while let Some(&record) = self.found.origins.get(&var).filter(|_| is_passed_on) {
            self.lend(record);
            var = record;
        }
    }

    fn lend(&mut self, record: Var) {
        if self.found.is_lent.insert(record) {
            self.found.lent.push(record);
        }
    }

    /// Nothing unless `record` is a block, of its type's only constructor.
    fn field_type(&mut self, record: Type, index: u32) -> Option<Type> {
        let ty = match &self.program.types[record] {
            TypeKind::Tuple(items) => items[index as usize],
            TypeKind::Data(data, _) => match &self.program.data[*data].constructors[..] {
                [only] => only.fields[index as usize].ty,
                _ => return None,
            },
            _ => return None,
        };
        matches!(self.layouts.of(record).form, Form::Boxed).then_some(ty)
    }
}
