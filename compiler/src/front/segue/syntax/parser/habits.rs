//! Recognises the spellings of Rust, JavaScript and OCaml at the place of a syntax error, and gives Segue's.

use super::Parser;
use crate::base::diagnostic::Diagnostic;
use crate::front::segue::syntax::token::Kind;

/// A message and its hint.
type Advice = (&'static str, &'static str);

const LAMBDA: Advice = ("a function value starts with `fn`", "write `fn(x) { x + 1 }`");
const IMPORT: Advice = ("this is not how a module is imported", "write `import std/list` or `import std/list.{map}`");
const TYPE: Advice = (
    "a type lists its constructors in braces after `type`",
    "write `type Shape { Dot, Circle(radius: Float) }`; to give a type another name, `alias Name = Type`",
);
const FOR: Advice = ("a `for` loop has the form `for item in source`", "write `for i in 0..n { ... }`");
const MATCH: Advice = ("cases are told apart with `match` and braces", "write `match value { pattern => result }`");
const CLAUSE: Advice = (
    "a clause has the form `operation(arguments) -> k => body`",
    "`k` names the resumption; write `-> _` if the clause never resumes",
);
const BITS: Advice =
    ("Segue has no bitwise operators", "`std/int` has them as functions; for `Bool`, write `&&` or `||`");
const FUNCTION: Advice = ("a function is declared with `fn`", "write `fn name(parameter: Type) -> Type { ... }`");

/// The tokens around an error, as text.
pub(super) struct Scene<'a> {
    /// What the parser wanted.
    pub wanted: &'a str,
    /// The first token of the statement, arm, clause or item.
    pub first: &'a str,
    pub before: &'a str,
    pub found: &'a str,
    pub after: &'a str,
}

impl Parser<'_> {
    pub(super) fn habit(&self, wanted: &str) -> Option<Diagnostic> {
        let starts_entry = self.at == self.group.entry;
        if self.token(0).starts_line && !starts_entry {
            return None;
        }
        let scene = Scene {
            wanted,
            first: self.text_of(self.tokens[self.group.entry]),
            before: if starts_entry { "" } else { self.text_of(self.tokens[self.at - 1]) },
            found: self.text_of(self.token(0)),
            after: self.text_of(self.token(1)),
        };
        let (message, hint) = declaration(&scene)
            .or_else(|| types(&scene))
            .or_else(|| control(&scene))
            .or_else(|| operator(&scene))
            .or_else(|| self.juxtaposition(&scene))?;
        let error = Diagnostic::error(self.span(), message).hint(hint);
        Some(self.respelling(&scene).into_iter().fold(error, |error, (span, text)| error.edit(span, text)))
    }

    /// Something follows a whole expression with no operator between.
    fn juxtaposition(&self, scene: &Scene) -> Option<Advice> {
        let before = self.tokens[self.at.checked_sub(1)?].kind;
        let ends_entry = scene.wanted.ends_with("a new line");
        Some(match (before, self.kind()) {
            _ if self.is_increment() => ("Segue has no `++` or `--` for numbers", "write `i += 1` or `i -= 1`"),
            _ if self.is_left_arrow() => {
                ("`<-` belongs to `use`", "assign a `var` with `=`, and a `Ref` with `ref.set`")
            }
            (Kind::Upper, Kind::OpenBrace) => {
                ("a constructor takes its fields in parentheses", "write `Point(x: 1, y: 2)`")
            }
            (Kind::Lower, Kind::Colon) if ends_entry && self.at == self.group.entry + 1 => {
                ("braces hold statements, not fields", "a record has parentheses, as in `(x: 1, y: 2)`")
            }
            (Kind::Lower | Kind::Upper, Kind::Lower | Kind::Upper | Kind::Number | Kind::OpenString)
                if ends_entry || scene.wanted == "`=>`" =>
            {
                ("arguments go in parentheses", "write `f(x, y)`, not `f x y`")
            }
            _ => return None,
        })
    }
}

