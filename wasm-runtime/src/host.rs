//! What an embedder grants to an instance.

use std::collections::HashMap;
use std::path::PathBuf;
use std::pin::Pin;

use wasmtime_wasi::runtime::with_ambient_tokio_runtime;

use crate::destination::Destination;
use crate::profile::Profile;
use crate::value::Value;

pub(crate) type Answer = Result<Value, String>;

pub(crate) enum Reply {
    Now(Answer),
    Later(Pin<Box<dyn Future<Output = Answer> + Send>>),
}

type HostFunction = Box<dyn FnMut(Vec<Value>) -> Reply + Send>;

/// The arguments, variables, folders, servers, streams and `extern` effects that an instance gets.
///
/// A new host grants the clock, random numbers and this process's standard streams, and nothing else.
#[derive(Default)]
#[must_use]
pub struct Host {
    pub(crate) args: Vec<String>,
    pub(crate) variables: Vec<(String, String)>,
    pub(crate) folders: Vec<(PathBuf, String)>,
    pub(crate) destinations: Vec<Destination>,
    pub(crate) input: Option<Vec<u8>>,
    pub(crate) capture: bool,
    pub(crate) functions: HashMap<(String, String), HostFunction>,
    pub(crate) profile: Option<Profile>,
}

/// What an instance has written, if its host captures output.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Output {
    /// Standard output.
    pub stdout: Vec<u8>,
    /// Standard error.
    pub stderr: Vec<u8>,
}

impl Host {
    /// A host that grants the least.
    pub fn new() -> Self {
        Self::default()
    }

    /// Has the samples go here, if the [`Limits`](crate::Limits) allow any.
    #[doc(hidden)]
    pub fn profile(self, profile: Profile) -> Self {
        Self { profile: Some(profile), ..self }
    }

    /// Adds to what `env.args()` gives. Leave out the program's name.
    pub fn args(mut self, args: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.args.extend(args.into_iter().map(Into::into));
        self
    }

    /// Grants an environment variable.
    pub fn env(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.variables.push((name.into(), value.into()));
        self
    }

    /// Grants reading and writing in the folder at `path`, which the program knows as `name`.
    pub fn dir(mut self, path: impl Into<PathBuf>, name: impl Into<String>) -> Self {
        self.folders.push((path.into(), name.into()));
        self
    }

    /// Grants HTTP and HTTPS requests to a server, as `--allow-host` does.
    ///
    /// ```
    /// let host = segue_wasm_runtime::Host::new().allow_host("api.example.com:443".parse()?);
    /// # Ok::<(), segue_wasm_runtime::Error>(())
    /// ```
    pub fn allow_host(mut self, destination: Destination) -> Self {
        self.destinations.push(destination);
        self
    }

    /// Gives these bytes as standard input.
    pub fn stdin(mut self, bytes: impl Into<Vec<u8>>) -> Self {
        self.input = Some(bytes.into());
        self
    }

    /// Keeps standard output and error for [`Instance::take_output`](crate::Instance::take_output).
    pub fn capture(mut self) -> Self {
        self.capture = true;
        self
    }

    /// Handles one operation of an `extern effect`. The closure gets arguments of the declared types.
    /// An `Err` stops the call that performed the operation. No task of the program runs while the closure does.
    pub fn function(
        mut self,
        effect: &str,
        operation: &str,
        mut function: impl FnMut(&[Value]) -> Result<Value, String> + Send + 'static,
    ) -> Self {
        let reply = move |args: Vec<Value>| Reply::Now(function(&args));
        self.functions.insert((effect.to_owned(), operation.to_owned()), Box::new(reply));
        self
    }

    /// Like [`Host::function`], with an answer that comes later. For an `async` operation only the task that performed
    /// it waits, and the future is dropped if that task is cancelled or the call stops.
    ///
    /// The futures run on Tokio: on the runtime that the calling thread has entered, or else on one of this crate's.
    /// A call still blocks its thread, so from async code make it with `spawn_blocking`.
    pub fn async_function<F>(
        mut self,
        effect: &str,
        operation: &str,
        mut function: impl FnMut(Vec<Value>) -> F + Send + 'static,
    ) -> Self
    where
        F: Future<Output = Result<Value, String>> + Send + 'static,
    {
        let reply = move |args| Reply::Later(Box::pin(with_ambient_tokio_runtime(|| function(args))));
        self.functions.insert((effect.to_owned(), operation.to_owned()), Box::new(reply));
        self
    }
}
