//! `build --baseline`.

use wasmparser::{Validator, WasmFeatures};

use crate::harness::Folder;
use crate::server::Server;

const TAIL_CALLS: &str = include_str!("tail_calls.sg");

fn is_plain(wasm: &[u8]) -> bool {
    Validator::new_with_features(WasmFeatures::WASM2).validate_all(wasm).is_ok()
}

fn is_plain_component(wasm: &[u8]) -> bool {
    Validator::new_with_features(WasmFeatures::WASM2 | WasmFeatures::COMPONENT_MODEL).validate_all(wasm).is_ok()
}

#[test]
fn tail_calls_take_constant_stack() {
    let folder = Folder::with("main.sg", TAIL_CALLS);
    folder.segue(&["build", "main.sg"]).exits(0);
    assert!(!is_plain(&folder.read("main.wasm")));
    let expected = folder.segue(&["run", "main.wasm"]).stdout;
    assert!(expected.ends_with("300000.0, 0)\n"), "{expected}");
    for lowering in ["bubble", "cps"] {
        for level in ["-O0", "-O1", "-Os"] {
            folder.segue(&["build", "main.sg", "--baseline", "--lowering", lowering, level]).exits(0);
            assert!(is_plain(&folder.read("main.wasm")), "{lowering} {level}");
            folder.segue(&["run", "main.wasm", "--max-memory", "512K"]).exits(0).prints(&expected);
        }
    }
}

#[test]
fn a_long_chain_of_tail_calls_does_not_pile_up() {
    let links: String =
        (0..300).map(|n| format!("fn link{n}(f: fn() -> Int) -> Int {{ link{}(f) }}\n", n + 1)).collect();
    let ends = "fn link300(f: fn() -> Int) -> Int { f() }\nfn main() with Console { println(link0(fn() { 1 / 0 })) }";
    let folder = Folder::with("main.sg", links + ends);
    folder.segue(&["build", "main.sg", "--baseline", "-O0"]).exits(0);
    let ran = folder.segue(&["run", "main.wasm"]);
    ran.exits(70).says("division by zero").says("in main");
    assert!(!ran.stderr.contains("link0") && !ran.stderr.contains("trampoline"), "{ran:?}");
}

#[test]
fn every_target_has_it() {
    let folder = Folder::with("main.sg", TAIL_CALLS)
        .and("generator.sg", include_str!("../programs/core/generator.sg"))
        .and("service.sg", include_str!("../../examples/service.sg"));
    folder.segue(&["build", "generator.sg", "--baseline", "--target", "js"]).exits(0);
    assert!(is_plain(&folder.read("generator.wasm")) && !folder.path("generator.switch.wasm").exists());

    folder.segue(&["build", "main.sg", "--baseline", "--target", "component", "--lowering", "cps"]).exits(0);
    assert!(is_plain_component(&folder.read("main.wasm")));
    folder
        .segue(&["run", "main.wasm", "--invoke", "steps(300000)", "--max-memory", "512K"])
        .exits(0)
        .prints("300000\n");

    folder.segue(&["build", "service.sg", "--baseline", "--strip", "--target", "http"]).exits(0);
    assert!(is_plain_component(&folder.read("service.wasm")));
    let answer = Server::start(&folder, &["service.wasm"]).ask("/nowhere");
    assert!(answer.starts_with("404 "), "{answer}");
}

#[test]
fn it_has_no_stack_switching() {
    let refused = Folder::new().segue(&["build", "main.sg", "--baseline", "--lowering", "switch"]);
    refused.exits(2).says("no stack switching").says("--lowering bubble");
}