fn declaration(scene: &Scene) -> Option<Advice> {
    let at_top = scene.wanted == "a declaration";
    Some(match (scene.first, scene.found) {
        ("import", _) if !scene.before.is_empty() => IMPORT,
        ("use", "::") => IMPORT,
        ("type", "=" | "|" | "of") | (_, "of") if scene.first != "for" => TYPE,
        (_, "use" | "open" | "from" | "require" | "mod" | "include") if at_top => IMPORT,
        (_, "struct" | "enum" | "class" | "interface") if at_top => TYPE,
        (_, "impl" | "trait") if at_top => (
            "Segue has no methods or traits",
            "write plain functions, and chain them with `value |> function(argument)`",
        ),
        (_, "async") if at_top => ("a function is never marked `async`", "list the effects it needs after `with`"),
        (_, "let" | "var" | "static") if at_top => (
            "variables live inside functions",
            "at the top level, write `const name: Type = value` or `fn name(parameter: Type) -> Type { ... }`",
        ),
        (_, "#") if scene.after == "[" => {
            ("Segue has no `#[...]` attributes", "remove it: every type has `==`, ordering and `show` already")
        }
        (_, "#") => ("a comment starts with `//`", "replace `#` with `//`; a case of a variant is written `#Name`"),
        _ if at_top && is_statement(scene) => {
            ("statements live inside functions", "a program starts at `fn main() with Console { ... }`")
        }
        ("let", _) if scene.before == "rec" => FUNCTION,
        ("let", found) if scene.wanted == "`=`" && (found == "(" || found.starts_with(char::is_lowercase)) => FUNCTION,
        ("let", "in") => ("`let` needs no `in`", "put what follows on the next line"),
        (_, "type" | "effect" | "import" | "alias" | "pub") if scene.before.is_empty() && scene.after != "(" => {
            ("this declaration belongs at the top level", "move it out of the braces around it")
        }
        _ if scene.before == "mut" => ("Segue has no `mut`", "copy the value into a `var` to assign to it"),
        ("fn" | "pub", "=") if scene.wanted == "`{`" => FUNCTION,
        ("fn" | "pub", ",") if scene.wanted == "`{`" => ("effects are joined with `+`", "write `with Console + Env`"),
        _ => return None,
    })
}

fn is_statement(scene: &Scene) -> bool {
    matches!(scene.found, "if" | "for" | "while" | "match" | "handle") || matches!(scene.after, "(" | "." | "=")
}

fn types(scene: &Scene) -> Option<Advice> {
    Some(match (scene.wanted, scene.found) {
        (_, "&") if matches!(scene.wanted, "a type" | "a pattern" | "an expression") => {
            ("Segue has no references", "remove the `&`: values are shared without being copied")
        }
        ("a type", "[") => ("a list's type is `List<...>`", "write `List<Int>` or `Array<Int>`"),
        ("`,` or `)`" | "`{`" | "`=`", "[") if scene.after == "]" => {
            ("a list's type is `List<...>`", "write `List<Int>`, not `Int[]`")
        }
        ("`,` or `)`" | "`{`" | "`=`", "list" | "option" | "array") => {
            ("a type's arguments follow its name", "write `List<Int>`, not `int list`")
        }
        ("`,` or `)`", "->") => ("a function's type starts with `fn`", "write `fn(Int) -> Int`"),
        _ => return None,
    })
}

