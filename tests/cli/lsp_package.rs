//! What `segue lsp` knows of a whole package: references, renaming, handlers and symbols; and its hints and colours.

use serde_json::{Value, json};

use crate::editor::{Editor, field, range};
use crate::harness::Folder;

const SHAPES: &str = "pub type Shape { Circle(size: Int), Square(size: Int) }
pub effect Scale { fn factor() -> Int }
/// How much it covers.
pub fn area(shape: Shape, times: Int) -> Int with Scale { shape.size * factor() * times }
pub fn grown(size: Int) -> Shape { Circle(size:) }
";

const MAIN: &str = "import shapes.{Scale, area as cover}
import units
fn main() with Console {
  let total = handle cover(shapes.Square(size: 2), 1) with { factor() -> k => k(units.metre) }
  println(\"🦀 ${total}\")
}
";

const TESTS: &str = "import shapes.{Shape}
test \"area\" {
  let Circle(size:) = shapes.grown(1) else { return }
  assert(handle shapes.area(Circle(size), 1) with { shapes.factor() -> k => k(1) } == 1)
}
";

const FILES: [(&str, &str); 3] = [("src/shapes.sg", SHAPES), ("src/main.sg", MAIN), ("tests/area.sg", TESTS)];

fn editor(open: &str) -> Editor {
    let folder = Folder::with("segue.toml", "[package]\nname = \"app\"\n[dependencies]\nunits = { path = \"units\" }")
        .and("units/segue.toml", "[package]\nname = \"units\"")
        .and("units/src/units.sg", "pub const metre = 100");
    let mut editor = Editor::start(FILES.iter().fold(folder, |folder, (name, text)| folder.and(name, text)));
    let text = FILES.iter().find(|(name, _)| *name == open).unwrap().1;
    assert_eq!(editor.open(open, text), [] as [Value; 0]);
    editor
}

/// The parameters of a request about the first place where a file has this text.
fn at(editor: &Editor, name: &str, part: &str) -> Value {
    let text = String::from_utf8(editor.folder.read(name)).unwrap();
    let before = &text[..text.find(part).unwrap()];
    let position =
        json!({ "line": before.matches('\n').count(), "character": before.rsplit('\n').next().unwrap().len() });
    json!({ "textDocument": { "uri": editor.uri(name) }, "position": position, "context": { "includeDeclaration": true } })
}

fn places(editor: &mut Editor, method: &str, name: &str, part: &str) -> Vec<String> {
    let found = editor.request(method, at(editor, name, part)).unwrap();
    let place = |it: &Value| {
        let (file, line) = (it["uri"].as_str().unwrap().rsplit('/').next().unwrap(), &it["range"]["start"]["line"]);
        format!("{file}:{}", line.as_u64().unwrap() + 1)
    };
    found.as_array().unwrap().iter().map(place).collect()
}

/// The lines that a renaming changes, once the package has been seen to pass its tests with them.
fn renamed(name: &str, part: &str, new_name: &str) -> Result<Vec<String>, String> {
    let mut editor = editor(name);
    let mut params = at(&editor, name, part);
    params["newName"] = new_name.into();
    let edit = editor.request("textDocument/rename", params).map_err(|error| error.message)?;
    let mut changed = Vec::new();
    for (name, text) in FILES {
        let mut lines = Vec::from_iter(text.lines().map(|line| Vec::from_iter(line.encode_utf16())));
        for change in edit["changes"][editor.uri(name)].as_array().into_iter().flatten().rev() {
            let number = |end: &str, part: &str| change["range"][end][part].as_u64().unwrap() as usize;
            let replaced = number("start", "character")..number("end", "character");
            lines[number("start", "line")].splice(replaced, change["newText"].as_str().unwrap().encode_utf16());
        }
        let lines = Vec::from_iter(lines.iter().map(|line| String::from_utf16(line).unwrap()));
        changed.extend(
            lines.iter().zip(text.lines()).filter(|(new, old)| new != old).map(|(new, _)| new.trim().to_owned()),
        );
        std::fs::write(editor.folder.path(name), lines.join("\n")).unwrap();
    }
    editor.folder.segue(&["eval"]).exits(0).prints("🦀 200\n");
    editor.folder.segue(&["check", "tests/area.sg"]).exits(0);
    Ok(changed)
}

