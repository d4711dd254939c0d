//! Calls a Segue program that is built as users get it, so that the library's `@native` functions are fuzzed too.

use segue_compiler::{Entries, Lowering, Options};
use wasmi::{Config, Engine, Error, ExternType, Linker, Module, Store};

use crate::counters;

/// Each export takes a `String` or `Bytes`, and gives a `List<String>`.
pub struct Guest {
    module: Module,
    linker: Linker<()>,
}

impl Guest {
    pub fn new(source: &str) -> Guest {
        let program = crate::load("guest.sg", source.as_bytes());
        let messages = Vec::from_iter(program.diagnostics().iter().map(|it| it.render(program.sources(), false)));
        assert!(messages.is_empty(), "{}", messages.concat());
        let mut options = Options::default();
        (options.entries, options.lowering) = (Entries::All, Lowering::Bubble);
        let wasm = counters::add_to(&program.build(&options).expect("it builds").wasm);

        let engine = Engine::new(Config::default().set_max_recursion_depth(1 << 20).set_max_stack_height(1 << 28));
        let (module, mut linker) = (Module::new(&engine, wasm).expect("it is valid"), Linker::new(&engine));
        for import in module.imports() {
            let ExternType::Func(ty) = import.ty() else { continue };
            let refuse = |_: wasmi::Caller<()>, _: &[_], _: &mut [_]| Err(Error::new("a run-time error"));
            linker.func_new(import.module(), import.name(), ty.clone(), refuse).expect("each is imported once");
        }
        Guest { module, linker }
    }

    /// Gives `work` a function that calls an export with `input`. The instance is new, so a failure needs no earlier input.
    pub fn with(&self, input: &[u8], work: impl FnOnce(&mut dyn FnMut(&str) -> Vec<String>)) {
        let mut store = Store::new(self.module.engine(), ());
        let instance = self.linker.instantiate_and_start(&mut store, &self.module).expect("it starts");
        let [memory, counts] = ["memory", counters::EXPORT].map(|name| instance.get_memory(&store, name).unwrap());
        let message = [&(input.len() as u32).to_le_bytes(), input].concat();
        let mut call = |name: &str| -> Result<_, Error> {
            let reserve = instance.get_typed_func::<u32, u32>(&store, "segue:message")?;
            let address = reserve.call(&mut store, message.len() as u32)?;
            memory.write(&mut store, address as usize, &message)?;
            let address = instance.get_typed_func::<(), u32>(&store, name)?.call(&mut store, ())?;
            Ok(strings(&memory.data(&store)[address as usize..]))
        };
        work(&mut |name| call(name).unwrap_or_else(|error| panic!("{name}: {error}")));
        counters::report(counts.data(&store));
    }
}

fn strings(mut message: &[u8]) -> Vec<String> {
    let count = |rest: &mut &[u8]| u32::from_le_bytes(rest.split_off(..4).unwrap().try_into().unwrap()) as usize;
    let strings = (0..count(&mut message)).map(|_| {
        let size = count(&mut message);
        str::from_utf8(message.split_off(..size).unwrap()).expect("a string is UTF-8").to_owned()
    });
    strings.collect()
}
