// `Files` and `Disk` under stock wasmtime and Node, on the real disk.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, openSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { WASI } from "node:wasi";
import { build, emptyFolder, wasmtime } from "./support.js";

const module = join(build("tests/hosts/files.sg"), "files.wasm");

const stock = (folder, ...args) =>
  execFileSync(wasmtime, ["run", "-O", "opt-level=0", "--dir", ".", module, ...args], { cwd: folder, encoding: "utf8" });

/** `replace` may put other functions in the place of Node's. */
function node(folder, args, replace = () => ({}), file = module) {
  const output = join(emptyFolder(), "output");
  const stdout = openSync(output, "w");
  const wasi = new WASI({ version: "preview1", args: ["main", ...args], preopens: { ".": folder }, stdout });
  const imports = { wasi_snapshot_preview1: { ...wasi.wasiImport, ...replace(wasi.wasiImport) } };
  wasi.start(new WebAssembly.Instance(new WebAssembly.Module(readFileSync(file)), imports));
  return readFileSync(output, "utf8");
}

test("each way to succeed or fail is the same", () => {
  const expected = readFileSync(join(import.meta.dirname, "files.out"), "utf8");
  assert.equal(stock(emptyFolder()), expected);
  assert.equal(node(emptyFolder(), []), expected);
});

test("each way for a stream to succeed or fail is the same", () => {
  const file = join(build("tests/hosts/disk.sg"), "disk.wasm");
  const expected = readFileSync(join(import.meta.dirname, "disk.out"), "utf8");
  assert.equal(execFileSync(wasmtime, ["run", "-O", "opt-level=0", "--dir", ".", file], { cwd: emptyFolder(), encoding: "utf8" }), expected);
  assert.equal(node(emptyFolder(), [], undefined, file), expected);
});

test("a write may be longer than wasmtime takes at once", () => {
  const folder = emptyFolder();
  assert.equal(stock(folder, "huge"), "()\n");
  assert.equal(statSync(join(folder, "huge")).size, 140000000);
});

test("a long folder takes few calls, and a file that goes meanwhile spoils none", () => {
  const folder = emptyFolder();
  const names = Array.from({ length: 4000 }, (_, index) => String(index).padStart(200, "0"));
  mkdirSync(join(folder, "long"));
  for (const name of names) writeFileSync(join(folder, "long", name), "");
  const expected = `["${names.join('", "')}"]\n`;
  assert.equal(stock(folder, "list", "long"), expected);

  const NOT_FOUND = 44;
  let calls = 0;
  const vanishing = (own) => ({ fd_readdir: (...args) => (++calls === 1 ? NOT_FOUND : own.fd_readdir(...args)) });
  assert.equal(node(folder, ["list", "long"], vanishing), expected);
  assert.equal(calls, 4);
});

test("what the system does not permit is denied", () => {
  const NOT_PERMITTED = 63;
  const folder = emptyFolder();
  writeFileSync(join(folder, "kept"), "");
  assert.equal(node(folder, ["remove", "kept"], () => ({ path_unlink_file: () => NOT_PERMITTED })), "kept: permission denied\n");
});
