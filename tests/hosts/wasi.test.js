// The test programs as WASI commands under Node, and those whose tasks read input under stock wasmtime too.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { test } from "node:test";
import { build, node20, node26, root, wasmtime } from "./support.js";

const conformance = ["core", "handlers", "tasks"];
const engines = { bubble: node20, cps: node20, switch: node26 };

function run(source, lowering, input, isStock = false) {
  const module = join(build(source, "--lowering", lowering), basename(source).replace(/\.\w+$/, ".wasm"));
  const options = { input, encoding: "utf8", timeout: 60000 };
  if (isStock) return spawnSync(wasmtime, ["run", "-O", "opt-level=0", module], options);
  const [node, ...flags] = engines[lowering];
  const args = [...flags, "--no-warnings", join(import.meta.dirname, "wasi-command.js"), module];
  return spawnSync(node, args, options);
}

for (const name of readdirSync(join(root, "tests/programs"), { recursive: true }).sort()) {
  const source = join(root, "tests/programs", name);
  const beside = (extension) => source.replace(/\.\w+$/, extension);
  if (!/\.(sg|fk)$/.test(name) || !existsSync(beside(".out"))) continue;
  const cause = / (?:\/\/|--) fails: (.+)$/m.exec(readFileSync(source, "utf8"))?.[1];
  const input = existsSync(beside(".in")) ? readFileSync(beside(".in")) : "";
  const stock = name.startsWith("tasks/reads_input") ? [["bubble", true]] : [];
  for (const [lowering, isStock] of [...Object.keys(engines).map((each) => [each, false]), ...stock]) {
    test(`${name}, ${lowering}${isStock ? ", wasmtime" : ""}`, (t) => {
      const { status, stdout, stderr } = run(source, lowering, input, isStock);
      const mayOverflow = lowering !== "cps" && !conformance.includes(dirname(name));
      if (mayOverflow && stderr.includes("Maximum call stack")) return t.skip("too deep for Node's default stack");
      assert.equal(status, cause ? 70 : 0, stderr);
      assert.equal(stdout, readFileSync(beside(".out"), "utf8"));
      if (cause) assert.ok(stderr.includes(cause), stderr);
    });
  }
}

for (const lowering of Object.keys(engines)) {
  test(`every host effect, ${lowering}`, () => {
    const { status, stdout, stderr } = run("tests/hosts/command.sg", lowering, "one");
    assert.deepEqual([status, stderr], [3, "error: mine\n"]);
    assert.equal(stdout, '[] []\nSome("one") None None\ntrue true\ntrue\n');
  });
}

test("cps goes ten million deep on Node 20's default stack", () => {
  const { status, stdout, stderr } = run("tests/hosts/deep.sg", "cps");
  assert.equal(status, 0, stderr);
  assert.equal(stdout, "10000000\n10000000\ntrue\n60000004\n");
});
