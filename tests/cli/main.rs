//! Tests of the `segue` binary as people use it.

mod commands;
mod harness;
