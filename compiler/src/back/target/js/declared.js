// Records, variants and JSON, to and from messages.

import { mismatch, stringType } from "./codec.js";
import { SegueError } from "./error.js";
import { readCount, writeCount } from "./message.js";
/** @import { Type } from "./codec.js" */

/** As for `json.parse`. The stack of every host has room for it. */
const MAX_NESTING = 1000;
let nesting = 0;
let outermost = "";

/** @type {(where: string) => TypeError} */
const tooDeep = (where) => new TypeError(`${where} nests more than ${MAX_NESTING} deep, or contains itself`);

/** @type {(define: () => Type) => Type} It may refer to itself, so it is defined at its first use. */
export function declaredType(define) {
  /** @type {Type | undefined} */
  let type;
  return {
    write(value, where) {
      if (nesting === 0) outermost = where;
      if (nesting === MAX_NESTING) throw tooDeep(outermost);
      nesting++;
      try {
        (type ??= define()).write(value, nesting === 8 ? `a value deep in ${outermost}` : where);
      } finally {
        nesting--;
      }
    },
    read() {
      if (nesting === MAX_NESTING) throw new SegueError(`a value for the host nests more than ${MAX_NESTING} deep`);
      nesting++;
      try {
        return (type ??= define()).read();
      } finally {
        nesting--;
      }
    },
  };
}

/** @type {(value: unknown) => boolean} An instance of the user's class is one, but a `Date` or a `Map` is not. */
const isPlain = (value) => Object.prototype.toString.call(value) === "[object Object]";

/** @type {(fields: [string, Type][], constant?: object) => Type} `constant` has members that are not in the message. */
export function recordType(fields, constant) {
  // A copy has each name as its own already, so that assigning to `__proto__` sets no prototype.
  const blank = { ...constant, ...Object.fromEntries(fields.map(([name]) => [name, undefined])) };
  const members = fields.map(([name, type]) => ({ name, type, place: `\`${name}\` of `, isInherited: name in {} }));
  return {
    write(value, where) {
      if (typeof value !== "object" || value === null || Array.isArray(value)) mismatch(value, "an object", where);
      for (const { name, type, place, isInherited } of members) {
        type.write(isInherited && !Object.hasOwn(value, name) ? undefined : value[name], place + where);
      }
    },
    read() {
      /** @type {Record<string, unknown>} */
      const record = { ...blank };
      for (const { name, type } of members) record[name] = type.read();
      return record;
    },
  };
}

/** @type {(names: string[]) => Type} A type whose constructors have no fields. */
export function enumType(names) {
  const numbers = new Map(names.map((name, number) => [name, number]));
  const wanted = `one of ${names.map((name) => `"${name}"`).join(", ")}`;
  return {
    write(value, where) {
      const number = numbers.get(value);
      if (number !== undefined) return writeCount(number);
      if (typeof value !== "string") mismatch(value, wanted, where);
      throw new TypeError(`${where} must be ${wanted}, but is ${JSON.stringify(value.slice(0, 80))}`);
    },
    read: () => names[readCount()],
  };
}

/** @type {(cases: [string, [string, Type][]][]) => Type} */
export function variantType(cases) {
  const tags = enumType(cases.map(([tag]) => tag));
  const records = new Map(cases.map(([tag, fields]) => [tag, recordType(fields, { tag })]));
  return {
    write(value, where) {
      const { tag } = typeof value === "object" && value !== null ? value : mismatch(value, "an object with a `tag`", where);
      tags.write(tag, `\`tag\` of ${where}`);
      records.get(tag)?.write(value, where);
    },
    read: () => records.get(tags.read())?.read(),
  };
}

/** @type {(text: string) => string} Half of a surrogate pair becomes U+FFFD, as in any string. */
const jsonString = (text) => JSON.stringify(text.toWellFormed());

/**
 * `JSON.stringify` would make `null` of a NaN, and `{}` of a `Map`.
 * @type {(value: any, path: (string | number)[], where: string) => string}
 */
function jsonText(value, path, where) {
  if (typeof value === "string") return jsonString(value);
  if (Number.isFinite(value)) return Object.is(value, -0) ? "-0" : String(value);
  if (value === null || typeof value === "boolean" || typeof value === "bigint") return String(value);
  const isArray = Array.isArray(value);
  if (!isArray && !isPlain(value)) {
    const place = path.map((key) => `[${JSON.stringify(key)}]`).join("");
    mismatch(value, "a JSON value", place ? `\`${place}\` of ${where}` : where);
  }
  if (path.length === MAX_NESTING) throw tooDeep(where);
  const parts = [];
  for (const key of isArray ? value.keys() : Object.keys(value)) {
    const member = value[key];
    path.push(key);
    if (isArray) parts.push(jsonText(member, path, where));
    else if (member !== undefined) parts.push(`${jsonString(String(key))}:${jsonText(member, path, where)}`);
    path.pop();
  }
  return isArray ? `[${parts.join()}]` : `{${parts.join()}}`;
}

/** @type {Type} */
export const jsonType = {
  write: (value, where) => stringType.write(jsonText(value, [], where), where),
  read: () => JSON.parse(stringType.read()),
};
