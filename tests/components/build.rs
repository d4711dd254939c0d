//! Compiles a program and its world, in each way that matters.

use std::io;

use segue_compiler::{Loader, Lowering, Options, Program, Target, Wasi, World};
use segue_wasm_runtime::STACK_SWITCHING;

/// The package that every world here is part of, with what [`Host`](crate::host::Host) always provides.
const PACKAGE: &str = "package test:suite;

interface tokens {
  resource token {
    constructor(id: u32);
    id: func() -> u32;
  }
  note: func(text: string);
}
";

#[derive(Clone, Copy, Debug)]
pub struct Build {
    pub lowering: Lowering,
    pub optimise: bool,
    pub check_heap: bool,
    pub wasi: Wasi,
}

/// Every lowering with the heap check, optimised and not; and then what `segue build` and `segue run` make.
/// They take turns at the two versions of WASI.
pub fn builds() -> Vec<Build> {
    let checked = [Lowering::Bubble, Lowering::Cps, Lowering::Switch].map(|it| [(it, true, true), (it, false, true)]);
    let plain = [(Lowering::Bubble, true, false), (Lowering::Auto, true, false)];
    let versions = [Wasi::Preview2, Wasi::Preview3, Wasi::Preview3, Wasi::Preview2].into_iter().cycle();
    let all = checked.into_iter().flatten().chain(plain).zip(versions);
    all.map(|((lowering, optimise, check_heap), wasi)| Build { lowering, optimise, check_heap, wasi })
        .filter(|build| STACK_SWITCHING || matches!(build.lowering, Lowering::Bubble | Lowering::Cps))
        .collect()
}

struct OneFile(String);

impl Loader for OneFile {
    fn read(&mut self, path: &str) -> io::Result<Vec<u8>> {
        if path == "world.wit" { Ok(self.0.clone().into()) } else { Err(io::ErrorKind::NotFound.into()) }
    }

    fn list(&mut self, _folder: &str) -> io::Result<Vec<String>> {
        Err(io::ErrorKind::NotADirectory.into())
    }
}

pub fn whole_wit(wit: &str) -> String {
    format!("{PACKAGE}\n{wit}")
}

impl Build {
    /// `wit` is the rest of the package, and `world` is one of its worlds.
    pub fn compile(self, source: &str, wit: &str, world: &str) -> Vec<u8> {
        let mut chosen = World::default();
        (chosen.wit, chosen.name, chosen.wasi) = (Some("world.wit".to_owned()), Some(world.to_owned()), self.wasi);
        let program = Program::load_for(&chosen, "main.sg", source.as_bytes(), &[], &mut OneFile(whole_wit(wit)));
        let mut options = Options::default();
        options.target = Target::Component;
        (options.lowering, options.optimise, options.check_heap) = (self.lowering, self.optimise, self.check_heap);
        program.build(&options).unwrap_or_else(|error| panic!("{}", error.render(program.sources(), false))).wasm
    }
}
