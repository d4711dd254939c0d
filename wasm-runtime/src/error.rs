//! Why a module could not be loaded or called, or why it stopped.

use std::{fmt, io};

use wasmtime::{AsContextMut, FrameInfo, Module, Trap, WasmBacktrace, WasmCoreDump};

use crate::address_space;
use crate::lines::{self, Frame, Lines};

/// The cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The bytes are not a module that this engine can run.
    Invalid,
    /// The host lacks something that the module needs, or a call does not fit the module's exports.
    Mismatch,
    /// A run-time error, such as `panic`, which the program has also written to its standard error.
    Failed,
    /// The program exited with this status in the middle of a call.
    Exit(u8),
    /// A host function gave an error, or a value of the wrong type.
    Host,
    /// A recursion went past [`Limits::stack`](crate::Limits::stack).
    StackOverflow,
    /// The program asked for more than [`Limits::memory`](crate::Limits::memory).
    OutOfMemory,
    /// The call took longer than [`Limits::timeout`](crate::Limits::timeout).
    Timeout,
    /// More computations were suspended at once than the engine has stacks for.
    TooManyStacks,
    /// The heap check found memory that was never freed.
    Leak,
    /// Any other WebAssembly trap.
    Trap,
}

/// A failure, with a message for a person.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    backtrace: Vec<String>,
    frames: Vec<Frame>,
    missing_import: Option<String>,
}

impl Error {
    /// Where a backtrace is cut off.
    pub const MAX_FRAMES: usize = lines::MAX_FRAMES;

    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The functions that were running, innermost first. One that was inlined, or has made a tail call, is not here.
    pub fn backtrace(&self) -> &[String] {
        &self.backtrace
    }

    /// The calls that were running, innermost first. In a module that was built with its lines, these are the source's:
    /// each has its place, and those that were inlined or are kept in the heap are among them.
    pub fn frames(&self) -> &[Frame] {
        &self.frames
    }

    /// The name of the import, if a component could not be loaded because nothing provides one.
    pub fn missing_import(&self) -> Option<&str> {
        self.missing_import.as_deref()
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), backtrace: Vec::new(), frames: Vec::new(), missing_import: None }
    }

    pub(crate) fn mismatch(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Mismatch, message)
    }

    pub(crate) fn unprovided(import: &str) -> Self {
        Self {
            missing_import: Some(import.to_owned()),
            ..Self::mismatch(format!("nothing provides the import `{import}`"))
        }
    }

    pub(crate) fn saying(self, message: &str) -> Self {
        Self { message: message.to_owned(), ..self }
    }

    pub(crate) fn invalid(error: wasmtime::Error) -> Self {
        Self::new(ErrorKind::Invalid, format!("cannot load the module: {}", error.root_cause()))
    }

    pub(crate) fn invalid_component(error: wasmtime::Error) -> Self {
        Self::new(ErrorKind::Invalid, format!("cannot load the component: {}", error.root_cause()))
    }

    /// Names what ended a call into WebAssembly.
    pub(crate) fn stopped(error: wasmtime::Error, lines: &Lines, mut store: impl AsContextMut) -> Self {
        let no_mapping = |error: &io::Error| error.kind() == io::ErrorKind::OutOfMemory;
        let mut named = if let Some(own) = error.downcast_ref::<Error>() {
            own.clone()
        } else if error.downcast_ref() == Some(&Trap::StackOverflow) {
            Self::new(ErrorKind::StackOverflow, "stack overflow")
        } else if let Some(limit) = *address_space::LIMIT
            && error.downcast_ref().is_some_and(no_mapping)
        {
            let message = format!("out of memory: `ulimit -v` limits the address space to {} MiB", limit >> 20);
            Self::new(ErrorKind::OutOfMemory, message)
        } else if error.downcast_ref().is_some_and(no_mapping) {
            let message = "too many suspended computations: the engine's limit is about 32,000 stacks";
            Self::new(ErrorKind::TooManyStacks, message)
        } else {
            Self::new(ErrorKind::Trap, error.root_cause().to_string())
        };
        let frames = error.downcast_ref::<WasmBacktrace>().map_or(&[][..], WasmBacktrace::frames);
        named.backtrace = frames.iter().filter_map(|frame| frame.func_name()).map(str::to_owned).collect();
        // The dump is the only way to the memory of a component.
        let instances = error.downcast_ref::<WasmCoreDump>().map_or(&[][..], WasmCoreDump::instances);
        let memories =
            Vec::from_iter(instances.iter().filter_map(|it| Some((it, it.get_memory(&mut store, "memory")?))));
        let store = store.as_context();
        named.frames = lines.frames(frames, |frame: &FrameInfo| {
            let (_, memory) =
                memories.iter().find(|(instance, _)| Module::same(instance.module(&store), frame.module()))?;
            Some(memory.data(&store))
        });
        named
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

pub fn broken_convention() -> Error {
    Error::new(ErrorKind::Invalid, "the module does not follow Segue's calling convention")
}
