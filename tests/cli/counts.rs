//! What optimised programs allocate and capture. Unlike times, these counts are the same on every run.

use std::{fs, io};

use segue_compiler::{Loader, Lowering, Options, Program};
use segue_wasm_runtime::{Host, Limits, Module};

use crate::harness::repository;

pub struct Repository;

impl Loader for Repository {
    fn read(&mut self, path: &str) -> io::Result<Vec<u8>> {
        fs::read(repository(path))
    }
}

/// A program's allocations and captures, for a size that it reads from its command line.
struct Counter(Module);

impl Counter {
    fn new(path: &str, lowering: Lowering) -> Counter {
        let mut options = Options::default();
        options.lowering = lowering;
        Counter::with(path, options)
    }

    fn with(path: &str, mut options: Options) -> Counter {
        options.check_heap = true;
        let program = Program::load(path, &Repository.read(path).unwrap(), &[], &mut Repository);
        Counter(Module::load(&program.build(&options).unwrap().wasm, Limits::default()).unwrap())
    }

    fn at(&self, size: u64) -> (u64, u64) {
        let mut instance = self.0.instantiate(Host::new().args([size.to_string()]).capture()).unwrap();
        assert_eq!(instance.run().unwrap(), 0);
        instance.check_heap().unwrap();
        let heap = instance.heap().unwrap();
        (heap.allocations, heap.captures)
    }

    /// How many more allocations and captures the larger size costs.
    fn growth(&self, small: u64, large: u64) -> (u64, u64) {
        let (small, large) = (self.at(small), self.at(large));
        (large.0.saturating_sub(small.0), large.1 - small.1)
    }
}

fn benchmark(name: &str, lowering: Lowering) -> Counter {
    Counter::new(&format!("benches/programs/{name}.sg"), lowering)
}

#[test]
fn clauses_that_run_in_place_cost_nothing_in_any_style() {
    let styles = ["counter", "counter10", "counter_var", "counter_inline", "counter_for", "counter_library"];
    for name in styles.into_iter().chain(["countdown", "iterator", "parsing_dollars"]) {
        assert_eq!(benchmark(name, Lowering::Bubble).growth(100, 200), (0, 0), "{name}");
    }
    for lowering in [Lowering::Bubble, Lowering::Cps] {
        assert_eq!(benchmark("counter1", lowering).growth(100, 200), (0, 0), "{lowering:?}");
    }
}

#[test]
fn a_pipeline_of_generators_is_one_loop() {
    assert_eq!(Counter::new("tests/cli/pipeline.sg", Lowering::Bubble).growth(100, 200), (0, 0));
}

#[test]
fn known_code_aborts_and_resumes_without_the_heap() {
    for name in ["product_early", "resume_nontail", "triples"] {
        assert_eq!(benchmark(name, Lowering::Bubble).growth(20, 40), (0, 0), "{name}");
    }
}

#[test]
fn known_code_is_never_captured() {
    for name in ["nqueens", "tree_explore", "generator", "mstate", "handler_sieve"] {
        assert_eq!(benchmark(name, Lowering::Bubble).at(6).1, 0, "{name}");
    }
}

#[test]
fn zipping_and_spawning_capture_nothing() {
    assert_eq!(benchmark("pipeline", Lowering::Bubble).at(100).1, 0);
    // Only a task that awaits an unfinished child parks, and one in ten has children.
    let (_, captures) = benchmark("skynet", Lowering::Bubble).at(1);
    assert!(captures <= 11_111, "{captures}");
}

#[test]
fn a_handler_in_a_recursion_costs_one_block() {
    // There are 21 primes from 100 to 200.
    assert_eq!(benchmark("handler_sieve", Lowering::Bubble).growth(100, 200), (21, 0));
}

#[test]
fn a_generator_costs_a_few_blocks_for_each_value_and_none_on_a_stack() {
    let values = (1 << 7) - (1 << 6);
    let (allocations, _) = benchmark("generator", Lowering::Bubble).growth(6, 7);
    assert!(allocations <= 3 * values, "{allocations}");
    if segue_wasm_runtime::STACK_SWITCHING {
        // The taller tree has one more node.
        assert_eq!(benchmark("generator", Lowering::Switch).growth(6, 7), (1, values));
    }
}

