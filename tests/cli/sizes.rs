//! Programs of hostile size: past a limit the compiler refuses in a few lines, and below them it copes. Small programs
//! stay small.

use crate::harness::{Folder, engines, repository};

fn main_printing(expression: &str) -> String {
    format!("fn main() with Console {{\n  println({expression})\n}}\n")
}

fn each(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

#[track_caller]
fn assert_refused(name: &str, program: &str, cause: &str) {
    let ran = Folder::with(name, program).segue(&["build", name]);
    ran.exits(1).says(cause).says(&format!("{name}:"));
    assert!(ran.stderr.len() < 4000, "the message has {} bytes", ran.stderr.len());
}

/// Cranelift takes longer over a huge function than this compiler does, so the modules are validated and not run.
#[track_caller]
fn assert_copes(program: &str, output: &str) {
    let folder = Folder::with("main.sg", program);
    folder.segue(&["eval", "main.sg"]).exits(0).prints(output);
    for flags in [["--lowering", "bubble"].as_slice(), &["--lowering", "cps", "-O0"]] {
        folder.segue(&[&["build", "main.sg"], flags].concat()).exits(0);
        wasmparser::validate(&folder.read("main.wasm")).unwrap();
    }
}

#[test]
fn deep_nesting_is_refused() {
    let nest = |open: &str, middle: &str, close: &str| open.repeat(200_000) + middle + &close.repeat(200_000);
    for (open, close) in [("(", ")"), ("[", "]"), ("{", "}"), ("!", ""), ("fn() {", "}"), ("\"${", "}\""), ("", "()")] {
        assert_refused("main.sg", &main_printing(&nest(open, "x", close)), "nest");
    }
    assert_refused("main.sg", &format!("fn f(x: {}) {{}}", nest("List<", "Int", ">")), "nest");
    assert_refused("main.sg", &format!("fn main() {{ let {} = 1 }}", nest("(", "x", ")")), "nest");
    assert_refused("main.fk", &format!("main : {{Int}}\nmain! = {}\n", nest("(", "1", ")")), "nest");
}

#[test]
fn a_type_that_keeps_doubling_is_refused() {
    let lets = each(60, |n| format!("  let x{} = (x{n}, x{n})\n", n + 1));
    assert_refused("main.sg", &format!("fn main() with Console {{\n  let x0 = 1\n{lets}  println(x60)\n}}"), "large");

    let aliases = each(60, |n| format!("alias T{} = (T{n}, T{n})\n", n + 1));
    assert_refused("main.sg", &format!("alias T0 = Int\n{aliases}fn f(x: T60) {{}}\nfn main() {{}}"), "large");

    let calls = each(60, |n| format!("fn f{n}(x: a) -> String {{ f{}((x, x)) }}\n", n + 1));
    let program = format!("{calls}fn f60(x: a) -> String {{ show(x) }}\n{}", main_printing("f0(1)"));
    assert_refused("main.sg", &program, "large");
}

#[test]
fn too_many_specialisations_are_refused() {
    let calls = each(60, |n| format!("fn f{n}(x: a) -> Int {{ f{0}([x]) + f{0}(Some(x)) }}\n", n + 1));
    let program = format!("{calls}fn f60(_x: a) -> Int {{ 1 }}\n{}", main_printing("f0(1)"));
    assert_refused("main.sg", &program, "specialis");
}

#[test]
fn a_list_literal_may_have_50_000_items() {
    let items = each(50_000, |n| format!("{n}, "));
    assert_copes(&format!("import std/list\n{}", main_printing(&format!("list.sum([{items}])"))), "1249975000\n");
}

#[test]
fn a_match_may_have_5_000_arms() {
    let arms = each(5_000, |n| format!("    {n} => {}\n", n * n));
    let function = format!("fn square(n: Int) -> Int {{\n  match n {{\n{arms}    _ => -1\n  }}\n}}\n");
    assert_copes(&(function + &main_printing("(square(4999), square(5000))")), "(24990001, -1)\n");
}

#[test]
fn an_else_if_chain_may_have_5_000_links() {
    let links = each(5_000, |n| format!("if n <= {n} {{ {} }} else ", 2 * n));
    let function = format!("fn double(n: Int) -> Int {{ {links}{{ -1 }} }}\n");
    assert_copes(&(function + &main_printing("(double(4999), double(5000))")), "(9998, -1)\n");
}

#[test]
fn a_function_may_perform_1_000_operations_in_a_row() {
    let (steps, sum) = (each(1_000, |n| format!("  let x{n} = next()\n")), each(1_000, |n| format!("x{n} + ")));
    let work = format!("effect Next {{ fn next() -> Int }}\nfn work() -> Int with Next {{\n{steps}  {sum}0\n}}\n");
    let handled = "handle work() with (n = 0) { next() -> k => k(n, n + 1) + 1 }";
    assert_copes(&(work + &main_printing(handled)), "500500\n");
}

#[test]
fn alternatives_in_many_columns_do_not_multiply() {
    let tuple = |item: &str| format!("({})", [item; 40].join(", "));
    let (ty, pattern) = (tuple("Option<Int>"), tuple("Some(1 | 2) | Some(_)"));
    let function =
        format!("fn f(x: {ty}) -> Int {{ match x {{ {pattern} if false => 1, {pattern} => 2, _ => 3 }} }}\n");
    assert_copes(&(function + &main_printing(&format!("f({})", tuple("Some(2)")))), "2\n");
}

#[test]
fn too_many_copies_of_local_functions_are_refused() {
    let levels = each(40, |n| format!("  let _ = 0\n  fn f{}(x) {{ f{n}([x]) + f{n}(Some(x)) }}\n", n + 1));
    assert_refused("main.sg", &format!("fn main() {{\n  fn f0(_x) {{ 1 }}\n{levels}  f40(1)\n  ()\n}}"), "copies");
}

/// The back end cuts such a block into lambdas, which must not change what its `var`s and `defer`s do.
#[test]
fn a_long_block_keeps_its_meaning() {
    let step = |n: usize| match n {
        100 => "  defer { print(\"left with ${total}, \") }\n".into(),
        150 => "  if flip() { total += 1000000 }\n".into(),
        200 => "  if total < 0 { return [] }\n".into(),
        _ => format!("  let s{n} = show(total)\n  total += {n}\n"),
    };
    let program = format!(
        "effect Choice {{ multi fn flip() -> Bool }}
fn long(start: Int) -> List<String> with Choice + Console {{
  var total = start
{}  [s0, s99, s149, s151, s299]
}}
fn both(body: fn(Int) -> List<String> with Choice) -> List<String> {{
  handle shallow body(0) with {{ flip() -> k => both(fn(_) {{ k(true) }}) ++ both(fn(_) {{ k(false) }}) }}
}}
{}",
        each(300, step),
        main_printing("both(long)")
    );
    let output = "left with 1044400, left with 44400, \
        [\"0\", \"4851\", \"10926\", \"1011075\", \"1044101\", \"0\", \"4851\", \"10926\", \"11075\", \"44101\"]\n";
    let folder = Folder::with("main.sg", program);
    for engine in engines() {
        folder.segue(&[&engine[..], &["main.sg"]].concat()).exits(0).prints(output);
    }
}

/// It is called directly, in tail position, and as a value, and its last words are of each kind.
#[test]
fn a_function_may_take_more_words_than_an_engine_allows() {
    let (params, turned) = (each(251, |n| format!(", p{n}: Wide")), each(251, |n| format!(", p{}", (n + 1) % 251)));
    let program = format!(
        "alias Wide = (Int, Float, String, Bool)
fn wide(turns: Int{params}) -> String {{
  let again = if turns > 9 {{ fn(_{params}) {{ \"\" }} }} else {{ wide }}
  match turns % 3 {{
    _ if turns == 0 => show((p0, p250))
    0 => again(turns - 1{turned})
    1 => wide(turns - 1{turned}) ++ p250.2
    _ => wide(turns - 1{turned})
  }}
}}
fn make(n: Int) -> Wide {{ (n, 0.5, show(n), n > 3) }}
{}",
        main_printing(&format!("wide(4{})", each(251, |n| format!(", make({n})"))))
    );
    let (folder, output) = (Folder::with("main.sg", program), "((4, 0.5, \"4\", true), (3, 0.5, \"3\", false))2250\n");
    for engine in engines() {
        folder.segue(&[&engine[..], &["main.sg"]].concat()).exits(0).prints(output);
    }
}

#[test]
fn what_an_engine_would_refuse_is_refused_with_its_place() {
    let arms =
        each(26_000, |n| format!("{n} => {{ let a = m * n; let b = a + n; if a > 5 {{ a * b }} else {{ b }} }}\n"));
    let program = format!("\nexport fn big(n: Int, m: Int) -> Int {{ match n {{\n{arms}_ => 0 }} }}");
    assert_refused("main.sg", &program, "`big` is too large for WebAssembly\n --> main.sg:2:11");

    let params = each(1_001, |n| format!("p{n}: Int,\n"));
    assert_refused("main.sg", &format!("export fn wide({params}) {{}}"), "too many parameters");
    let host = format!("extern effect Host {{ fn wide({params}) }}\nfn main() with Host {{}}");
    assert_refused("main.sg", &host, "too many parameters");
}

#[test]
fn components_are_a_few_kilobytes() {
    let path = |name| repository("examples").join(name).to_str().unwrap().to_owned();
    let size = |source, flags: &[&str]| {
        let folder = Folder::new();
        folder.segue(&[&["build", &path(source), "--target", "component", "-o", "out.wasm"], flags].concat()).exits(0);
        folder.read("out.wasm").len()
    };
    for version in crate::components::VERSIONS {
        let hello = size("hello.sg", &["--wasi", version]);
        let plugin = size("plugin/plugin.sg", &["--wasi", version, "--wit", &path("plugin/wit")]);
        assert!(
            hello <= 4_000 && plugin <= 12_000,
            "for {version}, hello world has {hello} bytes, and the plugin {plugin}"
        );
    }
}

#[test]
fn the_gateway_is_at_most_120_kilobytes() {
    let (folder, source) = (Folder::new(), repository("examples/gateway.sg"));
    folder.segue(&["build", source.to_str().unwrap(), "--target", "http"]).exits(0);
    let size = folder.read("gateway.wasm").len();
    assert!(size <= 120_000, "it has {size} bytes");
}
