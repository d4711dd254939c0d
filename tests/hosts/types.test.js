// Type-checks the loader's own source, the example page and plugin host, and a user of generated declarations.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { buildTo, installed, root, transpile } from "./support.js";

test("tsc finds nothing wrong", () => {
  const built = (name) => join(root, "target/declarations", name);
  buildTo(built("service.js"), "examples/service.sg", "--target", "js");
  buildTo(built("primes.mjs"), "examples/browser/primes.sg", "--target", "js");
  buildTo(built("boundary.mjs"), "tests/hosts/boundary.sg", "--target", "js");
  for (const name of ["values", "generators"]) buildTo(built(`${name}.mjs`), `tests/hosts/${name}.sg`, "--target", "js");
  buildTo(built("plugin.wasm"), "examples/plugin/plugin.sg", "--target", "component", "--wit", "examples/plugin/wit");
  transpile(built("plugin.wasm"), built("built"));
  const { status, stdout } = spawnSync(installed(".bin/tsc"), ["-p", import.meta.dirname], { encoding: "utf8" });
  assert.equal(status, 0, stdout);
});

test("nor in the playground and the npm package", () => {
  const { status, stdout } = spawnSync(installed(".bin/tsc"), ["-p", join(root, "playground")], { encoding: "utf8" });
  assert.equal(status, 0, stdout);
});
