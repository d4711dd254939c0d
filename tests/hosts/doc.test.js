// The site that `segue doc` writes, opened as a file in headless Chromium.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { openPage } from "./chromium.js";
import { emptyFolder, segue } from "./support.js";

test("the search finds a function, and its types lead on", async (t) => {
  const cwd = join(emptyFolder(), "shop");
  execFileSync(segue, ["new", cwd, "--lib"], { stdio: "pipe" });
  appendFileSync(join(cwd, "src/shop.sg"), "/// Not <b>bold</b></script>.\npub fn cheapest(prices: List<Int>) -> Int { 0 }\n");
  execFileSync(segue, ["doc"], { cwd, stdio: "pipe" });
  writeFileSync(join(cwd, "index.html"), "<!doctype html>");
  const errors = [];
  const page = await openPage(t, [cwd], (error) => errors.push(error));
  // The first page may yet miss its icon.
  page.on("console", (message) => message.location().url.endsWith("favicon.ico") || errors.push(message.text()));
  await page.goto(pathToFileURL(join(cwd, "target/doc/std/list.html")).href);

  const first = async (query) => {
    await page.keyboard.press("Escape");
    await page.keyboard.press("/");
    await page.getByRole("searchbox").fill(query);
    return page.getByRole("listitem").first().innerText();
  };
  assert.match(await first("list.map"), /^std\/list\.map\nfn map\(/);
  assert.match(await first("no such thing at all zz"), /^Nothing matches/);
  assert.match(await first("CHEAP"), /^shop\.cheapest\n.*\nNot <b>bold<\/b><\/script>\.$/);
  await page.keyboard.press("Enter");
  await page.waitForURL(/shop\/shop\.html#cheapest$/);
  await page.locator("#cheapest").getByRole("link", { name: "List" }).click();
  await page.waitForURL(/std\/prelude\.html#List$/);
  assert.equal(await page.locator(":target code").first().textContent(), "type List<a>");
  assert.deepEqual(errors, []);
});
