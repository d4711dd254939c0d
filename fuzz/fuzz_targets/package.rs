//! `segue.toml` and `segue.lock`. Each input is read as both.

#![no_main]

use std::collections::BTreeMap;

use segue_compiler::Sources;
use segue_compiler::tools::package::{Faults, Git, Lock, Manifest, Reference, Source, with_dependency};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match read(bytes) {
        Ok(manifest) => editing(bytes, &manifest),
        Err(faults) => show(&faults),
    }
    match Lock::read("segue.lock".into(), bytes) {
        Ok(lock) => assert_eq!(Lock::read(String::new(), lock.to_string().as_bytes()).ok(), Some(lock)),
        Err(faults) => show(&faults),
    }
});
libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, room: usize, seed: u32| {
    segue_fuzz::mutate(data, size, room, seed)
});

fn read(bytes: &[u8]) -> Result<Manifest, Faults> {
    Manifest::read(&mut Sources::default(), "segue.toml".into(), bytes)
}

fn show(faults: &Faults) {
    assert!(!faults.to_string().is_empty(), "refused with no reason");
    segue_fuzz::show(&faults.errors, &faults.sources);
}

/// Adding or changing a dependency must do that and nothing else.
fn editing(bytes: &[u8], old: &Manifest) {
    let dependencies = |it: &Manifest| {
        BTreeMap::from_iter(it.dependencies.iter().map(|each| (each.name.clone(), each.source.clone())))
    };
    let rest = |it: &Manifest| format!("{:?}", (&it.name, &it.version, &it.description, &it.build));
    let git = |reference| Source::Git(Git { url: "a'b\"c".into(), reference });
    for name in old.dependencies.iter().map(|each| &*each.name).take(2).chain(["added"]) {
        for source in [Source::Path("a\\b".into()), git(Reference::DefaultBranch), git(Reference::Tag("v1".into()))] {
            let edited = with_dependency(bytes, name, &source).expect("a sound manifest can be edited");
            let text = String::from_utf8_lossy(&edited);
            let new = read(&edited).unwrap_or_else(|faults| panic!("{faults} in\n{text}"));
            let mut expected = dependencies(old);
            expected.insert(name.into(), source);
            assert_eq!((dependencies(&new), rest(&new)), (expected, rest(old)), "in\n{text}");
        }
    }
}
