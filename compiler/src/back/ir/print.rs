//! The low IR as text, for `--emit ir`, `--dump-after` and the verifier's messages. Nothing reads it back.
//!
//! ```text
//! proc first(&p0) -> i64 {
//! b0:
//!   w1 = i32_eqz p0
//!   branch w1 b1 b2
//! b1:
//!   return 0
//! b2:
//!   i2 = field p0 #4 +16  // first main.sg:3:5
//!   return i2
//! }
//! ```
//!
//! A local's letter is its kind: `p`ointer, `n`ode, `w`ord (`i32`), `i`64, `f`64 or `c`ontinuation, and `&` marks a
//! borrowed pointer where it is assigned. `#4` is a shape, `$done` a tag, `7w` an `i32`, `[mode]` a register and `[p0+8]`
//! other memory.

use std::fmt::Write;

use super::graph::reverse_postorder;
use super::{
    Access, Call, Callee, ENTRY, Inst, Kind, Local, Module, Operand, Proc, ProcId, Role, Shape, Static, StaticId, Term,
};
use crate::abi::layout::REGISTERS;
use crate::base::arena::Arena;
use crate::base::pass::{Listing, distinct_names};
use crate::base::position::Position;
use crate::base::source::Sources;

pub fn print(module: &Module, sources: &Sources) -> String {
    let (printer, mut text) = (Printer::new(module, sources), String::new());
    for (id, shape) in module.shapes.iter() {
        _ = writeln!(text, "shape #{} = {}", id.0, printer.shape(shape));
    }
    for (id, data) in module.statics.iter() {
        match data {
            Static::Block { shape, fields } => {
                _ = writeln!(text, "static${} = #{} {}", id.0, shape.0, printer.fields(&Proc::default(), fields));
            }
            Static::Zeroed(size) => _ = writeln!(text, "static${} = {size} zeros", id.0),
            Static::Text(_) => {}
        }
    }
    for (name, proc) in &module.exports {
        _ = writeln!(text, "export {name:?} = {}", printer.names[*proc]);
    }
    for id in module.procs.ids() {
        _ = writeln!(text, "\n{}", printer.listing(id).text);
    }
    text
}

pub struct Printer<'a> {
    module: &'a Module,
    sources: &'a Sources,
    names: Arena<ProcId, String>,
}

fn commas(items: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(items).join(", ")
}

/// `I64ExtendI32U` as `i64_extend_i32_u`.
fn snake_case(name: impl std::fmt::Debug) -> String {
    let mut text = String::new();
    for char in format!("{name:?}").chars() {
        if char.is_uppercase() && !text.is_empty() {
            text.push('_');
        }
        text.push(char.to_ascii_lowercase());
    }
    text
}

pub fn local(proc: &Proc, local: Local) -> String {
    let letter = match proc.locals[local] {
        Kind::Pointer => 'p',
        Kind::Node => 'n',
        Kind::I32 => 'w',
        Kind::I64 => 'i',
        Kind::F32 => 's',
        Kind::F64 => 'f',
        Kind::Continuation => 'c',
    };
    format!("{letter}{}", local.0)
}

fn binders(proc: &Proc, locals: &[Local]) -> String {
    commas(
        locals
            .iter()
            .map(|&it| format!("{}{}", if proc.borrowed.contains_key(&it) { "&" } else { "" }, local(proc, it))),
    )
}

fn assigning(proc: &Proc, targets: &[Local], value: String) -> String {
    if targets.is_empty() { value } else { format!("{} = {value}", binders(proc, targets)) }
}

fn width(access: Access) -> &'static str {
    match access {
        Access::Word => "",
        Access::Low8 => "8",
        Access::Low16 => "16",
        Access::Low32 => "32",
    }
}

impl<'a> Printer<'a> {
    pub fn new(module: &'a Module, sources: &'a Sources) -> Self {
        let names = distinct_names(module.procs.values().map(|proc| &*proc.name)).into_iter().collect();
        Self { module, sources, names }
    }

    /// Blocks that nothing reaches are left out.
    pub fn listing(&self, id: ProcId) -> Listing {
        let (proc, name) = (&self.module.procs[id], self.names[id].clone());
        let mut text =
            format!("{}proc {name}({})", if proc.seldom { "seldom " } else { "" }, binders(proc, &proc.params));
        if !proc.results.is_empty() {
            _ = write!(text, " -> {}", commas(proc.results.iter().map(snake_case)));
        }
        if let Some((module, field)) = &proc.import {
            return Listing { name, text: format!("{text} = import {module:?} {field:?}") };
        }
        text += " {";
        for id in reverse_postorder(proc, ENTRY) {
            _ = write!(text, "\nb{}:", id.0);
            for inst in &proc.blocks[id].insts {
                _ = write!(text, "\n  {}", self.inst(proc, inst));
            }
            _ = write!(text, "\n  {}", self.term(proc, &proc.blocks[id].term));
        }
        Listing { name, text: text + "\n}" }
    }

    fn shape(&self, shape: &Shape) -> String {
        let mut parts = vec![format!("{} bytes", shape.size)];
        if shape.pointers > 0 {
            parts.push(format!("{} pointers from +{}", shape.pointers, shape.first_pointer));
        }
        if shape.role != Role::Plain {
            parts.push(snake_case(shape.role));
        }
        parts.extend(shape.code.map(|code| format!("code {}", self.names[code])));
        commas(parts)
    }

