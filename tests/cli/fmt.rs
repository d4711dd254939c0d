//! `segue fmt`.

use crate::harness::Folder;

const MESSY: &str = "fn main()with Console{println( \"é\" ) // greet\n}";
const TIDY: &str = "fn main() with Console {\n  println(\"é\") // greet\n}\n";

#[test]
fn rewrites_the_sources_in_a_folder() {
    let folder = Folder::with("my app/a.sg", MESSY).and("my app/déjà/b.sg", MESSY).and("my app/notes.txt", MESSY);
    folder.segue(&["fmt", "my app"]).exits(0).prints("");
    assert_eq!(folder.read("my app/a.sg"), TIDY.as_bytes());
    assert_eq!(folder.read("my app/déjà/b.sg"), TIDY.as_bytes());
    assert_eq!(folder.read("my app/notes.txt"), MESSY.as_bytes());
    folder.segue(&["fmt", "--check", "my app"]).exits(0).prints("");
}

#[test]
fn check_lists_and_changes_nothing() {
    let folder = Folder::with("a.sg", MESSY).and("b.sg", TIDY);
    folder.segue(&["fmt", "--check", "."]).exits(1).prints("a.sg\n");
    assert_eq!(folder.read("a.sg"), MESSY.as_bytes());
}

#[test]
fn bad_files_are_left_alone_and_the_rest_are_done() {
    let bad: [(&str, &[u8]); 3] = [("a.sg", b"fn main( ) { 1 + }"), ("b.sg", b"// caf\xe9"), ("c.fk", b"main :  {Int")];
    let folder = bad.iter().fold(Folder::with("d.sg", MESSY), |folder, (name, bytes)| folder.and(name, bytes));
    let ran = folder.segue(&["fmt", "a.sg", "b.sg", "c.fk", "gone.sg", "d.sg"]);
    ran.exits(1).says("a.sg:1:18").says("b.sg:1:7").says("c.fk:1:13").says("cannot read gone.sg");
    bad.iter().for_each(|(name, bytes)| assert_eq!(folder.read(name), *bytes));
    assert_eq!(folder.read("d.sg"), TIDY.as_bytes());
}

#[test]
fn keeps_the_encoding_and_the_line_ends() {
    let saved = |text: &str| -> Vec<u8> {
        format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    let folder = Folder::with("a.sg", saved(MESSY));
    folder.segue(&["fmt", "a.sg"]).exits(0);
    assert_eq!(folder.read("a.sg"), saved(TIDY));
}

#[test]
fn filters_standard_input() {
    let folder = Folder::new();
    folder.segue_with_input(&["fmt", "-"], MESSY.as_bytes()).exits(0).prints(TIDY);
    folder.segue_with_input(&["fmt", "-"], b"fn (").exits(1).prints("").says("<stdin>:1:4");
    folder.segue(&["fmt"]).exits(2);
}
