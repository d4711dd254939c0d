//! Infers the types and effects in one top-level function, and builds its typed tree.
//!
//! Checking is bidirectional. As in Frank (Lindley, McBride and McLaughlin, "Do be do be do", 2017), the effects in
//! force at a place, its *ambient* row, flow inwards. A declared function is instantiated to the ambient row of its
//! call. A function value has a row of its own, which must fit into the ambient one: see [`demands`].

mod binding_forms;
mod by_type;
mod calls;
mod constants;
mod constructors;
mod control;
mod deferred;
mod demands;
mod discard;
mod effect_errors;
mod effect_hints;
mod exhaustive;
mod expected;
mod expressions;
mod finish;
mod handlers;
mod lacks;
mod lambdas;
mod lint;
mod local_functions;
#[cfg(test)]
mod many_effects;
mod mask;
mod members;
mod mentions;
mod mismatch;
mod multi_match;
mod names;
mod narrowing;
mod notes;
mod older_tasks;
mod operators;
mod patterns;
mod pending;
mod places;
mod records;
mod repairs;
mod resumptions;
mod solve;
mod source_text;
mod statements;
mod surroundings;
mod variants;

use rustc_hash::FxHashMap;

use super::annotations::{Annotations, Beside, Variables};
use super::display::Printer;
use super::erase::Eraser;
use super::generics::{Derivation, Generics};
use super::index::{self, Typed};
use super::modules::{ModuleId, Modules};
use super::tree::{Code, Expr, ExprKind, MaskSite, Slot};
use super::types::{FunctionType, Head, Label, Level, Sort, Store, Ty};
use super::world::{Owner, World};
use crate::base::arena::Arena;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{Sources, Span};
use crate::core::{FunctionId, Literal, Name, Var};
use crate::front::coverage::Pattern;
use crate::front::segue::syntax::ast::{self, ItemKind};
use deferred::{Demand, Failure, Inferred, Match, Pending, PlannedMask};
use expected::{Expected, Why};
use notes::Notes;

/// The site of a call that needs no adaptation.
const PLAIN: MaskSite = MaskSite(0);

struct BodyChecker<'a> {
    world: &'a mut World,
    function: FunctionId,
    module: ModuleId,
    /// The row of the function's signature.
    base: Ty,
    /// The effects that only the function in the signature's result lists: they belong to whoever calls that.
    promised: Vec<Ty>,
    /// For each effect variable, whether values made elsewhere can have it in their types.
    exposed: Vec<bool>,
    /// The names of the type variables, by number.
    type_params: Vec<Name>,
    /// The type variables that annotations can name.
    type_variables: Vec<(Name, Ty)>,
    level: Level,
    context: Context,
    /// How many `use` statements surround this place.
    callbacks: usize,

    locals: Arena<Var, Local>,
    /// The resumptions in scope.
    resumes: Vec<Var>,
    in_scope: FxHashMap<&'a str, Var>,
    /// Each name in scope, oldest first, with what it shadows.
    shadowed: Vec<(&'a str, Option<Var>)>,

    slots: Arena<Slot, (Ty, Span)>,
    sites: Arena<MaskSite, Vec<PlannedMask>>,
    demands: Vec<Demand>,
    /// Worded at the end, when the type arguments of their effects are known.
    failures: Vec<(Demand, Failure)>,
    pending: Vec<Pending>,
    matches: Vec<Match>,
    /// Each type given to a type parameter.
    arguments: Vec<(Owner, u32, Slot)>,
    /// Each type that is compared, shown or converted.
    inspected: Vec<(Slot, Derivation)>,
    /// Whether it has an index, or assigns to a place.
    has_places: bool,
    /// For each type variable of a clause, the operation's parameter that it stands for.
    clause_params: Vec<(u32, Owner, u32, Span)>,
    /// What each rest of a row must lack.
    besides: Vec<Beside>,
    /// The type and the place of each pattern that is a case of a structural variant.
    case_patterns: Vec<(Ty, Span)>,
    /// The variables that lack some cases of the value that they were matched with, and those cases.
    narrowed: FxHashMap<Var, Vec<Label>>,
    used: Vec<FunctionId>,
    older_tasks: older_tasks::OlderTasks,
    notes: Notes<'a>,
    choices: by_type::Choices<'a>,
    /// The rows of the declared functions whose arguments are being checked.
    callees: Vec<Ty>,
    surroundings: Vec<notes::Surrounding>,
    /// How many diagnostics there were before this function.
    reported: usize,
    /// How many patterns have been found faulty. Coverage says nothing of a match with one.
    faulty_patterns: usize,
}