#[test]
fn references_and_handlers_are_found_in_files_that_are_not_open() {
    let mut editor = editor("src/shapes.sg");
    let references = places(&mut editor, "textDocument/references", "src/shapes.sg", "area(");
    assert_eq!(references, ["main.sg:1", "main.sg:1", "main.sg:4", "shapes.sg:4", "area.sg:4"]);
    for part in ["factor() *", "Scale {"] {
        assert_eq!(
            places(&mut editor, "textDocument/implementation", "src/shapes.sg", part),
            ["main.sg:4", "area.sg:4"]
        );
    }
    let symbols = editor.request("workspace/symbol", json!({ "query": "sq" })).unwrap();
    assert_eq!((field(&symbols, "name"), field(&symbols, "containerName")), (vec!["Square"], vec!["Shape"]));

    let text = "import std/throw.{Throw, throw}\npub fn fail() with Throw<Int> { throw(1) }";
    std::fs::write(editor.folder.path("src/failing.sg"), text).unwrap();
    editor.open("src/failing.sg", text);
    let handlers = places(&mut editor, "textDocument/implementation", "src/failing.sg", "throw(1)");
    assert!(handlers.iter().any(|place| place.starts_with("throw.sg:")), "{handlers:?}");
}

#[test]
fn renaming_changes_what_it_must_and_no_more() {
    let function = renamed("tests/area.sg", "area(C", "surface").unwrap();
    assert_eq!((function.len(), &*function[1]), (3, "import shapes.{Scale, surface as cover}"));
    let alias = renamed("src/main.sg", "cover(", "spread").unwrap();
    assert_eq!((alias.len(), &*alias[0]), (2, "import shapes.{Scale, area as spread}"));
    let field = renamed("src/shapes.sg", "size * f", "width").unwrap();
    assert_eq!(field[0], "pub type Shape { Circle(width: Int), Square(width: Int) }");
    assert!(
        field[2].ends_with("Circle(width: size) }") && field[4].starts_with("let Circle(width: size) ="),
        "{field:?}"
    );
    assert_eq!(
        renamed("src/shapes.sg", "size: Int) ->", "n").unwrap(),
        ["pub fn grown(n: Int) -> Shape { Circle(size: n) }"]
    );
    assert!(renamed("tests/area.sg", "size), 1", "n").unwrap()[0].starts_with("let Circle(size: n) ="));
    assert_eq!(renamed("src/main.sg", "total =", "sum").unwrap()[1], "println(\"🦀 ${sum}\")");
    for (part, name, lines) in
        [("factor() ->", "ratio", 4), ("Scale {", "Zoom", 3), ("Shape {", "Figure", 4), ("Circle(", "Disc", 4)]
    {
        assert_eq!(renamed("src/shapes.sg", part, name).unwrap().len(), lines, "{name}");
    }
}

#[test]
fn a_renaming_that_would_change_the_meaning_is_refused() {
    for (file, part, name, refusal) in [
        ("src/shapes.sg", "area(", "grown", "already means"),
        ("src/shapes.sg", "factor() ->", "times", "already means"),
        ("src/shapes.sg", "times:", "factor", "already means"),
        ("src/main.sg", "cover(", "println", "already means"),
        ("src/shapes.sg", "area(", "Area", "lower-case"),
        ("src/shapes.sg", "area(", "match", "keyword"),
        ("src/shapes.sg", "area(", "a b", "not a name"),
        ("src/main.sg", "metre", "yard", "outside this package"),
        ("src/main.sg", "println", "say", "outside this package"),
        ("src/main.sg", "units.", "sizes", "is a module"),
    ] {
        let message = renamed(file, part, name).unwrap_err();
        assert!(message.contains(refusal), "{name}: {message}");
    }
}

