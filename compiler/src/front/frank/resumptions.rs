//! What a program does with its resumptions. Frank lets any be called many times, and all its handlers are shallow;
//! most programs need neither, and are much faster as one-shot commands under deep handlers.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::check::tree::{Clauses, Module, OperatorId, PortPattern, Term, TermKind};
use super::check::types::{DeclarationId, Port, Type};
use crate::base::stack;
use crate::core::Var;
use crate::front::coverage::Pattern;

pub type Commands = FxHashSet<(DeclarationId, u32)>;

/// Stands for any number of calls above one.
const MANY: u32 = 2;

/// The commands that some handler may resume more than once.
pub fn multi_shot(module: &Module) -> Commands {
    let mut counter = Counter { module, multi: Commands::default(), summaries: FxHashMap::default() };
    let definitions = || module.operators.values().filter_map(|operator| operator.body.as_ref());
    // A call under the handler of a multi-shot command may itself be repeated, so one such command can make another.
    loop {
        let known = counter.multi.len();
        definitions().flat_map(|body| body.clauses.nested()).for_each(|clauses| counter.visit(clauses));
        if counter.multi.len() == known {
            return counter.multi;
        }
        counter.summaries.clear();
    }
}

/// For each clause of an operator, how often it may call each argument.
type Summary = Rc<Vec<Vec<u32>>>;

struct Counter<'m> {
    module: &'m Module,
    multi: Commands,
    /// `None` while it is being worked out.
    summaries: FxHashMap<OperatorId, Option<Summary>>,
}

impl Counter<'_> {
    fn visit(&mut self, clauses: &Clauses) {
        for clause in &clauses.clauses {
            for (pattern, port) in clause.patterns.iter().zip(&clauses.ty.ports) {
                if pattern.resumption().is_none_or(|resumption| self.calls(&clause.body, resumption) < MANY) {
                    continue;
                }
                match pattern {
                    PortPattern::Request(request) => {
                        let instance = &port.extension[port.extension.len() - 1 - request.target as usize];
                        self.multi.insert((instance.declaration, request.command));
                    }
                    _ => self.multi.extend(commands(self.module, port)),
                }
            }
        }
    }

    /// How often running `term` may call `function`. Letting it escape counts as many times.
    fn calls(&mut self, term: &Term, function: Var) -> u32 {
        let count = stack::deeper(|| match &term.kind {
            TermKind::Local(_) | TermKind::Suspension(_) => MANY * self.calls_per_run(term, function),
            TermKind::Apply(callee, args) => {
                self.calls_per_run(callee, function) + self.in_args(callee, args, function)
            }
            _ => term.children().into_iter().map(|child| self.calls(child, function)).sum(),
        });
        count.min(MANY)
    }

    /// The same for evaluating `term` and calling its value once.
    fn calls_per_run(&mut self, term: &Term, function: Var) -> u32 {
        match &term.kind {
            TermKind::Local(local) => u32::from(*local == function),
            TermKind::Suspension(clauses) => {
                clauses.clauses.iter().map(|clause| self.calls(&clause.body, function)).max().unwrap_or(0)
            }
            _ => self.calls(term, function),
        }
    }

    fn in_args(&mut self, callee: &Term, args: &[Term], function: Var) -> u32 {
        let module = self.module;
        let (mut evaluating, mut lent) = (0, Vec::new());
        for (index, (arg, port)) in args.iter().zip(&module.computation(callee).ports).enumerate() {
            if port.is_plain() && matches!(arg.kind, TermKind::Local(_) | TermKind::Suspension(_)) {
                lent.extend(Some((index, self.calls_per_run(arg, function))).filter(|(_, count)| *count > 0));
                continue;
            }
            let count = self.calls(arg, function);
            let repeats = count > 0 && commands(module, port).any(|command| self.multi.contains(&command));
            evaluating += if repeats && !calls_at_once(module, arg, function) { MANY } else { count };
        }
        if lent.is_empty() {
            return evaluating;
        }
        let TermKind::Operator(id, _) = callee.kind else { return MANY };
        let Some(summary) = self.summary(id) else { return MANY };
        let in_clause = |weights: &Vec<u32>| lent.iter().map(|&(index, count)| weights[index] * count).sum();
        evaluating + summary.iter().map(in_clause).max().unwrap_or(0)
    }

    fn summary(&mut self, id: OperatorId) -> Option<Summary> {
        if let Some(known) = self.summaries.get(&id) {
            return known.clone();
        }
        self.summaries.insert(id, None);
        let mut summary = Vec::new();
        for clause in &self.module.operators[id].body.as_ref()?.clauses.clauses {
            let weight = |pattern: &PortPattern| match pattern {
                PortPattern::Value(Pattern::Any) | PortPattern::Any(None) => 0,
                PortPattern::Value(Pattern::Bind(param)) => self.calls(&clause.body, *param),
                _ => MANY,
            };
            summary.push(clause.patterns.iter().map(weight).collect());
        }
        self.summaries.entry(id).insert_entry(Some(Rc::new(summary))).get().clone()
    }
}