/// What depends on the constructs around a place.
#[derive(Clone, Copy)]
struct Context {
    ambient: Ty,
    inferred: Option<Inferred>,
    returns: Exit<Expected>,
    /// Whether the innermost loop has a `break` so far.
    breaks: Exit<bool>,
}

#[derive(Clone, Copy)]
enum Exit<T> {
    Open(T),
    /// Its target lies outside this construct, which cannot be left.
    Barred(&'static str),
    Absent,
}

struct Local {
    name: Option<Name>,
    span: Span,
    ty: Ty,
    kind: LocalKind,
}

#[derive(Clone)]
enum LocalKind {
    Value,
    Parameter,
    /// Bound by a `let`: with the ambient row there, unless it only renames a value.
    Computed(Option<Ty>),
    Mutable,
    /// A local function, defined under this ambient row. It has no scheme while its group is being checked.
    Function(Ty, Option<std::rc::Rc<Scheme>>),
    /// The resumption of a shallow handler of these effects.
    Shallow(Vec<Head>),
}

/// The variables in which a group is generic.
#[derive(Default)]
struct Scheme {
    types: Vec<u32>,
    rows: Vec<u32>,
}

/// The code of a function, unless it has no body, and the functions that it uses.
pub fn check(
    world: &mut World,
    modules: &Modules,
    sources: &Sources,
    function: FunctionId,
    eraser: &mut Eraser,
    generics: &mut Generics,
) -> Option<(Code, Vec<FunctionId>)> {
    let info = &world.functions[function];
    let (item, ty) = (super::declare::item(modules, &info.origin), world.store.as_function(info.ty)?);
    let mut body = BodyChecker::new(world, function, &ty, Notes::new(item, &sources.files[item.span.file]));
    let lambda = match &item.kind {
        ItemKind::Function(ast::Function { signature, body: Some(block), .. }) => {
            let why =
                signature.result.as_ref().map_or(Why::NoResult(signature.span), |result| Why::Result(result.span));
            body.function_body(&signature.params, &block.statements, block.span, &ty, why)
        }
        ItemKind::Test(test) => body.function_body(&[], &test.body.statements, test.body.span, &ty, Why::Plain),
        ItemKind::Const(constant) => {
            let why = constant.annotation.as_ref().map_or(Why::Plain, |written| Why::Annotation(written.span));
            let value = body.check(&constant.value, Expected { ty: ty.result, why });
            super::tree::Lambda { params: Vec::new(), body: value }
        }
        _ => return None,
    };
    Some(body.finish(lambda, eraser, generics))
}

impl<'a> BodyChecker<'a> {
    fn new(world: &'a mut World, function: FunctionId, ty: &FunctionType, notes: Notes<'a>) -> Self {
        world.lints.effects.clear();
        let type_params = world.functions[function].type_params.clone();
        let store = &mut world.store;
        let type_variables = (0..).zip(&type_params).map(|(index, name)| (name.clone(), store.param(index))).collect();
        let listed = |row: Ty| store.row(row).effects.into_iter().map(|(_, effect)| effect).collect::<Vec<_>>();
        let own = listed(ty.row);
        let mut promised = store.as_function(ty.result).map(|result| listed(result.row)).unwrap_or_default();
        promised.retain(|effect| !own.contains(effect));
        let exposed = store.mentions(&[&ty.params[..], &own, &[ty.result]].concat(), Head::Rest(0));
        BodyChecker {
            function,
            module: world.functions[function].origin.module,
            base: ty.row,
            promised,
            exposed: vec![exposed],
            type_params,
            type_variables,
            level: 0,
            context: Context { ambient: ty.row, inferred: None, returns: Exit::Absent, breaks: Exit::Absent },
            callbacks: 0,
            locals: Arena::default(),
            resumes: Vec::new(),
            in_scope: FxHashMap::default(),
            shadowed: Vec::new(),
            slots: Arena::default(),
            sites: [Vec::new()].into_iter().collect(),
            demands: Vec::new(),
            failures: Vec::new(),
            pending: Vec::new(),
            matches: Vec::new(),
            arguments: Vec::new(),
            inspected: Vec::new(),
            has_places: false,
            clause_params: Vec::new(),
            besides: Vec::new(),
            case_patterns: Vec::new(),
            narrowed: FxHashMap::default(),
            used: Vec::new(),
            older_tasks: Default::default(),
            notes,
            choices: Default::default(),
            callees: Vec::new(),
            surroundings: Vec::new(),
            reported: world.diagnostics.len(),
            faulty_patterns: 0,
            world,
        }
    }

