//! Fills in a module's [lines](crate::back::lines) from the positions of its code.

use crate::abi::Support;
use crate::abi::layout::{INNER_FRAMES, VECTOR};
use crate::back::ir::{Module, ProcId, Static};
use crate::back::lines::{Lines, Marks, NOWHERE, WAITING_FRAMES};
use crate::back::options::{Lowering, Options};
use crate::base::arena::Id;
use crate::base::position::Position;
use crate::base::source::Sources;

pub fn of_frames(module: &Module, options: &Options, sources: &Sources) -> Lines {
    let mut lines = Lines::default();
    for (shape, call) in module.frames.iter().filter(|_| options.lines) {
        let site = lines.site(call, sources);
        lines.shapes.resize(lines.shapes.len().max(shape.index() + 1), NOWHERE);
        lines.shapes[shape.index()] = site;
    }
    // The root is a node that ends with its vector. Without one there are no nodes.
    let vector_end = module.root.map(|root| if let Static::Zeroed(size) = module.statics[root] { size } else { 0 });
    lines.held_frames = (options.lowering == Lowering::Cps).then(|| vector_end.unwrap_or(VECTOR) + INNER_FRAMES);
    lines
}

pub fn add_function(lines: &mut Lines, module: &Module, id: ProcId, positions: &[(u32, Position)], sources: &Sources) {
    if module.support.get(&Support::RunAbove) == Some(&id) {
        return lines.marks.push(vec![(0, WAITING_FRAMES)]);
    }
    let mut marks =
        Marks::from_iter(positions.iter().map(|(offset, position)| (*offset, lines.site(position, sources))));
    // A stack overflows, and a sample is taken, as a function is entered.
    let entry = marks.iter().find(|mark| mark.1 != NOWHERE).map(|mark| (0, lines.outermost(mark.1)));
    marks = entry.map(|entry| [entry].into_iter().chain(marks).collect()).unwrap_or_default();
    // Of those at one offset the last counts.
    marks.dedup_by(|later, earlier| (later.0 == earlier.0).then(|| *earlier = *later).is_some());
    marks.dedup_by_key(|mark| mark.1);
    lines.marks.push(marks);
}
