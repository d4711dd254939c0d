//! The `async` operations that a module's tasks have started.

use std::collections::{HashMap, VecDeque};
use std::future::pending;

use tokio::task::{AbortHandle, Id, JoinError, JoinSet};
use wasmtime_wasi::runtime::{in_tokio, with_ambient_tokio_runtime};

use crate::host::{Answer, Reply};
use crate::operation::Operation;

/// Each request has the number that the module gave it.
#[derive(Default)]
pub struct Requests {
    open: HashMap<u32, (Operation, Progress)>,
    futures: JoinSet<Answer>,
    numbers: HashMap<Id, u32>,
    answered: VecDeque<u32>,
}

enum Progress {
    Running(AbortHandle),
    Answered(Answer),
}

impl Requests {
    pub fn start(&mut self, number: u32, operation: Operation, reply: Reply) {
        let progress = match reply {
            Reply::Now(answer) => {
                self.answered.push_back(number);
                Progress::Answered(answer)
            }
            Reply::Later(future) => {
                let handle = with_ambient_tokio_runtime(|| self.futures.spawn(future));
                self.numbers.insert(handle.id(), number);
                Progress::Running(handle)
            }
        };
        self.open.insert(number, (operation, progress));
    }

    pub async fn any_answer(&mut self) {
        while self.answered.is_empty() {
            match self.futures.join_next_with_id().await {
                Some(ended) => self.note(ended),
                None => pending().await,
            }
        }
    }

    fn note(&mut self, ended: Result<(Id, Answer), JoinError>) {
        let (id, answer) = ended.unwrap_or_else(|error| (error.id(), Err(error.to_string())));
        let Some(number) = self.numbers.remove(&id) else { return };
        self.open.entry(number).and_modify(|(_, progress)| *progress = Progress::Answered(answer));
        self.answered.push_back(number);
    }

    /// The module may have cancelled a request since it was answered, and must never hear of it again.
    pub fn next_answer(&mut self) -> u32 {
        while let Some(ended) = self.futures.try_join_next_with_id() {
            self.note(ended);
        }
        let mut numbers = std::iter::from_fn(|| self.answered.pop_front());
        numbers.find(|number| matches!(self.open.get(number), Some((_, Progress::Answered(_))))).unwrap_or(0)
    }

    pub fn take_answer(&mut self, number: u32) -> Option<(Operation, Answer)> {
        match self.open.remove(&number)? {
            (operation, Progress::Answered(answer)) => Some((operation, answer)),
            (_, Progress::Running(_)) => None,
        }
    }

    pub fn cancel(&mut self, number: u32) {
        if let Some((_, Progress::Running(handle))) = self.open.remove(&number) {
            self.numbers.remove(&handle.id());
            handle.abort();
        }
    }

    /// Returns once every future has been dropped.
    pub fn end(&mut self) {
        let mut ended = std::mem::take(self);
        if !ended.futures.is_empty() {
            in_tokio(ended.futures.shutdown());
        }
    }
}
