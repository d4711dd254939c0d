//! The effects that a host handles.

use super::support::Support;

macro_rules! host_effects {
    ($($name:ident in $module:literal by $handler:ident, over_http: $over_http:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum HostEffect { $($name,)* }

        impl HostEffect {
            pub const ALL: &[HostEffect] = &[$(HostEffect::$name),*];

            pub fn name(self) -> &'static str {
                match self { $(HostEffect::$name => stringify!($name),)* }
            }

            /// The module that declares it.
            pub fn module(self) -> &'static str {
                match self { $(HostEffect::$name => $module,)* }
            }

            /// The function that runs a body under its handler.
            pub fn handler(self) -> Support {
                match self { $(HostEffect::$name => Support::$handler,)* }
            }

            /// Whether the host of a service has the means for it.
            pub fn is_offered_over_http(self) -> bool {
                match self { $(HostEffect::$name => $over_http,)* }
            }
        }
    };
}

host_effects! {
    Console in "prelude" by HostConsole, over_http: true;
    Env in "std/env" by HostEnv, over_http: true;
    Files in "std/files" by HostFiles, over_http: false;
    Disk in "std/files" by HostDisk, over_http: false;
    Clock in "std/clock" by HostClock, over_http: true;
    Random in "std/random" by HostRandom, over_http: true;
    Wait in "internal/wait" by HostWait, over_http: true;
    Client in "std/http" by HostClient, over_http: true;
    Connect in "internal/exchanges" by HostConnect, over_http: true;
}
