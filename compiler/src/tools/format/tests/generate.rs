//! Random programs that parse, laid out at random, with comments wherever a line may end.

use proptest::prelude::*;

/// Each rule has its alternatives, of which the first ends the recursion. A word that names a rule is expanded, `¶` is
/// a place where the line may go on, and `¬` ends a statement.
#[rustfmt::skip]
const GRAMMAR: &[(&str, &[&str])] = &[
    ("FILE", &["¶ ITEM", "¶ ITEM ¬ FILE", "¶ ITEM ¬ ITEM ¬ ITEM ¶"]),
    ("ITEM", &[
        "import std / ¶ list", "import a . { ¶ B , ¶ c as NAME ¶ } as NAME", "pub fn NAME SIGNATURE BLOCK",
        "fn NAME ( ) BLOCK", "export fn NAME SIGNATURE BLOCK", "const NAME : TYPE = ¶ EXPR", "test \"a\" BLOCK",
        "type T < a > { ¶ A , ¶ B ( ¶ TYPE , ¶ x : TYPE ¶ ) ¬, C ¶ }", "pub opaque type T { ¶ A ( TYPE ) ¶ }", "type T { ¶ }",
        "alias A = ¶ TYPE", "alias A = named E + ¶ EFFECT", "@ native ¶ @ import ( \"a\" ) ¶ fn f SIGNATURE",
        "extern effect E { ¶ async fn f SIGNATURE ¬ multi fn g SIGNATURE ¶ }", "effect E { ¶ fn f SIGNATURE ¶ }",
    ]),
    ("NAME", &["x", "any", "test", "größe", "a_rather_long_name", "an_exceedingly_long_name_for_a_mere_variable"]),
    ("SIGNATURE", &["( ¶ )", "( ¶ PATTERN : TYPE , ¶ NAME ¶ ) -> ¶ TYPE", "( NAME , ) -> ( TYPE ) with EFFECT + ¶ E"]),
    ("TYPE", &[
        "Int", "a", "_", "( ¶ )", "m . T < ¶ TYPE , TYPE >", "( TYPE , ¶ TYPE )", "pure fn ( TYPE ) -> TYPE",
        "fn ( ) -> ( TYPE ) with only EFFECT", "( ( TYPE ) with EFFECT )", "( ¶ NAME : TYPE , ¶ y : TYPE ¶ )",
        "( x : TYPE , ¶ .. ¶ )", "[ ¶ #A , ¶ #B ( TYPE , ¶ TYPE ) , ¶ .. NAME ¶ ]", "[ ¶ ]",
    ]),
    ("EFFECT", &["E", "named m . E < TYPE >"]),
    ("PATTERN", &[
        "NAME", "_", "LITERAL", "m . A", "A ( ¶ PATTERN , ¶ x : , y : PATTERN , ¶ .. ¶ )", "( PATTERN , ¶ PATTERN ¶ )",
        "[ ¶ ]", "[ PATTERN , ¶ .. rest ]", "[ .. ¶ ]", "( PATTERN ) | ¶ ( PATTERN ) | A", "( PATTERN ) as NAME",
        "#A", "#A ( ¶ PATTERN , ¶ PATTERN )", "( ¶ x : , ¶ NAME : PATTERN , ¶ .. ¶ )", "( x : PATTERN , .. rest ¶ )",
    ]),
    ("LITERAL", &["0xff", "- ¶ 1_0", "2.50", "'\\''", "true", "\"a//b\\n\"", "\"two\n\n\tlines\t\n\""]),
    ("BLOCK", &["{ ¶ }", "{ ¶ EXPR ¶ }", "{ EXPR }", "{ ¶ STATEMENT ¬ STATEMENT ¶ }", "{ STATEMENT ¬ EXPR ¬ }"]),
    ("STATEMENT", &[
        "EXPR", "let PATTERN = ¶ EXPR", "var NAME : TYPE = ¶ EXPR", "use <- ¶ EXPR", "use PATTERN , ¶ x <- EXPR",
        "defer BLOCK", "fn NAME SIGNATURE BLOCK", "return", "return EXPR", "break", "continue", "NAME += ¶ EXPR",
        "let PATTERN = ( EXPR ) ¶ else BLOCK", "NAME . x [ ¶ EXPR ¶ ] . 0 ++= ¶ EXPR",
    ]),
    ("EXPR", &[
        "OPERAND", "OPERAND", "OPERAND", "OPERAND * ¶ OPERAND - OPERAND + ¶ OPERAND", "OPERAND ¶ |> ¶ OPERAND",
        "OPERAND ¶ |> OPERAND ¶ |> OPERAND", "OPERAND < ¶ OPERAND && ¶ OPERAND", "OPERAND .. ¶ OPERAND ++ ¶ OPERAND",
    ]),
    ("OPERAND", &[
        "NAME", "LITERAL", "- OPERAND", "! OPERAND", "NAME ¶ . 0 . 1 ¶ . ¶ NAME", "NAME ( ¶ )", "( ¶ EXPR ¶ ) ( EXPR )",
        "NAME ( ¶ EXPR , ¶ EXPR ¶ )", "NAME ( NAME , ¶ fn SIGNATURE BLOCK , ¶ )", "A ( ¶ .. ¶ EXPR , x : ¶ , y : ¶ EXPR )",
        "( ¶ EXPR , ¶ EXPR )", "[ ¶ LITERAL , ¶ LITERAL ¶ ]", "[ EXPR , ¶ .. EXPR ]", "\"a${ ¶ EXPR ¶ }b\"", "BLOCK",
        "if ¶ EXPR BLOCK", "if EXPR BLOCK ¶ else BLOCK", "if EXPR BLOCK else ¶ if EXPR BLOCK else BLOCK",
        "if let PATTERN = ¶ EXPR BLOCK else if let PATTERN = EXPR BLOCK", "while let PATTERN = EXPR BLOCK",
        "NAME [ ¶ EXPR ¶ ] ?", "#A", "#A ( ¶ EXPR )", "( ¶ .. EXPR , ¶ x : , ¶ NAME : EXPR ¶ )",
        "multi match EXPR { ¶ ARM ¬, ARM ¶ }",
        "while EXPR BLOCK", "for PATTERN in ¶ EXPR BLOCK", "mask EFFECT BLOCK", "( instance EFFECT )",
        "match EXPR { ¶ ARM ¬, ARM ¶ }", "match EXPR , ¶ EXPR { PATTERN , ARM ¬, ARM }",
        "handle EXPR with { ¶ COLUMN => ¶ EXPR ¶ }", "handle BLOCK with ( ¶ x = ¶ EXPR ¶ ) { COLUMN if EXPR => EXPR }",
        "handle shallow NAME , ¶ EXPR with { COLUMN , ¶ COLUMN => EXPR ¬, COLUMN , any _ => EXPR }",
    ]),
    ("ARM", &["PATTERN => ¶ EXPR", "PATTERN if EXPR => EXPR"]),
    ("COLUMN", &["any k", "return PATTERN", "op ( ¶ ) -> ¶ k", "m . op ( PATTERN , ¶ PATTERN ) -> _"]),
];

