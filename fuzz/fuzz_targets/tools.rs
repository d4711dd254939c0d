//! What reads Segue's source besides the compiler: encodings, the formatter, the examples in doc comments, and the REPL.

#![no_main]

use std::sync::atomic::AtomicBool;

use segue_compiler::Sources;
use segue_compiler::tools::{Fault, Session, decode, doc, encode_like, format, is_unfinished, meaning, on_big_stack};
use segue_fuzz::{Sandbox, is_damage, show};

/// The REPL checks an entry too, which costs more than all the rest.
const LONGEST_ENTRY: usize = 100;
/// Set from the start, so that every entry ends.
static INTERRUPT: AtomicBool = AtomicBool::new(true);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = decode(bytes).map_err(|error| error.to_string()) else { return };
    on_big_stack(|| {
        // At the start, either would read as part of the byte-order mark. What is formatted starts with neither.
        let plain = Some(text.clone()).filter(|text| !text.starts_with(['\u{feff}', '\0']));
        for text in plain.into_iter().chain(formatted(&text)) {
            assert_eq!(decode(&encode_like(&text, bytes)).ok(), Some(text));
        }
        examples(&text);
        entry(&text);
    });
});
libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, room: usize, seed: u32| {
    segue_fuzz::mutate(data, size, room, seed)
});

fn formatted(text: &str) -> Option<String> {
    let mut sources = Sources::default();
    let file = sources.add("fuzz.sg".into(), text.into(), false);
    match format(file, text) {
        Ok(once) => {
            assert!(keeps_meaning(text, &once), "the meaning is changed:\n{once}");
            let twice = format(file, &once).expect("what is formatted parses");
            assert!(twice == once, "not idempotent:\n{once}\nbecomes\n{twice}");
            Some(once)
        }
        Err(errors) => {
            assert!(!is_damage(&errors[0]), "the formatter's own check fails");
            show(&errors[..1], &sources);
            None
        }
    }
}

/// A `///` in the middle of a construct moves, and may then come first in the documentation of the next declaration.
fn keeps_meaning(old: &str, new: &str) -> bool {
    let ((old, old_comments), (new, new_comments)) = (meaning(old), meaning(new));
    let [old, new] = [&old, &new].map(|tree| Vec::from_iter(tree.split("{ doc: ")));
    let is_kept = |(old, new): (&&str, &&str)| match old.strip_prefix("None").or(old.strip_prefix("Some(\"")) {
        Some(rest) => new.ends_with(rest),
        None => old == new,
    };
    old_comments == new_comments && old.len() == new.len() && old.iter().zip(&new).all(is_kept)
}

fn examples(text: &str) {
    for example in doc::examples(text) {
        let number: usize = example.name.rsplit(' ').next().and_then(|it| it.parse().ok()).expect("it names its line");
        let line = text.lines().nth(number - 1).expect("the line is in the file");
        assert!(line.contains("```") || line.contains("~~~"), "no example starts at {line:?}");
    }
}

fn entry(text: &str) {
    is_unfinished(text);
    if text.len() <= LONGEST_ENTRY
        && let Err(Fault::Refused(sources, errors)) =
            Session::default().enter(text, &mut Sandbox::default(), &mut Sandbox::default(), &INTERRUPT)
    {
        assert!(!errors.is_empty(), "refused with no reason");
        show(&errors, &sources);
    }
}
