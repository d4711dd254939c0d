//! Tasks in virtual time.

use super::{Generator, Scope};
use crate::code::{Code, code};
use crate::features::Feature;
use crate::types::{Effect, Type};

impl Scope {
    /// For the body of a task, which no handler outside it may resume twice.
    fn task(&self, twelfths: u32) -> Scope {
        let mut scope = self.sealed(twelfths);
        scope.effects.retain(|effect| !effect.is_multi());
        scope.instances.retain(|(_, effect)| !effect.is_multi());
        scope
    }
}

impl Generator {
    pub fn tasks(&mut self, scope: &Scope, ty: Type) -> Code {
        if !scope.effects.contains(&Effect::Wait) {
            let (seed, inner) = (self.random.u8(..3), scope.task(12).under(Effect::Wait));
            return code!("task.simulate({seed}, fn() «\n§\n»)", self.tasks(&inner, ty).of(ty));
        }
        let mut body = |ty| code!("fn() «\n§§\n»", Feature::Task, self.beside(&scope.task(5), "", Effect::Wait, ty));
        let (one, other) = (body(ty), body(ty));
        match self.random.u8(..4) {
            0 => code!("first(task.both(§, §))", one, other),
            1 => code!("task.race([§, §])", one, other),
            2 => code!("match (task.timeout(2, §)) «\nSome(x) => x\nNone => call(§)\n»", one, other),
            _ => {
                let (jobs, job, capacity) = (self.name("jobs"), self.name("x"), self.random.u8(..2));
                let send = code!("defer « channel.close({jobs}) »\nchannel.send({jobs}, (job: call(§), id: 1))", one);
                let body = self.body(scope.task(3).with(&job, ty));
                let receive = code!("while let Some((job: {job}, .._)) = channel.receive({jobs}) «\n§»", body);
                let both = code!("task.both(fn() «\n§\n», fn() «\n§\n»)", send, receive);
                code!("«\nlet {jobs} = channel.new({capacity})\n§\ncall(§)\n»", both, other)
            }
        }
    }

    pub fn waiting(&mut self, scope: &Scope, ty: Type) -> Code {
        let wait = self.shuffled(["task.pause()", "task.sleep(1)", "task.sleep(3)"])[0];
        code!("«\n§§\n»", code!("{wait}\n").optional(), self.atom(scope, ty))
    }
}
