//! Serves a component over HTTP.
//!
//! `server` takes connections and reads requests. Each request then has a task, its `exchange`, which holds it to its
//! limits while the `handler` runs an instance and the `relay` hands the response to the `connection`.

mod connection;
mod exchange;
mod handler;
mod pool;
mod relay;
mod server;
mod service;
mod target;

pub use service::Service;
