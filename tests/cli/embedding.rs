//! `export fn` and `extern effect` through the Rust API.

use std::sync::mpsc;

use segue_compiler::{Options, Program};
use segue_wasm_runtime::{Component, ErrorKind, Host, Instance, Limits, Module, Value};

use crate::counts::Repository;
use crate::harness::{Folder, lowerings};

const BOUNDARY: &str = include_str!("../hosts/boundary.sg");
const VALUES: &str = include_str!("../hosts/values.sg");

fn modules(source: &str) -> impl Iterator<Item = Module> {
    let folder = Folder::with("boundary.sg", source);
    lowerings().flat_map(|lowering| [(lowering, "-O0"), (lowering, "-O1")]).map(move |(lowering, level)| {
        folder.segue(&["build", "boundary.sg", "--lowering", lowering, level]).exits(0);
        Module::load(&folder.read("boundary.wasm"), Limits::default()).unwrap()
    })
}

fn host() -> Host {
    let load = |args: &[Value]| match args {
        [Value::String(key)] if key == "broken" => Err("disk on fire".to_owned()),
        [Value::String(key)] if key == "odd" => Ok(Value::Int(5)),
        [key] => Ok((*key == "a".into()).then_some("apple").into()),
        _ => unreachable!(),
    };
    Host::new()
        .capture()
        .function("Store", "load", load)
        .function("Store", "save", |_| Ok(Value::Unit))
        .function("Store", "scale", |args| Ok(args[0].clone()))
        .function("Net", "fetch", |args| Ok(args[0].clone()))
        .function("Net", "pause", |_| Ok(Value::Unit))
}

fn values_cross_both_ways(module: &Module) {
    let (sender, saved) = mpsc::channel();
    let save = move |args: &[Value]| sender.send(args.to_vec()).map(Value::from).map_err(|error| error.to_string());
    let mut instance = module.instantiate(host().function("Store", "save", save)).unwrap();
    let mut call = |name, args: &[Value]| instance.call(name, args).unwrap();
    let results = vec![Ok(None), Ok(Some(None)), Ok(Some(Some(3_i64))), Err(("", Some(())))];
    let bytes = Value::from(&[0_u8, 255][..]);
    let mixed =
        Value::Tuple(vec![i64::MIN.into(), 0.5.into(), true.into(), "é\0".into(), bytes.clone(), results.into()]);
    assert_eq!(call("echo", std::slice::from_ref(&mixed)), mixed);
    let args = [1.into(), "a".into(), 2.5.into(), false.into(), vec![3, 4].into()];
    assert_eq!(call("describe", &args), "(1, \"a\", 2.5, false, [3, 4])".into());
    let numbers = call("numbers", &[100_000.into()]);
    assert_eq!(call("total", &[numbers]), 4_999_950_000.into());
    assert_eq!(call("lookup", &["b".into()]), Err::<&str, _>("no b").into());
    assert_eq!(call("keep", std::slice::from_ref(&bytes)), 1.5.into());
    assert_eq!(saved.recv().unwrap(), ["key".into(), 7.into(), bytes, true.into()]);
    assert_eq!(call("gather", &[vec!["a", "b"].into()]), vec!["1 a Some(\"apple\")", "2 b None"].into());
    assert_eq!(call("both", &[]), vec!["yes", "no"].into());
    assert_eq!(instance.take_output().stdout, b"closed\n");
}

#[track_caller]
fn assert_error(instance: &mut Instance, name: &str, args: &[Value], kind: ErrorKind, message: &str) {
    let error = instance.call(name, args).unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(message), "{error:?}");
}

