//! Which handlers the operations of a function can reach, and which an automatic mask hides from them.
//!
//! ```text
//! fn quietly(f: fn()) with Console {               // nothing reaches the caller's `Console`, but the type of `f` has it
//!   handle f() with { ask() -> k => k(0) }         // `Ask` is hidden from `f`, and nothing else reaches it
//! }
//! ```
//!
//! The walk keeps a stack of handlers for each effect, and applies the planned masks to it. Where it cannot tell which
//! handler is meant, as for a function in data, it counts them all as reached. So one that is not, is certainly not.

use rustc_hash::FxHashMap;

use crate::base::source::Span;
use crate::core::Var;
use crate::front::segue::check::body::deferred::PlannedMask;
use crate::front::segue::check::body::{BodyChecker, PLAIN};
use crate::front::segue::check::tree::{Column, Expr, ExprKind, Handle, Lambda, MaskSite, Statement};
use crate::front::segue::check::types::{FunctionType, Head, Tail, Ty};

pub struct Handler {
    pub head: Head,
    pub source: Source,
    pub is_reached: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    /// The function lists the effect.
    Caller,
    /// The `handle` here.
    Written(Span),
    /// The callee here lists the effect for a parameter.
    Callee(Span),
    /// The same where the callee lists it too, and so may have no handler of its own; or a `for`.
    Unsure,
}

/// A handler that an automatic mask hides from a function.
pub struct Skip {
    pub function: Span,
    pub var: Option<Var>,
    /// It is a top-level function or an operation.
    pub is_declared: bool,
    pub effect: Ty,
    /// An index into [`Reach::handlers`], where that is known.
    pub handler: Option<usize>,
}

pub struct Reach<'b, 'a> {
    body: &'b BodyChecker<'a>,
    /// Those of the signature come first, innermost last.
    pub handlers: Vec<Handler>,
    pub skips: Vec<Skip>,
    /// Those in force, innermost last.
    stacks: FxHashMap<Head, Vec<usize>>,
    /// The handlers before this one are outside a function that may be called anywhere.
    floor: usize,
    listed: usize,
    /// For each deep resumption, the first handler that was made after its own. The older ones it uses as its
    /// computation did.
    resumptions: FxHashMap<Var, usize>,
    /// Changes whenever a handler comes into force. A type is searched for effects once for each value of it.
    epoch: u32,
    searched: FxHashMap<Ty, u32>,
}

/// The innermost handlers of an effect as they were before a mask, and how many lie under them.
type Saved = Vec<(Head, usize, Vec<usize>)>;

impl<'b, 'a> Reach<'b, 'a> {
    pub fn of(body: &'b BodyChecker<'a>, lambda: &Lambda, signature: &FunctionType) -> Self {
        let (handlers, skips, stacks, resumptions, searched) = Default::default();
        let mut reach = Reach { body, handlers, skips, stacks, floor: 0, listed: 0, resumptions, epoch: 0, searched };
        for (head, _) in body.store().row(signature.row).effects.into_iter().rev() {
            let handler = reach.add(head, Source::Caller);
            reach.enter(handler);
        }
        reach.listed = reach.handlers.len();
        for &effect in &body.world.lints.effects {
            [Head::Effect(effect), Head::Named(effect)].into_iter().for_each(|head| reach.all(head, 0));
        }
        signature.params.iter().chain([&signature.result]).for_each(|&ty| reach.mention(ty));
        reach.expr(&lambda.body);
        reach
    }

    fn add(&mut self, head: Head, source: Source) -> usize {
        self.handlers.push(Handler { head, source, is_reached: false });
        self.handlers.len() - 1
    }

    fn enter(&mut self, handler: usize) {
        self.stacks.entry(self.handlers[handler].head).or_default().push(handler);
        self.epoch += 1;
    }

    fn under(&mut self, handlers: &[usize], walk: impl FnOnce(&mut Self)) {
        handlers.iter().for_each(|&handler| self.enter(handler));
        walk(self);
        for &handler in handlers {
            self.stacks.entry(self.handlers[handler].head).or_default().pop();
        }
    }

    /// Reaches each handler of an effect that is in force, unless it is older than `first`.
    fn all(&mut self, head: Head, first: usize) {
        for &handler in self.stacks.get(&head).into_iter().flatten().filter(|&&handler| handler >= first) {
            self.handlers[handler].is_reached = true;
        }
    }

    /// Reaches the innermost handlers of these effects, one for each time that it is listed.
    fn innermost(&mut self, heads: impl IntoIterator<Item = Head>, first: usize) {
        let mut taken = FxHashMap::<Head, usize>::default();
        for head in heads {
            let depth = taken.entry(head).or_default();
            let Some(&handler) = self.stacks.get(&head).and_then(|stack| stack.iter().nth_back(*depth)) else {
                continue;
            };
            *depth += 1;
            if handler < self.floor || matches!(head, Head::Named(_)) {
                self.all(head, first);
            } else if handler >= first {
                self.handlers[handler].is_reached = true;
            }
        }
    }

