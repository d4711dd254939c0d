//! How many instances of a service there may be at once, and the room that is set aside for them.

use wasmparser::{Parser, Payload};
use wasmtime::{Config, PoolingAllocationConfig};

use crate::address_space;
use crate::limits::Limits;
use crate::lines::Lines;

/// Each takes 4 GiB of addresses and, with its stacks, a dozen of the 65,530 mappings that Linux allows a process. While a
/// service is being replaced there are two pools or more.
const MEMORIES: u32 = 2048;
const MIN_INSTANCES: u32 = 128;
/// For each memory: those of its module, and of the small one that ties its imports to it.
const TABLES: u32 = 8;
/// For each memory. Under WASI 0.3 a call that blocks keeps its stack, and another call may start meanwhile.
const ASYNC_STACKS: u32 = 4;
/// Room for a table of stacks to grow into.
const TABLE_ELEMENTS: usize = 1 << 17;
/// What the engine keeps of an instance grows with its function values. This is only a check, and reserves nothing.
const INSTANCE_SIZE: usize = 1 << 30;
/// Up to this size it is quicker to zero an instance's memory than to give it back and fault it in again.
const KEEP_RESIDENT: usize = 256 << 10;

pub struct Pool {
    pub instances: u32,
    /// Of one instance. Each plug brings its own.
    memories: u32,
    table_elements: usize,
}

impl Pool {
    pub fn of(component: &[u8]) -> Pool {
        let (mut memories, mut table_elements) = (0, TABLE_ELEMENTS);
        // Bytes that do not parse are for the engine to report.
        for payload in Parser::new(0).parse_all(component).map_while(Result::ok) {
            match payload {
                Payload::MemorySection(section) => memories += section.into_iter().map_while(Result::ok).count() as u32,
                Payload::TableSection(section) => {
                    let sizes = section.into_iter().map_while(Result::ok).map(|table| table.ty.initial as usize);
                    table_elements = sizes.fold(table_elements, usize::max);
                }
                _ => {}
            }
        }
        let memories = memories.max(1);
        let instances = (MEMORIES.min(address_space::room_for_memories()) / memories).max(MIN_INSTANCES);
        Pool { instances, memories, table_elements }
    }

    /// Where addresses are short nothing is set aside, and each instance asks the system.
    pub fn config(&self, limits: &Limits, is_async: bool, lines: &Lines) -> Config {
        let mut config = limits.config(self.instances, true, lines);
        if address_space::limit_below(self.instances).is_some() {
            return config;
        }
        let memories = self.instances.saturating_mul(self.memories);
        let mut pool = PoolingAllocationConfig::new();
        pool.total_component_instances(self.instances)
            .total_core_instances(u32::MAX)
            .total_memories(memories)
            .total_tables(memories.saturating_mul(TABLES))
            .total_gc_heaps(self.instances)
            .total_stacks(if is_async { memories.saturating_mul(ASYNC_STACKS) } else { self.instances })
            .max_tables_per_module(TABLES)
            .table_elements(self.table_elements)
            .max_core_instance_size(INSTANCE_SIZE)
            .max_component_instance_size(INSTANCE_SIZE)
            .linear_memory_keep_resident(KEEP_RESIDENT)
            .table_keep_resident(KEEP_RESIDENT);
        config.allocation_strategy(pool);
        config
    }
}
