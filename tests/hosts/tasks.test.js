// Tasks under Node, in Chromium and on workerd. Under Node 26 this runs only the first, with stack switching.

import assert from "node:assert/strict";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { openPage } from "./chromium.js";
import { build, startWorkerd } from "./support.js";
import { names, play } from "./tasks.scenarios.js";

const switches = process.execArgv.includes("--experimental-wasm-wasmfx");
const built = (...flags) => build("tests/hosts/tasks.sg", "--target", "js", "--lowering", ...flags);
const loader = (folder) => import(pathToFileURL(join(folder, "tasks.mjs")));

function judge(results) {
  assert.deepEqual(Object.keys(results), names);
  for (const [name, [actual, expected]] of Object.entries(results)) assert.deepEqual({ name, is: actual }, { name, is: expected });
}

for (const lowering of switches ? ["switch", "auto"] : ["bubble", "cps"]) {
  for (const level of ["-O1", "-O0"]) {
    test(`under Node, ${lowering} ${level}`, async () => judge(await play(await loader(built(lowering, level)))));
  }
}

test("calls that are cancelled or fail give their memory back", async (t) => {
  const folder = built(switches ? "switch" : "bubble");
  const instances = t.mock.method(WebAssembly, "Instance");
  const get = (name) => (name.startsWith("close") ? "" : name === "bad" ? Promise.reject(0) : new Promise(() => {}));
  const compiled = new WebAssembly.Module(readFileSync(join(folder, "tasks.wasm")));
  const module = await (await loader(folder)).load({ Net: { get, note() {} } }, { module: compiled });
  const size = async (rounds) => {
    for (let round = 0; round < rounds; round++) {
      const stop = new AbortController();
      const options = { signal: stop.signal };
      const calls = [module.all_guarded(["a", "b"], options), module.one_guarded("a", options), module.all_guarded(["a", "bad"])];
      stop.abort();
      assert.ok((await Promise.allSettled(calls)).every(({ status }) => status === "rejected"));
    }
    assert.equal(instances.mock.callCount(), 1);
    return instances.mock.calls[0].result.exports.memory.buffer.byteLength;
  };
  assert.equal(await size(10), await size(5000));
});

for (const lowering of switches ? [] : ["auto", "cps"]) {
  test(`in Chromium, ${lowering}`, async (t) => {
    const folder = built(lowering);
    writeFileSync(join(folder, "index.html"), "<!doctype html>");
    const page = await openPage(t, [folder, import.meta.dirname]);
    judge(await page.evaluate(async () => (await import("./tasks.scenarios.js")).play(await import("./tasks.mjs"))));
  });

  test(`on workerd, ${lowering}`, async (t) => {
    const folder = built(lowering);
    copyFileSync(join(import.meta.dirname, "tasks.scenarios.js"), join(folder, "scenarios.mjs"));
    const entry = `import { play } from "./scenarios.mjs";
      import * as loader from "./tasks.mjs";
      import module from "./tasks.wasm";
      export default { fetch: async () => Response.json(await play(loader, { module })) };`;
    writeFileSync(join(folder, "entry.mjs"), entry);
    const port = await startWorkerd(t, folder, ["entry.mjs", "scenarios.mjs", "tasks.mjs", "tasks.wasm"]);
    judge(await (await fetch(`http://127.0.0.1:${port}/`)).json());
  });
}
