//! Checks that the low IR is well formed: locals are assigned before they are read, kinds agree, calls fit their
//! callees, and a module has only the instructions of its [`Stage`]. `ownership` checks the counting.

use super::graph::{liveness, predecessors, reverse_postorder};
use super::print::{Printer, local};
use super::{Access, Call, Callee, ENTRY, Inst, Kind, Local, Module, Operand, Proc, ShapeId, Stage, Term, ownership};
use crate::abi::layout::{SCRATCH_END, WORD};
use crate::base::pass::{Listing, Subject};
use crate::base::source::Sources;

impl Subject for Module {
    fn listings(&self, sources: &Sources) -> Vec<Listing> {
        let printer = Printer::new(self, sources);
        self.procs.ids().map(|id| printer.listing(id)).collect()
    }

    fn verify(&self, sources: &Sources) -> Result<(), String> {
        for (id, proc) in self.procs.iter().filter(|(_, proc)| proc.import.is_none()) {
            if let Err(fault) = (Verifier { module: self, proc }).proc() {
                let Listing { name, text } = Printer::new(self, sources).listing(id);
                return Err(format!("{fault}, in `{name}`\n{text}\n{fault}, in `{name}`"));
            }
        }
        Ok(())
    }
}

type Checked = Result<(), String>;

fn require(condition: bool, fault: &str) -> Checked {
    if condition { Ok(()) } else { Err(fault.into()) }
}

/// The kind as Wasm has it.
fn word(kind: Kind) -> Kind {
    if kind < Kind::I64 { Kind::I32 } else { kind }
}

fn same_words(found: impl IntoIterator<Item = Kind>, wanted: &[Kind]) -> Checked {
    let (found, wanted) =
        (Vec::from_iter(found.into_iter().map(word)), Vec::from_iter(wanted.iter().copied().map(word)));
    if found == wanted { Ok(()) } else { Err(format!("found {found:?} where {wanted:?} is wanted")) }
}

struct Verifier<'a> {
    module: &'a Module,
    proc: &'a Proc,
}

