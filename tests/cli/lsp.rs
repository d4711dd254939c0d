//! `segue lsp`: its protocol, and what it knows of a file and its imports.

use std::io::{BufRead, Read};

use lsp_server::{Message, Request};
use serde_json::{Value, json};
use url::Url;

use crate::editor::{Editor, field, range};
use crate::harness::Folder;

const UTIL: &str = "/// Says it twice.\npub fn echo(text: String) with Console { println(text ++ text) }\n";
const MAIN: &str = "import lib/util\nimport std/list\nfn main() with Console {\n  util.echo(\"🦀\"); list.length([1]) |> println\n  ()\n}\n";

#[test]
fn diagnostics_follow_edits_in_utf16() {
    let mut editor = Editor::start(Folder::new());
    let found = editor.open("my é.sg", "fn main() with Console {\r\n  print(\"🦀é\" ++ nme)\r\n}\r\n");
    assert_eq!(found[0]["range"], range(1, 17, 20));
    assert!(found[0]["message"].as_str().unwrap().contains("nme"));
    editor.edit("my é.sg", range(1, 17, 20), "\"!\"");
    assert_eq!(editor.diagnostics("my é.sg"), [] as [Value; 0]);

    // A function that does not parse hides nothing about the others.
    editor.edit("my é.sg", range(99, 0, 0), "fn broken( {\nfn wrong() -> Int { true }\n");
    let lines: Vec<_> =
        editor.diagnostics("my é.sg").iter().map(|found| found["range"]["start"]["line"].clone()).collect();
    assert_eq!(lines, [3, 4]);

    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri("my é.sg") } }));
    assert_eq!(editor.diagnostics("my é.sg"), [] as [Value; 0]);
}

#[test]
fn an_unsaved_change_reaches_the_modules_that_import_it() {
    let mut editor = Editor::start(Folder::with("lib/util.sg", UTIL).and("lib/other.sg", "pub const one: Int = 1"));
    assert_eq!(editor.open("main.sg", MAIN), [] as [Value; 0]);
    assert_eq!(editor.open("lib/util.sg", "import lib/other\npub const two: Int = other.one + 1"), [] as [Value; 0]);
    assert!(editor.diagnostics("main.sg")[0]["message"].as_str().unwrap().contains("echo"));
    editor.edit("lib/util.sg", Value::Null, &format!("{UTIL}const bad: Int = true"));
    let found = editor.diagnostics("main.sg");
    assert_eq!(found[0]["relatedInformation"][0]["location"]["uri"], editor.uri("lib/util.sg"));
}

#[test]
fn hover_and_definition_cross_modules() {
    let mut editor = Editor::start(Folder::with("lib/util.sg", UTIL));
    editor.open("main.sg", MAIN);
    let hover = editor.ask("hover", "main.sg", 3, 8);
    let text = hover["contents"]["value"].as_str().unwrap();
    assert!(text.contains("echo(text: String) with Console") && text.contains("Says it twice."), "{text}");
    assert_eq!(editor.ask("hover", "main.sg", 500, 500), Value::Null);
    assert_eq!(
        editor.ask("definition", "main.sg", 3, 8),
        json!({ "uri": editor.uri("lib/util.sg"), "range": range(1, 7, 11) })
    );

    let place = editor.ask("definition", "main.sg", 3, 25);
    let copy =
        std::fs::read_to_string(Url::parse(place["uri"].as_str().unwrap()).unwrap().to_file_path().unwrap()).unwrap();
    let line = copy.lines().nth(place["range"]["start"]["line"].as_u64().unwrap() as usize).unwrap();
    assert!(line.starts_with("pub fn length("), "{line}");
}

#[test]
fn an_interface_of_wit_is_a_module_with_its_comments() {
    let wit = "package acme:shop;\ninterface prices {\n  /// In cents.\n  look-up: func(item: string) -> u32;\n}\n";
    let main = "import wit/acme/shop/prices\nexport fn tea() -> Int with prices.Prices { prices.look_up(\"tea\") }\n";
    let mut editor = Editor::start(Folder::with("wit/shop.wit", wit));
    assert_eq!(editor.open("main.sg", main), [] as [Value; 0]);
    let hover = editor.ask("hover", "main.sg", 1, 53);
    let text = hover["contents"]["value"].as_str().unwrap();
    assert!(text.contains("look_up(item: String) -> Int") && text.contains("In cents."), "{text}");
    let place = editor.ask("definition", "main.sg", 1, 53);
    let copy = Url::parse(place["uri"].as_str().unwrap()).unwrap().to_file_path().unwrap();
    assert!(std::fs::read_to_string(copy).unwrap().contains("pub extern effect Prices {"));

    std::fs::write(editor.folder.path("wit/shop.wit"), wit.replace("u32", "nothing")).unwrap();
    editor.ask("hover", "main.sg", 1, 53);
    assert!(editor.diagnostics("main.sg")[0]["message"].as_str().unwrap().contains("shop.wit:4: "));
}

#[test]
fn completion_and_symbols_work_in_a_file_that_does_not_parse() {
    let mut editor = Editor::start(Folder::new());
    editor.open(
        "a.sg",
        "import std/list\ntype P { P(x: Int) }\nfn f(point: P) {\n  point.\n}\nfn g(count: Int) {\n  list.(co\n}\n",
    );
    assert_eq!(field(&editor.ask("completion", "a.sg", 3, 8), "label"), ["x"]);
    assert!(field(&editor.ask("completion", "a.sg", 6, 7), "label").contains(&"map"));
    assert!(field(&editor.ask("completion", "a.sg", 6, 10), "label").contains(&"count"));
    let symbols = editor.ask("documentSymbol", "a.sg", 0, 0);
    assert_eq!(field(&symbols, "name"), ["P", "f", "g"]);
    assert_eq!(symbols[0]["children"][0]["selectionRange"], range(1, 9, 10));
    assert_eq!(editor.ask("formatting", "a.sg", 0, 0), Value::Null);
}

