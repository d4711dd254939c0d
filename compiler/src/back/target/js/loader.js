// Loads a module, and makes JavaScript functions of its exports.

import { Call, SIGNALLED } from "./call.js";
import { Reader, Writer, fromScalar, inMessage, isScalar, toScalar } from "./codec.js";
import { Exit, SegueError, hostFailure } from "./error.js";
import { service } from "./http.js";
import { NOT_SUPPORTED, Streams, nodeProcess, wasi } from "./wasi.js";
/** @import { Type } from "./codec.js" */
/** @import { Options } from "./wasi.js" */

/**
 * @typedef {{ name: string, params: Type[], result: Type, suspends: boolean }} Signature
 * @typedef {Record<string, Record<string, (...args: unknown[]) => unknown> | undefined>} Host
 *
 * @typedef {object} Description
 * @property {string} module
 * @property {string | null} switching The module for an engine that has stack switching.
 * @property {boolean} responds
 * @property {Signature[]} exports
 * @property {Record<string, Signature[]>} effects
 */

/** A module with one continuation type, which is valid only where the engine has stack switching. */
const SWITCHING_PROBE = Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0, 1, 6, 2, 0x60, 0, 0, 0x5d, 0);

/** What an export that can be suspended gives in place of the address of its result. */
const [SUSPENDED, ABANDONED] = [0, 1];
const NO_MESSAGE = new Uint8Array();

/** One instance of the module. */
class Session {
  /** Whether a call has stopped half way. Suspended calls still finish here, but no new one starts. */
  retired = false;
  running = false;
  /** @type {Map<number, Call>} Those that can be suspended and have not ended, by their numbers. */
  #calls = new Map();
  #lastNumber = 0;
  /** The number of the one that is running, or last ran. */
  #running = 0;
  /** @type {Uint8Array} The message of a host function's result, until the module collects it. */
  #result = NO_MESSAGE;
  /** @type {Record<string, any>} */
  #exports = {};
  #module;
  #imports;
  #streams;

