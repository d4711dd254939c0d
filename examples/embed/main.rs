//! Compiles shop.sg, handles its `extern` effect with a closure, and calls its export: `cargo run --example embed`.

use std::collections::HashMap;
use std::error::Error;
use std::io;
use std::time::Duration;

use segue_compiler::{Loader, Options, Program};
use segue_wasm_runtime::{Host, Limits, Module, Value};

/// shop.sg imports no file of its own.
struct NoFiles;

impl Loader for NoFiles {
    fn read(&mut self, _path: &str) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}

/// A host that is given the output of `segue build` can do without the compiler.
fn compile() -> Result<Vec<u8>, String> {
    let program = Program::load("shop.sg", include_bytes!("shop.sg"), &[], &mut NoFiles);
    let artifact = program.build(&Options::default()).map_err(|error| error.render(program.sources(), false))?;
    Ok(artifact.wasm)
}

fn order(orders: Vec<Vec<(&str, i64)>>) -> Result<Vec<Value>, Box<dyn Error>> {
    let mut limits = Limits::default();
    limits.timeout = Some(Duration::from_secs(5));
    limits.memory = Some(16 << 20);

    let prices = HashMap::from([("tea", 250_i64), ("milk", 90)]);
    let host = Host::new().function("Prices", "price", move |args| match args {
        [Value::String(item)] => Ok(prices.get(item.as_str()).copied().into()),
        _ => Err("expected the name of an item".to_owned()),
    });

    let mut shop = Module::load(&compile()?, limits)?.instantiate(host)?;
    orders.into_iter().map(|order| Ok(shop.call("total", &[order.into()])?)).collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    for total in order(vec![vec![("tea", 2), ("milk", 1)], vec![("cake", 1)]])? {
        println!("{total:?}");
    }
    Ok(())
}

#[test]
fn the_shop_adds_up_an_order() {
    let totals = order(vec![vec![("tea", 2), ("milk", 1)], vec![("cake", 1)]]).unwrap();
    assert_eq!(totals, [Ok(590), Err("no cake today")].map(Value::from));
}
