//! Spells a function's Wasm in fewer bytes. What goes becomes a `nop`, which is not written, so hints keep their places.
//!
//! ```text
//! block  test if  a br 1 end  b end  =>  test if  a else  b end
//! i64.const 0  i64.eq                    i64.eqz
//! ```

use wasm_encoder::{BlockType, Instruction as I, ValType};

use crate::base::order::Order;

/// `slots` has the type of each local, of which so many are `params`.
pub fn shorten(code: &mut [I<'static>], slots: &mut Vec<ValType>, params: usize) {
    for at in 1..code.len() {
        code[at] = match (&code[at - 1], &code[at]) {
            (I::I64Const(0), I::I64Eq) => I::I64Eqz,
            (I::I64Eq, I::I32Eqz) => I::I64Ne,
            (I::I64Ne, I::I32Eqz) => I::I64Eq,
            (&I::I64Load32U(place), I::I32WrapI64) => I::I32Load(place),
            _ => continue,
        };
        code[at - 1] = I::Nop;
    }
    group_slots(code, slots, params);
    // The handlers of a `resume` name labels too.
    if !code.iter().any(|instruction| matches!(instruction, I::Resume { .. })) {
        use_else(code);
    }
}

/// Locals are declared in runs of one type. One that is written and never read needs no slot.
fn group_slots(code: &mut [I<'static>], slots: &mut Vec<ValType>, params: usize) {
    let mut is_needed = vec![false; slots.len()];
    for instruction in code.iter() {
        if let I::LocalGet(slot) | I::LocalSet(slot) = *instruction {
            is_needed[slot as usize] = true;
        }
    }
    let mut order = Vec::from_iter((0..slots.len()).filter(|&slot| slot < params || is_needed[slot]));
    order[params..].order_by_key(|&slot| slots[slot]);
    let mut renumbered = vec![0; slots.len()];
    (0..).zip(&order).for_each(|(new, &old)| renumbered[old] = new);
    for instruction in code {
        match instruction {
            I::LocalTee(slot) if !is_needed[*slot as usize] => *instruction = I::Nop,
            I::LocalGet(slot) | I::LocalSet(slot) | I::LocalTee(slot) => *slot = renumbered[*slot as usize],
            _ => {}
        }
    }
    *slots = order.iter().map(|&slot| slots[slot]).collect();
}

fn labels<'a>(instruction: &'a mut I<'static>) -> impl Iterator<Item = &'a mut u32> {
    let (table, last) = match instruction {
        I::Br(label) | I::BrIf(label) => (None, Some(label)),
        I::BrTable(table, default) => (Some(table.to_mut()), Some(default)),
        _ => (None, None),
    };
    table.into_iter().flatten().chain(last)
}

/// Where nothing leaves a block before an `if` that ends by leaving it, the rest of the block is that one's `else`.
/// Meanwhile a label is the index of the instruction that opens it.
fn use_else(code: &mut [I<'static>]) {
    let (mut open, mut first_use) = (Vec::new(), vec![usize::MAX; code.len()]);
    let mut stand_in = Vec::from_iter(0..code.len());
    for at in 0..code.len() {
        for label in labels(&mut code[at]) {
            let target: usize = open[open.len() - 1 - *label as usize];
            first_use[target] = first_use[target].min(at);
            *label = target as u32;
        }
        match code[at] {
            I::Block(_) | I::Loop(_) | I::If(_) => open.push(at),
            // Such an `if` cannot take another.
            I::Else => first_use[open[open.len() - 1]] = at,
            I::End => {
                let (Some(inner), Some(&outer)) = (open.pop(), open.last()) else { continue };
                if matches!((&code[outer], &code[inner]), (I::Block(BlockType::Empty), I::If(BlockType::Empty)))
                    && matches!(code[at - 1], I::Br(label) if label as usize == outer)
                    && first_use[outer] > inner
                    && first_use[inner] == usize::MAX
                {
                    (code[outer], code[at - 1], code[at]) = (I::Nop, I::Nop, I::Else);
                    stand_in[outer] = inner;
                }
            }
            _ => {}
        }
    }
    let (mut depth, mut depths) = (0, vec![0; code.len()]);
    for (at, instruction) in code.iter_mut().enumerate() {
        labels(instruction).for_each(|label| *label = depth - depths[stand_in[*label as usize]]);
        match instruction {
            I::Block(_) | I::Loop(_) | I::If(_) => {
                depth += 1;
                depths[at] = depth;
            }
            I::End => depth -= 1,
            _ => {}
        }
    }
}
