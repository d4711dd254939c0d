//! Specialisation by type: one copy of each function, data type, effect and operation for each list of type
//! arguments at which the program's exports can reach it.
//!
//! ```text
//! fn same<t0>(a: t0, b: t0) { #equal<t0>(a, b) }  =>  fn same(a: Int, b: Int) { #equal<Int>(a, b) }
//! same<Int>(1, 2)                                     fn same(a: String, b: String) { string_equal(a, b) }
//! same<String>("a", "b")
//! ```
//!
//! A handler needs a clause for each instantiation of an operation that anything performs, and those clauses may
//! perform more. So a function with a handler is copied again whenever its effect has gained operations, until
//! nothing changes.

mod body;
mod compare;
mod derive;
mod hash;
mod json;
mod rows;
mod show;
mod types;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::abi::{Caller, Support};
use crate::base::arena::{Arena, Id};
use crate::base::diagnostic::Diagnostic;
use crate::base::order::Order;
use crate::base::source::Span;
use crate::core::analysis::shows_discards;
use crate::core::{DataId, DataShape, EffectId, Export, Function, FunctionId, Program, Type};
use derive::Derived;
use types::Declarations;

/// How many functions and data types specialisation may make beyond those that were declared.
const MAX_INSTANCES: usize = 200_000;
/// How many names one type may take to write out.
const MAX_TYPE_SIZE: u32 = 20_000;

pub fn specialise(program: Program) -> Result<Program, Diagnostic> {
    specialise_for(Consumer::Optimiser, &program)
}

/// The reference machine runs generic code, and has no types at run time. Only JSON and rows need them.
pub fn for_machine(program: Program) -> Result<Program, Diagnostic> {
    let derives_json = program.support.contains_key(&Support::JsonDecode);
    if derives_json || program.types.has_rows() { specialise_for(Consumer::Machine, &program) } else { Ok(program) }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Consumer {
    Optimiser,
    /// It compares and shows values by itself, which checks the derived code.
    Machine,
}

fn specialise_for(consumer: Consumer, program: &Program) -> Result<Program, Diagnostic> {
    let mut specialiser = Specialiser::new(consumer, program);
    let exports = program
        .exports
        .iter()
        .map(|export| Export { name: export.name.clone(), function: specialiser.function(export.function, Vec::new()) })
        .collect();
    // The other support functions are only called from Core, and so are kept just where they are used.
    let is_kept = |support: Support| match consumer {
        Consumer::Optimiser => support.last_caller() > Caller::Specialiser,
        Consumer::Machine => support.module() == Support::ShowString.module(),
    };
    let support = (program.support.iter())
        .filter(|&(&support, _)| is_kept(support))
        .map(|(&support, &function)| (support, specialiser.function(function, Vec::new())))
        .collect();
    let functions = specialiser.finish()?;
    let Declarations { types, data, effects, .. } = specialiser.declarations;
    let program = Program { types, data, effects, functions, exports, support, ..Program::default() };
    Ok(Program { shows_discards: shows_discards(&program), ..program })
}

/// What a function of the specialised program is made from. Its types belong to that program.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Recipe {
    Instance(FunctionId, Vec<Type>),
    Derived(Derived, Type),
}

struct Specialiser<'a> {
    consumer: Consumer,
    source: &'a Program,
    declarations: Declarations<'a>,
    /// Indexed by the new function's id.
    recipes: IndexSet<Recipe, FxBuildHasher>,
    /// For each recipe, the function of the user's own that first needed it.
    causes: Vec<Option<Span>>,
    cause: Option<Span>,
    /// The functions that handle each effect, and how many operations it had when they were copied.
    handlers: FxHashMap<(FunctionId, EffectId), usize>,
    /// The source's recursive data types, once they are asked for.
    recursive: Option<FxHashSet<DataId>>,
}

impl<'a> Specialiser<'a> {
    fn new(consumer: Consumer, source: &'a Program) -> Self {
        Self {
            consumer,
            source,
            declarations: Declarations::new(source),
            recipes: IndexSet::default(),
            causes: Vec::new(),
            cause: None,
            handlers: FxHashMap::default(),
            recursive: None,
        }
    }

    fn request(&mut self, recipe: Recipe) -> FunctionId {
        let (index, new) = self.recipes.insert_full(recipe);
        if new {
            self.causes.push(self.cause);
        }
        FunctionId::from_index(index)
    }

    fn function(&mut self, function: FunctionId, types: Vec<Type>) -> FunctionId {
        self.request(Recipe::Instance(function, types))
    }

    fn support(&mut self, support: Support, types: Vec<Type>) -> FunctionId {
        self.function(self.source.support[&support], types)
    }

    fn finish(&mut self) -> Result<Arena<FunctionId, Function>, Diagnostic> {
        let mut functions = Arena::default();
        loop {
            while functions.len() < self.recipes.len() {
                functions.push(self.make(FunctionId::from_index(functions.len()))?);
            }
            if self.consumer == Consumer::Machine {
                self.keep_views();
            }
            let mut stale: Vec<FunctionId> = (self.handlers.iter())
                .filter(|&(&(_, effect), &known)| known < self.declarations.effects[effect].operations.len())
                .map(|(&(function, _), _)| function)
                .collect();
            if stale.is_empty() && functions.len() == self.recipes.len() {
                return Ok(functions);
            }
            stale.order();
            stale.dedup();
            for id in stale {
                functions[id] = self.make(id)?;
            }
        }
    }

    fn keep_views(&mut self) {
        for data in self.declarations.data.ids() {
            if let Some((origin, arguments)) = self.declarations.origin(data)
                && let DataShape::View(view) = self.source.data[origin].shape
            {
                let view = view.map(|function| self.function(function, arguments.clone()));
                self.declarations.data[data].shape = DataShape::View(view);
            }
        }
    }

    fn make(&mut self, id: FunctionId) -> Result<Function, Diagnostic> {
        self.cause = self.causes[id.index()];
        let function = match self.recipes[id.index()].clone() {
            Recipe::Instance(function, types) => {
                let source = &self.source.functions[function];
                if self.cause.is_none() || source.module().is_empty() {
                    self.cause = Some(source.span);
                }
                body::instantiate(self, id, source, types)
            }
            Recipe::Derived(derived, ty) => self.derive(derived, ty),
        };
        let span = self.cause.unwrap_or(function.span);
        let declared = self.source.functions.len() + self.source.data.len();
        if self.declarations.largest > MAX_TYPE_SIZE {
            Err(Diagnostic::error(span, "this function needs a type that is too large to compile")
                .note(format!("written out, the type would have more than {MAX_TYPE_SIZE} parts"))
                .note("functions and types are specialised for each type that they are used at")
                .hint("do not use a function, operation or type at ever larger types, or name a part with `type`"))
        } else if self.recipes.len() + self.declarations.data.len() > declared + MAX_INSTANCES {
            Err(Diagnostic::error(span, "this function needs too many specialised copies of functions and types")
                .note(format!("there is one for each type that they are used at, and the limit is {MAX_INSTANCES}"))
                .hint("do not use a function, operation or type at ever larger types"))
        } else {
            Ok(function)
        }
    }
}
