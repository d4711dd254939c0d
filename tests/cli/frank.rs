//! Frank's includes, errors and limits. Programs that run are in `tests/programs/frank`.

use crate::harness::Folder;

const MAIN: &str = "main : {Int}\nmain! = shared! + 1\n";

#[test]
fn includes_are_sought_beside_the_file_and_then_on_the_search_path() {
    let folder = Folder::with("app/main.fk", format!("include near\ninclude far\n{MAIN}"))
        .and("app/near.fk", "include ../lib/far -- a second way to the same file\ninclude main\n")
        .and("lib/near.fk", "this is never read")
        .and("lib/far.fk", "\u{feff}shared : {Int}\r\nshared! =\r\n\t41");
    folder.segue(&["eval", "-I", "lib", "app/main.fk"]).exits(0).prints("42\n");
    let from_root = folder.and("app/root.fk", format!("include lib/far\n{MAIN}"));
    from_root.segue(&["eval", "app/root.fk"]).exits(0).prints("42\n");
    from_root.segue(&["check", "app/main.fk"]).exits(1).says("no file app/far.fk").says("main.fk:2:9").says("-I");
}

#[test]
fn mistakes_are_refused_with_their_place() {
    let declarations = "interface Ask X = ask : X\ndata Two = two Int Int\n";
    let mistakes = [
        ("f : {Int}\nf! = ask!", "4:6", "`ask` runs with the ability `[_|Ask _]`, but the ability here is `[]`"),
        ("f : {[0]Int}\nf! = 1\ng : {Int}\ng! = f!", "6:6", "`f` runs with the ability `[0]`"),
        ("f : {<Ask Int>X -> X}\nf <m> = m!", "4:9", "`m` runs with the ability `[Ask Int]`"),
        ("f : {[Ask Int]Int}\nf! = <Ask(s b a -> s)> 1", "4:7", "needs 2 of `Ask`"),
        ("f : {<Ask|>Int -> Int}\nf x = x", "3:1", "needs 1 of `Ask`"),
        ("f : {[Ask Int]Int}\nf! = <Ask(s a -> s b)> 1", "4:20", "`b` names no instance"),
        ("f : {Int -> Int}\nf <ask -> k> = 1", "4:4", "does not handle `ask`"),
        ("f : {<Ask Int>Int -> Int}\nf <ask.1 -> k> = 1", "4:4", "no instance 1 of `Ask`"),
        ("f : {<Ask Int>Int -> Int}\nf <ask x -> k> = 1", "4:4", "takes 0 arguments, but has 1"),
        ("interface P = p X : X\nf : {<P>Int -> Int}\nf <p -> k> = f (k 1)", "5:19", "expected `X`, found `Int`"),
        ("f : {Two}\nf! = two 1", "4:6", "the constructor `two` takes 2 arguments, but has 1"),
        ("f : {Int -> Int}\nf x y = x", "4:1", "takes 1 pattern, but has 2"),
        ("f : {Int}\nf! = f", "4:6", "write `f!` to run it"),
        ("f : {Int}\nf! = 1 2", "4:6", "a value of type `Int` cannot be run"),
        ("f : {Int}\nf! = case {x -> x x} {_ -> 1}", "4:19", "contain itself"),
        ("f : {Int}\nf! = cas 1", "4:6", "did you mean `case`?"),
        ("f : {Char}\nf! = readChar_!", "4:6", "there is no variable"),
        ("f! = 1", "3:1", "`f` has no signature"),
        ("data One = two", "3:12", "`two` is defined twice"),
        ("data Box = box {[E|]Int}", "3:18", "the effect variable `E` is not declared"),
        ("data Box = box List", "3:16", "`List` takes 1 type argument, but has 0"),
        ("interface A = [B]\ninterface B = [A]", "3:11", "the alias `A` stands for itself"),
        ("main : {Int -> Int}\nmain x = x", "3:1", "`main` cannot take arguments"),
        ("f : {Int}\nf! =\nf!", "4:5", "only on lines that are indented"),
        ("f = 1", "3:3", "`f! = ...`"),
        ("f : {Int}\nf! = 9223372036854775808", "4:6", "does not fit in 64 bits"),
        ("f : {String}\nf! = \"open", "4:6", "not closed"),
        ("f : {String}\nf! = “curly”", "4:6", "curly quotes"),
        ("f : {Char}\nf! = '\\q'", "4:6", "unknown escape"),
        ("{-- open", "3:1", "never closed"),
    ];
    for (program, place, message) in mistakes {
        let folder = Folder::with("a.fk", format!("{declarations}{program}\n"));
        folder.segue(&["check", "a.fk"]).exits(1).says(message).says(&format!("a.fk:{place}"));
    }
}

#[test]
fn missing_and_unreachable_clauses_are_warnings() {
    let program = "f : {List Int -> <Console>Unit -> Int}\nf [] <_> = 1\nf _ unit = 2\nf [] unit = 3\n";
    let ran = Folder::with("a.fk", program).segue(&["check", "a.fk"]);
    ran.exits(0).says("no clause matches `(_ :: _) <inch -> _>`").says("never reached");
}

#[test]
fn an_operator_that_chooses_needs_no_coverage_but_its_suspensions_do() {
    let check = |body: &str| {
        let program = format!("f : {{Int -> [Choice]Int}}\nf 1 = 1\nf 1 = {body}\n");
        Folder::with("a.fk", program).segue(&["check", "a.fk"])
    };
    assert_eq!(check("2").exits(0).stderr, "");
    check("case 2 {2 -> 3}").exits(0).says("no clause matches");
}

#[test]
fn long_programs_run_and_monstrous_ones_are_refused() {
    let eval = |body: String| {
        let program = format!("data Two X Y = two X Y\ndata Nest X = end | more (Nest (List X))\n{body}\n");
        Folder::with("a.fk", program).segue(&["eval", "a.fk"])
    };
    let main = |term: String| eval(format!("main : {{Int}}\nmain! = {term}"));
    main(format!("{}0{}", "unit; ".repeat(3000), " + 1".repeat(3000))).exits(0).prints("3000\n");
    main(format!("{}1{}", "(".repeat(200_000), ")".repeat(200_000))).exits(1).says("nested more than");
    main(format!("let x = 1 in {}1", "let x = two x x in ".repeat(60))).exits(1).says("more than 4096 parts");
    eval("main : {Nest Int}\nmain! = end".into()).exits(1).says("cannot be printed");
}

#[test]
fn an_extension_may_be_in_any_case_and_hints_are_in_the_files_language() {
    let folder = Folder::with("PROGRAM.FK", "include OTHER.FK\nmain : {Int}\nmain! = two!\n")
        .and("OTHER.FK", "two : {Int}\ntwo! = 2\n")
        .and("empty.fk", "")
        .and("LOUD.SG", "test \"found\" { assert(true) }");
    folder.segue(&["run", "PROGRAM.FK"]).exits(0).prints("2\n");
    folder.segue(&["build", "PROGRAM.FK", "-o", "PROGRAM.WASM"]).exits(0);
    folder.segue(&["run", "PROGRAM.WASM"]).exits(0).prints("2\n");
    folder.segue(&["build", "PROGRAM.FK", "-o", "LOUD.SG"]).exits(1).says("will not overwrite");
    folder.segue(&["fmt", "--check", "PROGRAM.FK"]).exits(0);
    folder.segue(&["test"]).exits(0).prints("ok   LOUD.SG: found\n1 passed, 0 failed\n");
    for command in ["run", "build", "eval"] {
        folder.segue(&[command, "empty.fk"]).exits(1).says("has no `main`\n").says("`main! = ...`");
    }
}
