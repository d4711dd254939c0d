//! Modules in WebAssembly text that stop in each way, on the main stack and on a continuation.

use std::time::Duration;

use segue_wasm_runtime::{Error, ErrorKind, Host, Limits, Module, STACK_SWITCHING};

/// Runs `body`, which may call `$deep`, in a module whose `segue:flush` prints `kept`.
fn run(body: &str, on_continuation: bool, limits: Limits) -> (Result<u8, Error>, String) {
    let (types, start) = match on_continuation {
        true => ("(type $k (cont $job))", "(resume $k (cont.new $k (ref.func $body)))"),
        false => ("", "(call $body)"),
    };
    let text = format!(
        r#"(module (type $job (func)) {types}
          (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
          (import "wasi_snapshot_preview1" "poll_oneoff" (func $poll (param i32 i32 i32 i32) (result i32)))
          (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
          (memory (export "memory") 1)
          (data (i32.const 0) "\10\00\00\00\04\00\00\00\14\00\00\00\0b\00\00\00kepterror: bad\n")
          (elem declare func $body)
          (func $deep (param i32) (result i32)
            (if (result i32) (local.get 0)
              (then (i32.add (call $deep (i32.sub (local.get 0) (i32.const 1))) (i32.const 1)))
              (else (i32.const 0))))
          (func $body (type $job) {body})
          (func (export "segue:flush") (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 40))))
          (func $start (export "_start") {start}))"#
    );
    let module = Module::load(&wat::parse_str(text).unwrap(), limits).unwrap();
    let mut instance = module.instantiate(Host::new().capture()).unwrap();
    (instance.run(), String::from_utf8(instance.take_output().stdout).unwrap())
}

fn on_each_stack() -> impl Iterator<Item = bool> {
    [false].into_iter().chain(STACK_SWITCHING.then_some(true))
}

#[track_caller]
fn assert_stops(body: &str, limits: Limits, kind: ErrorKind, message: &str) {
    for on_continuation in on_each_stack() {
        let (result, printed) = run(body, on_continuation, limits);
        let error = result.unwrap_err();
        assert_eq!((error.kind(), &*error.to_string(), &*printed), (kind, message, "kept"));
        assert!(!error.backtrace().is_empty());
    }
}

fn limits(change: impl FnOnce(&mut Limits)) -> Limits {
    let mut limits = Limits::default();
    change(&mut limits);
    limits
}

#[test]
fn a_recursion_can_go_a_million_deep() {
    for on_continuation in on_each_stack() {
        assert_eq!(run("(drop (call $deep (i32.const 1000000)))", on_continuation, Limits::default()).0.unwrap(), 0);
    }
}

#[test]
fn an_endless_recursion_overflows() {
    let limits = limits(|limits| limits.stack = 1 << 20);
    assert_stops("(drop (call $deep (i32.const -1)))", limits, ErrorKind::StackOverflow, "stack overflow");
}

#[test]
fn memory_is_limited() {
    let limits = limits(|limits| limits.memory = Some(1 << 20));
    let message = "out of memory: the limit is 1 MiB";
    // The first refusal gives an allocator its chance to make do.
    let refused = "(if (i32.ne (memory.grow (i32.const 16)) (i32.const -1)) (then unreachable))";
    assert_eq!(run(refused, false, limits).0.unwrap(), 0);
    assert_stops(&refused.repeat(2), limits, ErrorKind::OutOfMemory, message);
}

#[test]
fn a_loop_and_a_sleep_end_at_the_time_limit() {
    let limits = limits(|limits| limits.timeout = Some(Duration::from_millis(200)));
    let sleep = "(i32.store (i32.const 144) (i32.const 1)) (i64.store (i32.const 152) (i64.const 3600000000000))
        (drop (call $poll (i32.const 128) (i32.const 256) (i32.const 1) (i32.const 40)))";
    for body in ["(loop (br 0))", sleep] {
        assert_stops(body, limits, ErrorKind::Timeout, "timed out: the limit is 200ms");
    }
}

#[test]
fn a_reported_error_keeps_its_message() {
    let body =
        "(drop (call $write (i32.const 2) (i32.const 8) (i32.const 1) (i32.const 40))) (call $exit (i32.const 70))";
    assert_stops(body, Limits::default(), ErrorKind::Failed, "bad");
}

#[test]
fn an_exit_gives_its_status() {
    for on_continuation in on_each_stack() {
        assert_eq!(run("(call $exit (i32.const 70))", on_continuation, Limits::default()).0.unwrap(), 70);
    }
}

#[test]
fn other_bytes_are_refused() {
    for bytes in [&b""[..], b"fn main() {}", b"\0asm\x01\0\0\0\x01"] {
        assert_eq!(Module::load(bytes, Limits::default()).err().map(|error| error.kind()), Some(ErrorKind::Invalid));
    }
}
