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
 * @property {WebAssembly.Imports} imports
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

/** WASI's answer to a call that the loader does not have. */
export const NOT_SUPPORTED = 58;

/** @type {(module: WebAssembly.Module, link: Link) => Session} */
function prepareSession(module, link) {
  const session = /** @type {Session} */ ({ running: false, retired: false });
  const system = (session.imports = link(session)).wasi_snapshot_preview1;
  for (const { name } of WebAssembly.Module.imports(module)) system[name] ??= () => NOT_SUPPORTED;
  return session;
}

/** @type {(module: WebAssembly.Module, link: Link) => () => Session} Gives what makes a session. */
export const startAtOnce = (module, link) => () => {
  const session = prepareSession(module, link);
  session.wasm = new WebAssembly.Instance(module, session.imports).exports;
  return session;
};

/**
 * Chromium does not start a module of over 8 MB at once. A call cannot wait for one, so there is a spare.
 * @type {(module: WebAssembly.Module, link: Link) => Promise<() => Session>}
 */
export async function startWithSpare(module, link) {
  const atOnce = startAtOnce(module, link);
  const later = async () => {
    const session = prepareSession(module, link);
    session.wasm = (await WebAssembly.instantiate(module, session.imports)).exports;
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

/** @type {<T>(session: Session, enter: (wasm: Session["wasm"]) => T) => T} Every call of the module goes through here. */
export function inSession(session, enter) {
  if (session.running) throw new SegueError("a host function that is not `async` cannot call the module again");
  session.running = true;
  try {
    return enter(session.wasm);
  } catch (cause) {
    throw retireSession(session, cause);
  } finally {
    session.running = false;
    session.streams?.release();
  }
}

/** @type {(session: Session, cause: unknown) => SegueError} Gives what to throw. */
function retireSession(session, cause) {
  session.retired = true;
  session.wasm["segue:flush"]();
  if (cause instanceof SegueError) return cause;
  const [text, advice] = [String(cause), "stack overflow: build with `--lowering cps`, which keeps the stack flat"];
  return new SegueError(/call stack|too much recursion/i.test(text) ? advice : text, { cause });
}

/** @type {(session: Session, name: string, packed: Packed) => any} */
export const runExport = (session, name, [message, ...scalars]) =>
  inSession(session, (wasm) => {
    if (message.length) copyIn(session, message, wasm["segue:message"](message.length));
    return wasm[name](...scalars);
  });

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
