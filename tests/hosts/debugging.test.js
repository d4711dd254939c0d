// `--source-map`: Segue's lines in the stack traces of Node and Chromium, and their debuggers stopping at one.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { Session } from "node:inspector";
import { SourceMap } from "node:module";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { openPage } from "./chromium.js";
import { build, node20, node26, root } from "./support.js";

const SOURCE = "tests/hosts/traced.sg";
const traced = (...flags) => build(SOURCE, "--target", "js", "--source-map", ...flags);

/** The functions and lines of the source in a stack trace, each once. */
const linesOf = (stack) => [...new Set(Array.from(stack.matchAll(/at (\w+) \(tests\/hosts\/traced\.sg:(\d+):\d+\)/g), ([, name, line]) => `${name}:${line}`))];
const RUNNING = ["divide:8", "walk:15", "walk:17", "share:31"];

// Without stacks to keep, the optimiser would turn this handler into closures.
for (const [node, lowering, level] of [[node20, "bubble", "-O0"], [node20, "cps", "-O0"], [node26, "auto", "-O1"], [node26, "switch", "-O1"]]) {
  test(`an uncaught error in Node names each line, ${lowering}`, () => {
    const folder = traced("--lowering", lowering, level);
    writeFileSync(join(folder, "main.mjs"), 'import { load } from "./traced.mjs";\n(await load({ Host: { fetch() {} } })).share(0n);');
    const { status, stderr } = spawnSync(node[0], [...node.slice(1), "main.mjs"], { cwd: folder, encoding: "utf8" });
    assert.equal(status, 1);
    assert.deepEqual(linesOf(stderr).slice(0, RUNNING.length), RUNNING, stderr);
    assert.match(stderr, /share \(tests\/hosts\/traced.sg:32:[^]*main\.mjs:2:/);
    assert.doesNotMatch(stderr, /wasm-function/);
  });
}

test("so does the failure of a host function, and the limit on traces is put back", async () => {
  const { load } = await import(pathToFileURL(join(traced(), "traced.mjs")));
  const [program, limit] = [await load({ Host: { fetch: () => assert.fail("no") } }), Error.stackTraceLimit];
  assert.throws(() => program.ask(1n), (error) => linesOf(error.stack).join() === "ask:36");
  assert.equal(Error.stackTraceLimit, limit);
  assert.equal(typeof program.share(1n), "bigint");
});

/** Does what a debugger does for a breakpoint at a line: gives the offset of its first instruction, by Node's reader of maps. */
function breakpointAt(line, map, size) {
  const reader = new SourceMap(JSON.parse(map));
  const entries = Array.from({ length: size }, (_, offset) => reader.findEntry(0, offset));
  return entries.find((entry) => entry.originalSource?.endsWith("traced.sg") && entry.originalLine === line - 1).generatedColumn;
}

test("Node's debugger finds the map, and stops at a line", async (t) => {
  const [folder, session, scripts, stops] = [traced("-O0"), new Session(), [], []];
  session.connect();
  t.after(() => session.disconnect());
  session.on("Debugger.scriptParsed", ({ params }) => scripts.push(params));
  session.on("Debugger.paused", ({ params }) => {
    stops.push(params.callFrames[0].functionName);
    session.post("Debugger.resume");
  });
  session.post("Debugger.enable");
  const program = await (await import(pathToFileURL(join(folder, "traced.mjs")))).load({ Host: { fetch() {} } });
  const { scriptId, sourceMapURL, endColumn } = scripts.findLast((script) => script.scriptLanguage === "WebAssembly");
  const map = readFileSync(new URL(sourceMapURL), "utf8");
  assert.ok(JSON.parse(map).sources.some((path) => !path.startsWith("segue:") && fileURLToPath(new URL(path, sourceMapURL)) === join(root, SOURCE)));
  session.post("Debugger.setBreakpoint", { location: { scriptId, lineNumber: 0, columnNumber: breakpointAt(9, map, endColumn) } });
  program.share(5n);
  assert.deepEqual(stops, ["$divide", "$divide"]);
});

test("Chromium does both", async (t) => {
  const folder = traced("-O0");
  writeFileSync(join(folder, "index.html"), "<!doctype html>");
  const page = await openPage(t, [folder]);
  const [session, stops] = [await page.context().newCDPSession(page), []];
  const parsed = new Promise((found) => session.on("Debugger.scriptParsed", (it) => it.scriptLanguage === "WebAssembly" && found(it)));
  session.on("Debugger.paused", ({ callFrames }) => {
    stops.push(callFrames[0].functionName);
    void session.send("Debugger.resume");
  });
  await session.send("Debugger.enable");
  await page.evaluate(async () => (window.program = await (await import("./traced.mjs")).load({ Host: { fetch() {} } })));
  const { scriptId, sourceMapURL, endColumn } = await parsed;
  const map = await page.evaluate(async (url) => (await fetch(url)).text(), sourceMapURL);
  await session.send("Debugger.setBreakpoint", { location: { scriptId, lineNumber: 0, columnNumber: breakpointAt(8, map, endColumn) } });
  const stack = await page.evaluate(() => {
    try {
      return window.program.share(0n);
    } catch (error) {
      return error.stack;
    }
  });
  assert.deepEqual(stops, ["$divide"]);
  assert.deepEqual(linesOf(stack).slice(0, RUNNING.length), RUNNING, stack);
});