  /**
   * @param {WebAssembly.Module} module
   * @param {Description} description
   * @param {Host} host
   * @param {Streams} streams
   * @param {Options} options
   */
  constructor(module, description, host, streams, options) {
    const system = wasi(() => this.#exports.memory, streams, options);
    for (const { name } of WebAssembly.Module.imports(module)) system[name] ??= () => NOT_SUPPORTED;
    /** @type {WebAssembly.Imports} */
    const imports = {
      wasi_snapshot_preview1: system,
      segue: this.#support(),
    };
    for (const [effect, operations] of Object.entries(description.effects)) {
      const name = (/** @type {Signature} */ each) => (each.suspends ? `${each.name}:start` : each.name);
      imports[effect] = Object.fromEntries(operations.map((each) => [name(each), this.#operation(host, effect, each)]));
    }
    this.#streams = streams;
    this.#module = module;
    this.#imports = imports;
  }

  /** Chromium refuses this for a module of over 8 MB, with a `RangeError`. */
  startNow() {
    return this.#adopt(new WebAssembly.Instance(this.#module, this.#imports));
  }

  async startLater() {
    return this.#adopt(await WebAssembly.instantiate(this.#module, this.#imports));
  }

  /** @param {WebAssembly.Instance} instance */
  #adopt({ exports }) {
    this.#exports = exports;
    if (this.#streams.isTerminal) this.#exports["segue:by_line"]?.();
    return this;
  }

  get #call() {
    return /** @type {Call} */ (this.#calls.get(this.#running));
  }

  /** @returns {Record<string, (number: number, nanoseconds: bigint) => unknown>} */
  #support() {
    return {
      result: (address) => this.#copy(this.#result, address),
      suspend_call: (ticket, nanoseconds) => Object.assign(this.#call, { ticket, delay: Number(nanoseconds) }),
      call_status: () => this.#call.status,
      this_call: () => this.#running,
      wake_call: (number) => this.#calls.get(number)?.wake(),
      next_answer: () => this.#call.nextAnswer(),
      cancel_request: (id) => this.#call.cancel(id),
      take_answer: (id) => {
        const message = this.#call.takeAnswer(id);
        this.#result = message ?? NO_MESSAGE;
        return message?.length ?? -1;
      },
    };
  }

  /** @type {(message: Uint8Array, address: number) => void} */
  #copy(message, address) {
    new Uint8Array(this.#exports.memory.buffer).set(message, address >>> 0);
  }

  /** @param {Uint8Array} message */
  #send(message) {
    if (message.length > 0) this.#copy(message, this.#exports["segue:message"](message.length));
  }

  /** @type {(host: Host, effect: string, signature: Signature) => (...values: any[]) => unknown} */
  #operation(host, effect, { name: operation, params, result, suspends }) {
    const name = `${effect}.${operation}`;
    return (...values) => {
      const id = suspends ? values.pop() : 0;
      const reader = new Reader(this.#exports.memory, params.some(inMessage) ? values.pop() : 0);
      const args = params.map((type) => (isScalar(type) ? fromScalar(values.shift(), type) : reader.read(type)));
      /** @param {() => AbortSignal} [signal] */
      const ask = (signal) => {
        const handler = host[effect];
        if (!handler || !supplies(handler, operation)) throw new Error("the host does not supply it");
        const signalled = signal && /** @type {any} */ (handler[operation])[SIGNALLED];
        return signal && signalled ? signalled.call(handler, signal(), ...args) : handler[operation](...args);
      };
      if (suspends) return this.#call.start(id, { name, ask: async (signal) => encode(await ask(signal), result) });
      try {
        if (isScalar(result)) return toScalar(ask(), result, "its result");
        this.#result = encode(ask(), result);
        return this.#result.length;
      } catch (cause) {
        throw hostFailure(name, cause);
      }
    };
  }

  /** @type {(message: Uint8Array, name: string, values: unknown[]) => any} */
  #enter(message, name, values) {
    this.running = true;
    try {
      this.#send(message);
      return this.#exports[name](...values);
    } catch (cause) {
      this.retired = true;
      this.#exports["segue:flush"]();
      if (cause instanceof SegueError) throw cause;
      const overflow = cause instanceof Error && /call stack|too much recursion/i.test(cause.message);
      const message = overflow ? "stack overflow: build with `--lowering cps`, which keeps the stack flat" : cause;
      throw new SegueError(String(message), { cause });
    } finally {
      this.running = false;
      this.#streams.release();
    }
  }

  /** @type {(signature: Signature, message: Uint8Array, scalars: unknown[]) => unknown} */
  call({ name, result }, message, scalars) {
    const value = this.#enter(message, name, scalars);
    return isScalar(result) ? fromScalar(value, result) : new Reader(this.#exports.memory, value).read(result);
  }

  /** @type {(signature: Signature, message: Uint8Array, scalars: unknown[], signal?: AbortSignal) => Promise<unknown>} */
  async callAndWait(signature, message, scalars, signal) {
    signal?.throwIfAborted();
    const call = new Call(signal);
    const number = (this.#lastNumber = (this.#lastNumber + 1) | 0);
    this.#calls.set(number, call);
    try {
      this.#running = number;
      let address = this.#enter(message, signature.name, scalars);
      while (address === SUSPENDED) {
        const paused = call.pause(this.#findDeadlock);
        if (paused) await paused;
        this.#running = number;
        address = this.#enter(NO_MESSAGE, "segue:resume", [call.ticket]);
      }
      if (call.failure || address === ABANDONED) throw call.failure ?? signal?.reason;
      return new Reader(this.#exports.memory, address).read(signature.result);
    } finally {
      this.#calls.delete(number);
      call.end();
      if (this.#calls.values().next().value?.isIdle) setTimeout(this.#findDeadlock);
    }
  }

  /** Calls may wait for each other, on a channel in a `const`. */
  #findDeadlock = () => {
    for (const call of this.#calls.values()) if (!call.isIdle) return;
    this.#calls.values().next().value?.giveUp();
  };
}

/** @type {(handler: Record<string, unknown>, name: string) => boolean} What every object inherits does not count. */
function supplies(handler, name) {
  const method = handler[name];
  const isFrom = (/** @type {object} */ root) => Object.getOwnPropertyDescriptor(root, name)?.value === method;
  if (typeof method !== "function" || [Object.prototype, Function.prototype].some(isFrom)) return false;
  return name !== "constructor" || Object.hasOwn(handler, name);
}

/** @type {(value: unknown, type: Type) => Uint8Array<ArrayBuffer>} */
function encode(value, type) {
  const writer = new Writer();
  writer.write(value, type, "its result");
  return writer.message;
}

/** @type {(signature: Signature, args: unknown[]) => [Uint8Array, unknown[]]} Ignores extras, such as `map` gives. */
function pack({ name, params }, args) {
  if (args.length < params.length) {
    throw new TypeError(`wrong number of arguments: \`${name}\` takes ${params.length}, but was given ${args.length}`);
  }
  const writer = new Writer();
  const scalars = [];
  for (const [index, type] of params.entries()) {
    const where = `argument ${index + 1} of \`${name}\``;
    if (isScalar(type)) scalars.push(toScalar(args[index], type, where));
    else writer.write(args[index], type, where);
  }
  return [writer.message, scalars];
}

/** @type {(signature: Signature, args: any[]) => AbortSignal | undefined} The options follow the arguments. */
function signalOf({ name, params }, args) {
  const signal = args[params.length]?.signal ?? undefined;
  if (signal === undefined || signal instanceof AbortSignal) return signal;
  throw new TypeError(`the option \`signal\` of \`${name}\` must be an AbortSignal`);
}

/** @type {(name: string) => Promise<WebAssembly.Module>} */
async function compileBeside(name) {
  const url = new URL(name, import.meta.url);
  if (url.protocol === "file:") return WebAssembly.compile(nodeProcess.getBuiltinModule("node:fs").readFileSync(url));
  const response = await fetch(url);
  if (!response.ok) throw new Error(`cannot load ${url}: status ${response.status}`);
  return WebAssembly.compile(await response.arrayBuffer());
}

/** @type {(description: Description, given: Options["module"]) => Promise<WebAssembly.Module>} */
async function compile({ module, switching }, given) {
  if (given) return given instanceof WebAssembly.Module ? given : WebAssembly.compile(given);
  if (!switching || !WebAssembly.validate(SWITCHING_PROBE)) return compileBeside(module);
  return compileBeside(switching).catch(() => compileBeside(module));
}

/** @type {(main: Function, suspends: boolean) => (options?: unknown) => number | Promise<number>} Gives the exit status. */
function command(main, suspends) {
  /** @param {unknown} error */
  const status = (error) => {
    if (error instanceof Exit) return error.status;
    throw error;
  };
  return (options) => {
    try {
      const result = suspends && typeof options === "object" ? main(options) : main();
      return suspends ? Promise.resolve(result).then(() => 0, status) : 0;
    } catch (error) {
      return status(error);
    }
  };
}

/**
 * Gives a session, and what gives the next. A call cannot wait for one, so a module that is slow to start has a spare.
 * @type {(make: () => Session) => Promise<[Session, () => Session]>}
 */
async function sessions(make) {
  try {
    return [make().startNow(), () => make().startNow()];
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  const spares = [await make().startLater()];
  const next = () => {
    const spare = spares.pop();
    if (!spare) throw new SegueError("a fresh instance of so large a module is not ready yet: call it again later");
    void make().startLater().then((session) => spares.push(session));
    return spare;
  };
  return [await make().startLater(), next];
}

/** @type {(description: Description, host: Host, options: Options) => Promise<Record<string, Function>>} */
export async function bind(description, host, options) {
  const module = await compile(description, options.module);
  const streams = new Streams(options);
  const [first, next] = await sessions(() => new Session(module, description, host, streams, options));
  let session = first;
  const current = () => {
    if (session.running) throw new SegueError("a host function that is not `async` cannot call the module again");
    if (session.retired) session = next();
    return session;
  };
  /** @type {(signature: Signature) => Function} */
  const exported = (signature) => {
    /** @type {(...args: unknown[]) => unknown} */
    const call = signature.suspends
      ? async (...args) => {
          const signal = signalOf(signature, args);
          return current().callAndWait(signature, ...pack(signature, args), signal);
        }
      : (...args) => current().call(signature, ...pack(signature, args));
    if (signature.name === "main") return command(call, signature.suspends);
    return signature.name === "respond" && description.responds ? service(call, signature.suspends) : call;
  };
  return Object.fromEntries(description.exports.map((signature) => [signature.name, exported(signature)]));
}
