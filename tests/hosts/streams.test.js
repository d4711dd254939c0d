// The console under real hosts, and under one that does all that WASI allows: short reads and writes, and errors that ask
// for another try. That one has only the imports that a module of version 1 needed.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text as readAll } from "node:stream/consumers";
import { test } from "node:test";
import { build, node20, node26, wasmtime } from "./support.js";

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
  const stderr = "error: cannot write to standard output: no space left on device\n";
  assert.deepEqual(run("ab\ncd\n", 3, NO_SPACE), { status: 70, stdout: "ab\n", stderr });
});

/** Starts a command that ends with the test. */
function start(t, [command, ...args], stdout = "pipe") {
  const child = spawn(command, args, { stdio: ["ignore", stdout, "pipe"] });
  t.after(() => child.kill("SIGKILL"));
  return child;
}

/** The file of a script that runs this statement with the exports of printing.sg. */
function script(statement, before = "") {
  const path = join(build("tests/hosts/printing.sg", "--target", "js"), "script.mjs");
  writeFileSync(path, `import { load } from "./printing.mjs"; ${before}; const printing = await load(); ${statement}`);
  return path;
}

test("a line is seen before a long computation", { timeout: 120000 }, async (t) => {
  const command = join(build("tests/hosts/printing.sg"), "printing.wasm");
  const wasi = [...node20, "--no-warnings", join(import.meta.dirname, "wasi-command.js"), command];
  for (const words of [[wasmtime, "run", command], wasi, [...node20, script("printing.main()")]]) {
    const child = start(t, words);
    assert.equal(String(await once(child.stdout, "data")), "started\n");
    child.kill("SIGKILL");
  }
});

test("the loader writes every line alone only for a terminal", async (t) => {
  const writes = async (isTerminal) => {
    const before = `let writes = 0; Object.assign(process.stdout, { isTTY: ${isTerminal}, write: () => writes++ })`;
    return Number(await readAll(start(t, [...node20, script("printing.count(50000); console.error(writes)", before)]).stderr));
  };
  assert.equal(await writes(true), 50000);
  assert.ok((await writes(false)) < 10100);
});

for (const [version, node] of [[20, node20], [26, node26]]) {
  test(`the loader notices a closed pipe and a full disk, and waits for a slow reader, under Node ${version}`, { timeout: 120000 }, async (t) => {
    const endless = [...node, script("try { printing.count(1e15) } catch (error) { console.error(error.message) }")];
    const closed = start(t, endless);
    await once(closed.stdout, "data");
    closed.stdout.destroy();
    assert.deepEqual(await Promise.all([readAll(closed.stderr), once(closed, "exit")]), ["the program exited with status 0\n", [0, null]]);

    const full = start(t, endless, openSync("/dev/full", "w"));
    assert.equal(await readAll(full.stderr), "cannot write to standard output: no space left on device\n");

    // What Node had only queued, it would lose at this exit.
    const slow = start(t, [...node, script("printing.count(200000); process.exit()")]);
    await once(slow.stdout, "readable");
    await new Promise((done) => setTimeout(done, 300));
    assert.equal(await readAll(slow.stdout), Array.from({ length: 200000 }, (_, n) => `${n}\n`).join(""));
  });
}
