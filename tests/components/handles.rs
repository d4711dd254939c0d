//! A handle is dropped once, with its last reference, and one that is no longer the program's cannot be used.

use wasmtime::Result;
use wasmtime::component::{Linker, Resource, Val};

use crate::build::builds;
use crate::host::{Guest, Host, Token, link};

const EVENTS: [(&str, &[&str]); 7] = [
    ("last-reference", &["one left", "drop 1", "see 1", "none left"]),
    ("closed", &["drop 1", "closed"]),
    ("shared-by-resumptions", &["see 1", "see 1", "see 1", "see 1", "drop 1"]),
    ("made-in-resumptions", &["see 1", "take 1", "see 2", "take 2"]),
    ("never-resumed", &["suspended", "drop 1", "forgotten"]),
    ("thrown-past", &["drop 1", "see 2", "drop 2", "true"]),
    ("thrown", &["see 1", "drop 1"]),
];

const MISUSES: [(&str, &str); 7] = [
    ("use-after-giving", "given away"),
    ("use-after-closing", "closed"),
    ("give-twice-at-once", "given away"),
    ("give-then-lend", "given away"),
    ("lend-then-give", "lent"),
    ("give-in-each-resumption", "given away"),
    ("give-a-stand-in", "stand"),
];

fn add_sink(linker: &mut Linker<Host<()>>) -> Result<()> {
    type Pair = (Resource<Token>, Resource<Token>);
    let mut sink = linker.instance("test:suite/sink")?;
    sink.func_wrap("take", |mut store, (tokens,): (Vec<Resource<Token>>,)| {
        tokens.iter().try_for_each(|token| {
            store.data().events.push(format!("take {}", token.rep()));
            store.data_mut().end(token.rep())
        })
    })?;
    sink.func_wrap("take-and-lend", |mut store, (taken, _): Pair| store.data_mut().end(taken.rep()))?;
    sink.func_wrap("lend-and-take", |mut store, (_, taken): Pair| store.data_mut().end(taken.rep()))
}

fn token(guest: &mut Guest<()>, id: u32) -> Val {
    let token = guest.store.data_mut().make(id).unwrap();
    Val::Resource(token.try_into_resource_any(&mut guest.store).unwrap())
}

#[test]
fn a_handle_ends_exactly_once() {
    for build in builds() {
        println!("{build:?}");
        let linked = link(&build.compile(include_str!("handles.sg"), include_str!("handles.wit"), "handles"), add_sink);
        let mut guest = Guest::start(&linked);
        for (name, events) in EVENTS {
            guest.call(name, &[]);
            let actual = guest.events();
            // The last look at a token may be reported before its drop or after it.
            for ignored in ["see ", "drop "] {
                let counts = |event: &&str| !event.starts_with(ignored);
                let expected = events.iter().copied().filter(counts);
                assert!(actual.iter().map(String::as_str).filter(counts).eq(expected), "{name}: {actual:?}");
            }
        }
        let tokens = [token(&mut guest, 1), token(&mut guest, 2)];
        guest.call("ignore", &tokens);
        assert_eq!(guest.events(), ["drop 1"]);
        guest.store.data_mut().end(2).unwrap();
        guest.finish(build.check_heap);

        for (name, words) in MISUSES {
            Guest::start(&linked).fails(name, &[], words);
        }
        let mut guest = Guest::start(&linked);
        let lent = [token(&mut guest, 1)];
        guest.fails("give-what-is-lent", &lent, "borrow");

        let mut guest = Guest::start(&linked);
        let lent = [token(&mut guest, 1)];
        guest.call("keep", &lent);
        guest.fails("use-what-is-kept", &[], "borrow");
    }
}
