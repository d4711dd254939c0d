//! Tests of the `segue` binary as people use it.

mod commands;
mod embedding;
mod failures;
mod harness;
mod library;
mod serve;
mod test_command;
