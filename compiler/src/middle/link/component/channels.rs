//! Streams and futures. `internal/streams` reads and writes them, given the imports and the code for one item.

use wit_bindgen_core::abi;
use wit_parser::{FutureIntrinsic, LiftLowerAbi, ManglingAndAbi, StreamIntrinsic, TypeDefKind, TypeId, WasmImport};

use super::convert::Converter;
use super::side::ImportName;
use crate::abi::Support;
use crate::core::{Atom, Prim, Type};
use crate::front::wit::is_byte;

#[derive(Clone, Copy)]
enum Intrinsic {
    New,
    Transfer(End),
    Cancel(End),
    Drop(End),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    Readable,
    Writable,
}

#[derive(Clone, Copy)]
struct Channel {
    ty: TypeId,
    is_stream: bool,
    item: Option<wit_parser::Type>,
}

impl Converter<'_, '_> {
    fn channel(&self, ty: TypeId) -> Channel {
        match self.site.side.resolve.types[ty].kind {
            TypeDefKind::Stream(item) => Channel { ty, is_stream: true, item },
            TypeDefKind::Future(item) => Channel { ty, is_stream: false, item },
            _ => unreachable!("it is a stream or a future"),
        }
    }

    fn is_of_bytes(&self, channel: Channel) -> bool {
        channel.is_stream && channel.item.is_some_and(|item| is_byte(&self.site.side.resolve, item))
    }

    /// The type of an item, and its size.
    fn item(&self, channel: Channel) -> (Type, Atom) {
        let (ty, size) = channel.item.map_or((Type::UNIT, 0), |item| (self.type_of(item), self.site.side.size(&item)));
        (ty, Atom::int(size))
    }

    fn import(&self, channel: Channel, intrinsic: Intrinsic) -> ImportName {
        use {FutureIntrinsic as F, StreamIntrinsic as S};
        let (of_stream, of_future) = match intrinsic {
            Intrinsic::New => (S::New, F::New),
            Intrinsic::Transfer(End::Readable) => (S::Read, F::Read),
            Intrinsic::Transfer(End::Writable) => (S::Write, F::Write),
            Intrinsic::Cancel(End::Readable) => (S::CancelRead, F::CancelRead),
            Intrinsic::Cancel(End::Writable) => (S::CancelWrite, F::CancelWrite),
            Intrinsic::Drop(End::Readable) => (S::DropReadable, F::DropReadable),
            Intrinsic::Drop(End::Writable) => (S::DropWritable, F::DropWritable),
        };
        let (interface, func, exported) = (self.site.interface, self.site.function, self.site.is_export);
        let (ty, async_) = (Some(channel.ty), matches!(intrinsic, Intrinsic::Transfer(_)));
        let import = match channel.is_stream {
            true => WasmImport::StreamIntrinsic { interface, func, ty, intrinsic: of_stream, exported, async_ },
            false => WasmImport::FutureIntrinsic { interface, func, ty, intrinsic: of_future, exported, async_ },
        };
        self.site.side.resolve.wasm_import_name(ManglingAndAbi::Legacy(LiftLowerAbi::Sync), import)
    }

    fn cell(&mut self, channel: Channel, end: End, number: Atom) -> Atom {
        let kind = self.kind(self.import(channel, Intrinsic::Drop(end)));
        self.support(Support::OwnHandle, &[], [kind, number])
    }

    fn end(&mut self, channel: Channel, end: End, number: Atom) -> Atom {
        let cell = self.cell(channel, end, number);
        let (transfer, cancel) =
            (self.import(channel, Intrinsic::Transfer(end)), self.import(channel, Intrinsic::Cancel(end)));
        self.linker.state.wrapping.allocating.insert(transfer.clone());
        let transfer = self.lambda(&[Type::WORD; 3], Type::WORD, |this, params| {
            let args = Atom::all(&params[..if channel.is_stream { 3 } else { 2 }]);
            this.linker.call_intrinsic(this.code, &transfer, &args, Type::WORD)
        });
        let cancel = self.lambda(&[Type::WORD], Type::WORD, |this, params| {
            this.linker.call_intrinsic(this.code, &cancel, &Atom::all(params), Type::WORD)
        });
        self.support(Support::NewEnd, &[], [cell, transfer, cancel])
    }

    pub fn lift_channel(&mut self, ty: TypeId, number: Atom) -> Atom {
        let (channel, resolve) = (self.channel(ty), &self.site.side.resolve);
        let end = self.end(channel, End::Readable, number);
        if self.is_of_bytes(channel) {
            return self.support(Support::ReadByteStream, &[], [end]);
        }
        let (item, size) = self.item(channel);
        let lift = self.lambda(&[Type::INT], item, |this, address| {
            channel.item.map_or(Atom::UNIT, |item| abi::lift_from_memory(resolve, this, address[0].into(), &item))
        });
        self.support(
            if channel.is_stream { Support::ReadStream } else { Support::ReadFuture },
            &[item],
            [end, size, lift],
        )
    }

    pub fn lower_channel(&mut self, ty: TypeId, source: Atom) -> Atom {
        let (channel, resolve) = (self.channel(ty), &self.site.side.resolve);
        if !self.may_write {
            let message =
                format!("`{}` must be an `async func` to give a stream or a future", self.site.function.item_name());
            self.support(Support::Fail, &[], [Atom::string(&message), Atom::string("")]);
            return Atom::int(0);
        }
        self.uses.writes = true;
        let ends = self.linker.call_intrinsic(self.code, &self.import(channel, Intrinsic::New), &[], Type::INT);
        let writable = self.int(Prim::UnsignedShiftRight, ends.clone(), Atom::int(32));
        let end = self.end(channel, End::Writable, writable);
        if self.is_of_bytes(channel) {
            self.support(Support::WriteByteStream, &[], [end, source]);
        } else {
            let (item, size) = self.item(channel);
            let lower = self.lambda(&[item, Type::INT], Type::UNIT, |this, params| {
                channel
                    .item
                    .inspect(|item| abi::lower_to_memory(resolve, this, params[1].into(), params[0].into(), item));
                Atom::UNIT
            });
            let write = if channel.is_stream { Support::WriteStream } else { Support::WriteFuture };
            self.support(write, &[item], [end, size, lower, source]);
        }
        let readable = self.int(Prim::BitAnd, ends, Atom::int(u32::MAX.into()));
        let cell = self.cell(channel, End::Readable, readable);
        self.give(cell)
    }
}