    fn operand(&self, proc: &Proc, operand: Operand) -> String {
        match operand {
            Operand::Local(it) => local(proc, it),
            Operand::I32(word) => format!("{word}w"),
            Operand::I64(number) => number.to_string(),
            Operand::F64(bits) => format!("{:?}", f64::from_bits(bits)),
            Operand::Static(id) => self.data(id),
            Operand::Address(id) => format!("address({})", self.data(id)),
            Operand::ShapeTable | Operand::HeapStart => snake_case(operand),
        }
    }

    fn data(&self, id: StaticId) -> String {
        match &self.module.statics[id] {
            Static::Text(text) => format!("{text:?}"),
            _ => format!("static${}", id.0),
        }
    }

    fn operands(&self, proc: &Proc, operands: &[Operand]) -> String {
        commas(operands.iter().map(|&operand| self.operand(proc, operand)))
    }

    fn fields(&self, proc: &Proc, fields: &[(u32, Operand)]) -> String {
        format!("{{{}}}", commas(fields.iter().map(|&(at, value)| format!("+{at}: {}", self.operand(proc, value)))))
    }

    fn memory(&self, proc: &Proc, base: Operand, offset: u32) -> String {
        match REGISTERS.iter().find(|&&(_, address)| (base, offset) == (Operand::I32(0), address)) {
            Some((register, _)) => format!("[{}]", register.to_lowercase()),
            None => format!("[{}+{offset}]", self.operand(proc, base)),
        }
    }

    fn call(&self, proc: &Proc, call: &Call) -> String {
        let callee = match call.callee {
            Callee::Direct(callee) => self.names[callee].clone(),
            Callee::Control(callee) => format!("transfer {}", self.names[callee]),
            Callee::Indirect(shape) => format!("*{}", self.operand(proc, shape)),
            Callee::Raw(shape) => format!("raw *{}", self.operand(proc, shape)),
            Callee::Suspend(tag) => format!("suspend ${}", self.module.stacks.tags[tag].0),
            Callee::Switch | Callee::Resume => snake_case(call.callee),
        };
        format!("{callee}({})", self.operands(proc, &call.args))
    }

    fn inst(&self, proc: &Proc, inst: &Inst) -> String {
        let (operand, mut at) = (|operand: &Operand| self.operand(proc, *operand), &Position::NONE);
        let value = match inst {
            Inst::Copy(_, from) => operand(from),
            Inst::Op(op, _, args, position) => {
                at = position;
                format!("{} {}", snake_case(op), self.operands(proc, args)).trim_end().to_owned()
            }
            Inst::Field { block, shape, offset, .. } => format!("field {} #{} +{offset}", operand(block), shape.0),
            Inst::Element { array, start, offset, .. } => {
                format!("element {} {} +{offset}", operand(array), operand(start))
            }
            Inst::Unshare { array, room, .. } => format!("unshare {} with room {}", operand(array), operand(room)),
            Inst::Load { base, offset, access, moves, .. } => {
                let verb = if *moves { "take" } else { "load" };
                format!("{verb}{} {}", width(*access), self.memory(proc, *base, *offset))
            }
            Inst::Store { base, offset, access, value } => {
                format!("store{} {} {}", width(*access), self.memory(proc, *base, *offset), operand(value))
            }
            Inst::New { shape, fields, reuse, at: position, .. } => {
                at = position;
                let reuse = reuse.map(|token| format!(" reusing {}", local(proc, token))).unwrap_or_default();
                format!("new #{} {}{reuse}", shape.0, self.fields(proc, fields))
            }
            Inst::Call(call, _) => {
                at = &call.at;
                format!("call {}", self.call(proc, call))
            }
            Inst::Receive(_) => "receive".into(),
            Inst::Share(block) => format!("share {}", operand(block)),
            Inst::Drop(block) => format!("drop {}", local(proc, *block)),
            Inst::Dismantle { block, shape, kept, .. } => {
                let kept = Vec::from_iter(kept.iter().map(|&(offset, field)| (offset, field.into())));
                format!("dismantle {} #{} keeping {}", local(proc, *block), shape.0, self.fields(proc, &kept))
            }
            Inst::FreeToken { token, size } => format!("free {} of {size} bytes", local(proc, *token)),
        };
        assigning(proc, inst.targets(), value) + &at.comment(self.sources)
    }

    fn term(&self, proc: &Proc, term: &Term) -> String {
        let text = match term {
            Term::Unreachable => "unreachable".into(),
            Term::Jump(next) => format!("jump b{}", next.0),
            Term::Branch(test, then, otherwise) => {
                format!("branch {} b{} b{}", self.operand(proc, *test), then.0, otherwise.0)
            }
            Term::Switch(index, blocks) => {
                let blocks = String::from_iter(blocks.iter().map(|block| format!(" b{}", block.0)));
                format!("switch {}{blocks}", self.operand(proc, *index))
            }
            Term::Return(words) => format!("return {}", self.operands(proc, words)).trim_end().to_owned(),
            Term::TailCall(call) => format!("tail {}", self.call(proc, call)),
            Term::Invoke { call, results, next, exit, exits } => {
                let bubbles = if exits.bubbles { ", bubbles" } else { "" };
                let hands_over = if exits.hands_over { ", hands over" } else { "" };
                let call = self.call(proc, call);
                assigning(proc, results, format!("invoke {call} to b{} or b{}{bubbles}{hands_over}", next.0, exit.0))
            }
            Term::Resume { call, arms, symmetric } => {
                let arms = arms.iter().map(|&(tag, arm)| format!("on ${} b{}", self.module.stacks.tags[tag].0, arm.0));
                format!("{} {}", self.call(proc, call), commas(arms.chain(symmetric.then(|| "on switch".into()))))
            }
            Term::Exit => "exit".into(),
        };
        text + &term.call().map(|call| call.at.comment(self.sources)).unwrap_or_default()
    }
}
