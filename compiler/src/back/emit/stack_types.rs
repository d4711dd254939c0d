//! The types, the tags and the table that a module declares for stack switching.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use wasm_encoder::{
    CompositeInnerType, CompositeType, ContType, FuncType, Handle, HeapType, Instruction, NameMap, NameSection,
    RefType, SubType, TypeSection, ValType,
};

use crate::back::ir::{Kind, Stacks, TagId};

// These two come first among the types.
pub const WORKER_TYPE: u32 = 0;
pub const STACK_TYPE: u32 = 1;
pub const STACK: RefType = RefType { nullable: true, heap_type: HeapType::Concrete(STACK_TYPE) };

/// Place 0 of the table is for no stack, and each stack makes room for the next.
pub const FIRST_PLACES: u64 = 2;
pub const MOST_PLACES: u64 = 1 << 15;

pub struct StackTypes<'a> {
    stacks: &'a Stacks,
    pub table: u32,
    /// Those in use, in the order of their indices. `None` is that of `switch`.
    tags: IndexSet<Option<TagId>, FxBuildHasher>,
}

impl<'a> StackTypes<'a> {
    pub fn new(stacks: &'a Stacks, table: u32) -> Self {
        StackTypes { stacks, table, tags: IndexSet::default() }
    }

    fn index(&mut self, tag: Option<TagId>) -> u32 {
        self.tags.insert_full(tag).0 as u32
    }

    pub fn suspend(&mut self, tag: TagId) -> Instruction<'static> {
        Instruction::Suspend(self.index(Some(tag)))
    }

    pub fn switch(&mut self) -> Instruction<'static> {
        Instruction::Switch { cont_type_index: STACK_TYPE, tag_index: self.index(None) }
    }

    /// The first tag leaves the innermost block.
    pub fn resume(&mut self, tags: impl Iterator<Item = TagId>, symmetric: bool) -> Instruction<'static> {
        let mut handles =
            Vec::from_iter((0..).zip(tags).map(|(label, tag)| Handle::OnLabel { tag: self.index(Some(tag)), label }));
        handles.extend(symmetric.then(|| Handle::OnSwitch { tag: self.index(None) }));
        Instruction::Resume { cont_type_index: STACK_TYPE, resume_table: handles.into() }
    }

    /// Parameters and results.
    pub fn tag_types(&self) -> Vec<(&'a [Kind], &'a [Kind])> {
        let Stacks { tags, wakes_with, .. } = self.stacks;
        self.tags.iter().map(|tag| tag.map(|tag| (&tags[tag].1[..], &wakes_with[..])).unwrap_or_default()).collect()
    }

    pub fn name(&self, section: &mut NameSection) {
        let [mut types, mut tables, mut tags] = [(); 3].map(|()| NameMap::new());
        types.append(STACK_TYPE, "stack");
        tables.append(self.table, "stacks");
        for (index, tag) in (0..).zip(&self.tags) {
            tags.append(index, tag.map_or("turn", |tag| &self.stacks.tags[tag].0));
        }
        section.types(&types);
        section.tables(&tables);
        section.tags(&tags);
    }
}

/// A worker never returns, so a stack has no results.
pub fn declare(types: &mut TypeSection, wakes_with: &[ValType]) {
    let pair = [
        CompositeInnerType::Func(FuncType::new(wakes_with.iter().copied(), [])),
        CompositeInnerType::Cont(ContType(WORKER_TYPE)),
    ];
    let pair = pair.map(|inner| SubType {
        is_final: true,
        supertype_idx: None,
        composite_type: CompositeType { inner, shared: false, descriptor: None, describes: None },
    });
    if wakes_with.contains(&ValType::Ref(STACK)) {
        types.ty().rec(pair);
    } else {
        pair.iter().for_each(|ty| types.ty().subtype(ty));
    }
}
