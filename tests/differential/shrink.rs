//! Makes a failing program smaller. A candidate need not be well typed: one that is refused does not fail.

use crate::code::{Code, Sort};

/// Replaces parts of `program` by smaller ones for as long as it `still_fails`.
pub fn shrink(mut program: Code, mut still_fails: impl FnMut(&Code) -> bool) -> Code {
    loop {
        let before = size(&program);
        let mut paths = vec![Vec::new()];
        while let Some(path) = paths.pop() {
            while let Some(smaller) = replacements(at(&mut program, &path)).into_iter().find_map(|replacement| {
                let mut candidate = program.clone();
                *at(&mut candidate, &path) = replacement;
                still_fails(&candidate).then_some(candidate)
            }) {
                program = smaller;
            }
            // The last comes first, since it may be all that uses an earlier declaration.
            paths.extend((0..at(&mut program, &path).children().count()).map(|child| [&path[..], &[child]].concat()));
        }
        if size(&program) == before {
            return program;
        }
    }
}

fn size(code: &Code) -> usize {
    code.text(false).len()
}

fn at<'a>(code: &'a mut Code, path: &[usize]) -> &'a mut Code {
    path.iter().fold(code, |code, &child| code.children_mut().nth(child).expect("the path was read from this tree"))
}

/// The simplest code of the same sort, and then the nearest parts that have it.
fn replacements(code: &Code) -> Vec<Code> {
    let mut found = match code.sort {
        Sort::Fixed => return Vec::new(),
        Sort::Optional => vec![Code::from("")],
        Sort::Expression(ty) => vec![Code::from(ty.simplest()).of(ty)],
    };
    let mut parts: Vec<_> = code.children().collect();
    while let Some(part) = parts.pop() {
        if part.sort == code.sort { found.push(part.clone()) } else { parts.extend(part.children()) }
    }
    found.retain(|replacement| size(replacement) < size(code));
    found
}
