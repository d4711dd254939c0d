//! `async` functions, cancellation, streams and futures: between the host and caller.sg, and on to its plug callee.sg.

use std::collections::BTreeSet;
use std::pin::Pin;
use std::task::{Context, Poll};

use tokio::sync::watch;
use wac_graph::types::Package;
use wac_graph::{CompositionGraph, EncodeOptions};
use wasmtime::component::{
    Accessor, FutureReader, Linker, Resource, Source, StreamConsumer, StreamReader, StreamResult,
};
use wasmtime::{Result, StoreContextMut};
use wasmtime_wasi::runtime::in_tokio;

use crate::build::{Build, builds};
use crate::host::{Events, Guest, Host, Token, link};

/// What each export must cause. The order between two components is the engine's to choose, so it is not compared.
const EVENTS: [(&str, &[&str]); 12] = [
    ("two-at-once", &["drop 10", "traded for 11", "drop 11"]),
    ("cancel-the-host", &["cancelled at shut", "drop 10", "won"]),
    ("throw-while-waiting", &["drop 1", "cancelled at shut", "Err(\"thrown\")"]),
    ("cancel-the-callee", &["cancelled at shut", "callee leaves with 1", "drop 1", "called"]),
    ("read-a-stream", &["([0, 1, 2], [], 499500)"]),
    ("ignore-a-stream", &[]),
    ("write-a-stream", &["(499500, 0)"]),
    ("write-to-a-reader-that-leaves", &["writer stops", "Some(\"word 0\")"]),
    ("bytes-both-ways", &["[1, 1, 2, 2, 255, 255]"]),
    ("read-a-future", &["future"]),
    ("cancel-a-future", &["gave up"]),
    ("write-a-future", &["[\"a\", \"b1\"]"]),
];

/// The names of the gates that are open.
#[derive(Default)]
struct Gates(watch::Sender<BTreeSet<String>>);

impl Gates {
    fn open(&self, name: &str) {
        self.0.send_modify(|open| _ = open.insert(name.to_owned()));
    }
}

/// Says so if it is dropped at the gate `shut`, which never opens.
struct Waiter<'a>(&'a str, Events);

impl Drop for Waiter<'_> {
    fn drop(&mut self) {
        if self.0 == "shut" {
            self.1.push("cancelled at shut");
        }
    }
}

async fn pass(store: &Accessor<Host<Gates>>, name: &str) -> Result<()> {
    let (mut gates, events) = store.with(|mut it| (it.data_mut().own.0.subscribe(), it.data_mut().events.clone()));
    let _waiter = Waiter(name, events);
    Ok(gates.wait_for(|open| open.contains(name)).await.map(drop)?)
}

fn add_gates(linker: &mut Linker<Host<Gates>>) -> Result<()> {
    let mut gates = linker.instance("test:suite/gates")?;
    gates.func_wrap_concurrent("pass", |store, (name,): (String,)| {
        Box::pin(async move { pass(store, &name).await.map(|()| (name,)) })
    })?;
    gates.func_wrap_concurrent("trade", |store, (name, taken, lent): (String, Resource<Token>, Resource<Token>)| {
        Box::pin(async move {
            store.with(|mut store| store.data_mut().end(taken.rep()))?;
            pass(store, &name).await?;
            Ok((store.with(|mut store| store.data_mut().make(taken.rep() + lent.rep()))?,))
        })
    })?;
    gates.func_wrap("open", |store, (name,): (String,)| {
        store.data().own.open(&name);
        Ok(())
    })
}

/// The caller with the callee plugged in, and with the counts of both heaps.
fn pair(build: Build) -> Result<Vec<u8>, anyhow::Error> {
    let mut graph = CompositionGraph::new();
    let mut add = |world: &str, source| {
        let wasm = build.compile(source, include_str!("waiting.wit"), world);
        let package = Package::from_bytes(&format!("test:{world}"), None, wasm, graph.types_mut())?;
        let exports: Vec<String> = graph.types()[package.ty()].exports.keys().cloned().collect();
        let package = graph.register_package(package)?;
        anyhow::Ok((graph.instantiate(package), exports))
    };
    let (caller, exports) = add("caller", include_str!("caller.sg"))?;
    let (callee, _) = add("callee", include_str!("callee.sg"))?;
    let library = graph.alias_instance_export(callee, "test:suite/library")?;
    graph.set_instantiation_argument(caller, "test:suite/library", library)?;
    for name in exports {
        let export = graph.alias_instance_export(caller, &name)?;
        graph.export(export, name)?;
    }
    if build.check_heap {
        let count = graph.alias_instance_export(callee, "segue-live-blocks")?;
        graph.export(count, "callee-live-blocks")?;
    }
    Ok(graph.encode(EncodeOptions::default())?)
}

