use std::fmt::Write;

use proptest::prelude::*;

use super::ast::*;
use super::{Form, MAX_NESTING, parse, parse_as, parse_body};
use crate::base::source::{FileId, Sources};

fn in_main(body: &str) -> String {
    format!("fn main() {{\n{body}\n}}\n")
}

fn statements(body: &str) -> Vec<Statement> {
    let (mut module, errors) = parse(FileId(0), &in_main(body));
    assert_eq!(errors, [], "{body}");
    let ItemKind::Function(main) = module.items.remove(0).kind else { panic!("main is a function") };
    main.body.unwrap().statements
}

/// The statements of `body`, with every operation in parentheses.
fn grouping(body: &str) -> String {
    fn show(expr: &Expr) -> String {
        match &expr.kind {
            ExprKind::Name(name) => name.text.clone(),
            ExprKind::Literal(literal) => format!("{literal:?}"),
            ExprKind::Paren(inner) => show(inner),
            ExprKind::Unary(operator, operand) => format!("({operator:?} {})", show(operand)),
            ExprKind::Binary(first, rest) => rest.iter().fold(show(first), |left, operand| {
                format!("({left} {} {})", operand.operator.symbol(), show(&operand.value))
            }),
            ExprKind::Field(subject, name) => format!("{}.{}", show(subject), name.text),
            ExprKind::TupleField(subject, index, _) => format!("{}.{index}", show(subject)),
            ExprKind::Call { callee, arguments, .. } => format!("{}/{}", show(callee), arguments.len()),
            ExprKind::Handle(handle) => format!("handle[{}] {}", handle.shallow, show(&handle.subjects[0])),
            ExprKind::Interpolation(parts) => (parts.iter())
                .map(|part| match part {
                    StringPart::Text(text) => text.clone(),
                    StringPart::Expr(expr) => format!("<{}>", show(expr)),
                })
                .collect(),
            other => format!("{other:?}").chars().take_while(|letter| letter.is_alphabetic()).collect(),
        }
    }
    let shown = statements(body).into_iter().map(|statement| match statement.kind {
        StatementKind::Expr(expr) | StatementKind::Let { value: expr, .. } => show(&expr),
        other => panic!("unexpected {other:?}"),
    });
    shown.collect::<Vec<_>>().join("; ")
}

#[test]
fn operators_bind_as_the_manual_says() {
    assert_eq!(grouping("a || b && c == d |> e .. f ++ g + h * -i"), {
        "(a || (b && (c == (d |> (e .. (f ++ (g + (h * (Negate i)))))))))"
    });
    assert_eq!(grouping("a * b - c - d < e"), "((((a * b) - c) - d) < e)");
    assert_eq!(grouping("a<-1; a -1; !f(x).y; t.0.1"), "(a < Int(-1)); (a - Int(1)); (Not f/1.y); t.0.1");
}

#[test]
fn lines_end_statements_unless_they_go_on() {
    assert_eq!(grouping("a\n-b\n(c)\n[d]"), "a; (Negate b); c; List");
    assert_eq!(grouping("a -\nb\n|> c\n.d"), "((a - b) |> c.d)");
    assert_eq!(grouping("(a\n- b)"), "(a - b)");
    assert_eq!(grouping("if a { }\nelse { }\nreturn\nb"), "If; Return; b");
    assert_eq!(grouping("a++\n  b"), "(a ++ b)");
}

#[test]
fn contextual_keywords_are_names_elsewhere() {
    let words = "any; as; async; multi; named; only; pure; shallow; test; mask; instance";
    assert_eq!(grouping(words), words);
    assert_eq!(grouping("mask Log { }; instance state.State"), "Mask; Instance");
    assert_eq!(grouping("handle shallow(a) with { any() -> k => k }"), "handle[false] shallow/1");
    assert_eq!(grouping("handle shallow (a) with { any any => any }"), "handle[true] a");
    assert_eq!(grouping("handle shallow with { }"), "handle[false] shallow");
}