#[test]
fn formatting_replaces_the_text() {
    let mut editor = Editor::start(Folder::new());
    editor.open("a.sg", "const  c:String=\"🦀\"");
    let edits = json!([{ "range": range(0, 0, 20), "newText": "const c: String = \"🦀\"\n" }]);
    assert_eq!(editor.ask("formatting", "a.sg", 0, 0), edits);
}

#[test]
fn bad_messages_are_refused_and_the_server_ends_cleanly() {
    let mut editor = Editor::start(Folder::new());
    assert_eq!(editor.request("segue/unknown", Value::Null).unwrap_err().code, -32601);
    assert_eq!(editor.request("textDocument/hover", json!({})).unwrap_err().code, -32602);
    editor.notify("textDocument/didOpen", json!(7));
    editor.send_text("{ not JSON");
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        editor.replies.read_line(&mut head).unwrap();
    }
    let mut body = vec![0; head["Content-Length:".len()..].trim().parse().unwrap()];
    editor.replies.read_exact(&mut body).unwrap();
    assert_eq!(serde_json::from_slice::<Value>(&body).unwrap()["error"]["code"], -32700);
    editor.edit("never opened.sg", range(0, 0, 0), "x");
    assert_eq!(editor.ask("hover", "never opened.sg", 0, 0), Value::Null);
    assert_eq!(editor.request("shutdown", Value::Null).unwrap(), Value::Null);
    assert_eq!(editor.request("textDocument/hover", json!({})).unwrap_err().code, -32600);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.server.wait().unwrap().code(), Some(0));

    Folder::new().segue_with_input(&["lsp"], b"not the protocol\r\n\r\n").exits(1).says("header");
}

#[test]
fn a_change_on_disk_is_seen_with_or_without_a_watcher() {
    let watches = json!({ "workspace": { "didChangeWatchedFiles": { "dynamicRegistration": true } } });
    let mut editor = Editor::able_to(Folder::with("lib/util.sg", UTIL), watches);
    editor.send(Request::new(1.into(), "segue/unknown".into(), Value::Null));
    let Some(Message::Request(request)) = Message::read(&mut editor.replies).unwrap() else { panic!("no watcher") };
    let registration = &request.params["registrations"][0];
    assert_eq!(registration["method"], "workspace/didChangeWatchedFiles");
    assert_eq!(registration["registerOptions"]["watchers"][0]["globPattern"], "**/*.{sg,wit}");
    assert_eq!(editor.open("main.sg", MAIN), [] as [Value; 0]);
    std::fs::write(editor.folder.path("lib/util.sg"), "").unwrap();
    let changes = json!({ "changes": [{ "uri": editor.uri("lib/util.sg"), "type": 2 }] });
    editor.notify("workspace/didChangeWatchedFiles", changes);
    assert!(editor.diagnostics("main.sg")[0]["message"].as_str().unwrap().contains("echo"));

    std::fs::write(editor.folder.path("lib/util.sg"), UTIL).unwrap();
    assert_eq!(editor.ask("definition", "main.sg", 3, 8)["uri"], editor.uri("lib/util.sg"));
    assert_eq!(editor.diagnostics("main.sg"), [] as [Value; 0]);
}

#[test]
fn half_of_a_surrogate_pair_is_one_unit_wide() {
    let mut editor = Editor::start(Folder::new());
    let text = r#"// \\ud800\nconst c: String = \"\ud83e\ud83e\udd80\udd80\" ++ nme"#;
    let document = format!(r#"{{"uri":"{}","languageId":"segue","version":0,"text":"{text}"}}"#, editor.uri("a.sg"));
    editor.send_text(&format!(r#"{{"method":"textDocument/didOpen","params":{{"textDocument":{document}}}}}"#));
    assert_eq!(editor.diagnostics("a.sg")[0]["range"], range(1, 28, 31));
}

#[test]
#[cfg(unix)]
fn a_folder_may_have_any_name() {
    let mut editor = Editor::start(Folder::with("a|b^c/lib/util.sg", UTIL));
    editor.open("a|b^c/main.sg", MAIN);
    assert_eq!(editor.ask("definition", "a|b^c/main.sg", 3, 8)["uri"], editor.uri("a|b^c/lib/util.sg"));

    // Some editors leave such characters as they are.
    let uri = editor.uri("a|b^c/other.sg").replace("%7C", "|");
    let document = json!({ "uri": uri, "languageId": "segue", "version": 0, "text": MAIN });
    editor.notify("textDocument/didOpen", json!({ "textDocument": document }));
    assert_eq!(editor.diagnostics("a|b^c/other.sg"), [] as [Value; 0]);
}

#[test]
fn what_is_unused_is_tagged_and_has_a_quick_fix() {
    let mut editor = Editor::start(Folder::new());
    let found = editor.open("main.sg", "fn main() {\n  let spare = 1\n}\n");
    assert_eq!((found.len(), &found[0]["severity"], &found[0]["tags"]), (1, &json!(2), &json!([1])));
    let uri = editor.uri("main.sg");
    let mut fixes = |range: Value| {
        let params = json!({ "textDocument": { "uri": uri }, "range": range, "context": { "diagnostics": [] } });
        editor.request("textDocument/codeAction", params).unwrap()
    };
    assert_eq!(fixes(range(0, 0, 0)), json!([]));
    let changes = json!({ &uri: [{ "range": range(1, 6, 6), "newText": "_" }] });
    assert_eq!(fixes(range(1, 8, 8))[0]["edit"]["changes"], changes);
}
