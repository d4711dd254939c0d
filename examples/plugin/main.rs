//! Hosts plugin.sg with wasmtime's own component API: `cargo run --example plugin`.

use std::{fs, io};

use segue_compiler::{Loader, Options, Program, Target, World};
use wasmtime::component::{Component, HasSelf, Linker, ResourceTable};
use wasmtime::{Engine, Result, Store, format_err};
use wasmtime_wasi::{WasiCtx, WasiCtxView, WasiView};

use exports::acme::shop::baskets::Line;

wasmtime::component::bindgen!({ path: "examples/plugin/wit", world: "plugin" });

struct Shop {
    wasi: WasiCtx,
    table: ResourceTable,
}

impl acme::shop::prices::Host for Shop {
    fn look_up(&mut self, item: String) -> Option<u32> {
        match item.as_str() {
            "tea" => Some(250),
            "milk" => Some(90),
            _ => None,
        }
    }
}

/// The plugin writes a run-time error to WASI's standard error, and is granted nothing else.
impl WasiView for Shop {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView { ctx: &mut self.wasi, table: &mut self.table }
    }
}

struct Disk;

impl Loader for Disk {
    fn read(&mut self, path: &str) -> io::Result<Vec<u8>> {
        fs::read(path)
    }

    fn list(&mut self, folder: &str) -> io::Result<Vec<String>> {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    }
}

/// A host that is given the output of `segue build` can do without the compiler.
fn compile() -> Result<Vec<u8>> {
    let mut world = World::default();
    world.wit = Some(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/plugin/wit").to_owned());
    let mut options = Options::default();
    options.target = Target::Component;
    let program = Program::load_for(&world, "plugin.sg", include_bytes!("plugin.sg"), &[], &mut Disk);
    let artifact = program.build(&options).map_err(|error| format_err!(error.render(program.sources(), false)))?;
    Ok(artifact.wasm)
}

/// What each order costs, or why it is refused.
fn totals(orders: &[&[(&str, u32)]]) -> Result<Vec<Result<u64, String>>> {
    let engine = Engine::default();
    let mut linker = Linker::new(&engine);
    wasmtime_wasi::p2::add_to_linker_sync(&mut linker)?;
    Plugin::add_to_linker::<_, HasSelf<_>>(&mut linker, |shop| shop)?;

    let shop = Shop { wasi: WasiCtx::builder().inherit_stderr().build(), table: ResourceTable::new() };
    let mut store = Store::new(&engine, shop);
    let plugin = Plugin::instantiate(&mut store, &Component::new(&engine, compile()?)?, &linker)?;
    let baskets = plugin.acme_shop_baskets().basket();

    let mut totals = Vec::new();
    for &order in orders {
        let basket = baskets.call_constructor(&mut store)?;
        for &(item, count) in order {
            baskets.call_add(&mut store, basket, &Line { item: item.to_owned(), count })?;
        }
        totals.push(baskets.call_check_out(&mut store, basket)?.map(|receipt| receipt.total));
        basket.resource_drop(&mut store)?;
    }
    Ok(totals)
}

const ORDERS: [&[(&str, u32)]; 2] = [&[("tea", 3), ("milk", 1)], &[("cake", 1)]];

fn main() -> Result<()> {
    for total in totals(&ORDERS)? {
        println!("{}", total.map_or_else(|reason| reason, |cents| format!("{cents} cents")));
    }
    Ok(())
}

#[test]
fn the_plugin_adds_up_a_basket() {
    assert_eq!(totals(&ORDERS).unwrap(), [Ok(590), Err("no cake today".to_owned())]);
}
