//! Generates programs that are well typed and end. Loops and recursion count down, and the one function that
//! is ever assigned calls nothing.

mod by_type;
mod clauses;
mod collections;
mod data;
mod expressions;
mod functions;
mod generators;
mod handlers;
mod patterns;
mod places;
mod records;
mod statements;
mod steps;
mod tasks;
mod variants;

use fastrand::Rng;

use crate::code::{Code, code};
use crate::types::{Effect, Type};
use collections::Collection;

/// The programs of so many seeds in a row use the same parts of the library, and so can share the cost of compiling them.
pub const BATCH: u64 = 16;

/// Which parts those are: one of four.
pub fn theme(seed: u64) -> usize {
    (seed / BATCH % 4) as usize
}

/// Declarations that need the prelude, the last of which is `fn run() with Console`.
pub fn program(seed: u64) -> Code {
    let mut random = Rng::with_seed(seed);
    let mut scope = Scope { size: random.u32(8..60), effects: vec![Effect::Console], ..Scope::default() };
    let (swarm, only_captures) = (random.u64(..), seed % 32 == 16);
    let mut shared = Rng::with_seed(seed / BATCH);
    let mut generator = Generator {
        swarm,
        only_captures,
        large_libraries: theme(seed) == 3,
        collections: matches!(theme(seed), 1 | 2),
        entry: [(); 2].map(|()| Type::GROUND[shared.usize(..Type::GROUND.len())]),
        turn: seed as usize,
        random,
        names: 0,
        declarations: Vec::new(),
        functions: Vec::new(),
    };
    let ty = generator.ty(&scope);
    let mut lent = "";
    if generator.chance(30) {
        lent = "let lent: Ref<pure fn(Int) -> Int> = ref.new(fn(n) { n })\n";
        let (opening, params) = ("ref.get(lent)(".into(), vec![Type::Int]);
        scope.functions.push(Function { opening, params, result: Type::Int, effects: Vec::new() });
        scope.lending = true;
    }
    let body = match generator.chance(50) {
        true if generator.collections => generator.collection(&scope, ty).of(ty),
        true if generator.large_libraries && generator.chance(50) => generator.tasks(&scope, ty).of(ty),
        _ => generator.handled(&scope, ty),
    };
    let declarations = generator.declarations;
    code!("§fn run() with Console «\n§println(§)\n»\n", declarations, Code::from(lent).optional(), body)
}

struct Generator {
    random: Rng,
    /// Decides which choices this program never makes. Leaving some out lets the others meet more often, and lets the
    /// compiler take the paths that it keeps for programs without them (Groce et al., "Swarm testing", 2012).
    swarm: u64,
    /// Leaves out what makes a handler need a node: `defer`, instances, masks and clauses that run in place.
    only_captures: bool,
    /// Allows tasks and JSON. They take long to compile, so the programs that have them share a module.
    large_libraries: bool,
    /// Allows the library's collections, for the same reason.
    collections: bool,
    /// The usual types of their keys and values.
    entry: [Type; 2],
    /// Kinds of collection take turns, so that a few programs have them all.
    turn: usize,
    names: u32,
    declarations: Vec<Code>,
    /// The top-level functions that are finished.
    functions: Vec<Function>,
}

/// What the code at some point may use.
#[derive(Clone, Default)]
struct Scope {
    /// Roughly how many more constructs it may hold.
    size: u32,
    variables: Vec<Variable>,
    functions: Vec<Function>,
    /// Innermost last.
    effects: Vec<Effect>,
    /// Instances that have a handler here.
    instances: Vec<(String, Effect)>,
    collections: Vec<Collection>,
    /// Whether `lent` is in scope: a `Ref` to a closure, through which a `var` is reached from outside its handler.
    lending: bool,
    generic: bool,
    in_loop: bool,
    /// What a `return` would give, where one is allowed.
    returns: Option<Type>,
}

#[derive(Clone)]
struct Variable {
    name: String,
    ty: Type,
    assignable: bool,
}

#[derive(Clone)]
struct Function {
    /// A call up to its first free argument, such as `f(` or `f(fuel - 1, `.
    opening: String,
    params: Vec<Type>,
    result: Type,
    effects: Vec<Effect>,
}

impl Scope {
    /// For a part that gets this many twelfths of the size.
    fn part(&self, twelfths: u32) -> Scope {
        Scope { size: self.size.saturating_sub(1) * twelfths / 12, ..self.clone() }
    }

    /// For a part that no `return`, `break` or `continue` can leave.
    fn sealed(&self, twelfths: u32) -> Scope {
        Scope { in_loop: false, returns: None, ..self.part(twelfths) }
    }

    fn with(mut self, name: &str, ty: Type) -> Scope {
        self.variables.push(Variable { name: name.into(), ty, assignable: false });
        self
    }

    fn under(mut self, effect: Effect) -> Scope {
        self.effects.push(effect);
        self
    }

    /// The effects whose operations can be performed: the innermost of each name and type.
    fn reachable_by_type(&self) -> Vec<Effect> {
        let is_hidden = |index: usize| self.effects[index + 1..].contains(&self.effects[index]);
        (0..self.effects.len()).filter(|&index| !is_hidden(index)).map(|index| self.effects[index]).collect()
    }

    /// The innermost effect of each name.
    fn reachable(&self) -> Vec<Effect> {
        let hidden = |index: usize| self.effects[index + 1..].iter().any(|it| it.name() == self.effects[index].name());
        (0..self.effects.len()).filter(|&index| !hidden(index)).map(|index| self.effects[index]).collect()
    }
}

impl Generator {
    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    /// The weight of such a choice.
    fn with_node(&self, weight: u32) -> u32 {
        if self.only_captures { 0 } else { weight }
    }

    fn chance(&mut self, percent: u32) -> bool {
        self.random.u32(..100) < percent
    }

    /// One of `items`, more often a late one.
    fn recent<T: Clone>(&mut self, items: &[T]) -> Option<T> {
        (!items.is_empty())
            .then(|| items[self.random.usize(..items.len()).max(self.random.usize(..items.len()))].clone())
    }

    fn shuffled<T>(&mut self, items: impl IntoIterator<Item = T>) -> Vec<T> {
        let mut items = Vec::from_iter(items);
        self.random.shuffle(&mut items);
        items
    }

    /// One of the choices, by weight. The first can always be made; a quarter of the others are never in this program.
    fn choose<T: Copy>(&mut self, site: &str, choices: &[(u32, T)]) -> T {
        let mut swarm =
            Rng::with_seed(site.bytes().fold(self.swarm, |seed, byte| seed.rotate_left(7) ^ u64::from(byte)));
        let weight = |(index, choice): (usize, &(u32, T))| if swarm.u8(..4) == 0 && index > 0 { 0 } else { choice.0 };
        let weights: Vec<_> = choices.iter().enumerate().map(weight).collect();
        let mut left = self.random.u32(..weights.iter().sum::<u32>());
        let chosen = weights.iter().position(|&weight| left.checked_sub(weight).map(|rest| left = rest).is_none());
        choices[chosen.expect("the weights add up")].1
    }

    fn ground_type(&mut self) -> Type {
        if self.collections && self.chance(10) {
            return Type::LIBRARY[self.random.usize(..Type::LIBRARY.len())];
        }
        Type::GROUND[self.random.usize(..Type::GROUND.len())]
    }

    fn ty(&mut self, scope: &Scope) -> Type {
        if scope.generic && self.chance(30) { Type::Variable } else { self.ground_type() }
    }
}
