// The built-in types of Segue, to and from messages.

import { claim, decoder, encoder, openMessage, passOver, readBytes, readCount, readFlag, reading, staging } from "./message.js";
import { writeByte, writeBytes, writeCount } from "./message.js";
/** @import { Session } from "./session.js" */

/**
 * A wrong value gives a `TypeError` that begins with `where`.
 * @typedef {object} Type
 * @property {(value: any, where: string) => void} write
 * @property {() => any} read
 * @property {(value: any, where: string) => any} [lower] Only a scalar has this, which gives its Wasm value.
 * @property {(value: any) => any} [lift] The reverse.
 */

/** @type {(session: Session, address: number, type: Type) => any} */
export function readAt(session, address, type) {
  openMessage(session, address);
  return type.read();
}

/** @type {(value: unknown, wanted: string, where: string) => never} */
export function mismatch(value, wanted, where) {
  const kind = typeof value;
  let found = `${kind === "object" ? "an" : "a"} ${kind}`;
  if (Array.isArray(value)) found = `an array of ${value.length}`;
  if (value === null || /undefined|number|bigint|boolean/.test(kind)) found = `${value}`;
  throw new TypeError(`${where} must be ${wanted}, but is ${found}`);
}

/** @type {(value: any, where: string) => bigint} */
const lowerInt = (value, where) =>
  (typeof value === "bigint" ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value))
    ? BigInt(value)
    : mismatch(value, "a safe integer or a 64-bit bigint", where);

/** @type {(value: unknown, where: string) => number} */
const lowerFloat = (value, where) => (typeof value === "number" ? value : mismatch(value, "a number", where));

/** @type {(value: unknown, where: string) => number} */
const lowerBool = (value, where) => (typeof value === "boolean" ? Number(value) : mismatch(value, "a boolean", where));

/** An argument or a result that is a Wasm value of its own, and so in no message. */
export const intScalar = { lower: lowerInt, lift: BigInt };
export const floatScalar = { lower: lowerFloat, lift: Number };
export const boolScalar = { lower: lowerBool, lift: Boolean };

/** @type {Type} */
export const unitType = { write() {}, read() {} };

/** @type {Type} */
export const boolType = { write: (value, where) => writeByte(lowerBool(value, where)), read: readFlag };

/** @type {Type} */
export const intType = {
  write(value, where) {
    const at = claim(8);
    staging.setBigInt64(at, lowerInt(value, where), true);
  },
  read: () => reading.getBigInt64(passOver(8), true),
};

/** @type {Type} */
export const floatType = {
  write(value, where) {
    const at = claim(8);
    staging.setFloat64(at, lowerFloat(value, where), true);
  },
  read: () => reading.getFloat64(passOver(8), true),
};

/** @type {Type} */
export const charType = {
  write(value, where) {
    if (typeof value !== "string" || !/^\P{Cs}$/u.test(value)) mismatch(value, "a string of one code point", where);
    writeCount(Number(value.codePointAt(0)));
  },
  read: () => String.fromCodePoint(readCount()),
};

/** @type {Type} */
export const stringType = {
  write: (value, where) => writeBytes(typeof value === "string" ? encoder.encode(value) : mismatch(value, "a string", where)),
  read: () => decoder.decode(readBytes()),
};

/** @type {Type} */
export const bytesType = {
  write: (value, where) => writeBytes(value instanceof Uint8Array ? value : mismatch(value, "a Uint8Array", where)),
  read: () => readBytes().slice(),
};

/** @type {(item: Type) => Type} A `List` or an `Array`. */
export const listType = (item) => ({
  write(value, where) {
    if (!Array.isArray(value)) mismatch(value, "an array", where);
    const [count, each] = [value.length, `each item of ${where}`];
    writeCount(count);
    for (let index = 0; index < count; index++) item.write(value[index], each);
  },
  read() {
    const items = [];
    for (let left = readCount(); left > 0; left--) items.push(item.read());
    return items;
  },
});

/** @type {Type} With loops of their own, floats are never boxed. */
export const floatsType = {
  write(value, where) {
    if (value instanceof Float64Array) {
      return writeBytes(new Uint8Array(value.buffer, value.byteOffset, value.byteLength), value.length);
    }
    if (!Array.isArray(value)) mismatch(value, "an array", where);
    const count = value.length;
    writeCount(count);
    const at = claim(8 * count);
    const view = staging;
    for (let index = 0; index < count; index++) {
      const item = value[index];
      if (typeof item !== "number") mismatch(item, "a number", `each item of ${where}`);
      view.setFloat64(at + 8 * index, item, true);
    }
    // A getter has made a message of its own.
    if (view !== staging) new Uint8Array(staging.buffer).set(new Uint8Array(view.buffer, at, 8 * count), at);
  },
  read() {
    const count = readCount();
    const view = new DataView(reading.buffer, passOver(8 * count), 8 * count);
    // An engine makes room for floats at once only in an array that has one.
    const items = [0.5];
    items.length = count;
    for (let index = 0; index < count; index++) items[index] = view.getFloat64(8 * index, true);
    return items;
  },
};

/** @type {(value: unknown, key: string) => boolean} */
const hasKey = (value, key) => typeof value === "object" && value !== null && key in value;

/** @type {(item: Type) => Type} */
export const optionType = (item) => ({
  write(value, where) {
    const isSome = value !== null && value !== undefined;
    writeByte(Number(isSome));
    if (isSome) item.write(value, where);
  },
  read: () => (readFlag() ? item.read() : null),
});

/** @type {(item: Type) => Type} What is in an option, if it could itself be taken for `None`. */
export const someType = (item) => ({
  write: (value, where) => item.write(hasKey(value, "some") ? value.some : mismatch(value, "{ some } or null", where), where),
  read: () => ({ some: item.read() }),
});

/** @type {(ok: Type, err: Type) => Type} */
export const resultType = (ok, err) => ({
  write(value, where) {
    const failed = hasKey(value, "err");
    if (failed === hasKey(value, "ok")) mismatch(value, "{ ok } or { err }", where);
    writeByte(Number(failed));
    if (failed) err.write(value.err, `\`err\` of ${where}`);
    else ok.write(value.ok, `\`ok\` of ${where}`);
  },
  read: () => (readFlag() ? { err: err.read() } : { ok: ok.read() }),
});

/** @type {(parts: Type[]) => Type} */
export const tupleType = (parts) => ({
  write(value, where) {
    if (!Array.isArray(value) || value.length !== parts.length) mismatch(value, `an array of ${parts.length}`, where);
    parts.forEach((part, index) => part.write(value[index], `item ${index} of ${where}`));
  },
  read: () => parts.map((part) => part.read()),
});
