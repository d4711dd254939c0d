//! How a program is fitted to its world, and what is said when it or its WIT is wrong.

use crate::harness::{Folder, Ran, repository};

const SHOP: &str = "package acme:shop;
interface prices {
  record line { item: string, count: u32 }
  look-up: func(item: string) -> option<u32>;
  fetch: async func() -> u32;
}
interface unused { ping: func(); }
world basket {
  import prices;
  use prices.{line};
  export total: func(lines: list<line>) -> u32;
}
";

const IMPORT: &str = "import wit/acme/shop/prices\n";

fn build(wit: impl AsRef<[u8]>, source: &str, flags: &[&str]) -> Ran {
    let folder = Folder::with("main.sg", source).and("wit/shop.wit", wit);
    folder.segue(&[&["build", "main.sg", "--target", "component", "--wit", "wit"], flags].concat())
}

fn with_total(rest: &str) -> String {
    format!("{IMPORT}export fn total(lines: List<prices.Line>) -> Int {rest}")
}

#[test]
fn the_first_component_of_the_manual_builds_and_passes_its_test() {
    let manual = std::fs::read_to_string(repository("docs/components.md")).unwrap();
    let block = |language: &str| manual.split(&format!("```{language}\n")).nth(1).unwrap().split("```").next().unwrap();
    let folder = Folder::with("main.sg", block("segue,fragment")).and("wit/shop.wit", block("wit"));
    assert!(folder.segue(&["test", "main.sg"]).exits(0).stdout.contains("1 passed"));
    folder.segue(&["build", "main.sg", "--target", "component", "--wit", "wit"]).exits(0);
}

#[test]
fn a_fault_in_wit_is_shown_where_it_is() {
    let source = with_total("{ 1 }");
    for (wit, words, place) in [
        (SHOP.replace("count: u32", "count: u33"), "`u33` does not exist", "shop.wit:3:38"),
        (SHOP.replace("option<u32>;", "option<u32>"), "expected ';'", "shop.wit:5:3"),
        (SHOP.replace("import prices;", "import other:parcel/prices;"), "other:parcel", "shop.wit:9:10"),
        (SHOP.replace("item: string,", "ítem: string,"), "error", "shop.wit:3:"),
        (SHOP[..SHOP.len() - 3].to_owned(), "expected", "shop.wit:"),
        (format!("{SHOP}world other {{}}"), "several worlds: `basket` and `other`", "main.sg:1:1"),
        (SHOP[..SHOP.find("world").unwrap()].to_owned(), "has no world", "main.sg:1:1"),
        (String::new(), "no `package` header", "main.sg:1:1"),
    ] {
        build(wit, &source, &[]).exits(1).says(words).says(place);
    }
    build(b"package \xff\xfe:shop;", &source, &[]).exits(1).says("shop.wit is not");
    build(SHOP, &source, &["--world", "cart"]).exits(1).says("no world `cart`").says("it has `basket`");
    build(format!("\u{feff}{}", SHOP.replace('\n', "\r\n")), &source, &[]).exits(0);
}

#[test]
fn an_export_that_does_not_fit_is_told_what_is_expected() {
    let wanted = "export fn total(lines: List<prices.Line>) -> Int";
    for (export, words, place) in [
        ("", "there is no `export fn total`", "main.sg:1:1"),
        ("export fn totl(lines: List<prices.Line>) -> Int { 1 }", "there is no `export fn total`", "main.sg:2:11"),
        ("export fn total() -> Int { 1 }", "must have 1 parameter, but it has 0", "main.sg:2:11"),
        (
            "export fn total(lines: List<Int>) -> Int { 1 }",
            "expected `List<prices.Line>`, found `List<Int>`",
            "main.sg:2:24",
        ),
        ("export fn total(lines: List<prices.Line>) {}", "expected `Int`, found `()`", "main.sg:2:11"),
    ] {
        build(SHOP, &format!("{IMPORT}{export}"), &[]).exits(1).says(words).says(place).says(wanted);
    }
    let own = |field: &str| {
        format!("type Own {{ Own(item: String, {field}: Int) }}\nexport fn total(a: List<Own>) -> Int {{ 1 }}")
    };
    build(SHOP, &own("count"), &[]).exits(0);
    build(SHOP, &own("amount"), &[]).exits(1).says("found `List<Own>`");
    build(SHOP, &with_total("{ 1 }\nexport fn more() {}"), &[]).exits(0).says("no export for `more`");
    build(SHOP, "export fn total(lines: a) -> Int { 1 }", &[]).exits(1).says("`a` cannot pass");
}

#[test]
fn an_effect_that_the_world_cannot_give_is_refused() {
    let unused = format!("import wit/acme/shop/unused\n{}", with_total("with unused.Unused { unused.ping(); 1 }"));
    build(SHOP, &unused, &[]).exits(1).says("main.sg:3:11").says("add `import acme:shop/unused;` to the world");
    let waits = with_total("with prices.Prices { prices.fetch() }");
    build(SHOP, &waits, &[]).exits(1).says("may wait for `fetch`").says("declare it as an `async func`");
    let sleeps = format!("import std/task\n{}", with_total("with Wait { task.sleep(1); 1 }"));
    build(SHOP, &sleeps, &[]).exits(0);
    build(SHOP, &sleeps, &["--wasi", "0.3"]).exits(1).says("may wait for `Wait`").says("--wasi 0.2");
    build(SHOP, "import wit/acme/shop/price", &[]).exits(1).says("main.sg:1:8").says("`wit/acme/shop/prices`");
    let as_module = Folder::with("main.sg", waits).and("wit/shop.wit", SHOP).segue(&["build", "main.sg"]);
    as_module.exits(1).says("only a component can import `Prices`");
}

