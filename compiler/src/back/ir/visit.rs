//! What instructions read, write and jump to.

use super::{Block, BlockId, Call, Callee, Inst, Kind, Local, Module, Operand, Proc, ProcId, Term};
use crate::base::arena::{Arena, Id};

/// Writes each traversal once for shared and for mutable references.
macro_rules! traversals {
    ($operands:ident $targets:ident $successors:ident $($mut:tt)?) => {
        impl Call {
            fn $operands(&$($mut)? self, f: &mut impl FnMut(&$($mut)? Operand)) {
                for arg in &$($mut)? self.args {
                    f(arg);
                }
                if let Callee::Indirect(code) | Callee::Raw(code) = &$($mut)? self.callee {
                    f(code);
                }
            }
        }

        impl Inst {
            /// Leaves out the locals that only counting reads; `for_each_read` has them.
            pub fn $operands(&$($mut)? self, f: &mut impl FnMut(&$($mut)? Operand)) {
                match self {
                    Inst::Copy(_, only)
                    | Inst::Field { block: only, .. }
                    | Inst::Load { base: only, .. }
                    | Inst::Share(only) => f(only),
                    Inst::Op(_, _, args, _) => {
                        for arg in args {
                            f(arg);
                        }
                    }
                    Inst::Store { base: first, value: second, .. }
                    | Inst::Element { array: first, start: second, .. }
                    | Inst::Unshare { array: first, room: second, .. } => {
                        f(first);
                        f(second);
                    }
                    Inst::New { fields, .. } => {
                        for (_, field) in fields {
                            f(field);
                        }
                    }
                    Inst::Call(call, _) => call.$operands(f),
                    Inst::Receive(_) | Inst::Drop(_) | Inst::Dismantle { .. } | Inst::FreeToken { .. } => {}
                }
            }

            pub fn $targets(&$($mut)? self) -> &$($mut)? [Local] {
                match self {
                    Inst::Copy(to, _)
                    | Inst::Op(_, Some(to), ..)
                    | Inst::Field { to, .. }
                    | Inst::Element { to, .. }
                    | Inst::Unshare { to, .. }
                    | Inst::Load { to, .. }
                    | Inst::New { to, .. }
                    | Inst::Dismantle { token: Some(to), .. } => one!(to $($mut)?),
                    Inst::Call(_, results) | Inst::Receive(results) => results,
                    _ => &$($mut)? [],
                }
            }
        }

        impl Term {
            pub fn $operands(&$($mut)? self, f: &mut impl FnMut(&$($mut)? Operand)) {
                match self {
                    Term::Branch(only, ..) | Term::Switch(only, _) => f(only),
                    Term::Return(values) => {
                        for value in values {
                            f(value);
                        }
                    }
                    Term::TailCall(call) | Term::Invoke { call, .. } | Term::Resume { call, .. } => call.$operands(f),
                    Term::Unreachable | Term::Jump(_) | Term::Exit => {}
                }
            }

            pub fn $successors(&$($mut)? self, f: &mut impl FnMut(&$($mut)? BlockId)) {
                match self {
                    Term::Jump(only) => f(only),
                    Term::Branch(_, first, second) | Term::Invoke { next: first, exit: second, .. } => {
                        f(first);
                        f(second);
                    }
                    Term::Switch(_, blocks) => {
                        for block in blocks {
                            f(block);
                        }
                    }
                    Term::Resume { arms, .. } => {
                        for (_, block) in arms {
                            f(block);
                        }
                    }
                    Term::Unreachable | Term::Return(_) | Term::TailCall(_) | Term::Exit => {}
                }
            }
        }
    };
}

macro_rules! one {
    ($item:ident) => {
        std::slice::from_ref($item)
    };
    ($item:ident mut) => {
        std::slice::from_mut($item)
    };
}

traversals!(for_each_operand targets for_each_successor);
traversals!(for_each_operand_mut targets_mut for_each_successor_mut mut);

impl Inst {
    pub fn for_each_read(&self, f: &mut impl FnMut(Local)) {
        self.for_each_operand(&mut |operand| operand.local().into_iter().for_each(&mut *f));
        match self {
            Inst::Drop(local) | Inst::FreeToken { token: local, .. } | Inst::New { reuse: Some(local), .. } => {
                f(*local)
            }
            Inst::Dismantle { block, kept, .. } => {
                f(*block);
                kept.iter().for_each(|&(_, local)| f(local));
            }
            _ => {}
        }
    }

