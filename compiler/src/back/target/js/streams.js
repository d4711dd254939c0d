// The standard streams of a module that uses them.

import { Exit, FAILURE, SegueError, ignore } from "./error.js";
import { encoder } from "./message.js";
import { nodeProcess } from "./module.js";
/** @import { Options } from "./public.js" */
/** @import { Session } from "./session.js" */

export const BAD_DESCRIPTOR = 8;
const IO_ERROR = 29;
/** @type {Record<string, number>} WASI's numbers for Node's errors. A reset connection is as good as a closed pipe. */
const WRITE_ERRORS = { EBADF: BAD_DESCRIPTOR, EDQUOT: 19, EFBIG: 22, ENOSPC: 51, EPIPE: 64, ECONNRESET: 64 };
export const REPORT_PREFIX = "error: ";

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
function textWriter(given, stream, log) {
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
  #isTerminal;

  /** @param {Options} options */
  constructor(options) {
    this.#stdout = textWriter(options.stdout, nodeProcess?.stdout, console.log);
    this.#stderr = textWriter(options.stderr, nodeProcess?.stderr, console.error);
    this.#isTerminal = !options.stdout && Boolean(nodeProcess?.stdout?.isTTY);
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

  /** @type {(start: () => Session) => () => Session} Gives each new session these streams. */
  attached(start) {
    return () => {
      const session = start();
      session.streams = this;
      if (this.#isTerminal) session.wasm["segue:by_line"]?.();
      return session;
    };
  }

  release() {
    const text = this.#report;
    if (!text) return;
    this.#report = "";
    this.#stderr(text);
  }

  /** @param {number} status */
  exit(status) {
    if (status !== FAILURE || !this.#report) return new Exit(`the program exited with status ${status}`, { status });
    const message = this.#report.slice(REPORT_PREFIX.length).trimEnd();
    this.#report = "";
    return new SegueError(message);
  }
}