fn errors_leave_later_calls_working(module: &Module) {
    let missing = module.instantiate(Host::new()).err().unwrap();
    assert_eq!(missing.to_string(), "the host does not supply `load` of the extern effect `Store`");
    let instance = &mut module.instantiate(host()).unwrap();
    assert_eq!(instance.call("count", &[]).unwrap(), 1.into());
    assert_error(instance, "absent", &[], ErrorKind::Mismatch, "no export `absent`");
    assert_error(instance, "total", &[], ErrorKind::Mismatch, "takes 1, but was given 0");
    assert_error(instance, "total", &[vec!["1"].into()], ErrorKind::Mismatch, "must be List<Int>");
    assert_eq!(instance.call("count", &[]).unwrap(), 2.into());
    assert_error(instance, "lookup", &["broken".into()], ErrorKind::Host, "`Store.load` failed: disk on fire");
    assert_error(instance, "lookup", &["odd".into()], ErrorKind::Host, "must give Option<String>");
    assert_error(instance, "divide", &[1.into(), 0.into()], ErrorKind::Failed, "division by zero\n  at boundary.sg:");
    assert_eq!(instance.take_output().stdout, b"dividing\n");
    assert_eq!(instance.call("count", &[]).unwrap(), 1.into());
    assert_eq!(instance.run().unwrap_err().kind(), ErrorKind::Mismatch);
}

#[test]
fn a_reactor_can_be_embedded_under_every_lowering() {
    for module in modules(BOUNDARY) {
        values_cross_both_ways(&module);
        errors_leave_later_calls_working(&module);
    }
}

fn record<const N: usize>(fields: [(&str, Value); N]) -> Value {
    Value::Record(fields.map(|(name, value)| (name.to_owned(), value)).into())
}

fn variant<const N: usize>(name: &str, fields: [Value; N]) -> Value {
    Value::Variant(name.to_owned(), fields.into())
}

