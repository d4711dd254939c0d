// Each host runs a module that switches stacks, with just the flags that `segue build` prints for it.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { openPage } from "./chromium.js";
import { emptyFolder, node26, root, segue, start, wasmtime } from "./support.js";

/** Gives the folder, and the arguments that the message has for each host, which must be just these. */
function build(source, hosts, ...flags) {
  const folder = emptyFolder();
  const args = ["build", `tests/hosts/${source}`, "--lowering", "switch", "-o", folder, ...flags];
  const { status, stderr } = spawnSync(segue, args, { cwd: root, encoding: "utf8" });
  assert.equal(status, 0, stderr);
  const message = /^It needs stack switching: .*/m.exec(stderr)?.[0] ?? "";
  const commands = [...message.matchAll(/`(\S+) (.*?)`/g)].map(([, host, words]) => [host, words.split(" ")]);
  assert.deepEqual(commands.map(([host]) => host), hosts, stderr);
  return { folder, ...Object.fromEntries(commands) };
}

const output = (command, ...args) => execFileSync(command, args, { cwd: root, encoding: "utf8", stdio: "pipe" });

test("wasmtime and Node run a command with the printed flags", () => {
  const built = build("switching.sg", ["wasmtime", "node"]);
  const module = join(built.folder, "switching.wasm");
  assert.equal(output(wasmtime, ...built.wasmtime, module), "(true, false)\n");
  assert.equal(output(node26[0], ...built.node, "tests/hosts/wasi-command.js", module), "(true, false)\n");
});

test("wasmtime runs a symmetric command and component with the printed flags", () => {
  const expected = readFileSync(join(root, "tests/programs/lowering/symmetric_pipes.out"), "utf8");
  for (const target of ["wasi", "component"]) {
    const built = build("../programs/lowering/symmetric_pipes.sg", ["wasmtime"], "--symmetric", "--target", target);
    assert.equal(output(wasmtime, ...built.wasmtime, join(built.folder, "symmetric_pipes.wasm")), expected);
  }
});

for (const version of ["0.2", "0.3"]) {
  test(`wasmtime runs a component with the printed flags, WASI ${version}`, () => {
    const built = build("switching.sg", ["wasmtime"], "--target", "component", "--wasi", version);
    assert.equal(output(wasmtime, ...built.wasmtime, join(built.folder, "switching.wasm")), "(true, false)\n");
  });

  test(`wasmtime serves a component with the printed flags, WASI ${version}`, async (t) => {
    const built = build("switching_service.sg", ["wasmtime"], "--target", "http", "--wasi", version);
    const command = [wasmtime, ...built.wasmtime, "--addr", "127.0.0.1:0", join(built.folder, "switching_service.wasm")];
    const port = await start(t, command, /127\.0\.0\.1:(\d+)\//);
    for (const [path, answer] of [["two", "true"], ["nine", "false"], ["two", "true"]]) {
      assert.equal(await (await fetch(`http://127.0.0.1:${port}/${path}`)).text(), answer);
    }
  });
}

test("Node and Chromium load a module for JavaScript with the printed flags", async (t) => {
  const built = build("switching.sg", ["node", "chromium"], "--target", "js");
  const answers = async () => {
    const module = await (await import("./switching.mjs")).load();
    return `${module.matches(2)} ${module.matches(9)}`;
  };
  writeFileSync(join(built.folder, "main.mjs"), `console.log(await (${answers})());`);
  assert.equal(output(node26[0], ...built.node, join(built.folder, "main.mjs")), "true false\n");
  writeFileSync(join(built.folder, "index.html"), "<!doctype html>");
  const page = await openPage(t, [built.folder], undefined, built.chromium);
  assert.equal(await page.evaluate(answers), "true false");
});
