//! `var`s and `Ref`s. A `var` is a few locals unless other code shares it.

use super::procedure::{Cleanup, ProcTranslator};
use super::translator::SharedShape;
use crate::abi::layout::{GRANULE, GUARD, HEADER, TRAILER_SIZE};
use crate::back::ir::{Kind, Operand, Role};
use crate::back::layout::Placement;
use crate::back::plan::Behaviour;
use crate::core::analysis::{count_uses, stays_in_sight};
use crate::core::{Atom, Block, Type, TypeKind, Var};

impl ProcTranslator<'_, '_> {
    fn content_kinds(&mut self, cell: Type) -> Vec<Kind> {
        match self.cx.program.types[cell] {
            TypeKind::Cell(content) | TypeKind::Ref(content) => self.cx.layouts.kinds(content),
            ref other => unreachable!("{other:?} is no cell"),
        }
    }

    fn is_shared(&self, cell: Var) -> bool {
        self.cx.plan.survey.shared_cells.contains(&(self.function, cell))
    }

    pub fn declare_cell(&mut self, cell: Var, first: &Atom) {
        let (kinds, values) = (self.content_kinds(self.source.vars[cell].ty), self.atom(first));
        let words = if self.is_shared(cell) {
            vec![self.shared_var(kinds, &values)]
        } else {
            kinds.into_iter().zip(values).map(|(kind, value)| self.code.copy(kind, value)).collect()
        };
        self.vars.insert(cell, words);
    }

    /// Where a resumption that holds the `var` may be copied, a guard on the context gives each copy its own value.
    pub fn shared_var(&mut self, kinds: Vec<Kind>, values: &[Operand]) -> Operand {
        let guarded = self.cx.plan.has_multi && self.facts.any(Behaviour::CAPTURES);
        let cell = self.new_cell(kinds, values, guarded);
        if guarded {
            self.push_node(GUARD, &[cell, Operand::I32(0)], Vec::new());
            self.open(Cleanup::Guard);
        }
        cell
    }

    /// The last statement that uses a `var`, if nothing can reach it afterwards. Its guard need not be copied from then on.
    pub fn end_of_var(&self, block: &Block, cell: Var) -> Option<usize> {
        let total = stays_in_sight(self.cx.program, block, cell).then(|| count_uses(block, cell))?;
        let mut seen = 0;
        block.stmts.iter().position(|stmt| {
            stmt.for_each_use(&mut |&var| seen += usize::from(var == cell));
            stmt.for_each_block(&mut |inner| seen += count_uses(inner, cell));
            seen == total
        })
    }

    pub fn new_cell(&mut self, kinds: Vec<Kind>, values: &[Operand], guarded: bool) -> Operand {
        let mut placement = Placement::new(&kinds, HEADER);
        let mut fields = placement.fill(values);
        if guarded {
            const { assert!(TRAILER_SIZE == 8, "one store clears the trailer") };
            fields.push((placement.end.next_multiple_of(GRANULE), Operand::I64(0)));
            placement.end += TRAILER_SIZE;
        }
        let shape = self.cx.shared_shape(SharedShape::Cell { kinds, guarded }, |_| placement.shape(Role::Plain));
        self.code.allocate(shape, fields)
    }

    pub fn get_cell(&mut self, cell: Var) -> Vec<Operand> {
        let (kinds, words) = (self.content_kinds(self.source.vars[cell].ty), self.vars[&cell].clone());
        if self.is_shared(cell) {
            self.read_cell(&kinds, words[0])
        } else {
            kinds.into_iter().zip(words).map(|(kind, word)| self.code.copy(kind, word)).collect()
        }
    }

    pub fn set_cell(&mut self, cell: Var, value: &Atom) -> Vec<Operand> {
        let (words, values) = (self.vars[&cell].clone(), self.atom(value));
        if self.is_shared(cell) {
            let kinds = self.content_kinds(self.source.vars[cell].ty);
            self.swap_cell(&kinds, words[0], &values);
        } else {
            self.code.assign(&words.iter().filter_map(|word| word.local()).collect::<Vec<_>>(), &values);
        }
        Vec::new()
    }

    pub fn read_cell(&mut self, kinds: &[Kind], cell: Operand) -> Vec<Operand> {
        Placement::new(kinds, HEADER).words.iter().map(|&(kind, offset)| self.code.load(kind, cell, offset)).collect()
    }

    pub fn swap_cell(&mut self, kinds: &[Kind], cell: Operand, values: &[Operand]) -> Vec<Operand> {
        let mut old = Vec::new();
        for (&(kind, offset), &value) in Placement::new(kinds, HEADER).words.iter().zip(values) {
            old.push(self.code.take(kind, cell, offset));
            self.code.store(cell, offset, value);
        }
        old
    }
}
