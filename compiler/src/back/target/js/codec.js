// Values to and from the messages that cross the boundary.

/** @typedef {[string, ...Type[]]} Type A kind, such as "Int" or "List", and its parts. */

export const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** @type {(type: Type) => boolean} */
export const isScalar = ([kind]) => kind === "Int" || kind === "Float" || kind === "Bool";

/** @type {(type: Type) => boolean} */
export const inMessage = (type) => !isScalar(type) && type[0] !== "Unit";

/** @type {(item: Type) => boolean} Whether an option of this needs `{ some }` to be told from `None`. */
const needsWrapper = ([kind]) => kind === "Option" || kind === "Unit";

/** @type {(value: unknown, key: string) => boolean} */
const has = (value, key) => typeof value === "object" && value !== null && key in value;

/** @type {(value: unknown, wanted: string, where: string) => TypeError} */
function mismatch(value, wanted, where) {
  let found = `${typeof value === "object" ? "an" : "a"} ${typeof value}`;
  if (value instanceof Promise) found = "a promise, which only an `async` operation may give";
  else if (Array.isArray(value)) found = `an array of ${value.length}`;
  else if (value === null || /^(undefined|number|bigint|boolean)$/.test(typeof value)) found = String(value);
  return new TypeError(`${where} must be ${wanted}, but is ${found}`);
}

/** @type {(value: any, type: Type, where: string) => any} The Wasm value of an `Int`, `Float` or `Bool`. */
export function toScalar(value, [kind], where) {
  if (kind === "Int") {
    const fits = typeof value === "bigint" ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value);
    if (!fits) throw mismatch(value, "a safe integer or a 64-bit bigint", where);
    return BigInt(value);
  }
  const wanted = kind === "Float" ? "number" : "boolean";
  if (typeof value !== wanted) throw mismatch(value, `a ${wanted}`, where);
  return Number(value);
}

/** @type {(value: unknown, type: Type) => unknown} */
export const fromScalar = (value, [kind]) => (kind === "Bool" ? value !== 0 : value);

export class Writer {
  #bytes = new Uint8Array(64);
  #view = new DataView(this.#bytes.buffer);
  #size = 0;

  get message() {
    return this.#bytes.subarray(0, this.#size);
  }

  /** @param {number} size How many bytes to make room for. Gives the offset of the first. */
  #claim(size) {
    if (this.#size + size > this.#bytes.length) {
      const grown = new Uint8Array(2 * this.#size + size);
      grown.set(this.message);
      this.#bytes = grown;
      this.#view = new DataView(grown.buffer);
    }
    return (this.#size += size) - size;
  }

  /** @param {number} byte */
  #byte(byte) {
    const at = this.#claim(1);
    this.#bytes[at] = byte;
  }

  /** @param {number} count */
  #count(count) {
    const at = this.#claim(4);
    this.#view.setUint32(at, count, true);
  }

  /** @param {Uint8Array} bytes */
  #buffer(bytes) {
    this.#count(bytes.length);
    const at = this.#claim(bytes.length);
    this.#bytes.set(bytes, at);
  }

  /** @type {(value: any, type: Type, where: string) => void} Throws a `TypeError` that begins with `where`. */
  write(value, type, where) {
    const [kind, ...parts] = type;
    switch (kind) {
      case "Bool":
        return this.#byte(toScalar(value, type, where));
      case "Int":
      case "Float": {
        const at = this.#claim(8);
        const number = toScalar(value, type, where);
        return kind === "Int" ? this.#view.setBigInt64(at, number, true) : this.#view.setFloat64(at, number, true);
      }
      case "String":
        if (typeof value !== "string") throw mismatch(value, "a string", where);
        return this.#buffer(encoder.encode(value));
      case "Bytes":
        if (!(value instanceof Uint8Array)) throw mismatch(value, "a Uint8Array", where);
        return this.#buffer(value);
      case "List":
        if (!Array.isArray(value)) throw mismatch(value, "an array", where);
        this.#count(value.length);
        for (const item of value) this.write(item, parts[0], `each item of ${where}`);
        return;
      case "Option":
        if (value === null || value === undefined) return this.#byte(0);
        if (needsWrapper(parts[0]) && !has(value, "some")) throw mismatch(value, "{ some } or null", where);
        this.#byte(1);
        return this.write(needsWrapper(parts[0]) ? value.some : value, parts[0], where);
      case "Result": {
        const failed = has(value, "err");
        if (failed === has(value, "ok")) throw mismatch(value, "{ ok } or { err }", where);
        const key = failed ? "err" : "ok";
        this.#byte(Number(failed));
        return this.write(value[key], parts[Number(failed)], `\`${key}\` of ${where}`);
      }
      case "Tuple":
        if (!Array.isArray(value) || value.length !== parts.length) {
          throw mismatch(value, `an array of ${parts.length}`, where);
        }
        parts.forEach((part, index) => this.write(value[index], part, `item ${index} of ${where}`));
    }
  }
}

export class Reader {
  #view;
  #at;

  /**
   * @param {WebAssembly.Memory} memory
   * @param {number} address
   */
  constructor(memory, address) {
    this.#view = new DataView(memory.buffer);
    this.#at = address >>> 0;
  }

  /** @param {number} size */
  #pass(size) {
    return (this.#at += size) - size;
  }

  #flag() {
    return this.#view.getUint8(this.#pass(1)) !== 0;
  }

  #count() {
    return this.#view.getUint32(this.#pass(4), true);
  }

  #buffer() {
    const size = this.#count();
    return new Uint8Array(this.#view.buffer, this.#pass(size), size);
  }

  /** @type {(type: Type) => unknown} */
  read([kind, ...parts]) {
    switch (kind) {
      case "Bool":
        return this.#flag();
      case "Int":
        return this.#view.getBigInt64(this.#pass(8), true);
      case "Float":
        return this.#view.getFloat64(this.#pass(8), true);
      case "String":
        return decoder.decode(this.#buffer());
      case "Bytes":
        return this.#buffer().slice();
      case "List":
        return Array.from({ length: this.#count() }, () => this.read(parts[0]));
      case "Option":
        if (!this.#flag()) return null;
        return needsWrapper(parts[0]) ? { some: this.read(parts[0]) } : this.read(parts[0]);
      case "Result":
        return this.#flag() ? { err: this.read(parts[1]) } : { ok: this.read(parts[0]) };
      case "Tuple":
        return parts.map((part) => this.read(part));
      default:
        return undefined;
    }
  }
}
