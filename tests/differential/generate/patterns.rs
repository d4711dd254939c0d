//! Patterns, and every form that tests one.

use super::{Generator, Scope};
use crate::code::{Code, code};
use crate::features::Feature;
use crate::types::{Effect, Type};

/// What each pattern is for, its text, the types of `$1` and `$2` in it, and a pattern for all the other values.
const PATTERNS: [(Type, &str, [Type; 2], &str); 13] = {
    use Type::*;
    [
        (List, "[$1, ..$2]", [Int, List], "[]"),
        (List, "[_, $1, ..$2] if $1 > 0", [Int, List], "_"),
        (List, "[_, $1, ..$2]", [Int, List], "[] | [_]"),
        (Tree, "Node($1, $2)", [Tree, Tree], "Leaf(_)"),
        (Tree, "Node(Leaf($1), $2) | Node($2, Leaf($1))", [Int, Tree], "_"),
        (Pair, "($1, $2) if $1 % 3 != 0", [Int, String], "_"),
        (Record, "Record(0 | 1 | 2 | 3, $1, $2)", [String, List], "_"),
        (Fields, "(pair: (0 | 1 | 2 | 3, $1), grid: $2, .._)", [String, Grid], "_"),
        (Fields, "(m: $1, pair: $2, grid: _) if $1 % 2 == 0", [Int, Pair], "(m: _, .._)"),
        (Cases, "#Text($1, $2)", [String, List], "#Dot | #Line(_)"),
        (Cases, "#Text($1, [$2, .._])", [String, Int], "_"),
        (Result, "Ok($1)", [Int, Unit], "Err(_)"),
        (Option, "Some($1)", [String, Unit], "None"),
    ]
};

struct Pattern {
    subject: Type,
    text: String,
    variables: Vec<(String, Type)>,
    otherwise: &'static str,
}

impl Pattern {
    fn bound(&self, scope: Scope) -> Scope {
        self.variables.iter().fold(scope, |scope, (name, ty)| scope.with(name, *ty))
    }
}

impl Generator {
    fn pattern(&mut self, suits: impl Fn(Type, &str) -> bool) -> Pattern {
        let suitable = PATTERNS.into_iter().filter(|&(subject, text, ..)| suits(subject, text));
        let (subject, text, types, otherwise) = self.shuffled(suitable)[0];
        let (x, y) = (self.name("x"), self.name("y"));
        let filled = text.replace("$1", &x).replace("$2", &y);
        let variables = [x, y].into_iter().zip(types).take(if text.contains("$2") { 2 } else { 1 }).collect();
        Pattern { subject, text: filled, variables, otherwise }
    }

    fn unguarded_pattern(&mut self) -> Pattern {
        self.pattern(|_, text| !text.contains(" if "))
    }

    pub fn matching(&mut self, scope: &Scope, ty: Type) -> Code {
        let pattern = self.pattern(|_, _| true);
        let (subject, otherwise) = (self.part(scope, 3, pattern.subject), self.part(scope, 3, ty));
        let matched = self.expression(&pattern.bound(scope.part(7)), ty);
        code!("match ¶ «\n§ => §\n§ => §\n»", subject, &*pattern.text, matched, pattern.otherwise, otherwise)
    }

    pub fn if_let(&mut self, scope: &Scope, ty: Type) -> Code {
        let count = self.random.u32(1..3);
        let branch = |_| {
            let pattern = self.unguarded_pattern();
            let subject = self.part(scope, 2, pattern.subject);
            let matched = self.expression(&pattern.bound(scope.part(6 / count)), ty);
            code!("if let § = ¶ «\n§§\n» else ", &*pattern.text, subject, Feature::IfLet, matched)
        };
        let branches: Vec<_> = (0..count).map(branch).collect();
        code!("§«\n§\n»", branches, self.part(scope, 3, ty))
    }

    pub fn let_else(&mut self, scope: &mut Scope) -> Code {
        let Some(exit) = self.exit(scope).or_else(|| self.abandoning(scope)) else { return self.printing(scope) };
        let pattern = self.unguarded_pattern();
        let (subject, last) = (self.part(scope, 5, pattern.subject), self.printing(&mut scope.part(2)));
        *scope = pattern.bound(scope.clone());
        code!(
            "let § = ¶ else «\n§§§\n»",
            &*pattern.text,
            subject,
            code!("§\n", last).optional(),
            Feature::LetElse,
            exit
        )
    }