#[test]
fn literals_have_their_values() {
    assert_eq!(grouping("1_000; 0xFF; 0b101; 0o17"), "Int(1000); Int(255); Int(5); Int(15)");
    assert_eq!(grouping("-9223372036854775808; 0xffff_ffff_ffff_ffff"), "Int(-9223372036854775808); Int(-1)");
    assert_eq!(grouping("1.5e-3; 2e3; 1..2; 0xe+1"), {
        "Float(0.0015); Float(2000.0); (Int(1) .. Int(2)); (Int(14) + Int(1))"
    });
    assert_eq!(grouping(r#"'\''; '"'; '\u{e9}'; "\x41\${$""#), r#"Char('\''); Char('"'); Char('é'); String("A${$")"#);
    assert_eq!(grouping(r#""a${"b${c}"}d${{ e }}""#), "a<b<c>>d<Block>");
    assert_eq!(grouping("\"a\r\nb\\\n   c\""), r#"String("a\nbc")"#);
    assert_eq!(grouping("let xs: List<Int>= größe"), "größe");
}

#[test]
fn doc_comments_belong_to_what_follows() {
    let (module, _) = parse(FileId(0), "#!segue\n//! Module.\n/// One\n///\n/// two\n// no\n@native pub fn f()\n");
    assert_eq!(module.doc.as_deref(), Some("Module."));
    assert_eq!(module.items[0].doc.as_deref(), Some("One\n\ntwo"));
    assert_eq!(module.comments.len(), 6);
}

#[test]
fn deep_nesting_is_refused_once() {
    let nest = |open: &str, close: &str, times| in_main(&format!("{}x{}", open.repeat(times), close.repeat(times)));
    let forms = [("(", ")"), ("[", "]"), ("{", "}"), ("!", ""), ("f(", ")"), ("", ".y"), ("\"${", "}\""), ("x = ", "")];
    for (open, close) in forms.into_iter().chain([("defer {", "}"), ("fn f() {", "}")]) {
        assert_eq!(parse(FileId(0), &nest(open, close, MAX_NESTING - 2)).1, [], "{open}{close}");
        let (_, errors) = parse(FileId(0), &nest(open, close, 20_000));
        assert!(matches!(&errors[..], [error] if error.message.contains("nested too deeply")), "{open}{close}");
    }
    let wrapped = nest("(", &format!("){}", ".y".repeat(300)), 300);
    assert!(parse(FileId(0), &wrapped).1[0].message.contains("nested too deeply"));
}

#[test]
fn long_chains_are_not_nesting() {
    for link in [" + x", " |> f", " else if x { }"] {
        assert_eq!(statements(&format!("if x {{ }}{}", link.repeat(20_000))).len(), 1);
    }
}

/// Each case of `mistakes.txt`, with all that is said about it.
#[test]
fn mistakes() {
    let mut report = String::new();
    for case in include_str!("mistakes.txt").split("\n\n") {
        let mut sources = Sources::default();
        let file = sources.add(String::new(), case.trim_end().to_owned(), false);
        let (_, errors) = parse(file, &sources.files[file].text);
        assert!(!errors.is_empty(), "{case}");
        writeln!(report, "\n{}", case.trim_end()).unwrap();
        for error in errors {
            let hint = error.hint.map(|hint| format!(" [{hint}]")).unwrap_or_default();
            writeln!(report, ">> {} {}{hint}", &sources.place(error.span)[1..], error.message).unwrap();
        }
    }
    insta::assert_snapshot!(report);
}

proptest! {
    #[test]
    fn any_run_of_tokens_gives_errors_that_can_be_shown(
        words in prop::collection::vec(prop::sample::select(WORDS.split(' ').collect::<Vec<_>>()), 0..40),
        glue in "[ ]?",
        inside_main: bool,
    ) {
        let text = words.join(&glue);
        let text = if inside_main { in_main(&text) } else { text };
        let mut sources = Sources::default();
        let file = sources.add("main.sg".into(), text.clone(), false);
        for error in parse(file, &text).1 {
            prop_assert!(text.get(error.span.start as usize..error.span.end as usize).is_some());
            prop_assert!(error.render(&sources, false).contains("main.sg"));
        }
    }
}

const WORDS: &str = "( ) [ ] { } \" ${ ' \\ \n \n\t , ; : . .. < > >= - -> => = | ++ @ // /* é “ \u{a0} 1 1.5 x X _ fn let \
    use if else match handle with shallow any return type effect alias import const test mask as pub defer for in";

#[test]
fn an_outline_and_its_bodies_make_up_each_library_module() {
    let mut skipped = 0;
    for path in crate::base::library::paths() {
        let text = crate::base::library::module(path).unwrap();
        let mut outline = parse_as(Form::Outline, FileId(0), text).module;
        for item in &mut outline.items {
            if let ItemKind::Function(Function { body: Some(body), .. }) = &mut item.kind {
                skipped += usize::from(body.statements.is_empty());
                *body = parse_body(text, body.span).0.unwrap();
            }
        }
        assert!(format!("{:?}", outline.items) == format!("{:?}", parse(FileId(0), text).0.items), "{path}");
    }
    assert!(skipped > 500, "only {skipped} bodies are skipped");
}
