// Runs segue.wasm, in Node or in a browser. npm/bridge is the other side.

/** @import { Answer, Files, Kind, Question } from "./protocol.js" */

/** As bridge/build.rs links it. */
const FIRST_PAGES = 320;
const ALL_PAGES = 65536;
/** Memory never shrinks, so an instance that has grown past this is not kept. */
const KEPT_BYTES = 256 << 20;

const [encoder, decoder] = [new TextEncoder(), new TextDecoder("utf-8", { ignoreBOM: true })];

/** @type {((files: Files, path: string, request: string) => Uint8Array | string)[]} */
const QUESTIONS = [
  (_files, _path, request) => request,
  (files, path) => files.read(path),
  (files, path) => files.list(path).map((name) => `${name}\0`).join(""),
  (files, path) => files.real(path),
];

/** The compiler stopped half way. Its message is for the user, and later requests are unaffected. */
export class CompilerStopped extends Error {}

export class Compiler {
  #module;
  #maxPages;
  /** @type {Instance | undefined} */
  #instance;

  /** @param {WebAssembly.Module} module */
  constructor(module, maxPages = ALL_PAGES) {
    this.#module = module;
    this.#maxPages = maxPages;
  }

  get memoryBytes() {
    return this.#instance?.memory.buffer.byteLength ?? 0;
  }

  /**
   * @template {Kind} K
   * @param {K} kind
   * @param {Question<K>} question
   * @param {Files} files
   * @returns {Answer<K>}
   */
  ask(kind, question, files) {
    const instance = this.#instance ?? new Instance(this.#module, this.#maxPages);
    this.#instance = undefined;
    // Rust's strings have no lone surrogates.
    const request = JSON.stringify({ kind, ...question }, (_, value) => (typeof value === "string" ? value.toWellFormed() : value));
    const given = instance.answer(request, files);
    if (instance.memory.buffer.byteLength <= KEPT_BYTES) this.#instance = instance;
    const answer = JSON.parse(decoder.decode(given.pop()));
    given.forEach((bytes, index) => (answer.files[index].bytes = bytes));
    return answer;
  }
}

class Instance {
  #answer;
  /** @type {(question: number, path: string) => Uint8Array | string} */
  #reply = () => "";
  /** @type {Uint8Array[]} */
  #given = [];
  #panic = "";

  /** @param {WebAssembly.Module} module @param {number} maximum */
  constructor(module, maximum) {
    const memory = (this.memory = new WebAssembly.Memory({ initial: FIRST_PAGES, maximum }));
    /** @type {(address: number, length: number) => Uint8Array} */
    const bytesAt = (address, length) => new Uint8Array(memory.buffer, address >>> 0, length >>> 0);
    /** @type {Uint8Array} */
    let reply;
    let hasFailed = false;
    /** @type {Record<string, (...values: number[]) => unknown>} */
    const host = {
      ask: (question, path, length) => {
        let found;
        try {
          [found, hasFailed] = [this.#reply(question, decoder.decode(bytesAt(path, length))), false];
        } catch (error) {
          if (!(error instanceof Error && "code" in error)) throw error;
          [found, hasFailed] = [`${error.code}`, true];
        }
        reply = typeof found === "string" ? encoder.encode(found) : found;
        return reply.length + 1;
      },
      take(address) {
        bytesAt(address, reply.length).set(reply);
        bytesAt(address + reply.length, 1)[0] = Number(hasFailed);
      },
      give: (address, length) => this.#given.push(bytesAt(address, length).slice()),
      own_up: (address, length) => (this.#panic = decoder.decode(bytesAt(address, length))),
    };
    this.#answer = /** @type {() => void} */ (new WebAssembly.Instance(module, { env: { memory }, host }).exports.answer);
  }

  /** @type {(request: string, files: Files) => Uint8Array[]} Gives the answer's files, and then its JSON. */
  answer(request, files) {
    this.#reply = (question, path) => QUESTIONS[question](files, path, request);
    try {
      this.#answer();
    } catch (cause) {
      throw new CompilerStopped(this.#reason(cause), { cause });
    }
    return this.#given.splice(0);
  }

  /** @param {unknown} cause */
  #reason(cause) {
    if (/call stack|too much recursion|out of bounds/i.test(`${cause}`)) {
      return "this program nests too deeply for the compiler here, whose stack is far smaller than the native `segue`'s";
    }
    // Rust traps with no panic when it is refused memory.
    const isFull = this.#panic ? this.#panic.includes("capacity overflow") : /unreachable/i.test(`${cause}`);
    if (isFull) return "the compiler ran out of memory";
    return `internal compiler error: ${this.#panic || cause}\nThis is a bug in Segue, not in your program. Please report it, with the program.`;
  }
}
