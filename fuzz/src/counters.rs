//! Shows the fuzzer the branches of Segue code: a module counts them in a second memory, which is copied to libFuzzer.

use std::convert::Infallible;

use wasm_encoder::reencode::{Error, Reencode, utils};
use wasm_encoder::{CodeSection, ExportKind, ExportSection, MemArg, MemorySection, MemoryType, Module};
use wasmparser::{ExportSectionReader, FunctionBody, MemorySectionReader, Operator, Parser};

pub const EXPORT: &str = "counters";
const MEMORY: u32 = 1;
const COUNT: usize = 1 << 14;

/// libFuzzer clears this section before each input, and reads it afterwards.
#[used]
#[cfg_attr(target_os = "linux", unsafe(link_section = "__libfuzzer_extra_counters"))]
static mut COUNTERS: Aligned = Aligned([0; COUNT]);

#[repr(align(8))]
struct Aligned([u8; COUNT]);

pub fn add_to(wasm: &[u8]) -> Vec<u8> {
    let mut module = Module::new();
    Counting { places: 0 }.parse_core_module(&mut module, Parser::new(0), wasm).expect("the module is valid");
    module.finish()
}

pub fn report(memory: &[u8]) {
    // SAFETY: libFuzzer runs one input at a time, and looks only between them.
    unsafe { COUNTERS.0 = *memory.first_chunk().expect("a page has room for them") };
}

struct Counting {
    places: usize,
}

impl Reencode for Counting {
    type Error = Infallible;

    fn parse_memory_section(&mut self, all: &mut MemorySection, old: MemorySectionReader) -> Result<(), Error> {
        utils::parse_memory_section(self, all, old)?;
        all.memory(MemoryType { minimum: 1, maximum: None, memory64: false, shared: false, page_size_log2: None });
        Ok(())
    }

    fn parse_export_section(&mut self, all: &mut ExportSection, old: ExportSectionReader) -> Result<(), Error> {
        all.export(EXPORT, ExportKind::Memory, MEMORY);
        utils::parse_export_section(self, all, old)
    }

    fn parse_function_body(&mut self, code: &mut CodeSection, body: FunctionBody) -> Result<(), Error> {
        use Operator::{BrIf, Else, End, If, Loop};
        let (mut function, mut follows_branch) = (self.new_function_with_parsed_locals(&body)?, true);
        for operator in body.get_operators_reader()? {
            if follows_branch {
                let at = MemArg { offset: (self.places % COUNT) as u64, align: 0, memory_index: MEMORY };
                function.instructions().i32_const(0).i32_const(0).i32_load8_u(at).i32_const(1).i32_add().i32_store8(at);
                self.places += 1;
            }
            let operator = operator?;
            follows_branch = matches!(operator, BrIf { .. } | Else | End | If { .. } | Loop { .. });
            function.instruction(&self.instruction(operator)?);
        }
        code.function(&function);
        Ok(())
    }
}
