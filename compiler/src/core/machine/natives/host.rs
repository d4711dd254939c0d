//! The natives of `internal/system` and `internal/disk`, which reach the [`Host`](crate::core::machine::Host).

use std::time::Duration;

use super::{Call, Table};
use crate::core::machine::buffer::Buffer;
use crate::core::machine::value::Value;
use crate::core::machine::{Clock, Errno, FileRequest, Stop, Stream};

pub const NATIVES: Table = &[
    ("system.write_output", |call| write(call, Stream::Output)),
    ("system.write_error", |call| write(call, Stream::Error)),
    // Any buffer is the host's.
    ("system.flush", |_| Ok(Value::Unit)),
    ("system.exit", |call| Err(Stop::Exit(call.int(0) as i32))),
    ("system.abort", |call| Err(Stop::Failure { message: call.text(0), place: call.text(1) })),
    ("system.read_line", |call| Ok(Value::Bytes(Buffer::new(call.host.read_line()?)))),
    ("system.poll_line", |call| {
        Ok(Value::Bool(call.host.poll_line(u64::try_from(call.int(0)).ok().map(Duration::from_nanos))))
    }),
    ("system.arguments", |call| Ok(zero_ended(std::iter::once(String::new()).chain(call.host.arguments())))),
    ("system.environment", |call| {
        Ok(zero_ended(call.host.variables().into_iter().map(|(name, value)| format!("{name}={value}"))))
    }),
    ("system.time", |call| {
        let clock = if call.int(0) == 0 { Clock::Wall } else { Clock::Monotonic };
        Ok(Value::Int(call.host.time(clock).as_nanos() as i64))
    }),
    ("system.sleep", |call| {
        call.host.sleep(Duration::from_nanos(call.int(0) as u64));
        Ok(Value::Unit)
    }),
    ("system.random_bits", |call| Ok(Value::Int(call.host.random_bits() as i64))),
    ("disk.read", |call| Ok(with_contents(file(call, FileRequest::Read)))),
    ("disk.list", |call| Ok(with_contents(file(call, FileRequest::List)))),
    ("disk.write", |call| {
        let (bytes, append) = (call.bytes(1), call.args[2].bool());
        Ok(error_number(&file(call, FileRequest::Write { bytes: &bytes, append })))
    }),
    ("disk.make_folder", |call| Ok(error_number(&file(call, FileRequest::MakeFolder)))),
    ("disk.remove", |call| Ok(error_number(&file(call, FileRequest::Remove)))),
];

fn write<'p>(call: &mut Call<'_, 'p>, stream: Stream) -> Result<Value<'p>, Stop> {
    call.host.write(stream, &call.bytes(0)).map(|()| Value::Unit)
}

fn zero_ended<'p>(strings: impl Iterator<Item = String>) -> Value<'p> {
    Value::Bytes(Buffer::new(strings.map(|string| string + "\0").collect::<String>()))
}

fn file(call: &mut Call, request: FileRequest) -> Result<Vec<u8>, Errno> {
    call.host.file(&call.text(0), request)
}

fn error_number<'p>(outcome: &Result<Vec<u8>, Errno>) -> Value<'p> {
    Value::Int(outcome.as_ref().err().map_or(0, |&error| error.into()))
}

fn with_contents<'p>(outcome: Result<Vec<u8>, Errno>) -> Value<'p> {
    Value::tuple(vec![error_number(&outcome), Value::Bytes(Buffer::new(outcome.unwrap_or_default()))])
}
