//! The functions in a constant were made with no effects, so they fit where there are more.
//!
//! ```text
//! const rules: List<Rule>      is a  List<Rule<[]>>
//! rules ++ [Rule(log)]         uses it as a  List<Rule<[..?]>>
//! ```
//!
//! That holds of the functions that the constant gives out. One that it takes in, as a parameter or through a `Ref`,
//! must still have no effects.

use rustc_hash::{FxHashMap, FxHashSet};

use super::BodyChecker;
use crate::core::DataId;
use crate::front::segue::check::types::{Head, Tail, Ty};

impl BodyChecker<'_> {
    /// The type at which a constant of type `ty` is used.
    pub(super) fn constant_type(&mut self, ty: Ty) -> Ty {
        let opened = match self.store().as_function(ty) {
            // Any function fits where there are more effects, so its own row can stay.
            Some(function) => match self.opened(function.result, &mut FxHashMap::default()) {
                result if result == function.result => ty,
                result => self.world.store.function(&function.params, result, function.row),
            },
            None => self.opened(ty, &mut FxHashMap::default()),
        };
        if opened != ty && self.keeps_choices_open() { opened } else { ty }
    }

    fn opened(&mut self, ty: Ty, done: &mut FxHashMap<Ty, Ty>) -> Ty {
        let Some(head) = self.store().head(ty) else { return ty };
        if let Some(&known) = done.get(&ty) {
            return known;
        }
        let opened = if matches!(head, Head::Row | Head::Closed) {
            let row = self.store().row(ty);
            let more = if row.tail == Tail::Closed { self.unknown_row() } else { return ty };
            self.world.store.extend(row.effects.into_iter().map(|(_, effect)| effect), more)
        } else {
            let mut arguments = self.store().arguments(ty).to_vec();
            for (position, argument) in arguments.iter_mut().enumerate() {
                let opened = self.opened(*argument, done);
                if opened != *argument && self.only_gives(ty, position, &mut FxHashSet::default()) {
                    *argument = opened;
                }
            }
            if arguments == self.store().arguments(ty) { ty } else { self.world.store.term(head, &arguments) }
        };
        done.insert(ty, opened);
        opened
    }

    /// Whether a value of type `ty` gives out, and never takes in, what its argument at `position` stands for.
    fn only_gives(&self, ty: Ty, position: usize, seen: &mut FxHashSet<(DataId, usize)>) -> bool {
        match self.store().head(ty) {
            Some(Head::Function) => position + 2 >= self.store().arguments(ty).len(),
            Some(Head::Row) => position == 1,
            Some(Head::Ref | Head::Instance | Head::Effect(_)) => false,
            Some(Head::Data(data)) if seen.insert((data, position)) => {
                let info = &self.world.data[data];
                let is_row = position == info.params.len();
                let variable = if is_row { Head::Rest(0) } else { Head::Param { index: position as u32, level: 0 } };
                let mut fields = info.constructors.iter().flat_map(|constructor| &constructor.fields);
                // The library keeps some values in untyped form, so a parameter that no field shows proves nothing.
                let is_shown = fields.clone().any(|field| self.store().mentions(&[field.ty], variable));
                is_shown && fields.all(|field| self.is_only_given(field.ty, variable, seen))
            }
            _ => true,
        }
    }

    fn is_only_given(&self, ty: Ty, variable: Head, seen: &mut FxHashSet<(DataId, usize)>) -> bool {
        self.store().arguments(ty).iter().enumerate().all(|(position, &argument)| {
            !self.store().mentions(&[argument], variable)
                || (self.only_gives(ty, position, seen) && self.is_only_given(argument, variable, seen))
        })
    }
}