#[test]
fn a_stream_needs_an_async_export_and_handlers_for_its_writer() {
    let wit = "package a:b; world w { export count: func() -> stream<u32>; }";
    let source = "import std/iter\nexport fn count() -> iter.Generator<Int> { iter.range(0, 3) }";
    build(wit, source, &[]).exits(0).says("its export is not `async`");
    let throws = "import std/iter\nimport std/throw
export fn count() -> (fn() with iter.Yield<Int> + throw.Throw<Int>) { fn() { throw.throw(1) } }";
    build(wit.replace(": func", ": async func"), throws, &[]).exits(1).says("does not fit the world");
}

#[test]
fn streams_of_an_import_go_with_the_library_of_generators_and_can_be_mocked() {
    let wit = "package a:b;
interface source { count: async func() -> stream<u32>; later: async func() -> future<u32>; }
interface sink { sum: async func(numbers: stream<u32>) -> u32; }
world w { import source; import sink; export forward: async func(numbers: stream<u32>) -> u32; }";
    let manual = std::fs::read_to_string(repository("docs/components.md")).unwrap();
    let mocked = manual.split("```").find_map(|block| block.strip_prefix("segue,fragment\nfn mocked")).unwrap();
    let source = "import std/iter
import std/throw.{Throw, attempt, throw}
import wit/a/b/sink
import wit/a/b/source
fn first() -> Int with source.Source + Throw<String> {
  for n in source.count() { return n + source.later()() }
  throw(\"none\")
}
export fn forward(numbers: iter.Generator<Int>) -> Int with sink.Sink + Console + source.Source {
  println(show(attempt(first)))
  sink.sum(numbers) + sink.sum(iter.map(source.count(), fn(n) { 10 * n }))
}
test \"both are mocked\" {
  let total = handle mocked(fn() { forward(iter.range(0, 3)) }) with {
    source.count() -> k => k(iter.range(1, 3))
    source.later() -> k => k(fn() { 5 })
  }
  assert(total == 33)
}";
    let folder = Folder::with("main.sg", format!("{source}\nfn mocked{mocked}")).and("wit/w.wit", wit);
    assert!(folder.segue(&["test", "main.sg"]).exits(0).stdout.contains("1 passed"));
    folder.segue(&["build", "main.sg", "--target", "component", "--wit", "wit"]).exits(0);
}

#[test]
fn a_file_comes_before_an_interface() {
    let folder = Folder::with("main.sg", format!("{IMPORT}fn main() with Console {{ println(prices.own) }}"));
    let folder = folder.and("wit/shop.wit", SHOP).and("wit/acme/shop/prices.sg", "pub const own: String = \"mine\"");
    assert_eq!(folder.segue(&["run", "main.sg"]).exits(0).stdout, "mine\n");
}

#[test]
fn a_program_s_own_types_cross_in_a_derived_world() {
    let source = "type Shape { Circle(Float), Box(width: Float, height: Float), Dot }
type Marked<a> { Marked(mark: Char, the_value: a) }
export fn turn(it: Marked<Shape>) -> (Marked<Shape>, Marked<Int>) {
  let turned = match it.the_value { Box(width, height) => Box(height, width), other => other }
  (Marked(it.mark, turned), Marked('n', 1))
}";
    let folder = Folder::with("main.sg", source);
    let (call, turned) = (
        "turn({mark: 'é', the-value: box((1, 2))})",
        "({mark: 'é', the-value: box((2, 1))}, {mark: 'n', the-value: 1})\n",
    );
    assert_eq!(folder.segue(&["run", "main.sg", "--invoke", call]).exits(0).stdout, turned);
    folder.segue(&["build", "main.sg", "--target", "component", "--emit", "wit", "-o", "own.wit"]).exits(0);
    assert_eq!(folder.segue(&["run", "main.sg", "--wit", "own.wit", "--invoke", call]).exits(0).stdout, turned);

    let namesakes = "type Price { Price(cents: Int) }\nextern effect Shop { fn price() -> Price }
export fn ask() -> Price with Shop { price() }";
    let printed =
        Folder::with("main.sg", namesakes).segue(&["build", "main.sg", "--target", "component", "--emit", "wit"]);
    assert!(printed.exits(0).stdout.contains("price: func() -> price2;"));

    let doubling =
        format!("type Two<a> {{ Two(a, a) }}\nexport fn f(a: {}Int{}) {{}}", "Two<".repeat(40), ">".repeat(40));
    for source in
        ["type Tree { Leaf, Node(Tree) }\nexport fn f(a: Tree) {}", "\nexport fn f(a: Option<()>) {}", &doubling]
    {
        let refused = Folder::with("main.sg", source).segue(&["build", "main.sg", "--target", "component"]);
        refused.exits(1).says("main.sg:2:16");
    }
}
