// Built modules in headless Chromium.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { openPage } from "./chromium.js";
import { build, emptyFolder, root } from "./support.js";

for (const lowering of ["auto", "cps"]) {
  test(`the page drives a generator, ${lowering}`, async (t) => {
    const built = build("examples/browser/primes.sg", "--target", "js", "--lowering", lowering);
    const errors = [];
    const page = await openPage(t, [built, join(root, "examples/browser")], (error) => errors.push(error));
    for (const shown of ["2", "2 3", "2 3 5"]) {
      await page.getByText(shown, { exact: true }).waitFor();
      await page.getByRole("button", { name: "Next" }).click();
    }
    await page.getByRole("button", { name: "Stop" }).click();
    assert.equal(await page.getByText("add up").textContent(), "2 3 5 7 add up to 17.");
    assert.deepEqual(errors, []);
  });
}

test("a module of over 8 MB loads, and starts afresh after an error", async (t) => {
  const source = join(emptyFolder(), "large.sg");
  const body = `string.length("${"x".repeat(9000000)}" ++ show(n)) / n`;
  writeFileSync(source, `import std/string\nexport fn share(n: Int) -> Int { ${body} }`);
  const built = build(source, "--target", "js");
  writeFileSync(join(built, "index.html"), "<!doctype html>");
  const results = await (await openPage(t, [built])).evaluate(async () => {
    const module = await (await import("./large.mjs")).load();
    const attempt = (n) => {
      try {
        return String(module.share(n));
      } catch (error) {
        return error.message.split("\n")[0];
      }
    };
    const seen = [1, 0, 1, 0, 1].map(attempt);
    while (attempt(1) === seen[4]) await new Promise((done) => setTimeout(done));
    return [...seen, attempt(1)];
  });
  const [well, wrong] = ["9000001", "division by zero"];
  assert.deepEqual(results, [well, wrong, well, wrong, "a fresh instance of so large a module is not ready yet: call it again later", well]);
});
