//! The natives of `internal/system`, `disk` and `descriptors`, which reach the [`Host`](crate::core::machine::Host).

use std::time::Duration;

use super::{Call, Table};
use crate::core::machine::buffer::Buffer;
use crate::core::machine::value::Value;
use crate::core::machine::{Clock, Errno, FileRequest, OpenFileRequest, Stop, Stream};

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
    ("descriptors.rename", |call| {
        let to = call.text(1);
        Ok(error_number(&file(call, FileRequest::Rename { to: &to })))
    }),
    ("descriptors.inspect", |call| {
        let outcome = file(call, FileRequest::Inspect);
        let [kind, size, modified] = words(outcome.as_deref().unwrap_or_default());
        Ok(Value::tuple(vec![error_number(&outcome), Value::Bool(kind == 1), Value::Int(size), Value::Int(modified)]))
    }),
    ("descriptors.open", |call| {
        let outcome = file(call, FileRequest::Open { is_new: call.args[1].bool() });
        Ok(Value::Int(outcome.map_or_else(|error| -i64::from(error), |answer| words::<1>(&answer)[0])))
    }),
    ("descriptors.read_at", |call| Ok(with_contents(open_file(call, OpenFileRequest::ReadAt(call.int(1) as u64))))),
    ("descriptors.write_more", |call| {
        let bytes = call.bytes(1);
        Ok(error_number(&open_file(call, OpenFileRequest::WriteMore(&bytes))))
    }),
    ("descriptors.sync", |call| Ok(error_number(&open_file(call, OpenFileRequest::Sync)))),
    ("descriptors.close", |call| {
        _ = open_file(call, OpenFileRequest::Close);
        Ok(Value::Unit)
    }),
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

fn open_file(call: &mut Call, request: OpenFileRequest) -> Result<Vec<u8>, Errno> {
    call.host.file("", FileRequest::OnOpen(call.int(0), request))
}

/// Any that the answer lacks are 0.
fn words<const N: usize>(answer: &[u8]) -> [i64; N] {
    std::array::from_fn(|index| answer.as_chunks().0.get(index).map_or(0, |&word| i64::from_le_bytes(word)))
}

fn error_number<'p>(outcome: &Result<Vec<u8>, Errno>) -> Value<'p> {
    Value::Int(outcome.as_ref().err().map_or(0, |&error| error.into()))
}

fn with_contents<'p>(outcome: Result<Vec<u8>, Errno>) -> Value<'p> {
    Value::tuple(vec![error_number(&outcome), Value::Bytes(Buffer::new(outcome.unwrap_or_default()))])
}