fn commands(module: &Module, port: &Port) -> impl Iterator<Item = (DeclarationId, u32)> {
    let of = |id| (0..module.declarations[id].members.len() as u32).map(move |index| (id, index));
    port.extension.iter().flat_map(move |instance| of(instance.declaration))
}

/// Whether `term` calls `function` before it can perform any command.
fn calls_at_once(module: &Module, term: &Term, function: Var) -> bool {
    match &term.kind {
        TermKind::Adapt(_, inner) => calls_at_once(module, inner, function),
        TermKind::Apply(callee, args) => match args.iter().find(|arg| !is_silent(module, arg)) {
            Some(first) => is_silent(module, callee) && calls_at_once(module, first, function),
            None => callee.is_local(function),
        },
        _ => false,
    }
}

/// Whether evaluating the term surely performs no command.
fn is_silent(module: &Module, term: &Term) -> bool {
    let silent_parts = || term.children().into_iter().all(|child| is_silent(module, child));
    match &term.kind {
        TermKind::Suspension(_) => true,
        TermKind::Apply(callee, _) => {
            let TermKind::Operator(id, _) = callee.kind else { return false };
            let ty = &module.operators[id].ty;
            let holds_no_code = |port: &Port| port.is_plain() && is_first_order(module, &port.ty);
            !matches!(ty.ability, Type::Extended(_)) && ty.ports.iter().all(holds_no_code) && silent_parts()
        }
        _ => silent_parts(),
    }
}

/// Whether an operator that is given a value of this declared type has nothing in it to run.
fn is_first_order(module: &Module, ty: &Type) -> bool {
    let Type::Data(data) = ty else { return !matches!(ty, Type::Suspended(_)) };
    module.declarations[data.declaration].params.iter().all(|param| !param.is_ability)
        && data.args.iter().all(|arg| is_first_order(module, arg))
}

/// An operator that is a deep handler: it has one adjusted port, and uses resumptions only as in `f a (k v) b`, to
/// put itself back around them. Its other arguments are then the handler's parameters.
pub struct Deep {
    pub operator: OperatorId,
    pub port: usize,
    resumptions: FxHashSet<Var>,
}

impl Deep {
    pub fn recognise(module: &Module, operator: OperatorId) -> Option<Deep> {
        let clauses = &module.operators[operator].body.as_ref()?.clauses;
        let port = clauses.ty.eager_ports();
        let ([Port { adaptors, extension, .. }], later) = clauses.ty.ports[port..].split_first_chunk()?;
        let interfaces: FxHashSet<_> = extension.iter().map(|instance| instance.declaration).collect();
        let patterns = || clauses.clauses.iter().flat_map(|clause| &clause.patterns);
        if !adaptors.is_empty()
            || interfaces.len() < extension.len()
            || !later.iter().all(Port::is_plain)
            || patterns().any(|pattern| matches!(pattern, PortPattern::Any(_)))
        {
            return None;
        }
        let deep = Deep { operator, port, resumptions: patterns().filter_map(PortPattern::resumption).collect() };
        let is_use = |term: &&Term| matches!(term.kind, TermKind::Local(local) if deep.resumptions.contains(&local));
        let uses = clauses.terms().filter(is_use).count();
        let resumes = clauses.terms().filter(|term| deep.resumes(module, term).is_some()).count();
        (uses > 0 && uses == resumes).then_some(deep)
    }