fn control(scene: &Scene) -> Option<Advice> {
    Some(match (scene.before, scene.found) {
        _ if matches!(scene.wanted, "a clause" | "the operation's arguments" | "the resumption") => CLAUSE,
        _ if scene.first == "for" && (scene.wanted == "`in`" || matches!(scene.found, "let" | "var" | "const")) => FOR,
        ("&&" | "||", "let") => ("`let` must be the whole of a condition", "put one `if` inside the other"),
        (_, "then") => ("the branches of `if` go in braces", "write `if condition { a } else { b }`"),
        (_, "do") => ("the body of a loop goes in braces", "write `while condition { ... }`"),
        (_, "elif" | "elsif" | "elseif") => ("a further branch starts with `else if`", "write `} else if condition {`"),
        (_, "with") if scene.wanted == "`{`" => MATCH,
        (_, "{") if scene.first == "switch" => MATCH,
        ("case", _) => MATCH,
        ("", "|") if scene.wanted == "a pattern" => ("an arm does not start with `|`", "write `pattern => result`"),
        (_, "->" | ":") if scene.wanted == "`=>`" => ("an arm's result follows `=>`", "write `pattern => result`"),
        (_, "when") if scene.wanted == "`=>`" => ("a guard starts with `if`", "write `pattern if condition => result`"),
        (_, ".." | "..=") if scene.wanted == "`=>`" => {
            ("a pattern cannot be a range", "use a guard: `n if n >= 1 && n <= 9 => ...`")
        }
        (_, ";") if scene.wanted == "`,` or a new line" => {
            ("`;` only separates statements", "separate these with `,`, or put several statements in braces")
        }
        ("loop", "{") => ("Segue has no `loop`", "write `while true { ... }`"),
        ("try", _) | ("throw" | "raise", _) if scene.wanted.ends_with("a new line") => (
            "Segue has effects in place of exceptions",
            "perform an operation, as in `throw(error)`, and catch it with `handle ... with { throw(error) -> _ => ... }`",
        ),
        ("new", _) => ("Segue has no `new`", "call the constructor: `Point(x: 1, y: 2)`"),
        ("fun" | "function", _) | (_, "|" | "||")
            if scene.wanted == "an expression" || scene.before.starts_with("fun") =>
        {
            LAMBDA
        }
        (")", "{") if scene.wanted == "`,` or `)`" => LAMBDA,
        (_, "=>") if scene.wanted.starts_with("`,` or `") || scene.wanted.starts_with("`;`") => LAMBDA,
        _ if scene.wanted == "`{`" && matches!(scene.first, "if" | "while" | "for") && scene.before == ")" => {
            ("a body always goes in braces", "write `if condition { ... }`")
        }
        _ => return None,
    })
}

fn operator(scene: &Scene) -> Option<Advice> {
    Some(match (scene.before, scene.found) {
        (before, "::") if before.starts_with(char::is_uppercase) => {
            ("Segue has no `::`", "a constructor needs no prefix, and a module's function is `list.map`")
        }
        (_, "::") => {
            ("Segue has no `::`", "a module's function is `list.map`; a list's head and tail are `[x, ..rest]`")
        }
        (_, "===") => ("Segue has no `===`", "write `==`, which compares by content"),
        (_, "!==" | "<>") => ("inequality is `!=`", "write `a != b`; to join strings, `a ++ b`"),
        (_, ":=") => {
            ("Segue has no `:=`", "declare with `let` or `var`, assign with `=`, and set a `Ref` with `ref.set`")
        }
        (_, "..=") => ("a range never includes its end", "write `first..last + 1`"),
        (_, "...") => ("the rest of a list has two dots", "write `[first, ..rest]`"),
        (_, "**") => ("Segue has no `**`", "`std/int` and `std/float` have powers as functions"),
        (_, "^") => ("Segue has no `^`", "join strings with `++`; `std/int` has the bitwise operations as functions"),
        (_, "@") => ("Segue has no `@` operator", "join lists with `++`; name a whole pattern with `pattern as name`"),
        (_, "|") if scene.wanted.ends_with("`,` or a new line") && scene.first.starts_with(char::is_uppercase) => {
            ("`|` only joins patterns", "separate constructors and arms with `,` or a new line")
        }
        (_, "&" | "|" | "~") | ("<", "<") | (">", ">") => BITS,
        ("?", _) => ("Segue has no `? :`", "write `if condition { a } else { b }`"),
        (_, "?") => ("`?` only follows a `Result`, on its line", "a value that may be missing is an `Option<...>`"),
        (_, "!") if matches!(scene.after, "(" | "[") => {
            ("Segue has no macros", "leave out the `!`; values go in a string as `\"total ${total}\"`")
        }
        ("+" | "-" | "*" | "/", ".") => ("`Float` has the same operators as `Int`", "write `+`, `-`, `*` or `/`"),
        (_, ".") if scene.after.starts_with(|first: char| first.is_ascii_digit()) => {
            ("a `Float` needs a digit before its point", "write `0.5`, not `.5`")
        }
        (_, "and" | "or") | ("not", _) => ("the logical operators are symbols", "write `&&`, `||` and `!`"),
        (_, "mod") => ("the remainder is `%`", "write `a % b`"),
        (_, "as") => ("Segue has no casts", "convert with a function from `std/int` or `std/float`"),
        (_, ";") if scene.wanted == "`,` or `]`" => ("a list's items are separated by commas", "write `[1, 2, 3]`"),
        _ => return None,
    })
}
