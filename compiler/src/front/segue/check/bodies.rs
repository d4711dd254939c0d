//! Decides which functions have their bodies checked, and checks them.

use super::erase::Eraser;
use super::focus::Focus;
use super::generics::Generics;
use super::modules::{ModuleId, Modules};
use super::world::World;
use super::{body, support, tree};
use crate::base::arena::Id;
use crate::base::source::Sources;
use crate::core::FunctionId;
use crate::front::segue::syntax::ast::ItemKind;

pub struct Bodies {
    pub eraser: Eraser,
    pub generics: Generics,
    /// For each function, those that it uses.
    pub uses: Vec<Vec<usize>>,
    pub seen: Vec<bool>,
}

impl Bodies {
    pub fn new(world: &World) -> Self {
        let (uses, seen) = (vec![Vec::new(); world.functions.len()], vec![false; world.functions.len()]);
        Bodies { eraser: Eraser::new(world), generics: Generics::default(), uses, seen }
    }

    /// The library is known to be right, so unless `whole_library` is set only what the program reaches of it is checked.
    pub fn check_all(&mut self, world: &mut World, modules: &mut Modules, sources: &Sources, whole_library: bool) {
        let is_root = |id: &FunctionId| {
            let module = world.functions[*id].origin.module;
            whole_library
                || world.functions[*id].attributes.offers.is_some()
                || module == ModuleId::MAIN
                || !modules[module].embedded
        };
        let views = world.data.values().filter_map(|data| data.view).flat_map(|view| [view.shown, view.compared]);
        let mut work: Vec<_> = views.chain(world.functions.ids().filter(is_root).rev()).collect();
        while let Some(function) = work.pop().or_else(|| support::next_needed(&self.eraser, &self.seen)) {
            work.extend(self.check(world, modules, sources, function));
        }
        self.forget_unseen();
    }

    /// Gives the doubtful modules that were checked, and whether that was all of them.
    pub fn check_focus(
        &mut self,
        world: &mut World,
        modules: &mut Modules,
        sources: &Sources,
        focus: &mut Focus,
    ) -> (Vec<(ModuleId, u64)>, bool) {
        let mut own = vec![Vec::new(); modules.len()];
        world.functions.iter().rev().for_each(|(id, info)| own[info.origin.module.index()].push(id));
        let is_wanted = |id: &ModuleId| *id == ModuleId::MAIN || (focus.wants)(&sources.files[modules[*id].file]);
        let (wanted, mut doubtful) =
            (Vec::from_iter(modules.ids().filter(is_wanted)), focus.doubtful(modules, sources));
        let mut check = |modules: &mut Modules, module: ModuleId| {
            let mut work = std::mem::take(&mut own[module.index()]);
            while let Some(function) = work.pop() {
                let used = self.check(world, modules, sources, function);
                work.extend(used.into_iter().filter(|&used| !world.functions[used].type_params.is_empty()));
            }
        };
        wanted.iter().for_each(|&module| check(modules, module));
        let count = doubtful.len();
        doubtful.retain(|&(module, _)| {
            let size = sources.files[modules[module].file].text.len();
            (wanted.contains(&module) || (focus.has_time_for)(size)).then(|| check(modules, module)).is_some()
        });
        self.forget_unseen();
        let is_complete = doubtful.len() == count;
        (doubtful, is_complete)
    }

    /// Gives the functions that it uses, unless it has been checked before.
    fn check(
        &mut self,
        world: &mut World,
        modules: &mut Modules,
        sources: &Sources,
        id: FunctionId,
    ) -> Vec<FunctionId> {
        if std::mem::replace(&mut self.seen[id.index()], true) {
            return Vec::new();
        }
        let (module, item) = (world.functions[id].origin.module, world.functions[id].origin.item);
        world.diagnostics.extend(modules[module].parse_body(item, sources));
        let Some((code, used)) = body::check(world, modules, sources, id, &mut self.eraser, &mut self.generics) else {
            return Vec::new();
        };
        self.eraser.program.functions[id].body = tree::Implementation::Code(Box::new(code));
        self.uses[id.index()] = used.iter().map(|used| used.index()).collect();
        // Its memory serves the next function, which makes a large program a good deal quicker to check.
        if let ItemKind::Function(source) = &mut modules[module].tree.items[item].kind {
            source.body = None;
        }
        used
    }

    fn forget_unseen(&mut self) {
        self.eraser.program.support.retain(|_, function| self.seen[function.index()]);
        self.eraser.program.boundary.replacements.retain(|replacement| self.seen[replacement.target.index()]);
    }
}
