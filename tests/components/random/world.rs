//! A random world, and the Segue program that implements it.

use std::sync::Arc;

use fastrand::Rng;

use super::describe;
use super::types::{Generator, Handle, Named, Resource, Type, joined};

const FUNCTIONS: usize = 24;

const OWN_TOKEN: Handle = Handle { resource: Resource::Token, is_own: true };
const LENT_TOKEN: Handle = Handle { resource: Resource::Token, is_own: false };
const OWN_CELL: Handle = Handle { resource: Resource::Cell, is_own: true };
const LENT_CELL: Handle = Handle { resource: Resource::Cell, is_own: false };

/// The export `call` and its number. It notes the text of its arguments, and then that of its result.
pub struct Function {
    pub number: usize,
    pub params: Vec<Type>,
    pub result: Option<Type>,
    pub is_async: bool,
    pub body: Body,
}

#[derive(Clone, Copy)]
pub enum Body {
    /// Passes its arguments to the import `answer` of its number, and gives what that does. If it notes them only
    /// afterwards, they are still in use while the import has them.
    Forward { is_async: bool, notes_afterwards: bool },
    /// Gives this argument back, and drops the others.
    Echo(usize),
}

pub struct World {
    named: Vec<Arc<Named>>,
    pub functions: Vec<Function>,
}

impl World {
    pub fn new(seed: u64) -> World {
        let mut generator = Generator { rng: Rng::with_seed(seed), named: Vec::new() };
        let functions = (0..FUNCTIONS).map(|number| Function::new(number, &mut generator)).collect();
        World { named: generator.named, functions }
    }

    pub fn wit(&self) -> String {
        let (in_guest, in_types): (Vec<_>, Vec<_>) = self.named.iter().partition(|named| named.holds_cell());
        let declarations = |named: &[&Arc<Named>]| joined(named, "\n  ", |(_, named)| named.declaration());
        let uses = joined(&in_types, "", |(_, named)| format!(" use types.{{kind{}}};", named.number));
        let imports = joined(&self.functions, "", |(_, function)| match function.body {
            Body::Forward { is_async, .. } => function.wit("answer", is_async),
            Body::Echo(_) => String::new(),
        });
        let exports = joined(&self.functions, "", |(_, function)| function.wit("call", function.is_async));
        let (in_types, in_guest) = (declarations(&in_types), declarations(&in_guest));
        format!(
            "interface types {{\n  use tokens.{{token}};\n  {in_types}\n}}
interface answers {{\n  use tokens.{{token}};{uses}\n{imports}}}
interface guest {{\n  use tokens.{{token}};{uses}
  resource cell {{ constructor(id: u32); id: func() -> u32; }}\n  {in_guest}\n{exports}}}
world random {{ import answers; export guest; }}\n"
        )
    }

    pub fn segue(&self) -> String {
        let modules = "std/bytes std/float std/list std/ref std/string wit/test/suite/answers wit/test/suite/guest \
            wit/test/suite/types wit/test/suite/tokens.{Token,Tokens}";
        let mut source = joined(modules.split_whitespace(), "", |(_, module)| format!("import {module}\n"));
        source += describe::HELPERS;
        source += "export fn cell_new(id: Int) -> Ref<Int> { ref.new(id) }\n";
        source += "export fn cell_id(self: Ref<Int>) -> Int { ref.get(self) }\n";
        for named in &self.named {
            let (number, ty, body) = (named.number, Type::Named(named.clone()).segue(), describe::body(named));
            source += &format!("fn of_kind{number}(value: {ty}) -> String with Tokens {{ {body} }}\n");
        }
        source + &joined(&self.functions, "", |(_, function)| function.segue())
    }
}

impl Function {
    fn new(number: usize, generator: &mut Generator) -> Function {
        let echoes = number % 4 == 3;
        let (owned, handles): (&[Handle], &[Handle]) = match (echoes, generator.rng.bool()) {
            (true, _) => (&[OWN_TOKEN, OWN_CELL], &[OWN_TOKEN, LENT_TOKEN, OWN_CELL, LENT_CELL]),
            (false, true) => (&[OWN_TOKEN], &[OWN_TOKEN, LENT_TOKEN]),
            (false, false) => (&[], &[LENT_TOKEN]),
        };
        // Past 16 core values the arguments go through memory, and for an `async` import past 4.
        let (count, depth) =
            if number % 5 == 4 { (generator.rng.usize(14..20), 0) } else { (generator.rng.usize(..4), 3) };
        let mut params: Vec<Type> = (0..count).map(|_| generator.ty(depth, handles)).collect();
        let (result, is_async) = (generator.ty(3, owned), !number.is_multiple_of(3) && generator.rng.u32(0..4) > 0);
        if echoes {
            let at = generator.rng.usize(..=count);
            params.insert(at, result.clone());
            return Function { number, params, result: Some(result), is_async, body: Body::Echo(at) };
        }
        let body = Body::Forward {
            is_async: is_async && generator.rng.u32(0..4) > 0,
            notes_afterwards: owned.is_empty() && generator.rng.bool(),
        };
        Function { number, params, result: (generator.rng.u32(0..8) > 0).then_some(result), is_async, body }
    }

    fn wit(&self, name: &str, is_async: bool) -> String {
        let params = joined(&self.params, ", ", |(at, ty)| format!("p{at}: {}", ty.wit()));
        let result = self.result.as_ref().map_or(String::new(), |ty| format!(" -> {}", ty.wit()));
        format!("  {name}{}: {}func({params}){result};\n", self.number, if is_async { "async " } else { "" })
    }

    fn segue(&self) -> String {
        let number = self.number;
        let params = joined(&self.params, ", ", |(at, ty)| format!("p{at}: {}", ty.segue()));
        let texts = joined(&self.params, ", ", |(at, ty)| describe::code(ty, &format!("p{at}")));
        let mut steps = vec![format!("note(of_parts([{texts}]))")];
        match self.body {
            Body::Echo(at) => steps.push(format!("let result = p{at}")),
            Body::Forward { notes_afterwards, .. } => {
                let args = joined(&self.params, ", ", |(at, _)| format!("p{at}"));
                steps.insert(usize::from(!notes_afterwards), format!("let result = answers.answer{number}({args})"));
            }
        }
        steps.extend(self.result.as_ref().map(|ty| format!("note({})", describe::code(ty, "result"))));
        let (result, steps) = (self.result.as_ref().map_or("()".into(), Type::segue), steps.join("\n  "));
        format!(
            "export fn call{number}({params}) -> {result} with answers.Answers + Tokens {{\n  {steps}\n  result\n}}\n"
        )
    }
}
