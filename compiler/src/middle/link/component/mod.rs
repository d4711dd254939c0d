//! The core module of a component: its exports and imports follow the canonical ABI.
//!
//! ```text
//! export total: func(line: line) -> u32  =>  export "total" = fn(address, length) {
//!                                              handle fit(total(Line(lift_bytes(address, length)))) with {
//!                                                look_up(item) -> k => k(import "look-up"(contents(item), length(item)))
//!                                              }
//!                                            }
//! ```
//!
//! [`plan`] finds the `export fn` for each function of the world, which [`derive`] makes if none is given. [`pairing`]
//! lays a WIT type beside a Segue type, and [`convert`] turns wit-bindgen's instructions for the pair into Core. The
//! library reaches WASI by the same means, in [`library`].

mod channels;
mod convert;
mod derive;
mod exports;
mod imports;
mod library;
mod lists;
mod needs;
mod pairing;
mod plan;
mod resources;
mod side;
mod state;
mod variants;

use rustc_hash::FxHashSet;
pub use state::{State, Wrapping};

use self::plan::Plan;
use super::{Entries, Linker, Target};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::core::{Entry, Program};
use crate::front::wit::Packages;
use crate::front::wit::wasi::Wasi;

/// What a program was loaded with.
#[derive(Clone, Debug, Default)]
pub struct Setting {
    pub packages: Option<Packages>,
    /// Whether the world is to be one of theirs. Otherwise it is derived.
    pub names_world: bool,
    /// The paths of the modules that were made from them.
    pub generated: FxHashSet<String>,
    pub wasi: Wasi,
}

/// All the ways in which a program does not fit the world that is named, and what is likely to surprise.
pub fn conform(program: &Program, setting: &Setting, start: Span) -> Vec<Diagnostic> {
    let entries = Vec::from_iter(program.entries.iter().filter(|entry| Entries::All.includes(entry.kind)).cloned());
    match Plan::sides(program, setting, &entries, start) {
        Ok(sides) => Plan::new(program, setting, &sides, (&entries, Entries::All), start).diagnostics,
        Err(error) => vec![error],
    }
}

impl Linker<'_> {
    pub(super) fn component(&mut self, entries: &[Entry], chosen: Entries) -> Result<(), Diagnostic> {
        let start = self.span;
        let mut entries = entries.to_vec();
        if self.target == Target::Http {
            self.check_service(&mut entries)?;
        }
        if self.program.boundary.offers.is_empty() {
            let error = Diagnostic::error(start, "this program was not loaded to be a component");
            return Err(error.hint("load it with `Program::load_for`"));
        }
        let setting = self.setting;
        let sides = Plan::sides(self.program, setting, &entries, start)?;
        let plan = Plan::new(self.program, setting, &sides, (&entries, chosen), start);
        if let Some(error) = plan.first_error() {
            return Err(error);
        }
        self.has_tasks = plan.exports.iter().any(|export| export.root.is_some());
        self.replace_library(&plan);
        self.bind_operations(&plan);
        plan.exports.iter().for_each(|export| self.export_function(&plan, export));
        self.export_destructors(&plan);
        self.span = start;
        self.bind_library(&sides.library);
        self.interface.wrapping = Some(self.finish_component(&plan));
        Ok(())
    }
}
