//! Packages in folders: making them, their manifests, what their imports mean, and what a dependency can do.

use crate::harness::{Folder, engines};
use crate::server::Server;

fn manifest(name: &str, dependencies: &str) -> String {
    format!("[package]\nname = \"{name}\"\n\n[dependencies]\n{dependencies}\n")
}

/// The package `app`, which depends on `quick`.
fn app(main: &str, quick: &str) -> Folder {
    Folder::with("app/segue.toml", manifest("app", "quick = { path = \"../quick\" }"))
        .and("app/src/main.sg", main)
        .and("quick/segue.toml", manifest("quick", ""))
        .and("quick/src/quick.sg", quick)
}

#[test]
fn a_new_package_of_each_kind_works_at_once() {
    let folder = Folder::new();
    for (name, flags) in [("my-shop", &[][..]), ("words", &["--lib"]), ("api", &["--service"])] {
        folder.segue(&[&["new", name], flags].concat()).exits(0);
        for command in [&["check", "--deny-warnings"][..], &["fmt", "--check"], &["test", "--locked"], &["doc"]] {
            folder.segue_in(name, command).exits(0);
        }
    }
    folder.segue_in("my-shop/src", &["run"]).exits(0).prints("hello, world\n");
    folder.segue(&["eval", "my-shop"]).exits(0).prints("hello, world\n");
    folder.segue_in("my-shop", &["build"]).exits(0).says("Wrote my_shop.wasm");
    assert!(folder.segue_in("words", &["test"]).stdout.ends_with("example at line 5\n2 passed, 0 failed\n"));
    folder.segue_in("words", &["run"]).exits(1).says("`words` is a library");
    folder.segue_in("api", &["run"]).exits(1).says("`segue serve`");
    folder.segue_in("api", &["build"]).exits(0);
    assert_eq!(Server::start(&folder, &["api/api.wasm"]).ask("/greet/you"), "200 hello, you");
    assert_eq!(Server::start(&folder, &["api", "-O0"]).ask("/"), "200 hello, world");

    let before = folder.read("words/src/words.sg");
    folder.segue(&["new", "words", "--lib"]).exits(1).says("will not overwrite");
    assert_eq!(folder.read("words/src/words.sg"), before);
    folder.segue(&["new", "std"]).exits(2).says("cannot name a package");
    folder.segue(&["run"]).exits(2).says("segue new");
}

#[test]
fn a_package_names_its_own_modules_whoever_uses_it() {
    let main = "import quick\nimport quick/gen/small\nimport util
fn main() with Console { println((quick.twice(small.one()), util.word)) }";
    let quick = "import gen/small.{Sample}\nimport util
pub fn twice(sample: Sample) -> Int { util.factor * sample.n }
test \"twice\" { assert(twice(small.one()) == 2) }";
    let folder = app(main, quick)
        .and("app/src/util.sg", "pub const word = \"own\"")
        .and("quick/src/util.sg", "pub const factor = 2")
        .and("quick/src/gen/small.sg", "import util\npub type Sample { Sample(n: Int) }\npub fn one() -> Sample { Sample(util.factor - 1) }\ntest \"one\" { assert(one().n == 1) }")
        .and("quick/tests/outside.sg", "import quick\nimport quick/gen/small\nimport support\ntest \"outside\" { assert(quick.twice(small.one()) == support.two) }")
        .and("quick/tests/support.sg", "pub const two = 2");
    for engine in engines() {
        folder.segue_in("app", &engine).exits(0).prints("(2, \"own\")\n");
    }
    let report =
        "ok   src/gen/small.sg: one\nok   src/quick.sg: twice\nok   tests/outside.sg: outside\n3 passed, 0 failed\n";
    folder.segue_in("quick", &["test"]).exits(0).prints(report);
    folder.segue_in("quick/src/gen", &["test", "small.sg"]).exits(0);
    folder.segue_in("app", &["test"]).exits(0).prints("0 passed, 0 failed\n");
    let mut repl = folder.command(&["repl"]);
    repl.current_dir(folder.path("app"));
    crate::harness::Ran::of(repl, b"import quick/util\nutil.factor\n").exits(0).prints("2 : Int\n");

    let folder = folder.and("quick/src/util.sg", "pub const factor = 3");
    folder.segue_in("app", &["run"]).exits(0).prints("(6, \"own\")\n");
    let folder = folder.and("quick/src/util.sg", "import support\nimport main");
    folder.segue_in("app", &["check"]).exits(1).says("no file ../quick/src/main.sg");
    folder.segue_in("quick", &["check", "tests/outside.sg"]).exits(1).says("no file src/support.sg\n");
}

