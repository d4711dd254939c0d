// One HTTP exchange that a module knows by a number: a body that comes in, and one that goes out.

import { ignore } from "./error.js";
import { isWorker } from "./headers.js";
/** @import { Fields } from "./headers.js" */

/** @typedef {{ err: [kind: number, message: string] }} Failure The kind is the number of an `http.Error`. */

export const INVALID = 0;
export const DENIED = 1;
export const UNREACHABLE = 2;
export const BROKEN = 3;

/** @type {Map<number, Transfer>} */
export const transfers = new Map();
let lastTransfer = 0;

/** @type {(error: any) => any} Node's own errors say little, and have the reason as their cause. */
export const rootCause = (error) => (error?.cause instanceof Error ? rootCause(error.cause) : (error?.errors?.[0] ?? error));

/** @type {(kind: number, what: string, error: unknown) => Failure} */
export const transferFailure = (kind, what, error) => ({ err: [kind, `${what}: ${rootCause(error)?.message ?? error}`] });

const END_OF_BODY = { ok: new Uint8Array() };

/**
 * Each chunk costs a turn of the module, and a Worker's are 4 kB unless it is given room for more. A chunk is good
 * until the next is read.
 * @type {(body: ReadableStream<Uint8Array>) => Pick<ReadableStreamDefaultReader<Uint8Array>, "read" | "cancel">}
 */
function chunkReader(body) {
  let reader;
  try {
    reader = isWorker && body.getReader({ mode: "byob" });
  } catch {
    // A script has made the stream.
  }
  if (!reader) return body.getReader();
  let room = new ArrayBuffer(65536);
  return {
    cancel: () => reader.cancel(),
    async read() {
      const result = await reader.read(new Uint8Array(room));
      room = result.value?.buffer ?? room;
      return result;
    },
  };
}

export class Transfer {
  number = ++lastTransfer;
  /** @type {[string, string, Fields] | undefined} Of the request that a service has been given. */
  head;
  /** @type {((status: number, fields: Fields, body: Uint8Array<ArrayBuffer> | null) => void) | undefined} */
  reply;
  /** @type {{ ok: [number, Fields] } | Failure | undefined} Of the request that the module has sent. */
  response;
  onClose = ignore;
  /** @type {Set<() => void>} */
  #waiters = new Set();
  #isClosed = false;

  /** @type {(() => Promise<void>) | undefined} Reads a chunk, if there is a body and no read is under way. */
  #pull;
  /** @type {ReturnType<typeof chunkReader> | undefined} */
  #reader;
  /** @type {{ ok: Uint8Array } | Failure | undefined} */
  #chunk;

  /** @type {ReadableStreamDefaultController<Uint8Array> | undefined} While the outgoing body takes more. */
  #outgoing;
  #isBrokenOff = false;

  constructor() {
    transfers.set(this.number, this);
  }

  #notify() {
    for (const check of this.#waiters) check();
  }

  /** @type {(event: number, signal: AbortSignal) => Promise<void>} The events are a response, a chunk, and room for one. */
  wait(event, signal) {
    return new Promise((done) => {
      const check = () => {
        if (event === 1 && !this.#chunk) void this.#pull?.();
        const hasRoom = (this.#outgoing?.desiredSize ?? 1) > 0;
        if (!this.#isClosed && ![this.response, this.#chunk, hasRoom][event]) return;
        this.#waiters.delete(check);
        done();
      };
      this.#waiters.add(check);
      signal.addEventListener("abort", () => this.#waiters.delete(check));
      check();
    });
  }

  /** @type {(response: { ok: [number, Fields] } | Failure) => void} The first counts. */
  answer(response) {
    this.response ??= response;
    if ("err" in this.response) {
      this.#chunk = this.response;
      this.stopSending();
    }
    this.#notify();
  }

  /** @type {(body: ReadableStream<Uint8Array> | null, whose: string) => void} It is read only as the module asks. */
  receive(body, whose) {
    if (!body) this.#chunk = END_OF_BODY;
    if (!body || this.#isClosed) return void body?.cancel().catch(ignore);
    const pull = async () => {
      this.#pull = undefined;
      try {
        // The stream's source may be the user's code, which must not run inside the module.
        await undefined;
        const { done, value } = await (this.#reader ??= chunkReader(body)).read();
        if (done) this.#chunk = END_OF_BODY;
        else if (!(value instanceof Uint8Array)) throw new TypeError("a chunk is not a Uint8Array");
        else if (value.length > 0) this.#chunk = { ok: value };
      } catch (error) {
        this.#chunk = transferFailure(BROKEN, `the body of ${whose} broke off`, error);
      }
      if (!this.#isClosed) this.#pull = pull;
      this.#notify();
    };
    this.#pull = pull;
  }

  /** The end and a failure stay. */
  read() {
    const chunk = this.#chunk;
    if (!chunk) void this.#pull?.();
    else if (chunk !== END_OF_BODY && "ok" in chunk) this.#chunk = undefined;
    return chunk;
  }

  /** @type {(headers: Headers, onCancel?: () => void) => ReadableStream<Uint8Array>} Gives the outgoing body. */
  send(headers, onCancel) {
    const body = new ReadableStream({
      start: (controller) => void (this.#outgoing = controller),
      pull: (controller) => (this.#isBrokenOff ? controller.error(new Error("the body was broken off")) : this.#notify()),
      cancel: () => {
        const wasOpen = this.#outgoing;
        this.#outgoing = undefined;
        this.#notify();
        if (wasOpen) onCancel?.();
      },
    });
    // A Worker sends no `content-length` with any other stream.
    const [Fixed, length] = [/** @type {any} */ (globalThis).FixedLengthStream, headers.get("content-length")];
    return Fixed && length ? body.pipeThrough(new Fixed(BigInt(length))) : body;
  }

  /** @param {Uint8Array} chunk */
  write(chunk) {
    if (chunk.length > 0) this.#outgoing?.enqueue(chunk);
    return this.#outgoing !== undefined;
  }

  finish() {
    this.#outgoing?.close();
    this.#outgoing = undefined;
    this.#notify();
  }

  /** Breaks the outgoing body off, after what has been written. */
  stopSending() {
    const outgoing = this.#outgoing;
    this.#outgoing = undefined;
    this.#isBrokenOff ||= outgoing !== undefined;
    if (outgoing?.desiredSize) outgoing.error(new Error("the body was broken off"));
    this.#notify();
  }

  close() {
    if (!transfers.delete(this.number)) return;
    this.#isClosed = true;
    this.#pull = undefined;
    this.stopSending();
    this.onClose();
    queueMicrotask(() => void this.#reader?.cancel().catch(ignore));
  }
}
