//! Floats and Unicode, compared with Rust's own library on many inputs.

use std::sync::LazyLock;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use segue_compiler::reference::show_float;
use segue_compiler::{Entries, Lowering};
use segue_wasm_runtime::{Host, Module, Value};

use super::{compile, load, unicode};

const SAMPLES: usize = 20_000;

static MODULE: LazyLock<Module> =
    LazyLock::new(|| compile(&load("tests/cli/library/against_rust.sg"), Entries::All, Lowering::Bubble, true, false));

fn call(name: &str, args: &[Value]) -> Vec<Value> {
    match MODULE.instantiate(Host::new()).unwrap().call(name, args).unwrap() {
        Value::List(results) => results,
        other => panic!("{other:?} is not a list"),
    }
}

fn bits(x: f64) -> Value {
    Value::Int(x.to_bits() as i64)
}

/// Special values, then by turns floats of any size, of everyday size, near 1 and with few digits.
fn floats(random: &mut TestRng) -> Vec<f64> {
    let mut floats = special();
    for turn in 0..SAMPLES {
        let fraction = (random.next_u64() as i64) as f64 / 2f64.powi(63);
        floats.push(match turn % 4 {
            0 => f64::from_bits(random.next_u64()),
            1 => fraction * 2f64.powi(random.next_u32() as i32 % 11),
            2 => 1.0 + fraction / 2f64.powi((random.next_u32() % 40) as i32),
            _ => (fraction * 4000.0).round() / 40.0,
        });
    }
    floats
}

fn special() -> Vec<f64> {
    let sizes = [0.0, 5e-324, f64::MIN_POSITIVE, 0.5, 1.0, 2.0, 3.0, 709.7, 745.1, 1e22, f64::MAX, f64::INFINITY];
    sizes.into_iter().flat_map(|size| [size, -size]).chain([f64::NAN]).collect()
}

fn seeded() -> TestRng {
    TestRng::deterministic_rng(RngAlgorithm::ChaCha)
}

#[test]
fn floats_are_printed_alike() {
    let powers_of_two = (0..2047).flat_map(|exponent| [exponent << 52, (exponent << 52) + 1]).map(f64::from_bits);
    let floats: Vec<f64> = floats(&mut seeded()).into_iter().chain(powers_of_two).collect();
    for (x, shown) in floats.iter().zip(call("shown", &[Value::List(floats.iter().copied().map(bits).collect())])) {
        let places = (x.to_bits() as i64 % 20).unsigned_abs() as usize;
        assert_eq!(shown, Value::String(format!("{} {x:.places$}", show_float(*x))));
    }
}

#[test]
fn floats_are_parsed_alike() {
    let mut random = seeded();
    let mut texts = Vec::new();
    for x in floats(&mut random).into_iter().filter(|x| x.is_finite()) {
        let digits = random.next_u32() as usize % 25;
        // An odd number of 54 bits is half way between two floats.
        let tie = (random.next_u64() >> 10 | 1 << 53 | 1) as u128 * 5u128.pow(digits as u32);
        texts.extend([
            format!("{x:?}"),
            format!("{x:.digits$e}"),
            format!("{tie}e-{digits}"),
            format!("{tie}.01e-{digits}"),
        ]);
        texts.push(format!("{}e{}", random.next_u64() >> (2 * digits), random.next_u32() as i32 % 350));
    }
    let parsed = call("parsed", &[Value::List(texts.iter().cloned().map(Value::String).collect())]);
    for (text, parsed) in texts.iter().zip(parsed) {
        assert_eq!(parsed, bits(text.parse().unwrap()), "{text}");
    }
}

#[test]
fn elementary_functions_are_within_two_units() {
    type Function = fn(f64, f64) -> f64;
    let functions: [(&str, Function, u64); 15] = [
        ("exp", |x, _| x.exp(), 2),
        ("ln", |x, _| x.ln(), 2),
        ("log2", |x, _| x.log2(), 2),
        ("log10", |x, _| x.log10(), 2),
        ("sin", |x, _| x.sin(), 2),
        ("cos", |x, _| x.cos(), 2),
        ("tan", |x, _| x.tan(), 2),
        ("asin", |x, _| x.asin(), 2),
        ("acos", |x, _| x.acos(), 2),
        ("atan", |x, _| x.atan(), 2),
        ("atan2", f64::atan2, 2),
        ("pow", f64::powf, 2),
        ("hypot", f64::hypot, 2),
        ("round", |x, _| x.round(), 0),
        ("%", |x, y| x % y, 0),
    ];
    let floats = floats(&mut seeded());
    let mut pairs: Vec<(f64, f64)> =
        special().into_iter().flat_map(|x| special().into_iter().map(move |y| (x, y))).collect();
    pairs.extend((0..floats.len()).map(|index| (floats[index], floats[index / 5])));
    let argument = Value::List(pairs.iter().map(|&(x, y)| Value::Tuple(vec![bits(x), bits(y)])).collect());
    for (name, function, units) in functions {
        for (&(x, y), result) in pairs.iter().zip(call("applied", &[Value::String(name.into()), argument.clone()])) {
            let Value::Int(result) = result else { panic!("{result:?} is not a number") };
            let (actual, expected) = (f64::from_bits(result as u64), function(x, y));
            let near = actual.to_bits().abs_diff(expected.to_bits()) <= units;
            assert!(
                if expected.is_nan() { actual.is_nan() } else { near },
                "{name} {x:?} {y:?}: {actual:?}, not {expected:?}"
            );
        }
    }
}

#[test]
fn characters_are_treated_alike() {
    // Other versions of Unicode agree at least on the oldest scripts.
    let last = if char::UNICODE_VERSION == unicode::VERSION { '\u{33FFF}' } else { '\u{17F}' };
    let text: String = ('\0'..=last).flat_map(|char| [char, if char < '\u{3000}' { 'Σ' } else { 'a' }]).collect();
    let classes = [
        char::is_alphabetic,
        char::is_alphanumeric,
        char::is_uppercase,
        char::is_lowercase,
        char::is_whitespace,
        char::is_control,
    ];
    let filtered = classes.map(|class| text.chars().filter(|&char| class(char)).collect());
    let expected = [text.to_uppercase(), text.to_lowercase()].into_iter().chain(filtered);
    for (index, (actual, expected)) in call("described", &[Value::String(text)]).into_iter().zip(expected).enumerate() {
        assert!(actual == Value::String(expected), "result {index} differs");
    }
}