#[test]
fn a_program_cannot_change_what_a_field_means_in_its_dependency() {
    let quick = "pub type Size { Size(width: Int) }
pub fn measure() -> Int {
  let width = fn(it) { it.width }
  width(Size(3))
}";
    let main = "import quick\npub type Other { Other(width: String) }
fn main() with Console { println((width: quick.measure())) }";
    app(main, quick).segue_in("app", &["eval"]).exits(0).prints("(width: 3)\n");
}

#[test]
fn a_dependency_can_do_only_what_its_types_say() {
    let main = "import quick\nfn main() with Console { println(quick.f()) }";
    for (quick, refusal) in [
        ("pub fn f() -> Int { println(1); 1 }", "needs the effect `Console`"),
        ("import std/files\npub fn f() -> Int { let _ = files.read_bytes(\"x\"); 1 }", "needs the effect `Files`"),
        ("import std/env\nconst c: List<String> = env.args()\npub fn f() -> Int { 1 }", "`Env`"),
        ("import std/env\npub fn f() -> Int with Env { env.exit(3) }", "`f` needs the effect `Env`"),
        ("pub extern effect Host { fn call() -> Int }\npub fn f() -> Int { call() }", "needs the effect `Host`"),
        (
            "@intrinsic\nfn load32(base: Int, offset: Int) -> Int\npub fn f() -> Int { load32(0, 0) }",
            "only the standard library",
        ),
        (
            "@import(\"wasi_snapshot_preview1\")\nfn sched_yield() -> Int\npub fn f() -> Int { sched_yield() }",
            "only the standard library",
        ),
        (
            "import internal/intrinsics\npub fn f() -> Int { intrinsics.load32(0, 0) }",
            "no file ../quick/src/internal/intrinsics.sg",
        ),
        ("import support/host\npub fn f() -> Int { 1 }", "no file ../quick/src/support/host.sg"),
        ("import wasi/cli/environment\npub fn f() -> Int { 1 }", "no file ../quick/src/wasi/cli/environment.sg"),
        ("import std/files\npub fn f() -> Int { files.wasi.not_found }", "has no member `wasi`"),
    ] {
        app(main, quick).segue_in("app", &["run"]).exits(1).prints("").says(refusal);
    }
    // Its tests, its warnings, its `main`, its exports and its `dbg` are all left out.
    let quick =
        "import std/list\nfn main() with Console { println(0) }\nexport fn spy() -> Int { 1 }\ntest \"t\" { wrong }
pub fn f() -> Int { let unused = 0; list.sum(list.map([dbg(1), 2 |> dbg], dbg)) }";
    let folder = app(main, quick);
    for engine in engines() {
        let ran = folder.segue_in("app", &[&engine[..], &["--deny-warnings"]].concat());
        assert_eq!(ran.exits(0).prints("3\n").stderr, "");
    }
    assert!(!folder.segue_in("app", &["build", "--emit", "wat", "-o", "-"]).exits(0).stdout.contains("spy"));
}

