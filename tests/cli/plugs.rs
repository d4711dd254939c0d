//! `--plug`, with Segue on both sides. tests/hosts plugs in another toolchain's work.

use crate::harness::Folder;

const WORLDS: &str = "package acme:shop@1.2.0;
interface prices {
  resource till { constructor(); ring: func(item: string) -> u32; }
}
interface taxes { rate: func() -> u32; }
interface audits { use prices.{till}; audit: func(it: borrow<till>); }
world shop { import prices; }
world pricing { import taxes; export prices; }
world taxing { export taxes; }
world doubling { import taxes; export taxes; }
";

const SHOP: &str = "import wit/acme/shop/prices
fn main() with Console + prices.Prices {
  let till = prices.till_new()
  prices.till_ring(till, \"tea\")
  println(prices.till_ring(till, \"milk\"))
}";

const PRICING: &str = "import std/ref
import std/string
import wit/acme/shop/taxes
export fn till_new() -> Ref<Int> { ref.new(0) }
export fn till_ring(self: Ref<Int>, item: String) -> Int with taxes.Taxes {
  ref.set(self, ref.get(self) + string.length(item) * taxes.rate())
  ref.get(self)
}";

const TAXING: &str = "export fn rate() -> Int { 10 }";

/// The shop's source, and its plugs built.
fn shop() -> Folder {
    let folder =
        Folder::with("wit/shop.wit", WORLDS).and("shop.sg", SHOP).and("pricing.sg", PRICING).and("taxing.sg", TAXING);
    build(&folder, "pricing", &["--wit", "wit"]);
    build(&folder, "taxing", &["--wit", "wit", "--wasi", "0.3"]);
    folder
}

fn build(folder: &Folder, world: &str, flags: &[&str]) {
    folder
        .segue(&[&["build", &format!("{world}.sg"), "--target", "component", "--world", world], flags].concat())
        .exits(0);
}

fn run(folder: &Folder, file: &str, plugs: &[&str]) -> crate::harness::Ran {
    folder.segue(&["run", file].into_iter().chain(plugs.iter().flat_map(|plug| ["--plug", plug])).collect::<Vec<_>>())
}

#[test]
fn plugs_fill_the_imports_of_the_program_and_of_one_another() {
    let doubling = "import wit/acme/shop/taxes\nexport fn rate() -> Int with taxes.Taxes { 2 * taxes.rate() }";
    let folder = shop().and("doubling.sg", doubling);
    build(&folder, "doubling", &["--wit", "wit"]);
    run(&folder, "shop.sg", &["pricing.wasm", "taxing.wasm"]).exits(0).prints("70\n");
    run(&folder, "shop.sg", &["doubling.wasm", "taxing.wasm", "pricing.wasm"]).exits(0).prints("140\n");

    build(&folder, "shop", &["--wit", "wit", "--plug", "pricing.wasm"]);
    run(&folder, "shop.wasm", &["taxing.wasm"]).exits(0).prints("70\n");
}

#[test]
fn a_compatible_version_fits_and_another_does_not() {
    let folder =
        shop().and("newer.wit", WORLDS.replace("1.2.0", "1.3.1")).and("next.wit", WORLDS.replace("1.2.0", "2.0.0"));
    build(&folder, "taxing", &["--wit", "newer.wit"]);
    run(&folder, "shop.sg", &["pricing.wasm", "taxing.wasm"]).exits(0).prints("70\n");
    build(&folder, "taxing", &["--wit", "next.wit"]);
    run(&folder, "pricing.wasm", &["taxing.wasm"]).exits(1).says("taxes@2.0.0").says("taxes@1.2.0");
}

#[test]
fn an_import_that_nothing_provides_is_named_and_shown() {
    let folder = shop();
    let ran = run(&folder, "shop.sg", &[]);
    ran.exits(1).says("nothing provides the import `acme:shop/prices@1.2.0`").says("--> shop.sg:").says("--plug");
    run(&folder, "shop.sg", &["pricing.wasm"]).exits(1).says("the import `acme:shop/taxes@1.2.0`").says("--plug");

    let program = "extern effect Store { fn load() -> Int }\nexport fn f() -> Int with Store { load() }";
    Folder::with("main.sg", program)
        .segue(&["run", "main.sg", "--invoke", "f()"])
        .exits(1)
        .says("store")
        .says("--> main.sg:");
}

#[test]
fn a_resource_cannot_come_from_a_plug_and_from_the_host() {
    let program = "import wit/acme/shop/audits
import wit/acme/shop/prices
fn main() with audits.Audits + prices.Prices { audits.audit(prices.till_new()) }";
    let folder = shop().and("main.sg", program).and("wit/more.wit", "world audited { import audits; }");
    run(&folder, "main.sg", &["pricing.wasm"]).exits(1).says("audits").says("must get it from the same plug");
}

#[test]
fn a_plug_that_does_not_fit_says_why() {
    let folder = shop().and("wide.wit", WORLDS.replace("rate: func() -> u32", "rate: func() -> s64"));
    let pricing = folder.read("pricing.wasm");
    let folder = folder.and("cut.wasm", &pricing[..pricing.len() / 2]);
    folder.segue(&["build", "taxing.sg", "-o", "module.wasm"]).exits(0);
    build(&folder, "taxing", &["--wit", "wide.wit", "-o", "wide.wasm"]);
    let cases: [(&[&str], &str); 7] = [
        (&["missing.wasm"], "cannot read missing.wasm"),
        (&["shop.sg"], "shop.sg is not a component\n"),
        (&["module.wasm"], "module.wasm is not a component, but a module"),
        (&["cut.wasm"], "cut.wasm is not a valid component"),
        (&["taxing.wasm"], "the plug taxing.wasm fills no import: it exports `acme:shop/taxes@1.2.0`"),
        (&["pricing.wasm", "pricing.wasm"], "pricing.wasm already fills `acme:shop/prices@1.2.0`"),
        (&["pricing.wasm", "wide.wasm"], "of the plug wide.wasm does not have the type that pricing.wasm imports"),
    ];
    for (plugs, message) in cases {
        run(&folder, "shop.sg", plugs).exits(1).says(message);
    }
    let over_the_plug = ["build", "shop.sg", "--target", "component", "--plug", "pricing.wasm", "-o", "./pricing.wasm"];
    folder.segue(&over_the_plug).exits(1).says("that is a plug");
    assert_eq!(folder.read("pricing.wasm"), pricing);
}
