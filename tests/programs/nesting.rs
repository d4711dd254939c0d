//! Programs that put every kind of handler, with every use of its resumption, inside every other.

/// Each kind's `handle`, and how its clause resumes with `VALUE`. `CLAUSE` is all that follows the first arrow.
const KINDS: [(&str, &str, &str); 6] = [
    ("deep", "handle body(it) with { OP(n) -> CLAUSE }", "k(VALUE)"),
    ("instance", "handle body(it) with { it.OP(n) -> CLAUSE }", "k(VALUE)"),
    (
        "parameterised",
        "handle body(it) with (s = \"\") { return x => x ++ s, OP(n) -> CLAUSE }",
        "k(VALUE, s ++ \"s\")",
    ),
    ("shallow", "handle shallow body(it) with { OP(n) -> CLAUSE }", "NAME(hook, fn(_) { k(VALUE) })"),
    (
        "shallow_then_deep",
        "handle shallow body(it) with { OP(n) -> CLAUSE }",
        "(handle k(VALUE) with { OP(m) -> again => again(m) ++ \"a\" })",
    ),
    (
        "multi_handler",
        "handle shallow body(it), tick() with { return x, any _ => x, any _, return _ => \"\", OP(n) -> CLAUSE }",
        "NAME(hook, fn(_) { k(VALUE) })",
    ),
];

/// `FIRST` and `SECOND` are calls of the resumption.
const ONE_SHOT: [(&str, &str); 7] = [
    ("tail", "FIRST"),
    ("later", "FIRST ++ \"l\""),
    ("abort", "\"aborted\""),
    ("declined", "if n == 2 || n == 3 { \"declined\" } else { FIRST }"),
    ("stored", "call(fn() { FIRST })"),
    ("discarded", "if n == 2 || n == 3 { DISCARD; \"discarded\" } else { FIRST }"),
    ("dropped", "if n == 2 || n == 3 { let _ = [k]; \"dropped\" } else { FIRST }"),
];
const MULTI: [(&str, &str); 3] = [
    ("twice", "if n > 2 { FIRST } else { FIRST ++ \"|\" ++ SECOND }"),
    ("stored", "if n > 2 { FIRST } else { call(fn() { FIRST }) ++ call(fn() { SECOND }) }"),
    ("abort", "\"aborted\""),
];

const PRELUDE: &str = "
effect Tick { fn tick() }
fn call(function: fn() -> a) -> a { function() }
fn work(outer: fn(Int) -> Int, inner: fn(Int) -> Int, handled: Bool) -> String with Console {
  var seen = [0]
  defer { print(\"${if handled { outer(4) } else { 0 }} after ${seen}, \") }
  for n in 1..4 { seen = [if n == 2 { outer(n) } else { inner(n) }, ..seen] }
  show(seen)
}
";

/// Each program's name and text, and how many lines it prints. One-shot and `multi` effects are kept apart, since an
/// effect's lowering depends on what else the program has.
pub fn programs() -> impl Iterator<Item = (String, String, usize)> {
    [(false, false), (false, true), (true, false), (true, true)].into_iter().map(|(outer_multi, inner_multi)| {
        let (outer, inner) = (Layers::new("Outer", outer_multi), Layers::new("Inner", inner_multi));
        let mut text = format!("{PRELUDE}{}{}fn main() with Console {{\n", outer.text, inner.text);
        for (outers, outer_op) in [(&outer.plain, "outer"), (&outer.named, "o.outer")] {
            for (inners, inner_op) in [(&inner.plain, "inner"), (&inner.named, "i.inner")] {
                let hook = format!("fn(n) {{ if n == 3 {{ {outer_op}(5) }} else {{ n }} }}");
                let work = format!("work(fn(n) {{ {outer_op}(n) }}, fn(n) {{ {inner_op}(n) }}, handled)");
                text += &format!(
                    "  for (around, handled) in [{}] {{\n    for at in 0..{} {{\n      println(around(fn(n) {{ n }}, fn(o) {{
        match at {{ {}_ => \"\" }}\n      }}))\n    }}\n  }}\n",
                    String::from_iter(outers.iter().map(|(name, handled)| format!("({name}, {handled}), "))),
                    inners.len(),
                    String::from_iter(
                        inners
                            .iter()
                            .enumerate()
                            .map(|(at, (name, _))| format!("{at} => {name}({hook}, fn(i) {{ {work} }})\n"))
                    ),
                );
            }
        }
        let kind = |multi| if multi { "multi" } else { "one_shot" };
        let lines = (outer.plain.len() + outer.named.len()) * (inner.plain.len() + inner.named.len());
        (format!("nesting/{}_in_{}", kind(inner_multi), kind(outer_multi)), text + "}\n", lines)
    })
}

/// An effect, and a function for each way to handle it. Each clause first calls `hook`, which may perform an operation.
struct Layers {
    text: String,
    /// Each function, and whether the effect still has a handler when the computation's `defer`s run.
    plain: Vec<(String, bool)>,
    named: Vec<(String, bool)>,
}

impl Layers {
    fn new(effect: &str, multi: bool) -> Self {
        let (op, uses) = (effect.to_lowercase(), if multi { &MULTI[..] } else { &ONE_SHOT });
        let text = format!("effect {effect} {{ {}fn {op}(n: Int) -> Int }}\n", if multi { "multi " } else { "" });
        let mut layers = Self { text, plain: Vec::new(), named: Vec::new() };
        for (kind, handle, resume) in KINDS {
            for (usage, answer) in uses {
                let name = format!("{op}_{kind}_{usage}");
                let bare = kind.starts_with("shallow") || kind == "multi_handler";
                let discard = if bare { "handle discard(k) with { OP(m) -> again => again(m) }" } else { "discard(k)" };
                let answer = answer.replace("FIRST", &resume.replace("VALUE", "m")).replace("DISCARD", discard);
                let answer = answer.replace("SECOND", &resume.replace("VALUE", "-m"));
                let k = if *usage == "abort" { "_" } else { "k" };
                let other = if kind == "multi_handler" { ", tick() -> _" } else { "" };
                let clause = format!("{k}{other} => {{ let m = 10 * hook(n); print(show(m) ++ \" \"); {answer} }}");
                let handle = handle.replace("CLAUSE", &clause).replace("NAME", &name).replace("OP", &op);
                let (named, names) =
                    if kind == "instance" { ("named ", &mut layers.named) } else { ("", &mut layers.plain) };
                let body = format!("fn(Instance<{effect}>) -> String with {named}{effect}");
                layers.text += &format!(
                    "fn {name}(hook: fn(Int) -> Int, body: {body}) -> String with Console {{
  let it = instance {effect}\n  {handle}\n}}\n"
                );
                names.push((
                    name,
                    !matches!((bare, kind, *usage), (true, _, "declined") | (_, "multi_handler", "abort")),
                ));
            }
        }
        layers
    }
}
