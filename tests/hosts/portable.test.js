// Built modules on an engine without tail calls, and through the tools of binaryen and wabt.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { describe, test } from "node:test";
import { pathToFileURL } from "node:url";
import { programs } from "./programs.js";
import { build as buildFolder, emptyFolder, installed, node26, onPath, root, segue, wasmtime } from "./support.js";

const [wasmer, wasmOpt, wat2wasm] = ["wasmer", "wasm-opt", "wat2wasm"].map(
  (name) => [join(root, "target/hosts/tools/bin", name)].find(existsSync) ?? onPath(name),
);
// This one is newer, and knows stack switching and branch hints, but is too slow for every program.
const newWasmOpt = [node26[0], installed("binaryen/bin/wasm-opt")];
const needing = (tool) => ({ concurrency: availableParallelism(), skip: !tool && "it is not installed" });
const named = (name) => programs.find((program) => program.name === name);

function run([command, ...args], input = "") {
  const options = { cwd: root, timeout: 120000, maxBuffer: 1 << 28, env: { ...process.env, WASMER_DIR: emptyFolder() } };
  return new Promise((ended) => {
    const child = execFile(command, args, options, (_, stdout, stderr) => ended({ status: child.exitCode, stdout, stderr }));
    // The program need not read it all.
    child.stdin.on("error", () => {}).end(input);
  });
}

/** Runs a command that takes `-o`, and gives the file that it wrote. */
async function make(...command) {
  const output = join(emptyFolder(), "made.wasm");
  const { status, stderr } = await run([...command, "-o", output]);
  assert.equal(status, 0, stderr.slice(0, 2000));
  return output;
}

const build = (source, ...flags) => make(segue, "build", source, ...flags);
const underWasmer = (module, ...flags) => [wasmer, "run", "--quiet", "--disable-cache", ...flags, module];
// Segue's own wasmtime heeds branch hints.
const underSegue = (module) => [segue, "run", "--no-cache", module];

describe("wasmer runs --baseline", needing(wasmer), () => {
  for (const { name, source, input, check } of programs) {
    test(`${name}, bubble`, async () => {
      check(await run(underWasmer(await build(source, "--baseline"), "--stack-size", String(2 ** 30)), input));
    });
    // Here every call is a tail call, so the default stack must do.
    test(`${name}, cps`, async () => {
      check(await run(underWasmer(await build(source, "--baseline", "--lowering", "cps")), input));
    });
  }
});

test("--baseline runs in the JavaScript loader, and as a component whose tasks wait", async () => {
  const folder = buildFolder("tests/cli/tail_calls.sg", "--target", "js", "--baseline");
  const module = await (await import(pathToFileURL(join(folder, "tail_calls.mjs")))).load();
  assert.equal(module.steps(1000000), 1000000);
  const component = await build("examples/tasks.sg", "--target", "component", "--wasi", "0.3", "--baseline");
  const { status, stdout, stderr } = await run([wasmtime, "run", "-O", "opt-level=0", "-W", "tail-call=n", component, "100"]);
  assert.equal(status, 0, stderr);
  assert.match(stdout, /4950\n$/);
});

describe("wasm-opt -O needs no other flag", needing(wasmOpt), () => {
  for (const { name, source, input, check } of programs) {
    test(name, async () => check(await run(underSegue(await make(wasmOpt, "-O", await build(source))), input)));
  }
});

describe("a newer wasm-opt -O needs none either", needing(true), () => {
  const { source, check } = named("core/generator.sg");
  for (const flags of [["--lowering", "bubble"], ["--lowering", "switch"], ["--lowering", "cps", "--baseline", "--strip"]]) {
    test(flags.join(" "), async () => {
      const module = await make(...newWasmOpt, "-O", await build(source, ...flags));
      check(await run(underSegue(module)));
      check(await run([wasmtime, "run", "-W", "stack-switching", module]));
      check(await run([...node26, "--no-warnings", "tests/hosts/wasi-command.js", module]));
    });
  }
});

describe("wat2wasm reads --emit wat", needing(wat2wasm), () => {
  const sample = programs.filter((_, index) => index % 20 === 0).concat(named("core/generator.sg"));
  for (const { name, source, input, check } of sample) {
    test(name, async () => {
      const text = (...flags) => build(source, "--emit", "wat", ...flags);
      check(await run(underSegue(await make(wat2wasm, "--enable-tail-call", await text())), input));
      check(await run(underSegue(await make(wat2wasm, await text("--baseline", "--lowering", "cps"))), input));
    });
  }

  test("with no flag, for a module that has branch hints and no tail call", async () => {
    const text = await build("examples/hello.sg", "--emit", "wat");
    assert.match(readFileSync(text, "utf8"), /;; \(@metadata\.code\.branch_hint/);
    assert.equal((await run(underSegue(await make(wat2wasm, text)))).stdout, "Hello, world!\n");
  });
});
