//! Frank's type checker: bidirectional, with an ambient ability (Lindley, McBride and McLaughlin, "Do be do be do",
//! 2017) and adaptors (Convent, Lindley, McBride and McLaughlin, "Doo bee doo bee doo", 2020).

mod clauses;
mod coverage;
mod declare;
pub mod display;
mod implicit;
mod resolve;
mod terms;
pub mod tree;
pub mod types;
mod unify;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::tree::{Module, OperatorId};
use self::types::{DeclarationId, Instance};
use super::syntax::ast::{self, Item, Word};
use crate::base::diagnostic::Diagnostic;
use crate::base::order::Order;
use crate::core::Name;

/// Built-in operators whose names end so are hidden from programs.
const PRIVATE: char = '_';

/// Checks the program's items in the scope of the built-in ones, which they may shadow.
pub fn check(builtins: &[Item], items: &[Item]) -> (Module, Vec<Diagnostic>) {
    let mut checker = Checker::default();
    checker.items(builtins, true);
    checker.values.retain(|name, _| !name.ends_with(PRIVATE));
    checker.items(items, false);
    checker.find_main();
    checker.diagnostics.order_by_key(|diagnostic| diagnostic.span);
    (checker.module, checker.diagnostics)
}

#[derive(Clone, Copy)]
enum Value {
    Constructor(DeclarationId, u32),
    Command(DeclarationId, u32),
    Operator(OperatorId),
}

enum Alias<'a> {
    Pending(&'a [ast::Instance]),
    Expanding,
    Expanded(Vec<Instance>),
}

#[derive(Default)]
struct Checker<'a> {
    module: Module,
    data: FxHashMap<Name, DeclarationId>,
    interfaces: FxHashMap<Name, DeclarationId>,
    aliases: FxHashMap<DeclarationId, Alias<'a>>,
    values: FxHashMap<Name, Value>,
    diagnostics: Vec<Diagnostic>,
}

impl<'a> Checker<'a> {
    fn items(&mut self, items: &'a [Item], builtin: bool) {
        let (mut declarations, mut signatures) = (Vec::new(), Vec::new());
        let mut clauses: IndexMap<&Name, (&Word, Vec<&ast::Clause>), FxBuildHasher> = IndexMap::default();
        for item in items {
            match item {
                Item::Include(_) => {}
                Item::Declaration(declaration) => declarations.push(declaration),
                Item::Signature(name, ty) => signatures.push((name, ty)),
                Item::Clause(name, clause) => clauses.entry(&name.text).or_insert((name, Vec::new())).1.push(clause),
            }
        }
        let operators = self.declare(&declarations, &signatures);
        for id in operators {
            match clauses.swap_remove(&self.module.operators[id].name.text) {
                Some((_, clauses)) => self.define(id, &clauses),
                None if builtin => {}
                None => self.define(id, &[]),
            }
        }
        for (name, _) in clauses.into_values() {
            let hint = format!("state its type on a line of its own, as `{} : {{...}}`", name.text);
            self.diagnostics.push(Diagnostic::error(name.span, format!("`{}` has no signature", name.text)).hint(hint));
        }
    }

    fn find_main(&mut self) {
        let Some(&Value::Operator(id)) = self.values.get("main") else { return };
        let main = &self.module.operators[id];
        if !main.ty.ports.is_empty() {
            self.diagnostics.push(Diagnostic::error(main.name.span, "`main` cannot take arguments"));
        }
        self.module.main = Some(id);
    }
}

/// "There is no ...", with the nearest name that there is.
fn unknown<'n>(what: &str, word: &Word, known: impl Iterator<Item = &'n Name>) -> Diagnostic {
    let error = Diagnostic::error(word.span, format!("there is no {what} called `{}`", word.text));
    let nearest = known.map(|name| (strsim::damerau_levenshtein(name, &word.text), name)).min();
    match nearest.filter(|(distance, _)| *distance <= word.text.len() / 3) {
        Some((_, name)) => error.hint(format!("did you mean `{name}`?")),
        None => error,
    }
}

/// "`f` takes 2 arguments, but has 1 here".
fn miscount(subject: &str, noun: &str, wanted: usize, given: usize) -> String {
    format!("{subject} takes {wanted} {noun}{}, but has {given} here", if wanted == 1 { "" } else { "s" })
}
