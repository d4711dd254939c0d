// The instances of a module, and calls that return at once.

import { readAt } from "./codec.js";
import { Exit, SegueError } from "./error.js";
import { compose, copyIn } from "./message.js";
/** @import { Call } from "./call.js" */
/** @import { Type } from "./codec.js" */
/** @import { Streams } from "./streams.js" */

/**
 * One instance.
 * @typedef {object} Session
 * @property {Record<string, any>} wasm Its exports.
 * @property {boolean} running
 * @property {boolean} retired Whether a call has stopped half way. Suspended calls still finish here, but no new one starts.
 * @property {Streams} [streams]
 * @property {Uint8Array} answer The message of a host function's result, until the module collects it.
 * @property {Call} call The one that is running, if it can be suspended.
 * @property {Map<number, Call>} calls Those that can wait and have not ended, by their numbers.
 *
 * @typedef {(session: Session) => Record<string, Record<string, Function>>} Link Gives the imports.
 * @typedef {[message: Uint8Array, ...scalars: unknown[]]} Packed
 */

/** @type {(module: WebAssembly.Module, link: Link) => () => Session} Gives what makes a session. */
export const startAtOnce = (module, link) => () => {
  const session = /** @type {Session} */ ({ running: false, retired: false });
  session.wasm = new WebAssembly.Instance(module, link(session)).exports;
  return session;
};

/**
 * Chromium does not start a module of over 8 MB at once. A call cannot wait for one, so there is a spare.
 * @type {(module: WebAssembly.Module, link: Link) => Promise<() => Session>}
 */
export async function startWithSpare(module, link) {
  const atOnce = startAtOnce(module, link);
  const later = async () => {
    const session = /** @type {Session} */ ({ running: false, retired: false });
    session.wasm = (await WebAssembly.instantiate(module, link(session))).exports;
    return session;
  };
  try {
    const first = [atOnce()];
    return () => first.pop() ?? atOnce();
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  const [first, spares] = [[await later()], [await later()]];
  const next = () => {
    const spare = spares.pop();
    if (!spare) throw new SegueError("a fresh instance of so large a module is not ready yet: call it again later");
    void later().then((session) => spares.push(session));
    return spare;
  };
  return () => first.pop() ?? next();
}

/** @type {(start: () => Session) => () => Session} Gives what gives the session for a new call. */
export function keepSession(start) {
  let session = start();
  return () => (session.retired ? (session = start()) : session);
}

/** @type {(session: Session) => Session} Only a module that calls the user's functions needs this. */
export function unlessRunning(session) {
  if (session.running) throw new SegueError("a host function that is not `async` cannot call the module again");
  return session;
}

/** @type {(session: Session, cause: unknown) => SegueError} Gives what to throw for a call that has stopped half way. */
export function retireSession(session, cause) {
  session.retired = true;
  session.wasm["segue:flush"]();
  if (cause instanceof SegueError) return cause;
  const overflow = /call stack|too much recursion/i.test(`${cause}`);
  return new SegueError(overflow ? "stack overflow: build with `--lowering cps`, which keeps the stack flat" : `${cause}`, { cause });
}

/** @type {(session: Session, name: string, packed: Packed) => any} */
export function runExport(session, name, [message, ...scalars]) {
  session.running = true;
  try {
    if (message.length) copyIn(session, message, session.wasm["segue:message"](message.length));
    return session.wasm[name](...scalars);
  } catch (cause) {
    throw retireSession(session, cause);
  } finally {
    session.running = false;
    session.streams?.release();
  }
}

/** @type {(name: string, params: Type[], args: ArrayLike<unknown>) => Packed} Ignores extras, such as `map` gives. */
export function packArguments(name, params, args) {
  if (args.length < params.length) {
    throw new TypeError(`wrong number of arguments: \`${name}\` takes ${params.length}, but was given ${args.length}`);
  }
  /** @type {unknown[]} */
  const scalars = [];
  const message = compose(() =>
    params.forEach((type, index) => {
      const where = `argument ${index + 1} of \`${name}\``;
      if (type.lower) scalars.push(type.lower(args[index], where));
      else type.write(args[index], where);
    }),
  );
  return [message, ...scalars];
}

/** @typedef {(current: () => Session, name: string, params: Type[], result: Type) => (...args: any[]) => any} Export */

/** @type {Export} */
export const plainExport = (current, name, params, result) => (...args) => {
  const packed = packArguments(name, params, args);
  const session = current();
  const value = runExport(session, name, packed);
  return result.lift ? result.lift(value) : readAt(session, value, result);
};

/** @type {(main: Function, suspends: boolean) => (options?: unknown) => number | Promise<number>} Gives the exit status. */
export function asCommand(main, suspends) {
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
