//! Source files as people save them.

use crate::harness::Folder;

/// The text with each habit of some editor, none of which moves a line or a column.
fn ways_to_save(text: &str) -> Vec<Vec<u8>> {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |unit: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(unit).collect();
    let plain = [
        text.replace('\n', "\r"),
        text.replace(' ', "\t"),
        text.trim_end().to_owned(),
        text.replace("// First line.", "#!/usr/bin/env segue"),
        windows.clone(),
    ];
    plain.into_iter().map(String::into_bytes).chain([utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)]).collect()
}

#[test]
fn give_the_same_output_and_the_same_places() {
    let main = "// First line.\nimport util\nfn main() with Console {\n  print(\"é\n🦀\"); println(util.half(0))\n}\n";
    let util = "// First line.\npub fn half(n: Int) -> Int { \"🦀\"; panic(\"no\") }\n";
    for (main, util) in ways_to_save(main).into_iter().zip(ways_to_save(util)) {
        let folder = Folder::with("mon été/main.sg", main).and("mon été/util.sg", util);
        folder.segue(&["eval", "mon été/main.sg"]).exits(70).prints("é\n🦀").says("util.sg:2:35");
    }
}

#[test]
fn a_mark_is_not_a_column() {
    for bytes in ways_to_save("const é: Int = nothing\n") {
        let folder = Folder::with("main.sg", bytes);
        let ran = folder.segue(&["check", "main.sg", "--format", "json"]);
        let found: serde_json::Value = serde_json::from_str(&ran.exits(1).stdout).unwrap();
        assert_eq!((&found["line"], &found["column"]), (&1.into(), &16.into()));
    }
}

#[test]
fn what_cannot_be_read_is_named() {
    let cases: [(&[u8], &str); 4] = [
        (b"const c: String = \"\xe9\"", "Latin-1"),
        ("const c: String = (“a”)".as_bytes(), "curly quote"),
        ("const c: String = (\u{a0}\"a\")".as_bytes(), "non-breaking space"),
        (b"const c: String = (\"a)\nconst d: String = \"b\"", "string is never closed"),
    ];
    for (bytes, cause) in cases {
        let ran = Folder::with("main.sg", bytes).segue(&["check", "main.sg"]);
        ran.exits(1).says(cause).says("main.sg:1:20");
        assert_eq!(ran.stderr.matches("error:").count(), 1, "{ran:#?}");
    }
    let folder = Folder::with("main.sg", "import util").and("util.sg", cases[0].0);
    folder.segue(&["check", "main.sg"]).exits(1).says("util.sg is not UTF-8 text at line 1, column 20");
}