impl Verifier<'_> {
    fn proc(&self) -> Checked {
        let proc = self.proc;
        require(predecessors(proc)[ENTRY].is_empty(), "something jumps to the entry")?;
        for id in reverse_postorder(proc, ENTRY) {
            let block = &proc.blocks[id];
            for (index, inst) in block.insts.iter().enumerate() {
                self.inst(inst).map_err(|fault| format!("{fault}, at instruction {index} of b{}", id.0))?;
            }
            self.term(&block.term).map_err(|fault| format!("{fault}, at the end of b{}", id.0))?;
        }
        if self.module.stage < Stage::Structured
            && let Some(&unassigned) = liveness(proc, |it| !proc.params.contains(&it))[ENTRY].first()
        {
            return Err(format!("{} may be read before it is assigned", local(proc, unassigned)));
        }
        if self.module.stage == Stage::Counted { ownership::check(self.module, proc) } else { Ok(()) }
    }

    fn operands(&self, operands: &[Operand], wanted: &[Kind]) -> Checked {
        same_words(operands.iter().map(|&operand| self.proc.kind(operand)), wanted)
    }

    fn pointer(&self, operand: impl Into<Operand>) -> Checked {
        require(self.module.stage >= Stage::Counted, "there is counting before `refcount`")?;
        require(self.proc.kind(operand.into()) == Kind::Pointer, "what is counted is no pointer")
    }

    fn inst(&self, inst: &Inst) -> Checked {
        let proc = self.proc;
        match inst {
            Inst::Copy(to, from) => self.operands(&[*from], &[proc.locals[*to]]),
            Inst::Op(op, to, args, _) => {
                op.operands().map_or(Ok(()), |wanted| self.operands(args, wanted))?;
                same_words(to.map(|to| proc.locals[to]), op.result().as_slice())
            }
            &Inst::Field { to, block, shape, offset } => {
                self.operands(&[block], &[Kind::I32])?;
                self.field(shape, offset, to.into())
            }
            &Inst::Element { array, start, .. } => self.operands(&[array, start], &[Kind::I32; 2]),
            &Inst::Unshare { to, array, room, .. } => {
                self.operands(&[to.into(), array, room], &[Kind::I32, Kind::I32, Kind::I64])
            }
            &Inst::Load { to, base, access, .. } => self.access(base, access, to.into()),
            &Inst::Store { base, access, value, .. } => self.access(base, access, value),
            Inst::New { to, shape, fields, reuse, .. } => {
                require(proc.locals[*to] == Kind::Pointer, "a new block is no pointer")?;
                if reuse.is_some() {
                    self.pointer(*to)?;
                }
                fields.iter().try_for_each(|&(offset, value)| self.field(*shape, offset, value))
            }
            Inst::Call(call, results) => self.call(call, Some(results)),
            Inst::Receive(_) => Ok(()),
            Inst::Share(block) => self.pointer(*block),
            Inst::Drop(block) | Inst::Dismantle { block, .. } => self.pointer(*block),
            Inst::FreeToken { token, .. } => self.operands(&[(*token).into()], &[Kind::I32]),
        }
    }

    /// The runtime goes by a block's shape to free it, so pointers must be just where the shape says.
    fn field(&self, shape: ShapeId, offset: u32, value: Operand) -> Checked {
        let (shape, kind) = (&self.module.shapes[shape], self.proc.kind(value));
        require(offset + kind.size() <= shape.size, "a field lies outside its block")?;
        let is_pointer = (shape.first_pointer..shape.first_pointer + WORD * shape.pointers).contains(&offset);
        let is_immediate = matches!(value, Operand::I32(0..SCRATCH_END));
        require(
            is_pointer == (kind == Kind::Pointer) || is_immediate,
            "a field is a pointer only by its shape, or only by its kind",
        )
    }

    fn access(&self, base: Operand, access: Access, value: Operand) -> Checked {
        self.operands(&[base], &[Kind::I32])?;
        if access == Access::Word { Ok(()) } else { self.operands(&[value], &[Kind::I64]) }
    }

    /// A tail call has no `results`.
    fn call(&self, call: &Call, results: Option<&[Local]>) -> Checked {
        let given = match call.callee {
            Callee::Indirect(shape) | Callee::Raw(shape) => {
                self.operands(&[shape], &[Kind::I32])?;
                &[Kind::I64][..]
            }
            Callee::Direct(callee) | Callee::Control(callee) => {
                let callee = &self.module.procs[callee];
                self.operands(&call.args, &callee.kinds(&callee.params))?;
                &callee.results
            }
            Callee::Suspend(tag) => {
                self.operands(&call.args, &self.module.stacks.tags[tag].1)?;
                &self.module.stacks.wakes_with
            }
            Callee::Switch => &self.module.stacks.wakes_with,
            Callee::Resume => return Err("a `resume` has no arms".into()),
        };
        // Until the conventions are applied, a caller names the results as Core has them.
        if self.module.stage < Stage::Conventional {
            return Ok(());
        }
        same_words(results.map_or(self.proc.results.clone(), |results| self.proc.kinds(results)), given)
    }

    fn term(&self, term: &Term) -> Checked {
        let may_exit = || require(self.module.stage < Stage::Conventional, "an exit has outlasted `conventions`");
        match term {
            Term::Unreachable | Term::Jump(_) => Ok(()),
            Term::Branch(test, ..) => self.operands(&[*test], &[Kind::I32]),
            Term::Switch(index, blocks) => {
                require(!blocks.is_empty(), "a switch has nowhere to go")?;
                self.operands(&[*index], &[Kind::I32])
            }
            Term::Return(words) => self.operands(words, &self.proc.results),
            Term::TailCall(call) => self.call(call, None),
            Term::Invoke { call, results, .. } => may_exit().and_then(|()| self.call(call, Some(results))),
            Term::Resume { arms, .. } => arms.iter().try_for_each(|&(tag, arm)| {
                let received = self.proc.blocks[arm].received().ok_or("an arm receives nothing")?;
                let carried = [&self.module.stacks.tags[tag].1[..], &[Kind::Continuation]].concat();
                same_words(self.proc.kinds(received), &carried)
            }),
            Term::Exit => may_exit(),
        }
    }
}
