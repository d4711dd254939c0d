//! `segue size`.

use serde_json::Value;

use crate::harness::Folder;

const GENERATOR: &str = include_str!("../programs/core/generator.sg");

fn rows(folder: &Folder, args: &[&str]) -> Vec<Value> {
    let ran = folder.segue(&[&["size", "--format", "json"], args].concat());
    ran.exits(0).stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn sum(rows: &[Value], kind: &str) -> u64 {
    rows.iter().filter(|row| row["kind"] == kind).map(|row| row["bytes"].as_u64().unwrap()).sum()
}

fn find<'a>(rows: &'a [Value], kind: &str, name: &str) -> Option<&'a Value> {
    rows.iter().find(|row| row["kind"] == kind && row["name"] == name)
}

#[test]
fn the_rows_add_up_to_the_file() {
    let folder = Folder::with("main.sg", GENERATOR);
    let builds: [&[&str]; 4] =
        [&[], &["--lowering=switch"], &["--baseline", "--strip"], &["--target=component", "--lowering=switch", "-Os"]];
    for flags in builds {
        folder.segue(&[&["build", "main.sg"], flags].concat()).exits(0);
        let length = folder.read("main.wasm").len() as u64;
        let (of_source, of_file) = (rows(&folder, &[&["main.sg"], flags].concat()), rows(&folder, &["main.wasm"]));
        for rows in [&of_source, &of_file] {
            assert_eq!([sum(rows, "file"), sum(rows, "section")], [length; 2], "{flags:?}");
            let code = find(rows, "section", "code").unwrap()["bytes"].as_u64().unwrap();
            assert_eq!([sum(rows, "module"), sum(rows, "function")], [code; 2], "{flags:?}");
            assert!(find(rows, "section", "data").is_some());
        }
        let own = of_source.iter().find(|row| row["module"] == "(main)").unwrap();
        assert!(find(&of_source, "module", "heap").is_some());
        match flags.contains(&"--strip") {
            true => assert_eq!(find(&of_file, "module", "(unnamed)").unwrap()["bytes"], sum(&of_file, "module")),
            false => assert!(of_file.contains(own), "{flags:?}"),
        }
    }
}

#[test]
fn the_text_lists_the_largest_functions() {
    let ran = Folder::with("main.sg", GENERATOR).segue(&["size", "main.sg", "--top", "3"]);
    let tables = Vec::from_iter(ran.exits(0).stdout.split("\n\n"));
    assert!(tables[0].starts_with("main.sg: ") && tables[1].contains("%  code\n") && tables[2].contains("(main)"));
    assert!(tables[3].lines().count() == 5 && tables[3].ends_with(" more)\n"), "{}", tables[3]);
}

#[test]
fn bad_input_gets_a_plain_message() {
    let folder = Folder::with("main.sg", GENERATOR).and("text.wasm", "hello").and("bad.sg", "fn main( {");
    folder.segue(&["size", "gone.wasm"]).exits(1).says("there is no such file");
    folder.segue(&["size", "text.wasm"]).exits(1).says("cannot measure text.wasm: it is not binary WebAssembly");
    folder.segue(&["size", "bad.sg"]).exits(1).says("bad.sg:1:");
    folder.segue(&["size", "text.wasm", "--strip"]).exits(2).says("`--strip` needs a source file");
    folder.segue(&["size", "main.sg", "--wasi", "0.3"]).exits(2).says("is for components");
    for target in ["wasi", "component"] {
        folder.segue(&["build", "main.sg", "--target", target]).exits(0);
        let wasm = folder.read("main.wasm");
        for length in [6, 9, wasm.len() / 2, wasm.len() - 1] {
            let cut = Folder::with("cut.wasm", &wasm[..length]);
            cut.segue(&["size", "cut.wasm"]).exits(1).prints("").says("cannot measure cut.wasm");
        }
    }
}
