// As much of WASI preview 1 as the host effects use. No folder is granted.

import { encoder } from "./codec.js";
import { Exit, FAILURE, SegueError } from "./error.js";

/** @typedef {import("./public.js").Options} Options */

const BAD_DESCRIPTOR = 8;
export const NOT_SUPPORTED = 58;
const IO_ERROR = 29;
/** @type {Record<string, number>} WASI's numbers for Node's errors. A reset connection is as good as a closed pipe. */
const WRITE_ERRORS = { EBADF: BAD_DESCRIPTOR, EDQUOT: 19, EFBIG: 22, ENOSPC: 51, EPIPE: 64, ECONNRESET: 64 };
const REPORT_PREFIX = "error: ";

/** Node's `process`, where there is one. */
export const nodeProcess = /** @type {any} */ (globalThis).process;

const ignore = () => {};

/**
 * A module never gives the event loop a turn to write in, so Node would queue all that a full pipe has no room for,
 * and tell of a closed one only afterwards. A stream that blocks has its error at once.
 * @type {(stream: any, text: string) => number} Gives WASI's number for the error, or 0.
 */
function writeToNode(stream, text) {
  stream["_handle"]?.setBlocking?.(true);
  stream.write(text);
  if (!stream.errored) return 0;
  if (!stream.listeners("error").includes(ignore)) stream.once("error", ignore);
  return WRITE_ERRORS[stream.errored.code] ?? IO_ERROR;
}

/** @type {(given: Options["stdout"], stream: any, log: (line: string) => void) => (text: string) => number} */
function writer(given, stream, log) {
  if (!given && stream) return (text) => writeToNode(stream, text);
  return (text) => {
    if (given) given(text);
    else log(text.replace(/\n$/, ""));
    return 0;
  };
}

/** The standard streams, which outlive an instance. */
export class Streams {
  /** What may be the report of a run-time error. It is held back until that is known. */
  #report = "";
  #decoders = [1, 2].map(() => new TextDecoder("utf-8", { ignoreBOM: true }));
  #stdout;
  #stderr;

  /** @param {Options} options */
  constructor(options) {
    this.#stdout = writer(options.stdout, nodeProcess?.stdout, console.log);
    this.#stderr = writer(options.stderr, nodeProcess?.stderr, console.error);
    this.isTerminal = !options.stdout && Boolean(nodeProcess?.stdout?.isTTY);
    this.input = encoder.encode(options.stdin);
  }

  /** @type {(descriptor: number, bytes: Uint8Array) => number} Gives WASI's number for the error, or 0. */
  write(descriptor, bytes) {
    const text = this.#decoders[descriptor - 1].decode(bytes, { stream: true });
    const begins = descriptor === 2 && text.startsWith(REPORT_PREFIX);
    if (descriptor === 1 || begins) this.release();
    if (!begins && !this.#report) return descriptor === 1 ? this.#stdout(text) : this.#stderr(text);
    this.#report += text;
    return 0;
  }

  release() {
    const text = this.#report;
    this.#report = "";
    if (text) this.#stderr(text);
  }

  /** @param {number} status */
  exit(status) {
    if (status !== FAILURE || !this.#report) return new Exit(`the program exited with status ${status}`, { status });
    const message = this.#report.slice(REPORT_PREFIX.length).trimEnd();
    this.#report = "";
    return new SegueError(message);
  }
}

/** @type {(memory: () => WebAssembly.Memory, streams: Streams, options: Options) => Record<string, Function>} */
export function wasi(memory, streams, options) {
  /** @type {(address: number, size: number) => Uint8Array<ArrayBuffer>} */
  const bytes = (address, size) => new Uint8Array(memory().buffer, address >>> 0, size >>> 0);
  /** @type {(address: number) => DataView} */
  const at = (address) => new DataView(memory().buffer, address >>> 0);
  /** @type {(vector: number) => Uint8Array} A module passes one vector at a time. */
  const contents = (vector) => bytes(at(vector).getUint32(0, true), at(vector).getUint32(4, true));

  /** @type {(prefix: string, strings: string[]) => Record<string, (first: number, second: number) => void>} */
  function stringCalls(prefix, strings) {
    const encoded = strings.map((text) => encoder.encode(`${text}\0`));
    const total = encoded.reduce((sum, item) => sum + item.length, 0);
    return {
      [`${prefix}_sizes_get`](count, size) {
        at(count).setUint32(0, encoded.length, true);
        at(size).setUint32(0, total, true);
      },
      [`${prefix}_get`](addresses, next) {
        encoded.forEach((item, index) => {
          at(addresses).setUint32(4 * index, next, true);
          bytes(next, item.length).set(item);
          next += item.length;
        });
      },
    };
  }

  // A result of `undefined` becomes 0, which is success.
  const variables = Object.entries(options.env ?? {}).map((pair) => pair.join("="));
  return {
    ...stringCalls("args", ["main", ...(options.args ?? [])]),
    ...stringCalls("environ", variables),
    /** @type {(descriptor: number, vector: number, count: number, written: number) => number} */
    fd_write(descriptor, vector, _count, written) {
      at(written).setUint32(0, contents(vector).length, true);
      return streams.write(descriptor, contents(vector));
    },
    /** @type {(descriptor: number, vector: number, count: number, read: number) => void} */
    fd_read(_descriptor, vector, _count, read) {
      const next = streams.input.subarray(0, contents(vector).length);
      streams.input = streams.input.subarray(next.length);
      contents(vector).set(next);
      at(read).setUint32(0, next.length, true);
    },
    fd_prestat_get: () => BAD_DESCRIPTOR,
    /** @type {(clock: number, precision: bigint, time: number) => void} */
    clock_time_get(clock, _precision, time) {
      const nanoseconds = clock === 0 ? BigInt(Date.now()) * 1000000n : BigInt(Math.round(performance.now() * 1e6));
      at(time).setBigUint64(0, nanoseconds, true);
    },
    /** @type {(subscription: number) => number | void} */
    poll_oneoff(subscription) {
      const milliseconds = Number(at(subscription).getBigUint64(24, true)) / 1e6;
      try {
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
      } catch {
        // Pages and Workers may not block.
        return NOT_SUPPORTED;
      }
    },
    /** @type {(address: number, size: number) => void} */
    random_get(address, size) {
      crypto.getRandomValues(bytes(address, size));
    },
    /** @param {number} status */
    proc_exit(status) {
      throw streams.exit(status);
    },
  };
}
