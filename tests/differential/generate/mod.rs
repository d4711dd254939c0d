//! Generates programs that are well typed and end. Loops and recursion count down, and the one function that
//! is ever assigned calls nothing.

mod by_type;
mod clauses;
mod expressions;
mod functions;
mod handlers;
mod patterns;
mod places;
mod records;
mod statements;
mod tasks;
mod variants;

use fastrand::Rng;

use crate::code::{Code, code};
use crate::types::{Effect, Type};

/// Declarations, the last of which is `fn run() with Console`.
pub fn program(seed: u64) -> Code {
    let mut random = Rng::with_seed(seed);
    let mut scope = Scope { size: random.u32(8..60), effects: vec![Effect::Console], ..Scope::default() };
    let (swarm, only_captures) = (random.u64(..), seed % 32 == 16);
    let large_libraries = seed % 64 >= 48;
    let mut generator = Generator {
        swarm,
        only_captures,
        large_libraries,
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
    let body = generator.handled(&scope, ty);
    let large = if large_libraries { include_str!("../large_prelude.sg") } else { "" };
    let mut prelude: Vec<_> = include_str!("../prelude.sg").lines().chain(large.lines()).collect();
    prelude.sort_by_key(|line| !line.starts_with("import "));
    let prelude = prelude.into_iter().map(|line| code!("§\n", line).optional());
    let declarations: Vec<_> = prelude.chain(generator.declarations).collect();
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
        Type::GROUND[self.random.usize(..Type::GROUND.len())]
    }

    fn ty(&mut self, scope: &Scope) -> Type {
        if scope.generic && self.chance(30) { Type::Variable } else { self.ground_type() }
    }
}
