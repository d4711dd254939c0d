use super::*;
use crate::front::segue::check::tests::Modules;

const SHAPES: &str = "//! Plane figures.
pub type Point { Point(x: Int, y: Int) }
/// Holds one value.
pub effect Cell<a> {
  /// The value.
  fn read() -> a
}
/// The middle of the plane.
pub fn origin() -> Point { Point(0, 0) }
fn hidden() {}
";

/// Analyses a main file in which `‸` marks the cursor.
fn at(marked: &str) -> (Analysis, FileId, u32) {
    let text = format!("import shapes.{{Point, Cell}}\n{marked}");
    let mut sources = Sources::default();
    let main = sources.add("main.sg".to_owned(), text.replace('‸', ""), false);
    (Analysis::new(sources, main, &mut Modules(&[("shapes", SHAPES)]), None), main, text.find('‸').unwrap() as u32)
}

fn hover(marked: &str) -> String {
    let (analysis, file, offset) = at(marked);
    let hover = analysis.hover(file, offset).unwrap();
    hover.signature + &hover.doc.map_or(String::new(), |doc| format!(" // {doc}"))
}

fn definition(marked: &str) -> String {
    let (analysis, file, offset) = at(marked);
    analysis.sources.place(analysis.definition(file, offset).unwrap())
}

fn completions(marked: &str) -> Vec<String> {
    let (analysis, file, offset) = at(marked);
    analysis.completions(file, offset).into_iter().map(|completion| completion.name).collect()
}

#[test]
fn hover_gives_types_effects_and_docs() {
    assert_eq!(hover("fn f() { shapes.ori‸gin(); () }"), "fn origin() -> Point // The middle of the plane.");
    assert_eq!(hover("fn f() { sha‸pes.origin(); () }"), "import shapes // Plane figures.");
    assert_eq!(hover("fn f() with Cell<()> { re‸ad() }"), "fn read() -> a with Cell<a> // The value.");
    assert_eq!(hover("fn f(p: Point) -> Int { p.‸x }"), "x: Int");
    assert_eq!(hover("fn f() { fn sh‸out(x) { println([x]) } }"), "shout: fn(a) with Console");
    assert_eq!(hover("fn f(item: t) { let both = (item, 1); bo‸th; () }"), "both: (t, Int)");
    assert_eq!(hover("fn f() { let _ = 1.5 ‸+ 2.0 }"), "Float");
    assert!(hover("fn f() { pan‸ic(\"\") }").starts_with("fn panic(message: String) -> Never //"));
}

#[test]
fn definitions_are_found_across_modules_and_under_shadows() {
    assert_eq!(definition("fn f(p: Poi‸nt) {}"), "shapes.sg:2:10");
    assert_eq!(definition("fn f() -> Point { Point(x: 1, ‸y: 2) }"), "shapes.sg:2:32");
    assert_eq!(definition("fn f(n: Int) -> Int { let n = n‸; n }"), "main.sg:2:6");
    assert_eq!(definition("fn f(n: Int) -> Int { let n = n; n‸ }"), "main.sg:2:27");
    assert_eq!(definition("fn f() { handle () with { re‸ad() -> k => k(1) } }"), "shapes.sg:6:6");
}

#[test]
fn completion_works_in_code_that_does_not_parse() {
    assert_eq!(completions("fn f() { shapes.‸ }"), ["Cell", "Point", "origin", "read"]);
    assert_eq!(completions("fn f(p: Point) {\n  p.‸\n}"), ["x", "y"]);
    assert_eq!(completions("fn f() { shapes.origin().x‸ }"), ["x", "y"]);
    assert_eq!(completions("fn f() { let cell = instance Cell; cell.‸ }"), ["read"]);
    assert!(completions("import std/li‸").contains(&"list".to_owned()));
    let names = completions("fn f(outer: Int) { { let gone = 1 }; let kept = 2; k‸; let later = 3");
    let has = |name: &str| names.iter().any(|own| own == name);
    assert!(["outer", "kept", "f", "println", "Some", "Int", "shapes"].into_iter().all(has), "{names:?}");
    assert!(!["gone", "later", "hidden", "Word", "Cons"].into_iter().any(has), "{names:?}");
}

#[test]
fn structural_types_and_the_binding_forms_are_known() {
    assert_eq!(completions("fn f(p: (y: Int, x: (z: Int), ..)) {\n  p.‸\n}"), ["x", "y"]);
    assert_eq!(completions("fn f(cells: Array<Point>) { cells[0].‸ }"), ["x", "y"]);
    assert_eq!(hover("fn f() { let p‸ = (y: #On(1), x: 2.5) }"), "p: (x: Float, y: [#On(Int), ..a])");
    assert_eq!(hover("fn f(v: [#A, #B, ..r]) { match v { #A => (), oth‸er => () } }"), "other: [#B, ..r]");
    assert_eq!(definition("fn f(o: Option<Int>) -> Int { let Some(n) = o else { return 0 }; n‸ }"), "main.sg:2:40");
    assert_eq!(definition("fn f(o: Option<Int>) { while let Some(n) = o { n‸ } }"), "main.sg:2:39");
    assert_eq!(definition("fn f(o: Point) { var p = o; p.x‸ += 1 }"), "shapes.sg:2:24");
}

#[test]
fn symbols_nest() {
    let (analysis, file, _) = at("type T { A(x: Int), B }\neffect E { fn e() }\nconst c = 1\ntest \"it\" {}‸");
    fn outline(symbols: &[Symbol]) -> String {
        symbols
            .iter()
            .map(|symbol| format!("{:?} {}({})", symbol.kind, symbol.name, outline(&symbol.children)))
            .collect()
    }
    assert_eq!(
        outline(&symbols(&analysis.sources.files[file].text)),
        "Type T(Constructor A(Field x())Constructor B())Effect E(Operation e())Const c()Test it()"
    );
}