#[test]
fn calls_streams_and_futures_wait_and_are_cancelled() {
    for build in builds() {
        println!("{build:?}");
        let linked = link(&pair(build).unwrap(), add_gates);
        let check = |scenario: &dyn Fn(&mut Guest<Gates>)| {
            let mut guest = Guest::start(&linked);
            scenario(&mut guest);
            guest.finish(build.check_heap);
        };
        for (name, expected) in EVENTS {
            println!("  {name}");
            check(&|guest| {
                let mut expected = expected.to_vec();
                expected.sort_unstable();
                assert_eq!(sorted_events(guest, name), expected, "{name}");
            });
        }
        check(&|guest| {
            let events = sorted_events(guest, "abandon-a-stream");
            assert!(events.len() < 1000 && events.last().unwrap() == "minting ends", "{events:?}");
        });
        check(&|guest| a_later_call_overtakes_an_earlier_one(guest).unwrap());
        check(&|guest| the_host_gives_a_stream_and_a_future(guest).unwrap());
        check(&|guest| the_host_reads_a_stream(guest).unwrap());
    }
}

fn sorted_events(guest: &mut Guest<Gates>, name: &str) -> Vec<String> {
    guest.call(name, &[]);
    guest.settle();
    let mut events = guest.events();
    events.sort_unstable();
    events
}

fn a_later_call_overtakes_an_earlier_one(guest: &mut Guest<Gates>) -> Result<()> {
    let relay = guest.function("relay").typed::<(String,), (String,)>(&guest.store)?;
    let (first, second, ()) = in_tokio(guest.store.run_concurrent(async |store| {
        let open = |name| store.with(|mut store| store.data_mut().own.open(name));
        let second = async {
            let answer = relay.call_concurrent(store, ("second".to_owned(),)).await;
            open("first");
            answer
        };
        let both_waiting = async {
            while store.with(|mut store| store.data_mut().own.0.receiver_count()) < 2 {
                tokio::task::yield_now().await;
            }
            open("second");
        };
        tokio::join!(relay.call_concurrent(store, ("first".to_owned(),)), second, both_waiting)
    }))?;
    assert_eq!([first?.0, second?.0], ["through first", "through second"]);
    Ok(())
}

fn the_host_gives_a_stream_and_a_future(guest: &mut Guest<Gates>) -> Result<()> {
    let sum = guest.function("relay-sum").typed::<(StreamReader<u32>,), (u32,)>(&guest.store)?;
    let numbers = StreamReader::new(&mut guest.store, Vec::from_iter(0..1000_u32))?;
    assert_eq!(in_tokio(sum.call_async(&mut guest.store, (numbers,)))?, (499_500,));

    let unwrap = guest.function("relay-future").typed::<(FutureReader<Vec<String>>,), (Vec<String>,)>(&guest.store)?;
    let words = FutureReader::new(&mut guest.store, async {
        tokio::task::yield_now().await;
        wasmtime::error::Ok(vec!["é".to_owned(), String::new()])
    })?;
    assert_eq!(in_tokio(unwrap.call_async(&mut guest.store, (words,)))?.0, ["é", ""]);
    Ok(())
}

/// Takes one number at a time, and makes an event of it.
struct Recorder;

impl StreamConsumer<Host<Gates>> for Recorder {
    type Item = u32;

    fn poll_consume(
        self: Pin<&mut Self>,
        _: &mut Context<'_>,
        mut store: StoreContextMut<Host<Gates>>,
        mut source: Source<'_, u32>,
        _finish: bool,
    ) -> Poll<Result<StreamResult>> {
        let mut number = None;
        source.read(&mut store, &mut number)?;
        number.inspect(|number| store.data().events.push(number.to_string()));
        Poll::Ready(Ok(StreamResult::Completed))
    }
}

fn the_host_reads_a_stream(guest: &mut Guest<Gates>) -> Result<()> {
    let count = guest.function("relay-count").typed::<(u32,), (StreamReader<u32>,)>(&guest.store)?;
    let (numbers,) = in_tokio(count.call_async(&mut guest.store, (4,)))?;
    numbers.pipe(&mut guest.store, Recorder)?;
    guest.settle();
    assert_eq!(guest.events(), ["0", "1", "2", "3"]);
    Ok(())
}
