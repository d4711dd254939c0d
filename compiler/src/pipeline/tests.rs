//! The verifiers must refuse what a faulty pass would make of a real program.

use std::io;

use super::*;
use crate::back::ir::{ENTRY, Inst, Kind, Module, Operand, Proc, ProcId, Term};
use crate::base::pass::Subject;

const SOURCE: &str = "
effect Pause { fn pause() }
type Tree { Leaf, Node(Tree, List<Int>, Tree) }
fn mirror(tree: Tree) -> Tree with Pause {
  match tree {
    Leaf => Leaf
    Node(left, items, right) => {
      if size(left) > 9 { return left }
      let mirrored = Node(mirror(right), items, mirror(left))
      pause()
      mirrored
    }
  }
}
fn size(tree: Tree) -> Int { match tree { Leaf => 0, Node(left, _, right) => size(left) + 1 + size(right) } }
fn grow(n: Int) -> Tree { if n == 0 { Leaf } else { let half = grow(n - 1); Node(half, [n], half) } }
export fn run(n: Int) -> Int { handle 1 + size(mirror(grow(n))) with { pause() -> k => 1 + k() } }
";

struct NoFiles;

impl Loader for NoFiles {
    fn read(&mut self, _: &str) -> io::Result<Vec<u8>> {
        Err(io::ErrorKind::NotFound.into())
    }
}

fn program() -> Program {
    Program::load("main.sg", SOURCE.as_bytes(), &[], &mut NoFiles)
}

fn lowered(program: &Program, lowering: Lowering) -> Module {
    let options = Options { lowering, optimise: false, ..Options::default() };
    let core = program.prepared(&options, program.watcher()).unwrap().core;
    // Reuse needs no optimised Core.
    back::lower(&core, &back::Options { optimise: true, ..options.back_end() }, program.watcher())
}

fn procs_named(module: &Module, name: &str) -> Vec<ProcId> {
    module.procs.ids().filter(|&id| module.procs[id].name == name).collect()
}

/// The verdict on the module with one procedure changed.
fn fault(program: &Program, module: &mut Module, id: ProcId, change: impl FnOnce(&mut Proc)) -> Option<String> {
    let original = module.procs[id].clone();
    change(&mut module.procs[id]);
    let verdict = module.verify(program.sources());
    module.procs[id] = original;
    verdict.err().and_then(|fault| Some(fault.lines().next()?.to_owned()))
}

#[test]
fn no_count_can_be_left_out_or_done_twice() {
    let program = program();
    for lowering in [Lowering::Bubble, Lowering::Cps] {
        let mut module = lowered(&program, lowering);
        let mut kinds = rustc_hash::FxHashSet::default();
        for id in [procs_named(&module, "mirror"), procs_named(&module, "grow")].concat() {
            for (block, code) in module.procs[id].blocks.clone().iter() {
                for (index, inst) in code.insts.iter().enumerate() {
                    if !matches!(inst, Inst::Share(_) | Inst::Drop(_) | Inst::Dismantle { .. } | Inst::FreeToken { .. })
                    {
                        continue;
                    }
                    kinds.insert(std::mem::discriminant(inst));
                    let without = fault(&program, &mut module, id, |proc| _ = proc.blocks[block].insts.remove(index));
                    let twice =
                        fault(&program, &mut module, id, |proc| proc.blocks[block].insts.insert(index, inst.clone()));
                    assert!(without.is_some() && twice.is_some(), "{lowering:?} {inst:?}: {without:?}, {twice:?}");
                }
            }
        }
        assert!(kinds.len() >= 3, "the program must have most kinds of counting");
    }
}

#[test]
fn each_kind_of_fault_is_named() {
    let program = program();
    let mut module = lowered(&program, Lowering::Bubble);
    let mut says = |name: &str, wanted: &str, change: fn(&mut Proc)| {
        let id = procs_named(&module, name)[0];
        let found = fault(&program, &mut module, id, change);
        assert!(found.as_ref().is_some_and(|fault| fault.contains(wanted)), "wanted {wanted:?} in {found:?}");
    };
    says("size", "jumps to the entry", |proc| proc.blocks[ENTRY].term = Term::Jump(ENTRY));
    says("size", "found [F64] where [I64]", |proc| proc.blocks[ENTRY].term = Term::Return(vec![Operand::F64(0)]));
    says("size", "read before it is assigned", |proc| {
        proc.blocks[ENTRY].term = Term::Return(vec![proc.locals.push(Kind::I64).into()]);
    });
    says("size", "where [I32, I64] is wanted", |proc| proc.params.push(proc.locals.push(Kind::I64)));
    says("size", "p0 has no reference to give", |proc| proc.blocks[ENTRY].insts.insert(0, Inst::Drop(proc.params[0])));
    says("size", "a reference to p0 leaks", |proc| {
        proc.blocks[ENTRY].insts.insert(0, Inst::Share(proc.params[0].into()))
    });
    says("mirror", "p0 is used after its last reference", |proc| {
        proc.blocks[ENTRY].insts.insert(0, Inst::Drop(proc.params[0]));
    });
}

#[test]
#[cfg(debug_assertions)]
#[should_panic = "ill-formed after `dead`"]
fn a_debug_build_blames_the_pass_that_breaks_core() {
    let program = program();
    let mut core = program.optimised(&Options::default(), program.watcher()).unwrap().core;
    program.watcher().run(Pass::Dead, &mut core, |core| {
        for body in core.functions.values_mut().filter_map(core::Function::code_mut) {
            body.stmts.clear();
        }
    });
}
