// For a build with `--source-map`: puts Segue's lines into stack traces, and tells debuggers where the map is.

import { readBeside } from "./module.js";
/** @import { Session } from "./session.js" */

/**
 * The section `segue:lines`, which docs/debugging.md describes.
 * @typedef {object} Lines
 * @property {string[]} files
 * @property {string[]} names
 * @property {[name: number, file: number, line: number, column: number, caller: number][]} sites
 * @property {number} code
 * @property {number} imported
 * @property {number[][]} functions
 * @property {number[]} shapes
 * @property {Record<"shape" | "next" | "first" | "joined" | "halt" | "waiting" | "frames" | "top" | "below" | "held", number>} heap
 */

const MOST_TRACED = 100;

const WASM_FRAME = /wasm-function\[(\d+)\]:0x([0-9a-f]+)/;

/**
 * A module that is compiled from bytes has no URL for that of its map to be relative to. So its last section, which has
 * that URL and is `size` bytes long, gives way to one with the whole URL.
 * @type {(name: string, size: number) => Promise<WebAssembly.Module>}
 */
export async function compileMapped(name, size) {
  /** @type {(bytes: Iterable<number>) => number[]} */
  const sized = ([...bytes]) => [(bytes.length & 127) | 128, bytes.length >> 7, ...bytes];
  const texts = ["sourceMappingURL", new URL(`${name}.map`, import.meta.url).href];
  const section = [0, ...sized(texts.flatMap((text) => sized(new TextEncoder().encode(text))))];
  const old = new Uint8Array(await readBeside(name)).subarray(0, -size);
  const bytes = new Uint8Array(old.length + section.length);
  bytes.set(old);
  bytes.set(section, old.length);
  return WebAssembly.compile(bytes);
}

/** @type {(module: WebAssembly.Module, start: () => Session) => () => Session} */
export function withLines(module, start) {
  const [section] = WebAssembly.Module.customSections(module, "segue:lines");
  if (!section) return start;
  /** @type {Lines} */
  const lines = JSON.parse(new TextDecoder().decode(section));
  const settings = /** @type {{ stackTraceLimit?: number }} */ (Error);
  return () => {
    const session = start();
    /** @type {(exported: Function) => Function} */
    const traced = (exported) => (/** @type {unknown[]} */ ...args) => {
      const limit = settings.stackTraceLimit;
      settings.stackTraceLimit = Math.max(limit ?? 0, MOST_TRACED);
      try {
        return exported(...args);
      } catch (error) {
        if (error instanceof Error && error.stack) error.stack = locatedStack(error.stack, lines, session.wasm.memory);
        throw error;
      } finally {
        settings.stackTraceLimit = limit;
      }
    };
    const all = Object.entries(session.wasm);
    session.wasm = Object.fromEntries(all.map(([name, it]) => [name, typeof it === "function" ? traced(it) : it]));
    return session;
  };
}

/** @type {(stack: string, lines: Lines, memory: WebAssembly.Memory) => string} Only the innermost run of Wasm is this call's. */
function locatedStack(stack, lines, memory) {
  const rows = stack.split("\n");
  const start = rows.findIndex((row) => WASM_FRAME.test(row));
  if (start < 0) return stack;
  const end = [...rows, ""].findIndex((row, index) => index > start && !WASM_FRAME.test(row));
  const native = rows.slice(start, end).map((row) => {
    const [, index = "", offset = ""] = WASM_FRAME.exec(row) ?? [];
    const [body = 0, ...marks] = lines.functions[Number(index) - lines.imported] ?? [];
    const within = parseInt(offset, 16) - lines.code - body;
    return marks[marks.findLastIndex((mark, at) => at % 2 === 0 && mark <= within) + 1] ?? 0;
  });
  const frames = [];
  for (const innermost of sitesWithHeap(native, lines, new DataView(memory.buffer))) {
    for (let site = lines.sites[innermost - 2]; site; site = lines.sites[site[4] - 2]) {
      frames.push(`    at ${lines.names[site[0]]} (${lines.files[site[1]]}:${site[2]}:${site[3]})`);
    }
    if (frames.length >= MOST_TRACED) break;
  }
  return [...rows.slice(0, start), ...frames, ...rows.slice(end)].join("\n");
}

/** @type {(native: number[], lines: Lines, memory: DataView) => Generator<number>} */
function* sitesWithHeap(native, { heap, shapes }, memory) {
  const word = (/** @type {number} */ address) => (address + 4 <= memory.byteLength ? memory.getUint32(address, true) : 0);
  /** @type {(list: number) => Generator<number>} */
  function* inList(list) {
    for (const open = [list]; open.length; ) {
      const frame = open.pop();
      const shape = frame ? word(frame + heap.shape) : heap.halt;
      if (!frame || shape === heap.halt) continue;
      open.push(word(frame + heap.next));
      if (shape === heap.joined) open.push(word(frame + heap.first));
      else yield shapes[shape] ?? 0;
    }
  }
  let link = word(heap.waiting);
  for (const site of native) {
    if (site !== 1) yield site;
    else if (link) {
      yield* inList(word(link + heap.first));
      link = word(link + heap.next);
    }
  }
  if (!heap.held) return;
  yield* inList(word(heap.frames));
  for (let node = word(heap.top); node && word(node + heap.below); node = word(node + heap.below)) {
    yield* inList(word(node + heap.held));
  }
}
