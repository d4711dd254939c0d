//! Random values of random types cross the boundary in four ways: as the arguments and results of exports and imports.
//! The program describes each value that it gets, and the host compares each that it gets with the one that it sent.

mod describe;
mod types;
mod values;
mod world;

use std::ops::Range;
use std::path::Path;
use std::{env, fs, slice};

use fastrand::Rng;
use wasmtime::component::{Linker, Val};
use wasmtime::{AsContextMut, Result, StoreContextMut, ensure};
use wasmtime_wasi::runtime::in_tokio;

use crate::build::{builds, whole_wit};
use crate::host::{Guest, Host, Token, link};
use types::{Handle, Resource, Type, joined};
use values::{Values, handles};
use world::{Body, Function, World};

const QUICK_SEEDS: Range<u64> = 0..3;
/// How often each function is called in each instance.
const ROUNDS: usize = 8;

/// What the next import must be given, as a tuple, and what it is to answer.
#[derive(Default)]
struct Plan {
    args: Option<(Type, Val)>,
    result: Option<(Type, Val)>,
    waits: bool,
}

#[test]
fn random_values_of_random_types_cross_both_ways() {
    for seed in seeds() {
        let world = World::new(seed);
        let (source, wit) = (world.segue(), world.wit());
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("random_world");
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join("main.sg"), &source).and(fs::write(folder.join("world.wit"), whole_wit(&wit))).unwrap();
        let mut values = Values { rng: Rng::with_seed(seed), last_id: 0 };
        for build in builds() {
            println!("seed {seed}, {build:?}, in {}", folder.display());
            let linked = link(&build.compile(&source, &wit, "random"), |linker| add_answers(linker, &world));
            // Alone first, so that a leak names its function.
            for functions in world.functions.chunks(1).chain([&world.functions[..]]) {
                println!("  {}", joined(functions, " ", |(_, function)| format!("call{}", function.number)));
                let mut guest = Guest::start(&linked);
                for function in (0..ROUNDS).flat_map(|_| functions) {
                    try_function(&mut guest, function, &mut values);
                }
                guest.finish(build.check_heap);
            }
        }
    }
}

/// The range in `SEGUE_SEEDS`, such as `0..100`.
fn seeds() -> Range<u64> {
    let Ok(text) = env::var("SEGUE_SEEDS") else { return QUICK_SEEDS };
    let range = text.split_once("..").and_then(|(start, end)| Some(start.parse().ok()?..end.parse().ok()?));
    range.expect("SEGUE_SEEDS must be a range, such as 0..100")
}

fn try_function(guest: &mut Guest<Plan>, function: &Function, values: &mut Values) {
    let (name, params) = (format!("test:suite/guest#call{}", function.number), Type::Tuple(function.params.clone()));
    let args = values.of(&params);
    let expected = match (function.body, &args) {
        (Body::Echo(at), Val::Tuple(args)) => Some(args[at].clone()),
        _ => function.result.as_ref().map(|ty| values.of(ty)),
    };
    let result = function.result.clone().zip(expected.clone());
    guest.store.data_mut().own = Plan { args: Some((params.clone(), args.clone())), result, waits: values.rng.bool() };

    let (mut sent, mut lent) = (args.clone(), Vec::new());
    for (handle, place) in handles(&params, &mut sent) {
        match handle.resource {
            Resource::Token => make_token(guest.store.as_context_mut(), place).unwrap(),
            Resource::Cell => {
                *place = guest.call("test:suite/guest#[constructor]cell", slice::from_ref(place)).unwrap()
            }
        }
        lent.extend((!handle.is_own).then(|| (handle, place.clone())));
    }
    let Val::Tuple(sent) = sent else { unreachable!() };
    let mut result = guest.call(&name, &sent);
    let returned = function.result.iter().zip(&mut result).flat_map(|(ty, result)| handles(ty, result));
    for (handle, place) in returned.chain(lent.iter_mut().map(|(handle, place)| (*handle, place))) {
        take_back(guest, handle, place);
    }

    assert_eq!(result, expected, "{name}");
    let notes: Vec<String> = guest.events().into_iter().filter(|event| !event.starts_with("drop ")).collect();
    assert_eq!(
        notes,
        [Some(&args), expected.as_ref()].into_iter().flatten().map(describe::text).collect::<Vec<_>>(),
        "{name}"
    );
}

/// Puts a new token in the place of its id.
fn make_token(mut store: StoreContextMut<Host<Plan>>, place: &mut Val) -> Result<()> {
    let Val::U32(id) = *place else { unreachable!() };
    *place = Val::Resource(store.data_mut().make(id)?.try_into_resource_any(store)?);
    Ok(())
}

/// Puts a token's id in its place, and ends it if the host owns it.
fn read_token(mut store: StoreContextMut<Host<Plan>>, place: &mut Val) -> Result<()> {
    let Val::Resource(any) = *place else { unreachable!() };
    let token = any.try_into_resource::<Token>(&mut store)?;
    *place = Val::U32(token.rep());
    if token.owned() { store.data_mut().end(token.rep()) } else { Ok(()) }
}

/// Ends a resource that the host owns, and puts its id in its place.
fn take_back(guest: &mut Guest<Plan>, handle: Handle, place: &mut Val) {
    match (handle.resource, place.clone()) {
        (Resource::Cell, Val::Resource(cell)) => {
            *place = guest.call("test:suite/guest#[method]cell.id", &[Val::Resource(cell)]).unwrap();
            in_tokio(cell.resource_drop_async(&mut guest.store)).unwrap();
        }
        _ => read_token(guest.store.as_context_mut(), place).unwrap(),
    }
}

fn add_answers(linker: &mut Linker<Host<Plan>>, world: &World) -> Result<()> {
    let mut answers = linker.instance("test:suite/answers")?;
    for function in &world.functions {
        let name = format!("answer{}", function.number);
        match function.body {
            Body::Echo(_) => {}
            Body::Forward { is_async: false, .. } => answers.func_new(&name, |mut store, _, args, results| {
                check_args(store.as_context_mut(), args).and_then(|()| give_result(store, results))
            })?,
            Body::Forward { is_async: true, .. } => answers.func_new_concurrent(&name, |store, _, args, results| {
                Box::pin(async move {
                    store.with(|mut store| check_args(store.as_context_mut(), args))?;
                    if store.with(|mut store| store.data_mut().own.waits) {
                        tokio::task::yield_now().await;
                    }
                    store.with(|mut store| give_result(store.as_context_mut(), results))
                })
            })?,
        }
    }
    Ok(())
}

fn check_args(mut store: StoreContextMut<Host<Plan>>, args: &[Val]) -> Result<()> {
    let (ty, expected) = store.data_mut().own.args.take().expect("an import is called once for each export");
    let mut args = Val::Tuple(args.to_vec());
    handles(&ty, &mut args).into_iter().try_for_each(|(_, place)| read_token(store.as_context_mut(), place))?;
    ensure!(args == expected, "the import got {args:?}, and not {expected:?}");
    Ok(())
}

fn give_result(mut store: StoreContextMut<Host<Plan>>, results: &mut [Val]) -> Result<()> {
    let Some((ty, result)) = store.data_mut().own.result.take() else { return Ok(()) };
    results[0] = result;
    handles(&ty, &mut results[0]).into_iter().try_for_each(|(_, place)| make_token(store.as_context_mut(), place))
}
