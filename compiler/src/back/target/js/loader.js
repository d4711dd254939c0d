// Loads a module, and makes JavaScript functions of its exports.

import { Reader, Writer, fromScalar, inMessage, isScalar, toScalar } from "./codec.js";
import { Exit, SegueError } from "./error.js";
import { service } from "./http.js";
import { NOT_SUPPORTED, Streams, nodeProcess, wasi } from "./wasi.js";
/** @import { Type } from "./codec.js" */
/** @import { Options } from "./wasi.js" */

/**
 * @typedef {{ name: string, params: Type[], result: Type, suspends: boolean }} Signature
 * @typedef {Record<string, Record<string, (...args: unknown[]) => unknown> | undefined>} Host
 * @typedef {{ ticket: number, name: string, result: Type, ask: () => unknown }} Suspension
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

/** @type {(name: string, cause: unknown) => SegueError} */
const hostFailure = (name, cause) =>
  new SegueError(`the host function \`${name}\` failed: ${cause instanceof Error ? cause.message : cause}`, { cause });

/** One instance of the module. */
class Session {
  /** Whether a call has stopped half way. Suspended calls still finish here, but no new one starts. */
  retired = false;
  running = false;
  /** @type {Suspension | undefined} The `async` operation that the last call stopped at. */
  #suspension;
  /** The message of a host function's result, until the module collects it. */
  #result = new Uint8Array();
  /** @type {Record<string, any>} */
  #exports;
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
      segue: { result: (/** @type {number} */ address) => this.#copy(this.#result, address) },
    };
    for (const [effect, operations] of Object.entries(description.effects)) {
      imports[effect] = Object.fromEntries(operations.map((each) => [each.name, this.#operation(host, effect, each)]));
    }
    this.#streams = streams;
    this.#exports = new WebAssembly.Instance(module, imports).exports;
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
      const ticket = suspends ? values.pop() : 0;
      const reader = new Reader(this.#exports.memory, params.some(inMessage) ? values.pop() : 0);
      const args = params.map((type) => (isScalar(type) ? fromScalar(values.shift(), type) : reader.read(type)));
      const ask = () => {
        const handler = host[effect];
        if (typeof handler?.[operation] !== "function") throw new Error("the host does not supply it");
        return handler[operation](...args);
      };
      if (suspends) {
        this.#suspension = { ticket, name, result, ask };
        return;
      }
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
    this.#suspension = undefined;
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

  /** @type {(signature: Signature, message: Uint8Array, scalars: unknown[]) => Promise<unknown>} */
  async callAndWait(signature, message, scalars) {
    let address = this.#enter(message, signature.name, scalars);
    let failure;
    while (this.#suspension) {
      const { ticket, name, result, ask } = this.#suspension;
      let answer;
      try {
        answer = encode(await ask(), result);
      } catch (cause) {
        failure ??= hostFailure(name, cause);
      }
      // With no answer the computation is abandoned, which runs its `defer`s.
      address = this.#enter(answer ?? new Uint8Array(), "segue:resume", [ticket, Number(answer !== undefined)]);
    }
    if (failure) throw failure;
    return new Reader(this.#exports.memory, address).read(signature.result);
  }
}

/** @type {(value: unknown, type: Type) => Uint8Array<ArrayBuffer>} */
function encode(value, type) {
  const writer = new Writer();
  writer.write(value, type, "its result");
  return writer.message;
}

/** @type {(signature: Signature, args: unknown[]) => [Uint8Array, unknown[]]} */
function pack({ name, params }, args) {
  if (args.length !== params.length) {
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

/** @type {(main: () => unknown, suspends: boolean) => () => number | Promise<number>} Gives the exit status. */
function command(main, suspends) {
  /** @param {unknown} error */
  const status = (error) => {
    if (error instanceof Exit) return error.status;
    throw error;
  };
  return () => {
    try {
      const result = main();
      return suspends ? Promise.resolve(result).then(() => 0, status) : 0;
    } catch (error) {
      return status(error);
    }
  };
}

/** @type {(description: Description, host: Host, options: Options) => Promise<Record<string, Function>>} */
export async function bind(description, host, options) {
  const module = await compile(description, options.module);
  const streams = new Streams(options);
  let session = new Session(module, description, host, streams, options);
  const current = () => {
    if (session.running) throw new SegueError("a host function that is not `async` cannot call the module again");
    if (session.retired) session = new Session(module, description, host, streams, options);
    return session;
  };
  /** @type {(signature: Signature) => Function} */
  const exported = (signature) => {
    /** @type {(...args: unknown[]) => unknown} */
    const call = signature.suspends
      ? async (...args) => current().callAndWait(signature, ...pack(signature, args))
      : (...args) => current().call(signature, ...pack(signature, args));
    if (signature.name === "main") return command(call, signature.suspends);
    return signature.name === "respond" && description.responds ? service(call) : call;
  };
  return Object.fromEntries(description.exports.map((signature) => [signature.name, exported(signature)]));
}
