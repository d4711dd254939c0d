// As much of WASI preview 1 as the host effects use. No folder is granted.
//
// Each call is declared by its own name, and the loader has it if the module imports it. A result of `undefined`
// becomes 0, which is success.

import { SegueError } from "./error.js";
import { copyIn, decoder, encoder, openMessage, readCount, reading } from "./message.js";
import { BAD_DESCRIPTOR, REPORT_PREFIX } from "./streams.js";
/** @import { Options } from "./public.js" */
/** @import { Session } from "./session.js" */
/** @import { Streams } from "./streams.js" */

/** @typedef {(session: Session & { streams: Streams }, options: Options) => (...values: any[]) => number | void} SystemCall */

const NOT_SUPPORTED = 58;

/** @type {(calls: Record<string | symbol, Function>) => object} Another build of the module may import more. */
export const orNotSupported = (calls) => new Proxy(calls, { get: (_, name) => calls[name] ?? (() => NOT_SUPPORTED) });

/** @type {(session: Session, address: number) => DataView} */
const viewAt = (session, address) => new DataView(session.wasm.memory.buffer, address >>> 0);

/** @type {(session: Session, vector: number, size: number) => Uint8Array} Notes that all of it is taken. */
function takeVector(session, vector, size) {
  openMessage(session, vector);
  const bytes = new Uint8Array(reading.buffer, readCount(), readCount());
  reading.setUint32(size, bytes.length, true);
  return bytes;
}

/** @type {(session: Session) => Record<string, Function>} For a module that writes nothing but a run-time error. */
export function reportOnly(session) {
  let report = "";
  return {
    /** @type {(descriptor: number, vector: number, count: number, written: number) => void} */
    fd_write(_descriptor, vector, _count, written) {
      report += decoder.decode(takeVector(session, vector, written));
    },
    proc_exit() {
      const message = report.slice(REPORT_PREFIX.length).trimEnd();
      report = "";
      throw new SegueError(message);
    },
  };
}

/** @type {(session: Session, streams: Streams) => Record<string, Function>} A module passes one vector at a time. */
export function withStreams(session, streams) {
  return {
    /** @type {(descriptor: number, vector: number, count: number, written: number) => number} */
    fd_write: (descriptor, vector, _count, written) => streams.write(descriptor, takeVector(session, vector, written)),
    /** @param {number} status */
    proc_exit(status) {
      throw streams.exit(status);
    },
  };
}

/** @type {SystemCall} */
export const fd_read = (session) => (_descriptor, vector, _count, read) => {
  const [room, { streams }] = [takeVector(session, vector, read), session];
  const next = streams.input.subarray(0, room.length);
  streams.input = streams.input.subarray(next.length);
  room.set(next);
  viewAt(session, read).setUint32(0, next.length, true);
};

/** @type {(options: Options) => Uint8Array[]} */
const argumentStrings = ({ args }) => ["main", ...(args ?? [])].map((text) => encoder.encode(`${text}\0`));

/** @type {(options: Options) => Uint8Array[]} */
const variableStrings = ({ env }) => Object.entries(env ?? {}).map((pair) => encoder.encode(`${pair.join("=")}\0`));

/** @type {(session: Session, strings: Uint8Array[]) => (count: number, size: number) => void} */
const measureStrings = (session, strings) => (count, size) => {
  viewAt(session, count).setUint32(0, strings.length, true);
  viewAt(session, size).setUint32(0, strings.reduce((sum, item) => sum + item.length, 0), true);
};

/** @type {(session: Session, strings: Uint8Array[]) => (addresses: number, next: number) => void} */
const giveStrings = (session, strings) => (addresses, next) => {
  strings.forEach((item, index) => {
    viewAt(session, addresses).setUint32(4 * index, next, true);
    copyIn(session, item, next);
    next += item.length;
  });
};

/** @type {SystemCall} */
export const args_sizes_get = (session, options) => measureStrings(session, argumentStrings(options));

/** @type {SystemCall} */
export const args_get = (session, options) => giveStrings(session, argumentStrings(options));

/** @type {SystemCall} */
export const environ_sizes_get = (session, options) => measureStrings(session, variableStrings(options));

/** @type {SystemCall} */
export const environ_get = (session, options) => giveStrings(session, variableStrings(options));

/** @type {SystemCall} */
export const fd_prestat_get = () => () => BAD_DESCRIPTOR;

/** @type {SystemCall} */
export const clock_time_get = (session) => (clock, _precision, time) => {
  const nanoseconds = clock === 0 ? BigInt(Date.now()) * 1000000n : BigInt(Math.round(performance.now() * 1e6));
  viewAt(session, time).setBigUint64(0, nanoseconds, true);
};

/** @type {SystemCall} */
export const poll_oneoff = (session) => (subscription) => {
  const milliseconds = Number(viewAt(session, subscription).getBigUint64(24, true)) / 1e6;
  try {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
  } catch {
    // Pages and Workers may not block.
    return NOT_SUPPORTED;
  }
};

/** @type {SystemCall} */
export const random_get = (session) => (address, size) => {
  crypto.getRandomValues(new Uint8Array(session.wasm.memory.buffer, address >>> 0, size));
};