    fn store(&self) -> &Store {
        &self.world.store
    }

    fn unknown(&mut self) -> Ty {
        self.world.store.unknown(Sort::Type, self.level)
    }

    fn unknowns(&mut self, count: usize) -> Vec<Ty> {
        (0..count).map(|_| self.unknown()).collect()
    }

    fn unknown_row(&mut self) -> Ty {
        self.world.store.unknown(Sort::Row, self.level)
    }

    /// Unknown arguments for a data type or an effect.
    fn unknown_application(&mut self, head: Head) -> Ty {
        let (params, has_row) = match head {
            Head::Data(id) => (self.world.data[id].params.len(), self.world.data[id].has_row),
            Head::Effect(id) => (self.world.effects[id].params.len(), self.world.effects[id].has_row),
            _ => (0, false),
        };
        let mut arguments = self.unknowns(params);
        arguments.extend(has_row.then(|| self.unknown_row()));
        self.world.store.term(head, &arguments)
    }

    fn list_of(&mut self, item: Ty) -> Ty {
        let list = self.world.list();
        self.world.store.term(Head::Data(list), &[item])
    }

    /// Makes the types equal if they can be.
    fn unifies(&mut self, left: Ty, right: Ty) -> bool {
        self.world.store.unify(left, right).is_ok()
    }

    fn slot(&mut self, ty: Ty, span: Span) -> Slot {
        self.slots.push((ty, span))
    }

    fn node(&mut self, kind: ExprKind, ty: Ty, span: Span) -> Expr {
        Expr { kind, ty: self.slot(ty, span), span }
    }

    fn unit(&mut self, span: Span) -> Expr {
        self.node(ExprKind::Literal(Literal::Unit), Ty::UNIT, span)
    }

    fn broken(&mut self, span: Span) -> Expr {
        self.node(ExprKind::Error, Ty::ERROR, span)
    }

    fn fault(&mut self, error: Diagnostic) -> Expr {
        let span = error.span;
        self.world.report(error);
        self.broken(span)
    }

    fn type_of(&self, expr: &Expr) -> Ty {
        self.slots[expr.ty].0
    }

    fn printer(&self) -> Printer<'_> {
        Printer::new(self.world, &self.type_params)
    }

    fn show(&self, ty: Ty) -> String {
        self.printer().print(ty)
    }

    fn note_type(&mut self, span: Span, ty: Ty) {
        if let Some(index) = &mut self.world.index {
            index.types.push(Typed { span, ty, function: self.function });
        }
    }