#[test]
fn state_in_a_handler_is_changed_in_place() {
    let (allocations, captures) = Counter::new("tests/cli/growing_state.sg", Lowering::Bubble).growth(10, 11);
    // Twice as many operations, so each of the two buffers doubles about once more.
    assert!(allocations <= 4 && captures == 0, "{allocations} allocations and {captures} captures");
    for optimise in [false, true] {
        let mut options = Options::default();
        (options.lowering, options.optimise) = (Lowering::Bubble, optimise);
        let (allocations, _) = Counter::with("tests/cli/state_out_of_sight.sg", options).growth(100, 200);
        assert!(allocations <= 4, "{allocations}");
    }
}

#[test]
fn an_array_in_a_grid_or_a_wide_record_is_changed_in_place() {
    for name in ["grid_rows", "array_in_wide_record"] {
        assert_eq!(benchmark(name, Lowering::Bubble).growth(100, 200), (0, 0), "{name}");
    }
}

/// Each lowering, not optimised, optimised, and optimised for size.
fn every_build() -> impl Iterator<Item = Options> {
    let switch = segue_wasm_runtime::STACK_SWITCHING.then_some(Lowering::Switch);
    [Lowering::Bubble, Lowering::Cps].into_iter().chain(switch).flat_map(|lowering| {
        [(false, false), (true, false), (true, true)].map(|(optimise, small)| {
            let mut options = Options::default();
            (options.lowering, options.optimise, options.small) = (lowering, optimise, small);
            options
        })
    })
}

#[test]
fn assigning_to_a_place_allocates_nothing() {
    for options in every_build() {
        assert_eq!(Counter::with("tests/cli/places.sg", options).growth(100, 200), (0, 0), "{options:?}");
    }
}

#[test]
fn appending_to_a_place_takes_amortised_constant_time() {
    for options in every_build() {
        // Each of the six strings doubles about once more.
        let (allocations, _) = Counter::with("tests/cli/appending.sg", options).growth(1000, 2000);
        assert!(allocations <= 12, "{allocations} under {options:?}");
    }
}

#[test]
fn a_structural_type_costs_what_a_declared_one_does() {
    for mut options in every_build() {
        let [structural, declared] = ["structural", "declared"].map(|name| format!("tests/cli/{name}.sg"));
        let counts = |path| Counter::with(path, options).growth(100, 200);
        assert_eq!(counts(&structural), counts(&declared), "{options:?}");
        options.strip = true;
        let size = |path| {
            let program = Program::load(path, &Repository.read(path).unwrap(), &[], &mut Repository);
            program.build(&options).unwrap().wasm.len()
        };
        assert!(size(&structural) * 100 <= size(&declared) * 101, "{options:?}");
    }
}

#[test]
fn known_instances_cost_nothing() {
    assert_eq!(benchmark("instances", Lowering::Bubble).at(0), benchmark("instances", Lowering::Bubble).at(100));
}

#[test]
fn a_recursion_that_seldom_performs_allocates_only_when_it_does() {
    // That is some 70,000 more calls.
    let (allocations, _) = benchmark("seldom", Lowering::Bubble).growth(20, 23);
    assert!(allocations <= 100, "{allocations}");
}

#[test]
fn a_shallow_pipe_costs_a_frame_and_a_resumption_for_each_operation() {
    assert_eq!(benchmark("pipe_shallow", Lowering::Bubble).growth(100, 200), (400, 200));
}

#[test]
fn a_var_that_is_no_longer_used_is_not_copied_with_each_resumption() {
    let counter = benchmark("captured_var_under_multi", Lowering::Bubble);
    assert_eq!(counter.growth(100, 200), counter.growth(200, 300));
}

#[test]
fn auto_bubbles_just_the_handlers_that_find_no_stack() {
    if !segue_wasm_runtime::STACK_SWITCHING {
        return;
    }
    // A handler that bubbles saves frames, and one with a stack does not.
    let allocations = |stacks| {
        let mut options = Options::default();
        (options.lowering, options.optimise, options.auto_stacks) = (Lowering::Auto, false, stacks);
        options.eager_stacks = true;
        Counter::with("tests/cli/nested_handlers.sg", options).growth(10, 11).0
    };
    let counts = [0, 1, 2, 3, 4].map(allocations);
    assert!(counts[..4].is_sorted_by(|more, fewer| more > fewer) && counts[3] == counts[4], "{counts:?}");
}
