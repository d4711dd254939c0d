// Times calls through the loader of programs/crossing.sg, each beside the least that it could cost, in one process.
// It takes the loader's path and a number of floats, and prints a line for each: a name, and both times in nanoseconds.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import process from "node:process";
import { pathToFileURL } from "node:url";

const [path, count] = [process.argv[2], Number(process.argv[3])];
const loaded = await (await import(pathToFileURL(path).href)).load();
const module = new WebAssembly.Module(readFileSync(path.replace(/mjs$/, "wasm")));
const unused = { fd_write() {}, proc_exit() {} };
/** @type {Record<string, any>} */
const raw = new WebAssembly.Instance(module, { wasi_snapshot_preview1: unused }).exports;

/** @type {(name: string, steps: number, expected: unknown, ...both: (() => unknown)[]) => void} They take turns, and the least time counts. */
function compare(name, steps, expected, ...both) {
  const least = both.map(() => Infinity);
  for (let round = 0; round < 40; round++) {
    both.forEach((run, index) => {
      const start = performance.now();
      const result = run();
      least[index] = Math.min(least[index], performance.now() - start);
      if (round === 0) assert.deepEqual(result, expected);
    });
  }
  console.log([name, ...least.map((milliseconds) => (milliseconds * 1e6) / steps)].join("\t"));
}

// Each loop is written out, so that the engine sees one callee in it.
function addLoaded() {
  let sum = 0;
  for (let step = 0; step < count; step++) sum = loaded.add(sum, 0.5);
  return sum;
}

function addRaw() {
  let sum = 0;
  for (let step = 0; step < count; step++) sum = raw.add(sum, 0.5);
  return sum;
}

const floats = Array.from({ length: count }, (_, index) => index + 0.5);
const typed = new Float64Array(floats);

/** From a typed array to a plain one, as the loader does it. */
function copyOut(/** @type {Float64Array} */ source) {
  const items = [0.5];
  items.length = source.length;
  for (let index = 0; index < source.length; index++) items[index] = source[index];
  return items;
}

function sumOf(/** @type {Float64Array} */ source) {
  let total = 0;
  for (let index = 0; index < source.length; index++) total += source[index];
  return total;
}

compare("A call with two floats", count, count / 2, addLoaded, addRaw);
compare("Summing a `List<Float>`", count, count ** 2 / 2, () => loaded.sum(floats), () => sumOf(new Float64Array(floats)));
compare("A `List<Float>` in and out", count, floats, () => loaded.echo_list(floats), () => copyOut(new Float64Array(floats)));
compare("An `Array<Float>` in and out", count, floats, () => loaded.echo_array(floats), () => copyOut(new Float64Array(floats)));
compare("The same from a `Float64Array`", count, floats, () => loaded.echo_array(typed), () => copyOut(typed.slice()));
