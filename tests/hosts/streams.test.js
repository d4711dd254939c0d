// The console under a host that does all that WASI allows: short reads and writes, and errors that ask for another try.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { build } from "./support.js";

const [AGAIN, INTERRUPTED, NO_SPACE, BROKEN_PIPE] = [6, 27, 51, 64];
const module = new WebAssembly.Module(readFileSync(join(build("tests/hosts/echo.sg"), "echo.wasm")));

/** Moves at most three bytes a call. Once `room` bytes of standard output are written, writing it gives `error`. */
function run(input, room = Infinity, error = 0) {
  const streams = [[...Buffer.from(input)], [], []];
  let calls = 0;
  const transfer = (move) => (descriptor, vectors, _count, result) => {
    if (++calls % 4 === 0) return calls % 8 === 0 ? AGAIN : INTERRUPTED;
    if (descriptor === 1 && streams[1].length >= room) return error;
    const { buffer } = instance.exports.memory;
    const [address, size] = new Uint32Array(buffer, vectors, 2);
    new Uint32Array(buffer, result, 1)[0] = move(streams[descriptor], new Uint8Array(buffer, address, Math.min(size, 3)));
    return 0;
  };
  const fd_read = transfer((stream, bytes) => {
    const taken = stream.splice(0, bytes.length);
    bytes.set(taken);
    return taken.length;
  });
  const fd_write = transfer((stream, bytes) => {
    stream.push(...bytes);
    return bytes.length;
  });
  const proc_exit = (status) => {
    throw Object.assign(new Error("exit"), { status });
  };
  const instance = new WebAssembly.Instance(module, { wasi_snapshot_preview1: { fd_read, fd_write, proc_exit } });
  let status = 0;
  try {
    instance.exports._start();
  } catch (stop) {
    status = stop.status ?? assert.fail(stop);
  }
  const [, stdout, stderr] = streams.map((stream) => Buffer.from(stream).toString());
  return { status, stdout, stderr };
}

test("short transfers lose nothing", () => {
  const text = `one\n\n${"é".repeat(5000)}\n`;
  assert.deepEqual(run(text), { status: 0, stdout: text, stderr: "" });
});

test("a closed pipe ends the program quietly, and any other error is reported", () => {
  assert.deepEqual(run("ab\ncd\n", 3, BROKEN_PIPE), { status: 0, stdout: "ab\n", stderr: "" });
  const stderr = "error: cannot write to standard output\n";
  assert.deepEqual(run("ab\ncd\n", 3, NO_SPACE), { status: 70, stdout: "ab\n", stderr });
});
