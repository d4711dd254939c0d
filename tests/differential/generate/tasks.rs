//! Tasks in virtual time.

use super::expressions::Production;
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
        let productions: &[(u32, Production)] =
            &[(5, Self::combined), (2, Self::group), (2, Self::stream), (2, Self::select), (2, Self::served)];
        self.choose("tasks", productions)(self, scope, ty)
    }

    /// What a task does, which is likely to wait.
    fn work(&mut self, scope: &Scope, ty: Type) -> Code {
        let body = self.beside(scope, "", Effect::Wait, ty);
        code!("§§", Feature::Task, body.counted_if_left(Feature::Cancelled))
    }

    fn two_tasks(&mut self, scope: &Scope, ty: Type) -> [Code; 2] {
        [(); 2].map(|()| code!("fn() «\n§\n»", self.work(&scope.task(5), ty)))
    }

    fn combined(&mut self, scope: &Scope, ty: Type) -> Code {
        if self.chance(15) {
            let (item, limit) = (self.name("item"), self.random.u8(1..4));
            let body = self.work(&scope.task(9).with(&item, Type::Int), ty);
            return code!("last_or(task.map([1, 2, 3], {limit}, fn({item}) «\n§\n»), §)", body, self.atom(scope, ty));
        }
        let [one, other] = self.two_tasks(scope, ty);
        match self.random.u8(..4) {
            0 => code!("first(task.both(§, §))", one, other),
            1 => code!("last_or(task.all([§, §]), §)", one, other, self.atom(scope, ty)),
            2 => code!("task.race([§, §])", one, other),
            _ => code!("match (task.timeout(2, §)) «\nSome(x) => x\nNone => call(§)\n»", one, other),
        }
    }

    fn group(&mut self, scope: &Scope, ty: Type) -> Code {
        let ([one, other], kept, stopped) = (self.two_tasks(scope, ty), self.name("task"), self.name("task"));
        let spawns = code!("let {kept} = task.spawn(§)\nlet {stopped} = task.spawn(§)\n§", one, other, Feature::Group);
        let meanwhile = code!("§\n", self.beside(&scope.task(2), "", Effect::Wait, Type::Unit)).optional();
        let cancel = Vec::from_iter(self.chance(70).then(|| code!("task.cancel({stopped})\n").optional()));
        code!("task.group(fn() «\n§§§or(task.join({stopped}), task.await({kept}))\n»)", spawns, meanwhile, cancel)
    }

    /// One task sends what another receives.
    fn stream(&mut self, scope: &Scope, ty: Type) -> Code {
        let ([one, other], jobs, job) = (self.two_tasks(scope, ty), self.name("jobs"), self.name("x"));
        let (capacity, count) = (self.random.u8(..3), self.random.u8(1..3));
        let send = code!("for id in 0..{count} « channel.send({jobs}, (job: call(§), id:)) »", one);
        let send = code!("defer « channel.close({jobs}) »\n§", send);
        let body = self.body(scope.task(3).with(&job, ty));
        let receive =
            code!("while let Some((job: {job}, .._)) = channel.receive({jobs}) «\n§§»", Feature::Channel, body);
        let both = code!("task.both(fn() «\n§\n», fn() «\n§\n»)", send, receive);
        code!("«\nlet {jobs} = channel.new({capacity})\n§\ncall(§)\n»", both, other)
    }

    /// Two tasks that may meet on either of two channels, or give up.
    fn select(&mut self, scope: &Scope, ty: Type) -> Code {
        let (there, back) = (self.name("jobs"), self.name("jobs"));
        let [one, other] = [(&there, &back), (&back, &there)].map(|(to, from)| {
            let (inner, name, got, time) = (scope.task(2), self.name("x"), self.name("x"), self.random.u8(..4));
            let (first, inner) = (self.work(&inner, ty), inner.with(&name, ty));
            let received = self.expression(&inner.clone().with(&format!("or({got}, {name})"), ty), ty);
            let cases = [
                code!("channel.on_receive({from}, fn({got}) «\n§§\n»)", Feature::Channel, received),
                code!("channel.on_send({to}, {name}, fn() «\n§\n»)", self.expression(&inner, ty)),
                code!("channel.after({time}, fn() « or(channel.try_receive({from}), {name}) »)"),
            ];
            let cases = Code::join(self.shuffled(cases), ", ");
            code!("fn() «\nlet {name}: {ty} = «\n§\n»\n§channel.select([§])\n»", first, Feature::Select, cases)
        });
        let channels = [&there, &back].map(|name| {
            code!("let {name}: channel.Channel<{ty}> = channel.new(§)\n", &*self.random.u8(..2).to_string())
        });
        code!("«\n§first(task.both(§, §))\n»", channels.to_vec(), one, other)
    }

    /// Tasks under a clause that waits, which stops only the one that it serves.
    fn served(&mut self, scope: &Scope, ty: Type) -> Code {
        let (n, k, inner) = (self.name("x"), self.name("k"), scope.task(4).under(Effect::Fetch));
        let [one, other] = [(); 2].map(|()| self.beside(&inner, "", Effect::Fetch, ty));
        let tasks = match self.chance(50) {
            true => code!("first(task.both(fn() «\n§\n», fn() «\n§\n»))", one, other),
            false => code!("task.race([fn() «\n§\n», fn() «\n§\n»])", one, other),
        };
        let reply = self.beside(&scope.task(3).with(&n, Type::Int), "", Effect::Wait, Type::Int);
        code!("handle «\n§\n» with «\nfetch({n}) -> {k} => «\n§{k}(§)\n»\n»", tasks, Feature::Async, reply)
    }

    pub fn waiting(&mut self, scope: &Scope, ty: Type) -> Code {
        if self.chance(10) {
            return Type::Int.convert(Code::from("task.now()").of(Type::Int), ty);
        }
        let wait = self.shuffled(["task.pause()", "task.sleep(1)", "task.sleep(3)"])[0];
        code!("«\n§§\n»", code!("{wait}\n").optional(), self.atom(scope, ty))
    }
}
