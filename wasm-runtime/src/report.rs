//! The message that a program writes to standard error before it stops with a run-time error.

use crate::error::{Error, ErrorKind};

const FAILURE_STATUS: u8 = 70;
const PREFIX: &[u8] = b"error: ";
const MAX_BYTES: usize = 1 << 16;

/// Standard error since the last write that began as a report does.
#[derive(Default)]
pub struct Report(Option<Vec<u8>>);

impl Report {
    pub fn note(&mut self, written: &[u8]) {
        if written.starts_with(PREFIX) {
            self.0 = Some(Vec::new());
        }
        if let Some(report) = &mut self.0 {
            report.extend(written.iter().take(MAX_BYTES - report.len()));
        }
    }

    /// The run-time error that has been reported, if one has.
    pub fn failure(&mut self) -> Option<Error> {
        let report = self.0.take()?;
        Some(Error::new(ErrorKind::Failed, String::from_utf8_lossy(&report[PREFIX.len()..]).trim_end()))
    }

    /// What an exit with this status means.
    pub fn exit(&mut self, status: u8) -> Error {
        let failure = self.failure().filter(|_| status == FAILURE_STATUS);
        failure
            .unwrap_or_else(|| Error::new(ErrorKind::Exit(status), format!("the program exited with status {status}")))
    }
}