    /// Reaches each handler of each effect in a type.
    fn mention(&mut self, ty: Ty) {
        let store = self.body.store();
        if store.arguments(ty).is_empty() {
            return;
        }
        let mut work = vec![ty];
        while let Some(ty) = work.pop() {
            if self.searched.insert(store.resolve(ty), self.epoch) != Some(self.epoch) {
                if let Some(head @ (Head::Effect(_) | Head::Named(_))) = store.head(ty) {
                    self.all(head, 0);
                }
                work.extend(store.arguments(ty));
            }
        }
    }

    fn heads(&self, row: Ty) -> impl Iterator<Item = Head> + use<> {
        self.body.store().row(row).effects.into_iter().map(|(head, _)| head)
    }

    /// Walks under the masks of a site. `function` is what they surround, unless they are written.
    fn masked(&mut self, site: MaskSite, function: Option<&Expr>, walk: impl FnOnce(&mut Self)) {
        let mut saved = Saved::new();
        let body = self.body;
        for plan in body.sites[site].iter().filter(|plan| body.is_needed(plan)) {
            self.mask(plan, function, &mut saved);
        }
        walk(self);
        for (head, kept, hidden) in saved.into_iter().rev() {
            let stack = self.stacks.entry(head).or_default();
            stack.truncate(kept);
            stack.extend(hidden);
            self.epoch += 1;
        }
    }

    fn mask(&mut self, plan: &PlannedMask, function: Option<&Expr>, saved: &mut Saved) {
        let Some(head) = self.body.store().head(plan.hidden[0]) else { return };
        let stack = self.stacks.entry(head).or_default();
        let kept = stack.len().checked_sub(plan.hidden.len());
        let kept = kept.filter(|&kept| stack[kept..].iter().all(|&handler| handler >= self.floor));
        let hidden = kept.map(|kept| stack.split_off(kept));
        let handler = |index: u32| hidden.as_ref()?.iter().nth_back(index as usize).copied();
        stack.extend(plan.shown.iter().rev().filter_map(|&index| handler(index)));
        if let Some(function) = function {
            let var = if let ExprKind::Var(var) = function.kind { Some(var) } else { None };
            let is_declared = matches!(function.kind, ExprKind::Function(..) | ExprKind::Operation(_));
            let skipped = (0..).zip(&plan.hidden).filter(|(index, _)| !plan.shown.contains(index));
            let skip =
                |(index, &effect)| Skip { function: function.span, var, is_declared, effect, handler: handler(index) };
            self.skips.extend(skipped.map(skip));
        }
        match kept.zip(hidden) {
            Some((kept, hidden)) => saved.push((head, kept, hidden)),
            None => self.all(head, 0),
        }
    }

    fn expr(&mut self, expr: &Expr) {
        match &expr.kind {
            ExprKind::Var(var) if self.resumptions.contains_key(var) => return,
            ExprKind::Lambda(lambda) => return self.anywhere(|this| this.expr(&lambda.body)),
            ExprKind::Function(..) | ExprKind::Operation(_) | ExprKind::LocalFunction(..) => {
                self.inside(expr);
                return self.anywhere(|this| this.invoke(expr, PLAIN));
            }
            ExprKind::Adapted(function, site) => {
                self.inside(function);
                self.anywhere(|this| this.invoke(function, *site));
            }
            ExprKind::Call { callee, arguments, site } => self.call(callee, arguments, *site),
            ExprKind::Mask(site, body) => self.masked(*site, None, |this| this.expr(body)),
            ExprKind::Handle(handle) => self.handle(handle, expr.span),
            ExprKind::For(each) => {
                self.inside(&each.source);
                let own = Vec::from_iter(each.yields.map(|effect| self.add(Head::Effect(effect), Source::Unsure)));
                self.under(&own, |this| this.invoke(&each.source, each.site));
                self.expr(&each.body);
            }
            ExprKind::Block(statements, value) => {
                for statement in statements {
                    match statement {
                        Statement::Functions { .. } => {
                            self.anywhere(|this| statement.each_child(&mut |body| this.expr(body)))
                        }
                        _ => statement.each_child(&mut |child| self.expr(child)),
                    }
                }
                self.expr(value);
            }
            _ => expr.each_child(&mut |child| self.expr(child)),
        }
        self.mention(self.body.type_of(expr));
    }

