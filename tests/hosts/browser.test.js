// The example page in headless Chromium.

import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { basename, delimiter, join } from "node:path";
import { test } from "node:test";
import { chromium } from "playwright-core";
import { build, root } from "./support.js";

const onPath = (name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name)).find(existsSync);

async function serveFiles(t, folders) {
  const server = createServer((request, response) => {
    const name = basename(request.url) || "index.html";
    const path = folders.map((folder) => join(folder, name)).find(existsSync);
    response.writeHead(path ? 200 : 404, { "content-type": name.endsWith("js") ? "text/javascript" : "text/html" });
    response.end(path && readFileSync(path));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  return `http://127.0.0.1:${server.address().port}/`;
}

for (const lowering of ["auto", "cps"]) {
  test(`the page drives a generator, ${lowering}`, async (t) => {
    const built = build("examples/browser/primes.sg", "--target", "js", "--lowering", lowering);
    const address = await serveFiles(t, [built, join(root, "examples/browser")]);
    const browser = await chromium.launch({
      executablePath: process.env.CHROMIUM ?? onPath("chromium"),
      // The browser is to reach nothing but the page.
      args: ["--disable-quic", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
    });
    t.after(() => browser.close());
    const page = await browser.newPage();
    const errors = [];
    page.on("pageerror", (error) => errors.push(error));
    await page.goto(address);
    for (const shown of ["2", "2 3", "2 3 5"]) {
      await page.getByText(shown, { exact: true }).waitFor();
      await page.getByRole("button", { name: "Next" }).click();
    }
    await page.getByRole("button", { name: "Stop" }).click();
    assert.equal(await page.getByText("add up").textContent(), "2 3 5 7 add up to 17.");
    assert.deepEqual(errors, []);
  });
}
