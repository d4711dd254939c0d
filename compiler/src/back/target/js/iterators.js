// Exported generators. Each is a call that is suspended at every item: library/internal/iterators.sg is the other side.

import { Call, SUSPENDED, signalOption, stepCall } from "./call.js";
import { readAt, unitType } from "./codec.js";
import { ignore } from "./error.js";
import { packArguments } from "./session.js";
/** @import { Type } from "./codec.js" */
/** @import { Export, Packed, Session } from "./session.js" */

/** @type {(name: string, params: Type[], args: unknown[]) => Packed} Nothing runs before the first item is asked for. */
function packForLater(name, params, args) {
  const [message, ...scalars] = packArguments(name, params, args);
  return [message.slice(), ...scalars];
}

/** @type {Export} */
export const iteratorExport = (current, name, params, items) => (...args) =>
  iterateCall(current, name, packForLater(name, params, args), items);

/** @type {(current: () => Session, name: string, packed: Packed, items: Type) => Generator<unknown>} */
function* iterateCall(current, name, packed, items) {
  const [session, call] = [current(), { ticket: 0, item: 0, wantsItems: true }];
  try {
    let address = stepCall(session, call, name, packed);
    while (address === SUSPENDED) {
      yield readAt(session, call.item, items);
      address = stepCall(session, call);
    }
  } finally {
    call.wantsItems = false;
    if (call.item) stepCall(session, call);
  }
}

/** @type {Export} */
export const asyncIteratorExport = (current, name, params, items) => (...args) =>
  iterateWaitingCall(current, name, packForLater(name, params, args), items, signalOption(name, args[params.length]));

/** @type {(current: () => Session, name: string, packed: Packed, items: Type, signal?: AbortSignal) => AsyncGenerator<unknown>} */
async function* iterateWaitingCall(current, name, packed, items, signal) {
  const call = new Call(current(), signal, unitType, items);
  /** @type {Promise<unknown> | undefined} */
  let closing;
  const close = () => {
    call.wantsItems = false;
    return (closing ??= call.hasEnded ? undefined : call.advance());
  };
  // Between two items nothing else would run its `defer`s. A failure in them is for the next `next` to tell.
  const onAbort = () => queueMicrotask(() => void close()?.catch(ignore));
  try {
    for (let step = await call.advance(name, packed); !step.done; step = await call.advance()) {
      signal?.throwIfAborted();
      signal?.addEventListener("abort", onAbort);
      yield step.value;
      signal?.removeEventListener("abort", onAbort);
      signal?.throwIfAborted();
    }
  } finally {
    signal?.removeEventListener("abort", onAbort);
    await close();
  }
}