    fn anywhere(&mut self, walk: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.floor, self.handlers.len());
        walk(self);
        self.floor = outer;
    }

    /// What it takes to compute a function that is about to be called.
    fn inside(&mut self, function: &Expr) {
        match function.kind {
            ExprKind::Var(_) | ExprKind::Function(..) | ExprKind::LocalFunction(..) => {}
            ExprKind::Operation(_) | ExprKind::Field(..) | ExprKind::TupleField(..) => {
                function.each_child(&mut |child| self.expr(child))
            }
            _ => self.expr(function),
        }
    }

    fn invoke(&mut self, function: &Expr, site: MaskSite) {
        self.masked(site, Some(function), |this| this.perform(function, site));
    }

    /// Reaches the handlers that a call of this function would.
    fn perform(&mut self, function: &Expr, site: MaskSite) {
        let (body, store) = (self.body, self.body.store());
        let (ty, first) = match &function.kind {
            ExprKind::Operation(operation) => {
                let effect = operation.target.effect;
                let is_named = operation.target.instance.is_some() || Some(effect) == body.world.wait;
                return self.innermost([if is_named { Head::Named(effect) } else { Head::Effect(effect) }], 0);
            }
            // That a function calls itself is no reason to list an effect.
            ExprKind::Function(id, _) => {
                (body.world.functions[*id].ty, if *id == body.function { self.listed } else { 0 })
            }
            ExprKind::LocalFunction(var, _) => (body.locals[*var].ty, 0),
            ExprKind::Var(var) if self.resumptions.contains_key(var) => (body.locals[*var].ty, self.resumptions[var]),
            _ if body.sites[site].is_empty() => return self.mention(body.type_of(function)),
            _ => (body.type_of(function), 0),
        };
        match store.as_function(ty) {
            _ if first == self.handlers.len() => {}
            Some(function) => self.innermost(self.heads(function.row), first),
            None => self.mention(ty),
        }
    }

    fn call(&mut self, callee: &Expr, arguments: &[Expr], site: MaskSite) {
        let (body, store) = (self.body, self.body.store());
        let declared = match callee.kind {
            ExprKind::Function(id, _) => store.as_function(body.world.functions[id].ty),
            _ => None,
        };
        self.inside(callee);
        let mut callbacks = Vec::new();
        for (index, argument) in arguments.iter().enumerate() {
            let Some(param) = declared.as_ref().and_then(|it| store.as_function(*it.params.get(index)?)) else {
                self.expr(argument);
                continue;
            };
            let (function, site) = match &argument.kind {
                ExprKind::Adapted(function, site) => (&**function, *site),
                _ => (argument, PLAIN),
            };
            if !matches!(argument.kind, ExprKind::Lambda(_)) {
                self.inside(function);
            }
            callbacks.push((param.row, function, site));
        }
        self.masked(site, Some(callee), |this| {
            this.perform(callee, site);
            let Some(declared) = declared else { return };
            let mut made = FxHashMap::default();
            for (row, function, site) in callbacks {
                let own = this.own_handlers(row, declared.row, callee.span, &mut made);
                this.under(&own, |this| match &function.kind {
                    ExprKind::Lambda(lambda) if site == PLAIN => this.expr(&lambda.body),
                    _ => this.invoke(function, site),
                });
            }
        });
    }

    /// The handlers that a callee puts around a parameter with this row, outermost first. Its parameters share them.
    fn own_handlers(
        &mut self,
        row: Ty,
        base: Ty,
        callee: Span,
        made: &mut FxHashMap<(Head, usize), usize>,
    ) -> Vec<usize> {
        let store = self.body.store();
        if store.resolve(row) == store.resolve(base) {
            return Vec::new();
        }
        let (mut heads, listed): (Vec<_>, Vec<_>) = (self.heads(row).collect(), self.heads(base).collect());
        if store.tail(row) != Tail::Closed {
            heads.truncate(heads.len().saturating_sub(listed.len()));
        }
        let mut counts = FxHashMap::<Head, usize>::default();
        let handler = |head: Head| {
            let count = *counts.entry(head).and_modify(|count| *count += 1).or_default();
            let source = if listed.contains(&head) { Source::Unsure } else { Source::Callee(callee) };
            *made.entry((head, count)).or_insert_with(|| self.add(head, source))
        };
        heads.into_iter().rev().map(handler).collect()
    }

    fn handle(&mut self, handle: &Handle, span: Span) {
        let targets = handle.subjects.iter().flat_map(|subject| &subject.targets);
        let instances = targets.flat_map(|target| &target.instance);
        instances.chain(handle.params.iter().map(|(_, value)| value)).for_each(|value| self.expr(value));
        for subject in &handle.subjects {
            let plain = subject.targets.iter().filter(|target| target.instance.is_none());
            let own: Vec<_> =
                plain.map(|target| self.add(Head::Effect(target.effect), Source::Written(span))).collect();
            self.under(&own, |this| this.expr(&subject.body));
        }
        for clause in &handle.clauses {
            if let ([Column::Operation { resumption: Some(it), .. }], false) = (&clause.columns[..], handle.shallow) {
                self.resumptions.insert(it.var, self.handlers.len());
            }
            clause.guard.iter().chain([&clause.body]).for_each(|part| self.expr(part));
        }
    }
}
