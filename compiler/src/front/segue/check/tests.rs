use super::*;
use crate::base::library;
use crate::front::wit::wasi::Wasi;

/// Modules by their import paths.
pub struct Modules(pub &'static [(&'static str, &'static str)]);

impl Loader for Modules {
    fn load(&mut self, _: Option<usize>, module: &str) -> Result<LoadedFile, String> {
        let (_, text) = self.0.iter().find(|(path, _)| *path == module).ok_or("there is no such file")?;
        Ok(LoadedFile::new(format!("{module}.sg"), (*text).to_owned()))
    }
}

fn checked(text: &str) -> Checked {
    let mut sources = Sources::default();
    let main = sources.add("main.sg".to_owned(), text.to_owned(), false);
    check(&mut sources, main, &mut Modules(&[]), None)
}

fn messages(text: &str) -> Vec<String> {
    checked(text).diagnostics.into_iter().map(|diagnostic| diagnostic.message).collect()
}

/// The automatic masks in the function `f`: how many handlers each hides, and which it shows.
fn masks(text: &str) -> Vec<(usize, Vec<u32>)> {
    let program = checked(&format!("effect Ask {{ fn ask() -> Int }}\n{text}")).program.unwrap();
    let function = program.functions.values().find(|function| &*function.name == "f").unwrap();
    let tree::Implementation::Code(code) = &function.body else { panic!("`f` has no code") };
    code.adaptations.values().flatten().map(|mask| (mask.hidden.len(), mask.shown.clone())).collect()
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| line(index) + "\n").collect()
}

#[test]
fn the_whole_library_is_right() {
    [Wasi::Preview2, Wasi::Preview3].into_iter().for_each(check_whole_library);
}

fn check_whole_library(wasi: Wasi) {
    struct In(Wasi);
    impl Loader for In {
        fn load(&mut self, _: Option<usize>, module: &str) -> Result<LoadedFile, String> {
            Err(format!("{module} is not in the library"))
        }

        fn component(&self) -> Option<Component> {
            Some(Component { wasi: self.0, ..Component::default() })
        }
    }
    let paths =
        library::paths().filter(|path| !path.starts_with("internal/preview") || path.starts_with(wasi.folder()));
    let imports = paths.enumerate().map(|(index, path)| format!("import {path} as _module{index}\n"));
    let mut sources = Sources::default();
    let main = sources.add("main.sg".to_owned(), imports.collect(), true);
    let (checked, _) = run(World::default(), &mut sources, main, &mut In(wasi), Extent::WholeLibrary);
    let faults: Vec<_> = checked.diagnostics.iter().map(|fault| (sources.place(fault.span), &fault.message)).collect();
    assert_eq!(faults, []);
}

#[test]
fn the_library_is_checked_only_as_far_as_it_is_reached() {
    let program = checked("import std/list\nfn main() { let _ = list.length([1]) }").program.unwrap();
    let body = |name: &str| &program.functions.values().find(|function| &*function.name == name).unwrap().body;
    assert!(matches!(body("list.length"), tree::Implementation::Code(_)));
    assert!(matches!(body("list.zip"), tree::Implementation::Unreached));
}

#[test]
fn masks_are_made_only_where_a_function_could_tell() {
    let handled = |signature: &str| masks(&format!("fn f({signature} {{ handle g() with {{ ask() -> k => k(1) }} }}"));
    assert_eq!(handled("g: fn())"), [(1, vec![])]);
    assert_eq!(handled("g: fn()) with Ask"), [(1, vec![])]);
    assert_eq!(handled("g: fn() with Ask) with Ask"), []);
    assert_eq!(handled("g: pure fn())"), []);
    assert_eq!(handled("g: fn() with only Ask) with Ask"), []);
    // Nothing from outside has the caller's effects, so `k` cannot reach a handler of `Ask` either.
    let nested = "handle 1 with { ask() -> k => handle k(1) with { ask() -> _ => 0 } }";
    assert_eq!(masks(&format!("fn f() -> Int {{ {nested} }}")), []);
    assert_eq!(masks(&format!("fn f(g: fn()) -> Int {{ {nested} }}")), [(1, vec![])]);
}

#[test]
fn types_that_double_are_refused() {
    let doubled = |name: &str| lines(60, |n| format!("let {name}{} = ({name}{n}, {name}{n})", n + 1));
    let functions = lines(60, |n| format!("fn f{}(x) {{ f{n}(f{n}(x)) }}", n + 1));
    let aliases =
        |between: &str| lines(20, |n| format!("alias A{} = {}", n + 1, between.replace('A', &format!("A{n}"))));
    for text in [
        format!("fn main() {{\nlet a0 = 1\n{}}}", doubled("a")),
        format!("fn main() {{\nlet a0 = []\nlet b0 = [1]\n{}{}assert(a60 == b60)\n}}", doubled("a"), doubled("b")),
        format!("fn main() {{\nfn f0(x) {{ (x, x) }}\n{functions}}}"),
        format!("alias A0 = Int\n{}", aliases("(A, A)")),
        format!("alias A0 = Console\n{}", aliases("A + A")),
    ] {
        let messages = messages(&text);
        assert!(matches!(&messages[..], [only] if only.contains("too large")), "{messages:?}");
    }
}

#[test]
fn what_nests_without_brackets_has_limits_too() {
    let uses = format!("fn run(f: fn()) {{ f() }}\nfn main() {{\n{}}}", "use <- run()\n".repeat(2000));
    let aliases = format!("alias A0 = Int\n{}", lines(32, |n| format!("alias A{} = A{n}", n + 1)));
    let pattern = format!("fn main() {{ match [1] {{ [{}] => (), _ => () }} }}", "_, ".repeat(501));
    let endless =
        "effect E { fn e() }\nfn main() {\nvar f = fn() {}\nlet g = fn() { mask E { f() } }\nf = fn() { g() }\n}";
    for (text, wanted) in
        [(&*uses, "at most 500 `use`"), (&aliases, "at most 32"), (&pattern, "at most 500"), (endless, "endlessly")]
    {
        let messages = messages(text);
        assert!(matches!(&messages[..], [only] if only.contains(wanted)), "{messages:?}");
    }
}

#[test]
fn long_flat_programs_are_accepted() {
    let lambdas = lines(3000, |n| format!("let f{} = fn() {{ f{n}() }}", n + 1));
    let cycle = lines(3000, |n| format!("fn f{n}() {{ f{}(); g() }}", (n + 1) % 3000));
    let carriers = lines(40, |n| format!("effect E{n} {{ fn e{n}(task: fn()) }}"));
    let row = (0..40).map(|n| format!("E{n}")).collect::<Vec<_>>().join(" + ");
    for text in [
        format!("pub fn run(f0: fn()) with Console {{\n{lambdas}f3000()\n}}"),
        format!("pub fn run(g: fn()) {{\n{cycle}f0()\n}}"),
        format!("pub fn run() -> Int {{ 1{} }}", " |> abs".repeat(10_000)),
        format!("{carriers}pub fn run(g: fn()) with {row} {{ run(g); e3(fn() {{ e9(fn() {{}}) }}) }}"),
    ] {
        assert_eq!(messages(&text), [""; 0]);
    }
}