fn declared_types_cross(module: &Module) {
    let point = record([("x", 1.0.into()), ("y", 2.0.into())]);
    let shape = variant("Circle", [point.clone(), 0.5.into()]);
    let drawn = [shape.clone(), 2.into(), 'é'.into()];
    let draw = move |args: &[Value]| {
        assert_eq!(args, drawn);
        Ok(record([("y", 4.0.into()), ("x", 3.0.into())]))
    };
    let load = |args: &[Value]| Ok(variant("File", [i64::from(args == [Value::Json("[null]".into())]).into()]));
    let host = Host::new().function("Canvas", "draw", draw).function("Canvas", "load", load);
    let instance = &mut module.instantiate(host).unwrap();
    let painted = instance.call("paint", std::slice::from_ref(&shape)).unwrap();
    assert_eq!(painted, "(Point(x: 3.0, y: 4.0), File(size: 1))".into());
    let folder = |entries: Vec<Value>| record([("name", "a".into()), ("entries", entries.into())]);
    let everything = record([
        ("shapes", vec![variant("Empty", []), shape, variant("Line", [point.clone(), point])].into()),
        ("colour", variant("Blue", [])),
        ("letter", '🦀'.into()),
        ("pair", record([("first", 1.into()), ("second", record([("first", true.into()), ("second", ().into())]))])),
        ("folder", folder(vec![variant("Inner", [folder(vec![variant("File", [3.into()])])])])),
        ("options", record([("__proto__", Some(1).into()), ("constructor", None::<&str>.into())])),
        ("data", Some(Value::Json(r#"{"a":[1e999,12345678901234567890]}"#.into())).into()),
        ("numbers", Value::Tuple(vec![vec![1, 2].into(), vec![0.5].into(), vec![1.5, 2.5].into(), vec![()].into()])),
    ]);
    assert_eq!(instance.call("echo", std::slice::from_ref(&everything)).unwrap(), everything);

    let longest = instance.call("chain", &[999.into()]).unwrap();
    assert_eq!(instance.call("length", std::slice::from_ref(&longest)).unwrap(), 999.into());
    assert_error(instance, "length", &[variant("Link", [longest])], ErrorKind::Mismatch, "nests more than 1000");
    assert_error(instance, "chain", &[1000.into()], ErrorKind::Mismatch, "nests more than 1000");
    assert_error(instance, "length", &[variant("Loop", [])], ErrorKind::Mismatch, "must be Chain");
    assert_error(instance, "encode", &[Value::Json("[".into())], ErrorKind::Failed, "JSON is not valid");
}

#[test]
fn records_variants_and_json_cross_under_every_lowering() {
    modules(VALUES).for_each(|module| declared_types_cross(&module));
}

#[test]
fn marshalling_leaks_nothing() {
    let mut options = Options::default();
    options.check_heap = true;
    let program = Program::load("values.sg", VALUES.as_bytes(), &[], &mut Repository);
    let module = Module::load(&program.build(&options).unwrap().wasm, Limits::default()).unwrap();
    declared_types_cross(&module);
    let unused = |_: &[Value]| Err(String::new());
    let host = Host::new().function("Canvas", "draw", unused).function("Canvas", "load", unused);
    let mut instance = module.instantiate(host).unwrap();
    let mut live_after = |count: usize| {
        instance.call("doubled", &[vec![0.5; count].into()]).unwrap();
        let chain = instance.call("chain", &[(count as i64).into()]).unwrap();
        instance.call("length", &[chain]).unwrap();
        instance.heap().unwrap().live_blocks
    };
    assert_eq!(live_after(1), live_after(100));
}

#[test]
fn a_component_passes_arrays_and_generators_but_nothing_recursive() {
    let arrays = "import std/array
        export fn lengths(rows: Array<Array<String>>) -> Array<Int> { array.map(rows, array.length) }";
    let both = "import std/array\nexport fn listed(items: Array<Int>) -> List<Int> { array.to_list(items) }";
    let yields = "import std/iter\nexport fn ones() with iter.Yield<Int> { iter.yield(1) }";
    let folder =
        Folder::with("arrays.sg", arrays).and("both.sg", both).and("yields.sg", yields).and("values.sg", VALUES);
    let build = |name, flags: &[&str]| folder.segue(&[&["build", name, "--target", "component"], flags].concat());
    build("arrays.sg", &[]).exits(0);
    let component = Component::load(&folder.read("arrays.wasm"), Limits::default()).unwrap();
    assert_eq!(component.invoke(Host::new(), r#"lengths([["a", "b"], []])"#).unwrap().unwrap(), "[2, 0]");
    assert!(build("yields.sg", &["--emit", "wit"]).exits(0).stdout.contains("func() -> stream<s64>"));
    build("both.sg", &[]).exits(1).says("cannot pass both `Array<Int>` and `List<Int>`");
    build("values.sg", &[]).exits(1).says("which is recursive");
    folder.segue(&["build", "yields.sg"]).exits(1).says("with `--target js`");
}

#[test]
fn what_no_host_here_can_handle_is_refused() {
    let store = "extern effect Store { fn load() -> Int }\nfn main() with Store + Console { println(load()) }";
    let service =
        "import std/http\nexport fn respond(request: http.Request) -> http.Response with Files { http.empty(200) }";
    let folder = Folder::with("store.sg", store).and("service.sg", service).and("name.sg", "export fn memory() {}");
    folder.segue(&["run", "store.sg"]).exits(1).says("extern effect `Store`");
    folder.segue(&["eval", "store.sg"]).exits(1).says("extern effect `Store`");
    folder.segue(&["build", "service.sg", "--target", "http"]).exits(1).says("does not handle `Files`");
    folder.segue(&["build", "name.sg"]).exits(1).says("`memory` is not free");
}

#[test]
fn a_component_is_called_with_what_its_host_grants() {
    let program =
        "export fn ask(sure: Bool) -> Option<String> with Console { if sure { read_line() } else { panic(\"no\") } }";
    let needy = "extern effect Store { fn save() }\nfn main() with Store { save() }";
    let folder = Folder::with("main.sg", program).and("needy.sg", needy);
    let load = |name: &str, version| {
        folder.segue(&["build", name, "--target", "component", "--wasi", version, "-o", "out.wasm"]).exits(0);
        Component::load(&folder.read("out.wasm"), Limits::default())
    };
    for version in crate::components::VERSIONS {
        let component = load("main.sg", version).unwrap();
        let failure = component.invoke(Host::new(), "ask(false)").unwrap_err();
        assert_eq!((failure.kind(), failure.to_string().lines().next()), (ErrorKind::Failed, Some("no")));
        assert_eq!(component.invoke(Host::new().stdin("yes\n"), "ask(true)").unwrap().unwrap(), "some(\"yes\")");
        assert_eq!(component.invoke(Host::new().capture(), "ask(true)").unwrap_err().kind(), ErrorKind::Mismatch);
        assert_eq!(component.run(Host::new()).unwrap_err().kind(), ErrorKind::Mismatch);
    }
    assert_eq!(load("needy.sg", "0.2").err().unwrap().missing_import(), Some("store"));
}