    fn note_inferred(&mut self, pattern: Span, annotation: Option<&ast::Type>) {
        if let (Some(index), None) = (&mut self.world.index, annotation) {
            index.inferred.push(pattern);
        }
    }

    fn annotations<T>(&mut self, read: impl FnOnce(&mut Annotations) -> T) -> T {
        let variables = std::mem::take(&mut self.type_variables);
        let mut annotations = Annotations::new(self.world, self.module, Variables::Inferred(self.level), variables);
        let result = read(&mut annotations);
        self.type_variables = annotations.variables;
        self.besides.extend(annotations.besides);
        result
    }

    /// What an annotation on a variable asks for, or else an unknown.
    fn annotated(&mut self, annotation: Option<&ast::Type>) -> Expected {
        let ambient = self.context.ambient;
        match annotation {
            Some(written) => {
                Expected { ty: self.annotations(|read| read.ty(written, ambient)), why: Why::Annotation(written.span) }
            }
            None => self.unknown().into(),
        }
    }

    fn within<T>(&mut self, context: Context, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context, context);
        let result = check(self);
        self.context = outer;
        result
    }

    /// The context inside a construct that `return`, `break` and `continue` cannot leave.
    fn sealed(&self, construct: &'static str) -> Context {
        let Context { returns, breaks, .. } = self.context;
        Context { returns: returns.barred(construct), breaks: breaks.barred(construct), ..self.context }
    }

    /// A variable that is not yet in scope.
    fn local(&mut self, name: &ast::Name, ty: Ty, kind: LocalKind) -> Var {
        self.note_type(name.span, ty);
        self.locals.push(Local { name: Some(name.text.as_str().into()), span: name.span, ty, kind })
    }

    /// A variable with no name: the pattern that binds it, and a use.
    fn temporary(&mut self, ty: Ty, span: Span) -> (Pattern, Expr) {
        let var = self.unnamed(ty, span);
        (Pattern::Bind(var), self.node(ExprKind::Var(var), ty, span))
    }

    fn unnamed(&mut self, ty: Ty, span: Span) -> Var {
        self.locals.push(Local { name: None, span, ty, kind: LocalKind::Value })
    }

    fn introduce(&mut self, name: &'a ast::Name, var: Var) {
        let shadowed = self.in_scope.insert(&name.text, var);
        self.shadowed.push((&name.text, shadowed));
    }

    /// Runs `check`, and then forgets the variables that it introduced, whose scope ends with `span`.
    fn scoped<T>(&mut self, span: Span, check: impl FnOnce(&mut Self) -> T) -> T {
        let (names, type_variables) = (self.shadowed.len(), self.type_variables.len());
        let result = check(self);
        for (name, shadowed) in self.shadowed.drain(names..).rev() {
            let leaving = match shadowed {
                Some(var) => self.in_scope.insert(name, var),
                None => self.in_scope.remove(name),
            };
            if let (Some(index), Some(var)) = (&mut self.world.index, leaving) {
                let Local { span: bound, ty, ref kind, .. } = self.locals[var];
                let typed = Typed { span: bound, ty, function: self.function };
                index.locals.push(index::Local {
                    name: name.into(),
                    typed,
                    scope: Span { start: bound.end, ..span },
                    is_parameter: matches!(kind, LocalKind::Parameter),
                    is_mutable: matches!(kind, LocalKind::Mutable),
                    is_function: matches!(kind, LocalKind::Function(..) | LocalKind::Shallow(_)),
                });
            }
        }
        self.type_variables.truncate(type_variables);
        result
    }
}

impl<T> Exit<T> {
    fn barred(self, construct: &'static str) -> Self {
        match self {
            Exit::Absent => Exit::Absent,
            _ => Exit::Barred(construct),
        }
    }
}

/// The keyword that opens a construct, which is the place of a fault in the whole of it.
fn keyword(span: Span, keyword: &str) -> Span {
    Span { end: span.end.min(span.start + keyword.len() as u32), ..span }
}
