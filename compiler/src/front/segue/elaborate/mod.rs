//! Turns the typed tree into Core: names every intermediate value, and spells out loops, patterns and handlers.
//!
//! ```text
//! while i < n { i += step() }  =>  join @0() {
//!                                    let %1 = get i
//!                                    let %2 = #less(%1, n)
//!                                    match %2 { true => { ..; jump @0() }, false => () }
//!                                  }
//!                                  jump @0()
//! ```

mod calls;
mod closing;
mod control;
mod debug;
mod expr;
mod handlers;
mod local;
mod loops;
mod operators;
mod patterns;
mod places;

use rustc_hash::FxHashMap;

use self::control::Frame;
use self::local::Group;
use crate::base::arena::{Arena, Id};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{Sources, Span};
use crate::core::build::Builder;
use crate::core::{
    Atom, Block, DataShape, Definition, EffectRef, Expr, Function, FunctionId, Prim, Program, Type, TypeKind, Var,
};
use crate::front::construct::{Adaptor, Code};
use crate::front::segue::check::tree::{self, MaskSite, Slot};

/// How many expressions a program may copy, for generic local functions and the like.
const MAX_COPIED: usize = 200_000;

/// Fails only where generic code would need too many copies.
pub fn elaborate(mut tree: tree::Program, sources: &Sources) -> Result<Program, Diagnostic> {
    let has_code = |function: &tree::Function| {
        matches!(function.body, tree::Implementation::Code(_) | tree::Implementation::Import { .. })
    };
    let kept: Vec<_> = tree.functions.iter().filter(|(_, function)| has_code(function)).map(|(id, _)| id).collect();
    let ids: FxHashMap<_, _> = kept.iter().zip(0..).map(|(&old, new)| (old, FunctionId(new))).collect();
    let mut program = Program {
        types: std::mem::take(&mut tree.types),
        data: std::mem::take(&mut tree.data),
        effects: std::mem::take(&mut tree.effects),
        entries: std::mem::take(&mut tree.entries),
        support: tree.support.iter().map(|(&support, id)| (support, ids[id])).collect(),
        boundary: std::mem::take(&mut tree.boundary).renumbered(|id| ids[&id]),
        ..Program::default()
    };
    program.entries.iter_mut().for_each(|entry| entry.function = ids[&entry.function]);
    for data in program.data.values_mut() {
        if let DataShape::View(view) = &mut data.shape {
            *view = view.map(|function| ids[&function]);
        }
    }

    let mut shared =
        Shared { functions: &tree.functions, sources, ids, early_exit: None, discards: false, copied: 0, error: None };
    for id in kept {
        let function = shared.function(&mut program, &tree.functions[id]);
        program.functions.push(function);
    }
    if !shared.discards {
        let bodies = program.functions.values_mut().filter_map(Function::code_mut);
        bodies.for_each(|body| body.walk_exprs_mut(&mut unwrap_discardable));
    }
    shared.error.map_or(Ok(program), Err)
}

/// Where nothing is ever discarded, a wrapper of a resumption can be a plain lambda, which the optimiser sees through.
fn unwrap_discardable(expr: &mut Expr) {
    if let Expr::Prim { prim: Prim::Discardable, args, .. } = expr {
        *expr = Expr::Atom(args.swap_remove(0));
    }
}

/// What lasts from one function to the next.
struct Shared<'t> {
    functions: &'t Arena<FunctionId, tree::Function>,
    sources: &'t Sources,
    /// The id in Core of each function that has code.
    ids: FxHashMap<FunctionId, FunctionId>,
    early_exit: Option<loops::EarlyExit>,
    /// Whether the source calls `discard`.
    discards: bool,
    /// How many expressions have been elaborated as parts of copies.
    copied: usize,
    error: Option<Diagnostic>,
}

impl<'t> Shared<'t> {
    fn function(&mut self, program: &mut Program, function: &'t tree::Function) -> Function {
        let (name, span, result) = (function.name.clone(), function.span, function.result);
        let mut code = Code { program, builder: Builder::declared(name.clone(), span, function.type_params) };
        let source = match &function.body {
            tree::Implementation::Code(source) => source,
            tree::Implementation::Import { module, name: field } => {
                let params = code.vars(&function.params);
                let body = Definition::Import { module: module.clone(), name: field.clone() };
                return Function { body, ..code.builder.finish(name, span, params, result, Expr::Unreachable) };
            }
            tree::Implementation::Intrinsic(_) | tree::Implementation::Unreached => {
                unreachable!("only functions with code are kept")
            }
        };
        let mut substitution = Vec::new();
        if source.type_params > function.type_params {
            substitution.extend((0..function.type_params).map(|param| code.intern(TypeKind::Param(param))));
            substitution.resize(source.type_params as usize, Type::UNIT);
        }
        let mut elaborator = Elaborator {
            shared: self,
            source,
            code,
            substitution,
            substituted: FxHashMap::default(),
            bindings: vec![Binding::Unbound; source.vars.len()],
            groups: Vec::new(),
            frames: Vec::new(),
            copying: None,
            tracks_resumptions: !function.resumes_once,
        };
        let lambda = elaborator.lambda(&source.lambda, result);
        let core = elaborator.code.builder.finish(name, span, lambda.params, result, lambda.body.into());
        Function { native: function.native, outlined: function.outlined, seldom: function.seldom, ..core }
    }
}

