//! Tells the one leak that the manual allows: a resumption with tasks in it, which is neither called nor discarded.

use std::collections::BTreeMap;

use segue_compiler::reference::{Event, Host, Options, Stop, Stream, What};
use segue_compiler::{Program, Sources};

use crate::engines::Outcome;
use crate::source;

/// Which of the module's programs is the first to drop such a resumption, on the reference machine.
pub fn drops_tasks(module: &Program) -> Option<usize> {
    let mut watcher = Watcher::default();
    _ = module.evaluate(None, &mut watcher, Options { trace: true, ..Options::default() });
    watcher.waiting.into_values().next()
}

#[derive(Default)]
struct Watcher {
    outcome: Outcome,
    /// Whether the last operation left a task on the way to its handler.
    left_task: bool,
    /// The resumptions with tasks that are still unused, and the program of each.
    waiting: BTreeMap<u64, usize>,
}

impl Host for Watcher {
    fn trace(&mut self, event: &Event, _: &Sources) -> Result<(), Stop> {
        match event.what {
            What::Perform { passed, .. } => {
                self.left_task = event.layers.iter().rev().take(passed).any(|layer| layer.effects.contains(&"Wait"));
            }
            What::Capture { resumption, .. } if self.left_task => {
                self.waiting.insert(resumption, source::last_started(&self.outcome));
            }
            What::Resume { resumption, .. } | What::Discard { resumption, .. } => _ = self.waiting.remove(&resumption),
            _ => {}
        }
        Ok(())
    }

    fn write(&mut self, stream: Stream, bytes: &[u8]) -> Result<(), Stop> {
        if stream == Stream::Error {
            self.outcome.stderr.push_str(&String::from_utf8_lossy(bytes));
        }
        Ok(())
    }
}
