// The test programs as WASI commands under Node, and those whose tasks read input under stock wasmtime too.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { basename, dirname, join } from "node:path";
import { test } from "node:test";
import { programs } from "./programs.js";
import { build, node20, node26, wasmtime } from "./support.js";

const conformance = ["core", "handlers", "tasks"];
const underNode = (node) => [...node, "--no-warnings", join(import.meta.dirname, "wasi-command.js")];
const nodes = {
  bubble: { lowering: "bubble", command: underNode(node20) },
  cps: { lowering: "cps", command: underNode(node20) },
  switch: { lowering: "switch", command: underNode(node26) },
};
const stock = { "bubble, wasmtime": { lowering: "bubble", command: [wasmtime, "run", "-O", "opt-level=0"] } };

function run(source, { lowering, command: [program, ...args] }, input) {
  const module = join(build(source, "--lowering", lowering), basename(source).replace(/\.\w+$/, ".wasm"));
  return spawnSync(program, [...args, module], { input, encoding: "utf8", timeout: 60000 });
}

for (const { name, source, input, check } of programs) {
  const hosts = name.startsWith("tasks/reads_input") ? { ...nodes, ...stock } : nodes;
  for (const [label, host] of Object.entries(hosts)) {
    test(`${name}, ${label}`, (t) => {
      const ran = run(source, host, input);
      const mayOverflow = host.lowering !== "cps" && !conformance.includes(dirname(name));
      if (mayOverflow && ran.stderr.includes("Maximum call stack")) return t.skip("too deep for Node's default stack");
      check(ran);
    });
  }
}

for (const [label, host] of Object.entries(nodes)) {
  test(`every host effect, ${label}`, () => {
    const { status, stdout, stderr } = run("tests/hosts/command.sg", host, "one");
    assert.deepEqual([status, stderr], [3, "error: mine\n"]);
    assert.equal(stdout, '[] []\nSome("one") None None\ntrue true\ntrue\n');
  });
}

test("cps goes ten million deep on Node 20's default stack", () => {
  const { status, stdout, stderr } = run("tests/hosts/deep.sg", nodes.cps);
  assert.equal(status, 0, stderr);
  assert.equal(stdout, "10000000\n10000000\ntrue\n60000004\n");
});