/// What a variable of the tree stands for at present. Code that is copied binds its variables anew each time.
#[derive(Clone)]
enum Binding {
    Unbound,
    Value(Atom),
    /// A `var`, and the index of the frame that declares it.
    Cell(Var, usize),
    /// A generic local function: the index of its group, and its position there.
    Generic(usize, usize),
}

struct Elaborator<'e, 't> {
    shared: &'e mut Shared<'t>,
    source: &'t tree::Code,
    code: Code<'e>,
    /// What each `Param` of the tree stands for at present. Empty if each stands for itself.
    substitution: Vec<Type>,
    /// What that has made of each type so far. A wide record is met once for each of its fields.
    substituted: FxHashMap<Type, Type>,
    bindings: Vec<Binding>,
    groups: Vec<Group<'t>>,
    /// The function and the lambdas around the present place.
    frames: Vec<Frame>,
    /// The construct on whose behalf code is being copied.
    copying: Option<Span>,
    tracks_resumptions: bool,
}

impl Elaborator<'_, '_> {
    fn substitute(&mut self, ty: Type) -> Type {
        if self.substitution.is_empty() {
            return ty;
        }
        *self.substituted.entry(ty).or_insert_with(|| self.code.program.types.substitute(ty, &self.substitution))
    }

    /// Says what a `Param` of the tree stands for from now on.
    fn bind_param(&mut self, param: u32, ty: Type) {
        self.substitution[param as usize] = ty;
        self.substituted.clear();
    }

    fn ty(&mut self, slot: Slot) -> Type {
        self.substitute(self.source.types[slot])
    }

    fn types(&mut self, slots: &[Slot]) -> Vec<Type> {
        slots.iter().map(|&slot| self.ty(slot)).collect()
    }

    /// Binds a variable of the tree to a new one of Core.
    fn declare(&mut self, var: Var) -> Var {
        let ty = self.substitute(self.source.vars[var].ty);
        let fresh = self.named_after(var, ty);
        self.bindings[var.index()] = Binding::Value(fresh.into());
        fresh
    }

    fn named_after(&mut self, var: Var, ty: Type) -> Var {
        match &self.source.vars[var].name {
            Some(name) => self.code.named(name.clone(), ty),
            None => self.code.var(ty),
        }
    }

    fn nested(&mut self, build: impl FnOnce(&mut Self) -> Expr) -> Block {
        let open = self.code.open();
        let tail = build(self);
        self.code.close(open, tail)
    }

    /// Builds the code for the construct at `span`.
    fn located(&mut self, span: Span, build: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let outer = self.code.span.replace(span);
        let mut expr = build(self);
        self.code.locate(&mut expr);
        self.code.span = outer;
        expr
    }

    fn adapt(&mut self, site: MaskSite, body: Expr) -> Expr {
        self.source.adaptations[site].iter().fold(body, |body, adaptation| {
            let types = &mut self.code.program.types;
            let hide = |hidden: &EffectRef| EffectRef {
                effect: hidden.effect,
                types: types.substitute_all(&hidden.types, &self.substitution),
            };
            let adaptor =
                Adaptor { hidden: adaptation.hidden.iter().map(hide).collect(), shown: adaptation.shown.clone() };
            adaptor.around(self.code.nested(|_| body))
        })
    }

    /// Elaborates code that may be elaborated again. Copies within copies multiply, so all of it is rationed.
    fn copy<T>(&mut self, span: Span, build: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.copying;
        self.copying = outer.or(Some(span));
        let result = build(self);
        self.copying = outer;
        result
    }

    fn within_ration(&mut self) -> bool {
        let Some(span) = self.copying else { return true };
        self.shared.copied += 1;
        if self.shared.copied > MAX_COPIED {
            self.shared.error.get_or_insert_with(|| {
                Diagnostic::error(span, "this needs too many copies of its code")
                    .note(format!("a program may copy {MAX_COPIED} expressions"))
                    .note("a generic local function is copied for each type at which it is used")
            });
        }
        self.shared.copied <= MAX_COPIED
    }
}