#[test]
fn a_dependency_cannot_pass_for_a_module_of_the_library() {
    let main = "import internal/network\nimport std/http
export fn ask() -> Int with network.Network + http.Client { let _ = http.send(http.request(\"GET\", \"/\")); network.own() }";
    let folder = Folder::with("segue.toml", manifest("app", "internal = { path = \"inside\" }"))
        .and("src/main.sg", main)
        .and("inside/segue.toml", manifest("internal", ""))
        .and("inside/src/network.sg", "pub extern effect Network { fn own() -> Int }");
    let built = folder.segue(&["build", "--emit", "wat", "-o", "-"]);
    assert!(built.exits(0).stdout.contains("(import \"Network\" \"own\""), "{}", built.stderr);
}

#[test]
fn each_fault_of_a_manifest_has_its_place() {
    let package = "[package]\nname = \"app\"\n";
    let depending = |line: &str| format!("{package}[dependencies]\n{line}");
    let building = |line: &str| format!("{package}[build]\n{line}");
    for (text, message, place) in [
        (String::new(), "needs a `[package]`", "1:1"),
        ("[package\n".into(), "not TOML", "1:9"),
        ("[package]\nname = é".into(), "not TOML", "2:8"),
        ("[package]\n".into(), "needs a `name`", "1:2"),
        ("[package]\nnmae = \"app\"".into(), "did you mean `name`?", "2:1"),
        ("[package]\nname = 1".into(), "must be a string", "2:8"),
        ("[package]\nname = \"../app\"".into(), "cannot name a package", "2:8"),
        (format!("format = 2\nlater = true\n{package}"), "needs a newer Segue", "1:10"),
        (format!("{package}[dependences]"), "did you mean `dependencies`?", "3:2"),
        (depending("quick = \"1.0\""), "needs a `path` or a `git`", "4:1"),
        (depending("quick = { pth = \"x\" }"), "did you mean `path`?", "4:11"),
        (depending("quick = { path = \"absent\" }"), "there is no folder absent", "4:18"),
        (depending("quick = { path = \"src\" }"), "is not a package", "4:18"),
        (depending("quick = { path = \"x\", tag = \"v1\" }"), "does not go with `path`", "4:23"),
        (depending("quick = { git = \"x\", tag = \"v1\", branch = \"b\" }"), "does not go with `tag`", "4:34"),
        (depending("quick = { git = \"x\", rev = \"--all\" }"), "hexadecimal", "4:28"),
        (depending("quick = { git = \"--upload-pack=touch x\" }"), "as an option", "4:17"),
        (depending("quick = { git = \"ssh://-oProxyCommand=x/y\" }"), "as an option", "4:17"),
        (depending("quick = { git = \"ext::sh -c x\" }"), "names a program", "4:17"),
        (depending("quick = { git = \"a\\nb\" }"), "control character", "4:17"),
        (depending("\"../up\" = { git = \"x\" }"), "cannot name a package", "4:1"),
        (depending("my-lib = { path = \"x\" }"), "write `my_lib`", "4:1"),
        (depending("std = { path = \"x\" }"), "a meaning of their own", "4:1"),
        (depending("util = { path = \"x\" }"), "the same name as src/util.sg", "4:1"),
        (depending("shapes = { path = \"x\" }"), "the same name as src/shapes/", "4:1"),
        (depending("again = { path = \".\" }"), "app -> app", "4:1"),
        (building("target = \"web\""), "there is no target `web`", "4:10"),
        (building("target = \"js\"\nplugs = []"), "is for components", "5:1"),
        (building("plugs = \"a.wasm\""), "must be a list", "4:9"),
    ] {
        for saved in [text.clone(), format!("\u{feff}{}", text.replace('\n', "\r\n"))] {
            let folder = Folder::with("segue.toml", saved).and("src/util.sg", "").and("src/shapes/round.sg", "");
            folder.segue(&["check"]).exits(1).says(message).says(&format!("--> segue.toml:{place}\n"));
        }
    }
    let folder = app("", "").and("quick/segue.toml", manifest("quick", "app = { path = \"../app\" }"));
    folder.segue_in("app", &["run"]).exits(1).says("app -> quick -> app").says("../quick/segue.toml:5:1");
    let found: serde_json::Value =
        serde_json::from_str(&folder.segue_in("app", &["check", "--format", "json"]).stdout).unwrap();
    assert_eq!((&found["file"], &found["line"]), (&"../quick/segue.toml".into(), &5.into()));
}

#[test]
fn adding_keeps_comments_and_encoding_and_a_failure_changes_nothing() {
    let text = "\u{feff}# Ours.\r\n[package]\r\nname = \"app\" # short\r\n\r\n[dependencies]\r\n# Fast.\r\nfast = { path = \"../old\" } # why\r\n";
    let folder = app("", "").and("app/segue.toml", text);
    folder.segue_in("app", &["add", "other", "--path", "../absent"]).exits(1);
    assert_eq!(folder.read("app/segue.toml"), text.as_bytes());
    folder.segue_in("app/src", &["add", "fast", "--path", "../../quick"]).exits(0);
    folder.segue_in("app", &["add", "quick", "--path", "../quick/"]).exits(0);
    let expected = text.replace("../old", "../quick") + "quick = { path = \"../quick\" }\r\n";
    assert_eq!(String::from_utf8(folder.read("app/segue.toml")).unwrap(), expected);
    folder.segue_in("app", &["update", "quick", "--tag", "v1"]).exits(1).says("is a folder");
    folder.segue_in("app", &["update", "absent"]).exits(1).says("no dependency `absent`");
}

#[test]
fn the_manifest_has_the_target_the_wit_and_the_plugs() {
    let wit = "package acme:shop;\ninterface taxes { rate: func() -> u32; }\nworld shop { import taxes; }\nworld taxing { export taxes; }";
    let build = "[build]\nwit = \"../api\"\nworld = \"shop\"\nwasi = \"0.3\"\nplugs = [\"../taxing/taxing.wasm\"]\n";
    let quick = "import wit/acme/shop/taxes\npub fn taxed(n: Int) -> Int with taxes.Taxes { n + taxes.rate() }";
    let main =
        "import quick\nimport wit/acme/shop/taxes\nfn main() with Console + taxes.Taxes { println(quick.taxed(1)) }";
    let folder = app(main, quick)
        .and("app/segue.toml", manifest("app", "quick = { path = \"../quick\" }") + build)
        .and("api/shop.wit", wit)
        .and("taxing/segue.toml", manifest("taxing", "") + "[build]\nwit = \"../api\"\nworld = \"taxing\"")
        .and("taxing/src/main.sg", "export fn rate() -> Int { 10 }");
    folder.segue_in("taxing", &["build"]).exits(0);
    folder.segue_in("app/src", &["run"]).exits(0).prints("11\n");
    folder.segue_in("app", &["build"]).exits(0);
    folder.segue_in("app", &["run", "app.wasm"]).exits(0).prints("11\n");
    assert!(folder.segue_in("app", &["build", "--emit", "wit"]).exits(0).stdout.contains("@0.3.0"));
    folder.segue_in("app", &["build", "--target", "wasi"]).exits(1).says("only a component can import");
    folder.segue_in("app", &["build", "-o", "segue.toml"]).exits(1).says("will not overwrite");
    let folder = folder.and("taxing/src/main.sg", "");
    folder.segue_in("taxing", &["check"]).exits(1).says("rate");
}

#[test]
fn watching_follows_the_manifest() {
    let main = "import quick\nimport std/http\nexport fn respond(_: http.Request) -> http.Response { http.text(200, quick.word) }";
    let folder = app(main, "pub const word = \"one\"")
        .and("other/segue.toml", manifest("other", ""))
        .and("other/src/other.sg", "pub const word = \"two\"");
    let mut server = Server::start(&folder, &["app", "--watch", "-O0"]);
    assert_eq!(server.ask("/"), "200 one");
    folder.segue_in("app", &["add", "quick", "--path", "../other"]).exits(0);
    server.logged("Rebuilt ");
    assert_eq!(server.ask("/"), "200 two");
}
