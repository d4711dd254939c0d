// Measures the built playground in Chromium, for `benches/run playground`, and prints the figures as JSON.
// Usage: node measure.js CHROMIUM VISITS

import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { chromium } from "playwright-core";
import { preview } from "vite";

const [executablePath, visits] = process.argv.slice(2);
const expected = readFileSync(new URL("tour/01-effects.out", import.meta.url), "utf8");

const server = await preview({ root: import.meta.dirname, logLevel: "silent", preview: { host: "127.0.0.1", port: 0 } });

/**
 * A new browser each time, so that none has the compiler's machine code from an earlier visit.
 * @type {<T>(use: (page: import("playwright-core").Page) => Promise<T>) => Promise<T>}
 */
async function visit(use) {
  const browser = await chromium.launch({ executablePath, args: ["--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"] });
  try {
    const page = await browser.newPage();
    await page.goto(server.resolvedUrls?.local[0] ?? "");
    await page.locator(".is-keyword").first().waitFor();
    // A visitor takes a moment to find the button.
    await page.waitForTimeout(1000);
    return await use(page);
  } finally {
    await browser.close();
  }
}

/** @type {(expected: string) => Promise<number>} Runs in the page, and gives the milliseconds from the click to the output. */
function timeRun(expected) {
  const [button, output] = ["run", "output"].map((id) => /** @type {HTMLElement} */ (document.getElementById(id)));
  return new Promise((resolve, reject) => {
    const start = performance.now();
    new MutationObserver(() => output.textContent === expected && resolve(performance.now() - start)).observe(output, { childList: true });
    setTimeout(() => reject(new Error(`it printed ${output.textContent}`)), 20_000);
    button.click();
  });
}

/** @type {(page: import("playwright-core").Page) => Promise<number>} Runs each example, and opens each of its views. */
async function mostMemory(page) {
  let most = 0;
  for (const id of await page.locator("#slot option").evaluateAll((all) => all.map((it) => it.getAttribute("value") ?? ""))) {
    await page.locator("#slot").selectOption(id);
    await page.locator("#status", { hasText: "Press Run" }).waitFor({ state: "attached" });
    await page.locator("#run").click();
    await page.locator("#status", { hasText: "bytes" }).waitFor();
    for (const view of ["Picture", "Explain", "Core", "Wasm"]) {
      await page.getByRole("tab", { name: view }).click();
      await page.getByText(/^(Tracing|Compiling)…$/).filter({ visible: true }).waitFor({ state: "hidden" });
      const sizes = await page.evaluate(() => performance.getEntriesByType("mark").map((it) => /** @type {PerformanceMark} */ (it).detail.memoryBytes));
      most = Math.max(most, ...sizes);
    }
  }
  return most;
}

/** @type {number[][]} */
const times = [];
for (let count = 0; count < Number(visits); count++) {
  times.push(
    await visit(async (page) => {
      const first = await page.evaluate(timeRun, expected);
      await page.waitForTimeout(1000);
      return [first, await page.evaluate(timeRun, expected)];
    }),
  );
}
const [first, second] = [0, 1].map((run) => times.map((both) => both[run]).toSorted((one, other) => one - other)[times.length >> 1]);
const gzipped = gzipSync(readFileSync(new URL("../npm/segue.wasm", import.meta.url)), { level: 9 }).length;
console.log(JSON.stringify({ gzipped, memory: await visit(mostMemory), first, second }));
await server.close();
