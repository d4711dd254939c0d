// The example page in headless Chromium.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { openPage } from "./chromium.js";
import { build, root } from "./support.js";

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