    /// Its result, and what that is a copy or a part of. A copy of an uncounted word takes over a reference instead.
    pub fn derivation(&self, proc: &Proc) -> Option<(Local, Operand)> {
        match *self {
            Inst::Copy(_, Operand::Local(from)) if proc.locals[from] != Kind::Pointer => None,
            Inst::Copy(to, from) | Inst::Field { to, block: from, .. } | Inst::Element { to, array: from, .. } => {
                Some((to, from))
            }
            _ => None,
        }
    }

    /// Whether it can be left out when nothing reads its result.
    pub fn is_removable(&self) -> bool {
        match self {
            Inst::Op(op, ..) => op.is_pure(),
            Inst::Load { moves, .. } => !moves,
            Inst::Field { .. } | Inst::Element { .. } | Inst::New { reuse: None, .. } => true,
            _ => false,
        }
    }
}

impl Term {
    pub fn for_each_read(&self, f: &mut impl FnMut(Local)) {
        self.for_each_operand(&mut |operand| operand.local().into_iter().for_each(&mut *f));
    }

    pub fn successors(&self) -> Vec<BlockId> {
        let mut blocks = Vec::new();
        self.for_each_successor(&mut |&block| blocks.push(block));
        blocks
    }

    pub fn targets(&self) -> &[Local] {
        if let Term::Invoke { results, .. } = self { results } else { &[] }
    }

    pub fn call(&self) -> Option<&Call> {
        match self {
            Term::TailCall(call) | Term::Invoke { call, .. } | Term::Resume { call, .. } => Some(call),
            _ => None,
        }
    }
}

impl Callee {
    pub fn direct(self) -> Option<ProcId> {
        if let Callee::Direct(proc) = self { Some(proc) } else { None }
    }

    pub fn proc(self) -> Option<ProcId> {
        if let Callee::Direct(proc) | Callee::Control(proc) = self { Some(proc) } else { None }
    }
}

impl Proc {
    /// How many places assign each local. A parameter has one more.
    pub fn writes(&self) -> Vec<u32> {
        let mut writes = vec![0; self.locals.len()];
        let assigned = self
            .blocks
            .values()
            .flat_map(|block| block.insts.iter().flat_map(Inst::targets).chain(block.term.targets()));
        for local in assigned.chain(&self.params) {
            writes[local.index()] += 1;
        }
        writes
    }

    pub fn reads(&self) -> Vec<u32> {
        let mut reads = vec![0; self.locals.len()];
        for block in self.blocks.values() {
            for inst in &block.insts {
                inst.for_each_read(&mut |local| reads[local.index()] += 1);
            }
            block.term.for_each_read(&mut |local| reads[local.index()] += 1);
        }
        reads
    }

    /// Each call, with whether it is a tail call.
    pub fn calls(&self) -> impl Iterator<Item = (&Call, bool)> {
        self.blocks.values().flat_map(Block::calls)
    }
}

impl Module {
    /// Whether each procedure passes the test, or leads by calls to one that does.
    pub fn reaching(&self, test: impl Fn(&Proc) -> bool) -> Arena<ProcId, bool> {
        let callers = self.callers();
        let mut pending = Vec::from_iter(self.procs.ids().filter(|&id| test(&self.procs[id])));
        let mut found: Arena<ProcId, bool> = self.procs.values().map(|_| false).collect();
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut found[id], true) {
                pending.extend(&callers[id]);
            }
        }
        found
    }

    /// One entry for each call.
    pub fn callers(&self) -> Arena<ProcId, Vec<ProcId>> {
        let mut callers: Arena<ProcId, Vec<ProcId>> = self.procs.values().map(|_| Vec::new()).collect();
        for (id, proc) in self.procs.iter() {
            proc.calls().filter_map(|(call, _)| call.callee.proc()).for_each(|callee| callers[callee].push(id));
        }
        callers
    }
}

impl Block {
    /// What an arm of a `resume` is given.
    pub fn received(&self) -> Option<&[Local]> {
        self.insts.iter().find(|inst| matches!(inst, Inst::Receive(_))).map(Inst::targets)
    }

    pub fn only_exits(&self) -> bool {
        self.insts.is_empty() && matches!(self.term, Term::Exit)
    }

    /// Each call, with whether it is a tail call.
    pub fn calls(&self) -> impl Iterator<Item = (&Call, bool)> {
        let inner = self.insts.iter().filter_map(|inst| if let Inst::Call(call, _) = inst { Some(call) } else { None });
        let last = self.term.call().map(|call| (call, matches!(self.term, Term::TailCall(_))));
        inner.map(|call| (call, false)).chain(last)
    }
}