    /// The `k` and `v` of `f a (k v) b`. As `v` runs inside the port, it must be something that the port cannot hear.
    pub fn resumes<'t>(&self, module: &Module, term: &'t Term) -> Option<(Var, &'t Term)> {
        let TermKind::Apply(callee, args) = &term.kind else { return None };
        let TermKind::Operator(id, types) = &callee.kind else { return None };
        let TermKind::Apply(resumption, answer) = &args.get(self.port).filter(|_| *id == self.operator)?.kind else {
            return None;
        };
        let (&TermKind::Local(resumption), [answer]) = (&resumption.kind, answer.as_slice()) else { return None };
        let same_types = (0..).zip(types).zip(&module.operators[*id].params).all(|((index, ty), param)| {
            param.is_ability || matches!(module.unknowns.resolve(ty), Type::Param(other) if *other == index)
        });
        (self.resumptions.contains(&resumption) && same_types && is_silent(module, answer))
            .then_some((resumption, answer))
    }
}

#[cfg(test)]
mod tests {
    use super::super::{BUILTINS, check::check, syntax::parse};
    use super::*;
    use crate::base::diagnostic::Severity;
    use crate::base::source::FileId;

    const COMMON: &str = "
interface Ask = ask : Int
interface Coin = toss : Bool
if : {Bool -> {X} -> {X} -> X}
if true a _ = a!
if false _ b = b!
both : {{X} -> {X} -> X}
both a b = a!; b!
last : {<Coin>X -> X}
last x = x
last <toss -> k> = last (k true); last (k false)
double : {Int -> Int}
double n = n + n
h : {Int -> <Ask>Int -> Int}
h _ x = x
";

    /// Whether `ask` is multi-shot, and whether `h` is deep, when it has this last clause.
    fn analyse(clause: &str) -> (bool, bool) {
        let items = parse(FileId(1), &format!("{COMMON}{clause}")).0;
        let (module, diagnostics) = check(&parse(FileId(0), BUILTINS).0, &items);
        assert!(diagnostics.iter().all(|found| found.severity == Severity::Warning), "{diagnostics:?}");
        let is_ask = |&(interface, command): &(DeclarationId, u32)| &*module.member(interface, command).name == "ask";
        let handler = module.operators.ids().next_back().unwrap();
        (multi_shot(&module).iter().any(is_ask), Deep::recognise(&module, handler).is_some())
    }

    #[test]
    fn one_call_on_each_path_is_one_shot() {
        assert_eq!(analyse("h n <ask -> k> = h (n + 1) (k (double n))"), (false, true));
        assert_eq!(analyse("h n <ask -> k> = if (n > 0) {h n (k 1)} {h n (k 2)}"), (false, true));
        assert_eq!(analyse("h n <ask -> k> = case n { 0 -> h n (k 1) | _ -> 1 + h n (k 2) }"), (false, true));
        assert_eq!(analyse("h n <ask -> k> = last (h n (<Coin> k 1))"), (false, false));
    }

    #[test]
    fn a_call_that_may_be_repeated_is_multi_shot() {
        assert_eq!(analyse("h n <ask -> k> = h n (k 1) + h n (k 2)"), (true, true));
        assert_eq!(analyse("h n <ask -> k> = both {h n (k 1)} {h n (k 2)}"), (true, true));
        assert_eq!(analyse("h n <ask -> k> = let again = {h n (k 1)} in again! + again!"), (true, true));
        assert_eq!(analyse("h n <ask -> k> = last (toss!; <Coin> h n (k 1))"), (true, true));
        assert_eq!(analyse("h n <m> = h n m! + h n m!"), (true, false));
    }

    #[test]
    fn an_answer_that_the_port_can_hear_keeps_the_handler_shallow() {
        assert_eq!(analyse("h n <ask -> k> = h n (k ask!)"), (false, false));
        assert_eq!(analyse("h n <ask -> k> = h n (k (if true {ask!} {0}))"), (false, false));
    }
}
