//! Unification. Abilities are rows with scoped labels (Leijen, 2005): only instances of one interface are ordered.

use super::types::{Instance, Type};

/// The most parts that a type may have when it is written out.
pub const MAX_TYPE_SIZE: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clash {
    Differ,
    Infinite,
    /// A type that a request pattern opened would be known outside its clause.
    Escapes,
    TooLarge,
}

#[derive(Clone, Debug)]
enum State {
    /// May only mention this many `Param`s.
    Open(u32),
    Solved(Type),
}

#[derive(Default)]
pub struct Unknowns {
    states: Vec<State>,
}

impl Unknowns {
    pub fn fresh(&mut self, params_in_scope: u32) -> Type {
        self.states.push(State::Open(params_in_scope));
        Type::Unknown(self.states.len() as u32 - 1)
    }

    pub fn resolve<'a>(&'a self, mut ty: &'a Type) -> &'a Type {
        while let Type::Unknown(index) = ty
            && let State::Solved(solution) = &self.states[*index as usize]
        {
            ty = solution;
        }
        ty
    }

    /// An ability's seed, and its interfaces with the innermost last.
    pub fn flatten(&self, ability: &Type) -> (Type, Vec<Instance>) {
        let (mut seed, mut instances) = (self.resolve(ability), Vec::new());
        while let Type::Extended(row) = seed {
            instances.extend(row.1.iter().rev().cloned());
            seed = self.resolve(&row.0);
        }
        instances.reverse();
        (seed.clone(), instances)
    }

    /// Whether the type, written out, is within [`MAX_TYPE_SIZE`].
    pub fn fits(&self, ty: &Type) -> bool {
        let mut pending = vec![ty];
        for _ in 0..MAX_TYPE_SIZE {
            let Some(ty) = pending.pop() else { return true };
            pending.extend(self.resolve(ty).children());
        }
        false
    }

    pub fn unify(&mut self, left: &Type, right: &Type) -> Result<(), Clash> {
        let mut pending = vec![(left.clone(), right.clone())];
        for _ in 0..MAX_TYPE_SIZE {
            let Some((left, right)) = pending.pop() else { return Ok(()) };
            self.step(self.resolve(&left).clone(), self.resolve(&right).clone(), &mut pending)?;
        }
        Err(Clash::TooLarge)
    }

    fn step(&mut self, left: Type, right: Type, pending: &mut Vec<(Type, Type)>) -> Result<(), Clash> {
        match (&left, &right) {
            (Type::Unknown(a), Type::Unknown(b)) | (Type::Param(a), Type::Param(b)) if a == b => {}
            // The newer one is solved, which keeps chains short.
            (Type::Unknown(a), Type::Unknown(b)) => self.solve(*a.max(b), &Type::Unknown(*a.min(b)))?,
            (Type::Unknown(unknown), other) | (other, Type::Unknown(unknown)) => self.solve(*unknown, other)?,
            (Type::Error, _) | (_, Type::Error) | (Type::Closed, Type::Closed) => {}
            (Type::Extended(_), _) | (_, Type::Extended(_)) => self.abilities(&left, &right, pending)?,
            (Type::Data(a), Type::Data(b)) if a.declaration == b.declaration => {
                pending.extend(a.args.iter().cloned().zip(b.args.iter().cloned()));
            }
            (Type::Suspended(a), Type::Suspended(b)) if a.ports.len() == b.ports.len() => {
                pending.extend([(a.ability.clone(), b.ability.clone()), (a.result.clone(), b.result.clone())]);
                for (a, b) in a.ports.iter().zip(&b.ports) {
                    if a.adaptors != b.adaptors {
                        return Err(Clash::Differ);
                    }
                    let extensions = [a, b].map(|port| Type::Closed.extended(port.extension.clone()));
                    pending.extend([extensions.into(), (a.ty.clone(), b.ty.clone())]);
                }
            }
            _ => return Err(Clash::Differ),
        }
        Ok(())
    }

    fn abilities(&mut self, left: &Type, right: &Type, pending: &mut Vec<(Type, Type)>) -> Result<(), Clash> {
        let ((left_seed, instances), (right_seed, mut right_only)) = (self.flatten(left), self.flatten(right));
        let mut left_only = Vec::new();
        for instance in instances.into_iter().rev() {
            match right_only.iter().rposition(|other| other.declaration == instance.declaration) {
                Some(index) => pending.push((Type::Data(instance), Type::Data(right_only.remove(index)))),
                None => left_only.push(instance),
            }
        }
        left_only.reverse();
        match (&left_seed, &right_seed) {
            (Type::Error, _) | (_, Type::Error) => Ok(()),
            _ if left_only.is_empty() && right_only.is_empty() => self.step(left_seed, right_seed, pending),
            (Type::Unknown(a), Type::Unknown(b)) if a == b => Err(Clash::Differ),
            (Type::Unknown(a), _) if left_only.is_empty() => self.solve(*a, &right_seed.extended(right_only)),
            (_, Type::Unknown(b)) if right_only.is_empty() => self.solve(*b, &left_seed.extended(left_only)),
            (Type::Unknown(a), Type::Unknown(b)) => {
                let seed = self.fresh(u32::MAX);
                self.solve(*a, &seed.clone().extended(right_only))?;
                self.solve(*b, &seed.extended(left_only))
            }
            _ => Err(Clash::Differ),
        }
    }

    fn solve(&mut self, unknown: u32, solution: &Type) -> Result<(), Clash> {
        let State::Open(scope) = self.states[unknown as usize] else { unreachable!("it has been resolved") };
        let (mut pending, mut inside, mut size) = (vec![solution], Vec::new(), 0);
        while let Some(ty) = pending.pop() {
            size += 1;
            match self.resolve(ty) {
                _ if size > MAX_TYPE_SIZE => return Err(Clash::TooLarge),
                Type::Unknown(other) if *other == unknown => return Err(Clash::Infinite),
                Type::Unknown(other) => inside.push(*other),
                Type::Param(index) if *index >= scope => return Err(Clash::Escapes),
                ty => pending.extend(ty.children()),
            }
        }
        for other in inside {
            if let State::Open(wider) = &mut self.states[other as usize] {
                *wider = scope.min(*wider);
            }
        }
        self.states[unknown as usize] = State::Solved(solution.clone());
        Ok(())
    }
}