#[test]
fn the_signature_of_an_unfinished_call_is_shown() {
    let mut editor = editor("src/main.sg");
    let mut help = |line: &str| {
        editor.open("src/draft.sg", &format!("import shapes\nfn f(g: fn(Int, Bool) -> Int) {{\n  {line}\n}}"));
        let help = editor.ask("signatureHelp", "src/draft.sg", 2, 2 + line.len() as u32);
        let label = help["signatures"][0]["label"].as_str()?;
        let active = &help["signatures"][0]["parameters"][help["activeParameter"].as_u64()? as usize]["label"];
        Some(format!("{label} at {}", &label[active[0].as_u64()? as usize..active[1].as_u64()? as usize]))
    };
    let area = "area(shape: Shape, times: Int) -> Int with Scale at";
    assert_eq!(help("shapes.area("), Some(format!("{area} shape: Shape")));
    assert_eq!(help("shapes.area(shapes.grown(g(1, true)), (1, "), Some(format!("{area} times: Int")));
    assert_eq!(help("shapes.grown(1) |> shapes.area("), Some(format!("{area} times: Int")));
    assert_eq!(help("g(1, ").unwrap(), "g(Int, Bool) -> Int at Bool");
    assert_eq!(help("panic(\"a, b").unwrap(), "panic(message: String) -> Never at message: String");
    assert_eq!(help("shapes.Circle(size: ").unwrap(), "Circle(size: Int) at size: Int");
    assert_eq!(help("g(1, true)"), None);
}

