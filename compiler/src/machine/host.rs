//! The world outside a program that runs on the reference machine.

/// One of WASI's error numbers.
pub type Errno = u16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Output,
    Error,
}

/// What the machine asks of its caller, since the compiler does no IO. By default a program is granted nothing.
pub trait Host {
    /// Writes all of `bytes`.
    fn write(&mut self, stream: Stream, bytes: &[u8]) -> Result<(), Errno>;

    /// The next line of standard input with its line end, if it has one; nothing at the end of input.
    fn read_line(&mut self) -> Vec<u8> {
        Vec::new()
    }

    /// The program's arguments, without its name.
    fn arguments(&mut self) -> Vec<String> {
        Vec::new()
    }

    /// Takes one line of the trace, with no line end.
    fn trace(&mut self, line: &str) {
        _ = self.write(Stream::Error, format!("{line}\n").as_bytes());
    }
}
