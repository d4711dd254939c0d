//! Tests of the `segue` binary as people use it.

mod backtraces;
mod baseline;
mod bench;
#[cfg(unix)]
mod cache;
mod commands;
mod components;
mod counts;
mod debug;
mod disk;
mod doc;
mod dumps;
mod editor;
mod embedding;
mod errors;
mod examples;
mod explain;
mod failures;
mod files;
mod finished_modules;
mod fixes;
mod fmt;
mod frank;
#[cfg(unix)]
mod git_packages;
mod harness;
mod host_effects;
mod library;
mod lsp;
mod lsp_package;
mod outgoing;
mod packages;
mod plugs;
mod repl;
mod saved_files;
mod serve;
mod serve_streams;
mod serve_watch;
mod server;
mod size_command;
mod sizes;
mod stacks;
#[cfg(unix)]
mod streams;
mod tasks;
mod test_command;
mod upstream;
mod warnings;
mod worlds;