#[test]
fn hints_show_inferred_types_and_automatic_masks() {
    let mut editor = Editor::start(Folder::new());
    let text = "effect Ask { fn ask() -> Int }
pub fn twice(body: fn() -> Int) -> Int {
  let (one, name) = (1, \"x\")
  let known: Int = one
  handle body() + ask() with { ask() -> k => k(fn(n) { n + known }(1)) }
}";
    editor.open("a.sg", text);
    let whole = json!({ "start": { "line": 0, "character": 0 }, "end": { "line": 9, "character": 0 } });
    let hints = editor
        .request("textDocument/inlayHint", json!({ "textDocument": { "uri": editor.uri("a.sg") }, "range": whole }));
    let hints = hints.unwrap();
    assert_eq!(field(&hints, "label"), [": Int", ": String", "mask Ask", ": Int"]);
    assert_eq!(hints[2]["position"], json!({ "line": 4, "character": 9 }));
    assert_eq!(hints[2]["tooltip"], "`body` skips the handler of `Ask` at line 5");
}

#[test]
fn each_token_has_its_colour() {
    let mut editor = Editor::start(Folder::new());
    let text = "import std/list // é\neffect E { multi fn op() }\nfn f(p: Int) with E { var v = \"🦀\n${Some(p)}\"; op(); list.sum([1]) }";
    editor.open("a.sg", text);
    let data: Vec<usize> =
        serde_json::from_value(editor.ask("semanticTokens/full", "a.sg", 0, 0)["data"].take()).unwrap();
    let (mut line, mut column, mut found) = (0, 0, Vec::new());
    for token in data.chunks(5) {
        (line, column) = (line + token[0], if token[0] == 0 { column + token[1] } else { token[1] });
        let units = Vec::from_iter(text.lines().nth(line).unwrap().encode_utf16().skip(column).take(token[2]));
        let kind = &editor.about["semanticTokensProvider"]["legend"]["tokenTypes"][token[3]];
        found.push(format!("{}={}", String::from_utf16(&units).unwrap(), kind.as_str().unwrap()));
    }
    let expected = "import=keyword std=namespace list=namespace // é=comment effect=keyword E=interface multi=keyword fn=keyword \
        op=method fn=keyword f=function p=parameter Int=type with=keyword E=interface var=keyword v=variable \"=string 🦀=string \
        Some=enumMember p=parameter \"=string op=method list=namespace sum=function 1=number";
    assert_eq!(found.join(" "), expected);
}

#[test]
fn a_fault_of_the_manifest_is_shown_until_it_is_mended() {
    let mut editor = editor("src/main.sg");
    let (path, manifest) = (editor.folder.path("segue.toml"), editor.folder.read("segue.toml"));
    std::fs::write(&path, "[package]\nname = \"app\"\n[dependencies]\nunits = { git = \"units\" }").unwrap();
    editor.notify("workspace/didChangeWatchedFiles", json!({ "changes": [] }));
    let found = editor.diagnostics("src/main.sg");
    assert!(found[0]["message"].as_str().unwrap().contains("`units` has not been fetched"), "{found:?}");
    assert_eq!(found[0]["relatedInformation"][0]["location"]["range"], range(3, 16, 23));
    assert!(!editor.folder.path("segue.lock").exists());
    std::fs::write(&path, manifest).unwrap();
    editor.notify("workspace/didChangeWatchedFiles", json!({ "changes": [] }));
    assert_eq!(editor.diagnostics("src/main.sg"), [] as [Value; 0]);
}

#[test]
fn errors_in_a_large_package_follow_the_first_answer() {
    // The bodies are in no canonical style, and too long for all to be looked at before the first answer.
    let module =
        |index: usize| format!("import base\npub fn f() -> Int {{\n\"\n}}{}\"\nbase.n({index}) }}", " ".repeat(30_000));
    let base = "pub fn n(n: Int) -> Int { n }\npub fn same(a: a) -> Bool { a == a }";
    let folder = Folder::with("segue.toml", "[package]\nname = \"app\"").and("src/base.sg", base);
    let folder = (0..5).fold(folder, |folder, index| folder.and(&format!("src/m{index}.sg"), module(index)));
    let mut editor = Editor::start(folder.and("src/m4.sg", module(4).replace("n(4)", "n(true)")));
    let main =
        String::from_iter((0..5).map(|index| format!("import m{index} as _{index}\n"))) + "import base as _base\n";
    assert_eq!(editor.open("src/main.sg", &main), [] as [Value; 0]);
    assert_eq!(
        editor.diagnostics("src/main.sg")[0]["relatedInformation"][0]["location"]["uri"],
        editor.uri("src/m4.sg")
    );

    // What a generic function allows is known, though its module is not checked again.
    editor.edit("src/main.sg", range(6, 0, 0), "const c: Bool = _base.same(fn() {})");
    assert!(editor.diagnostics("src/main.sg")[0]["message"].as_str().unwrap().contains("cannot be compared"));
    editor.edit("src/main.sg", range(6, 0, 99), "");
    assert_eq!(editor.diagnostics("src/main.sg").len(), 1);

    editor.open("src/base.sg", &base.replace("n: Int) -> Int { n }", "_: Bool) -> Int { 1 }"));
    while editor.diagnostics("src/main.sg").len() != 4 {}
}

#[test]
fn a_mending_that_is_not_saved_is_forgotten() {
    let broken = "pub fn one() -> Int { true }";
    let mut editor = Editor::start(Folder::with("base.sg", broken));
    assert_eq!(editor.open("main.sg", "import base as _base").len(), 1);
    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri("main.sg") } }));
    assert_eq!(editor.open("base.sg", &broken.replace("true", "1")).len(), 0);
    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri("base.sg") } }));
    assert_eq!(editor.open("main.sg", "import base as _base").len(), 1);
}

#[test]
#[cfg(unix)]
fn places_are_given_through_the_editors_own_links() {
    let mut editor = editor("src/shapes.sg");
    std::os::unix::fs::symlink("src", editor.folder.path("linked")).unwrap();
    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri("src/shapes.sg") } }));
    assert_eq!(editor.open("linked/main.sg", MAIN), [] as [Value; 0]);
    let place = editor.request("textDocument/definition", at(&editor, "linked/main.sg", "cover(")).unwrap();
    assert_eq!(place["uri"], editor.uri("linked/shapes.sg"));
}