const LINE_ENDS: [&str; 6] = ["\n", "\n\n\n", "// after\n", "\n// own\n", "// a\n\n// b\n\n", "\n\n//\n// c\n"];

/// The choices drive the expansion, so fewer and smaller ones give a smaller program.
pub fn program() -> impl Strategy<Value = String> {
    (prop::collection::vec(any::<u8>(), 0..400), 1..60_usize).prop_map(|(choices, calm)| {
        let mut choices = choices.into_iter().map(usize::from);
        let mut choose = |count: usize| choices.next().unwrap_or(0) % count;
        let (mut text, mut pending) = (String::new(), vec!["FILE"]);
        while let Some(word) = pending.pop() {
            if let Some((_, alternatives)) = GRAMMAR.iter().find(|(name, _)| *name == word) {
                pending.extend(alternatives[choose(alternatives.len())].rsplit(' '));
                continue;
            }
            let mut line_end = |calm: usize| choose(LINE_ENDS.len() + calm).checked_sub(calm).map(|at| LINE_ENDS[at]);
            text += match word {
                "¶" => line_end(calm).unwrap_or(""),
                "¬" => line_end(2).unwrap_or(";"),
                "¬," => line_end(2).unwrap_or(","),
                _ => word,
            };
            text.push(' ');
        }
        text
    })
}