    /// A lambda that starts with a `let else`.
    pub fn guarded_lambda(&mut self, scope: &Scope, ty: Type) -> Code {
        let mut inner = Scope { returns: Some(ty), ..scope.sealed(7) };
        code!("call(fn() «\n§\n§\n»)", self.let_else(&mut inner).optional(), self.expression(&inner, ty))
    }

    pub fn while_let(&mut self, scope: &mut Scope) -> Code {
        let (item, left, more) = (self.name("i"), self.name("left"), self.name("more"));
        let (ty, test) = match self.chance(50) {
            true => (Type::List, format!("[{item}, ..{more}] = {left}")),
            false => (Type::Stack, format!("Some(({item}, {more})) = stack.pop({left})")),
        };
        let first = self.part(scope, 3, ty);
        let body = self.body(Scope { in_loop: true, ..scope.part(8).with(&more, ty).with(&item, Type::Int) });
        code!("var {left} = §\nwhile let {test} «\n{left} = {more}\n§§»", first, Feature::WhileLet, body)
    }

    /// A search of the library's, around code that is likely to have a `multi match`.
    pub fn search(&mut self, scope: &Scope, ty: Type) -> Code {
        let body = self.beside(&scope.sealed(9).under(Effect::Choice), "", Effect::Choice, ty);
        self.searched(scope, body, ty)
    }

    pub fn searched(&mut self, scope: &Scope, body: Code, ty: Type) -> Code {
        let (body, otherwise) = (body.counted_if_repeated(Feature::Search), self.part(scope, 2, ty));
        match self.chance(70) {
            true => code!("last_or(choice.all(fn() «\n§\n»), §)", body, otherwise),
            false => code!("if let Some(found) = (choice.first(fn() «\n§\n»)) « found » else «\n§\n»", body, otherwise),
        }
    }

    pub fn choosing(&mut self, scope: &Scope, ty: Type) -> Code {
        let (one, other) = (self.atom(scope, ty), self.atom(scope, ty));
        match self.random.u8(..5) {
            0 => code!("«\nchoice.require(§)\n§\n»", self.atom(scope, Type::Bool), one),
            1 => code!("if choice.flip() « § » else « § »", one, other),
            2 => Type::Int.convert(Code::from("choice.int(1, 3)").of(Type::Int), ty),
            _ => code!("choice.pick([§, §])", one, other),
        }
    }

    /// Also checks that the same patterns are picked as match one by one.
    pub fn multi_match(&mut self, scope: &Scope, ty: Type) -> Code {
        let (name, first) = (self.name("x"), self.pattern(|_, _| true));
        let (subject, second) = (first.subject, self.pattern(|subject, _| subject == first.subject));
        let mut patterns = vec![first, second];
        if self.chance(80) {
            patterns.push(Pattern { subject, text: "_".into(), variables: Vec::new(), otherwise: "" });
        }
        let (mut arms, mut numbered, mut each) = (Vec::new(), String::new(), Vec::new());
        for (index, pattern) in self.shuffled(patterns).into_iter().enumerate() {
            let (text, inner) = (&pattern.text, pattern.bound(scope.part(3)));
            let body = if scope.size == 0 { self.atom(&inner, ty) } else { self.expression(&inner, ty) };
            arms.push(code!("{text} => «\n§§\n»\n", Feature::MultiMatch, body).optional());
            let shown = pattern.variables.first().map_or("\"\"".into(), |(name, _)| format!("show({name})"));
            numbered += &format!("{text} => ({index}, {shown})\n");
            each.push(match pattern.otherwise {
                "" => code!("[({index}, {shown})]"),
                _ => code!("(match {name} « {text} => [({index}, {shown})], _ => [] »)"),
            });
        }
        let check =
            code!("same(choice.all(fn() « multi match {name} «\n{numbered}» »), §)\n", Code::join(each, " ++ "));
        let check = Vec::from_iter(self.chance(30).then(|| check.optional()));
        code!("«\nlet {name}: {subject} = §\n§multi match {name} «\n§»\n»", self.atom(scope, subject), check, arms)
    }
}
