// The imports that pass `extern` operations to the host's functions.

import { SIGNALLED } from "./call.js";
import { unitType } from "./codec.js";
import { hostFailure } from "./error.js";
import { compose, copyIn, openMessage } from "./message.js";
/** @import { Type } from "./codec.js" */
/** @import { Session } from "./session.js" */

/**
 * @typedef {Record<string, any>} Host
 * @typedef {(session: Session, host: Host, effect: string, name: string, params: Type[], result: Type) => Function} Operation
 */

/** @type {(session: Session) => (address: number) => void} */
export const collectAnswer = (session) => (address) => copyIn(session, session.answer, address);

/** @type {(handler: any, name: string) => any} What every object inherits does not count. */
function hostFunction(handler, name) {
  const method = handler?.[name];
  const isFrom = (/** @type {object} */ root) => Object.getOwnPropertyDescriptor(root, name)?.value === method;
  const isInherited = name in Function.prototype && [Object.prototype, Function.prototype].some(isFrom);
  if (typeof method === "function" && !isInherited && (name !== "constructor" || Object.hasOwn(handler, name))) return method;
  throw new Error("the host does not supply it");
}

/** @type {(session: Session, params: Type[], values: any[]) => unknown[]} The address of a message follows the scalars. */
function unpackArguments(session, params, values) {
  const scalars = params.filter((type) => type.lift).length;
  if (scalars < params.length) openMessage(session, values[scalars]);
  return params.map((type) => (type.lift ? type.lift(values.shift()) : type.read()));
}

/** @type {Operation} */
export const plainOperation = (session, host, effect, name, params, result) => (/** @type {any[]} */ ...values) => {
  const args = unpackArguments(session, params, values);
  try {
    const value = hostFunction(host[effect], name).apply(host[effect], args);
    if (value instanceof Promise && result !== unitType) {
      throw new TypeError("its result is a promise, which only an `async` operation may give");
    }
    if (result.lower) return result.lower(value, "its result");
    session.answer = compose(() => result.write(value, "its result"));
    return session.answer.length;
  } catch (cause) {
    throw hostFailure(`${effect}.${name}`, cause);
  }
};

/** @type {Operation} */
export const asyncOperation = (session, host, effect, name, params, result) => (/** @type {any[]} */ ...values) => {
  const id = values.pop();
  const args = unpackArguments(session, params, values);
  session.call.start(id, {
    name: `${effect}.${name}`,
    async ask(signal) {
      const [handler, method] = [host[effect], hostFunction(host[effect], name)];
      const value = await (method[SIGNALLED] ? method[SIGNALLED].call(handler, signal(), ...args) : method.apply(handler, args));
      return compose(() => result.write(value, "its result")).slice();
    },
  });
};
