// The Vite plugin, from the packed package, in real builds and in Vite's own server.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { openPage, startBrowser } from "./chromium.js";
import { projectWithSegue, writeFiles } from "./packed.js";
import { installed, node20, root, start } from "./support.js";

const outer = projectWithSegue();
symlinkSync(installed("vite"), join(outer, "node_modules/vite"));
const vite = [node20[0], installed("vite/bin/vite.js")];

function run([command, ...args], cwd) {
  const { status, stdout, stderr } = spawnSync(command, args, { cwd, encoding: "utf8", env: { ...process.env, NO_COLOR: "1" } });
  return { status, printed: stdout + stderr };
}

/** The files that the manual's page gives, in a new project. */
function project(files = {}) {
  const page = readFileSync(join(root, "docs/npm.md"), "utf8");
  const blocks = [...page.matchAll(/<!-- file (\S+) -->\n```\w+\n([^]*?)```/g)].map(([, name, text]) => [name, text]);
  const html = '<!doctype html><body><script type="module" src="./main.js"></script>';
  return writeFiles(mkdtempSync(join(outer, "site ")), { "index.html": html, ...Object.fromEntries(blocks), ...files });
}

test("the manual's project builds, runs in Chromium, and has types", async (t) => {
  const cwd = project();
  const built = run([...vite, "build"], cwd);
  assert.equal(built.status, 0, built.printed);
  assert.doesNotMatch(built.printed, /warn|\(!\)/i);
  const assets = join(cwd, "dist/assets");
  assert.ok(readdirSync(assets).every((name) => !readFileSync(join(assets, name)).includes(outer)));
  await (await openPage(t, [join(cwd, "dist"), assets])).getByText("590 cents").waitFor();

  const typed = `import load, { total, type Host } from "./shop.sg";
    import segue from "segue/vite";
    const host: Host = { Prices: { price: () => 1 } };
    const cents: bigint = (await load(host)).total([]) + total([["tea", 1]]);
    // @ts-expect-error
    total("tea");
    // @ts-expect-error
    segue({ lowering: "fast" });`;
  const options = ["--noEmit", "--strict", "--skipLibCheck", "--module", "esnext", "--moduleResolution", "bundler", "--target", "es2023"];
  assert.deepEqual(run([installed(".bin/tsc"), ...options, "typed.ts"], writeFiles(cwd, { "typed.ts": typed })), { status: 0, printed: "" });
});

test("a build for Node has generators, tasks, a host of its own, and any names", () => {
  const cwd = project({
    "vite.config.js": 'import segue from "segue/vite";\nexport default { plugins: [segue({ lowering: "cps", optimise: "s" })] };',
    "names.sg": `import std/iter.{Yield, yield}
      import std/task
      export fn load() -> Int { 1 }
      export fn delete() -> Int { 2 }
      export fn ticks() with Yield<Int> + Wait + Console { defer { println("closed") }; for n in 3..9 { task.sleep(1); yield(n) } }`,
    "names.sg.d.ts": "// Mine.\n",
    "server.js": `import { load, delete as remove, ticks } from "./names.sg";
      import loadShop from "./shop.sg";
      import text from "./names.sg?raw";
      for await (const tick of ticks()) { console.log(load(), remove(), tick, text.slice(0, 6)); break; }
      console.log((await loadShop({ Prices: { price: () => 7 } })).total([["tea", 1]]));`,
  });
  assert.match(run([...vite, "build", "--ssr", "server.js"], cwd).printed, /names.sg.d.ts is left as it is/);
  assert.equal(readFileSync(join(cwd, "names.sg.d.ts"), "utf8"), "// Mine.\n");
  assert.deepEqual(run([node20[0], "dist/server.js"], cwd), { status: 0, printed: "1n 2n 3n import\nclosed\n7n\n" });
});

test("an error fails the build with its place, and keeps the old types", () => {
  const cwd = project({ "shop.sg": "export fn total() -> Int {\n  true\n}\n", "shop.sg.d.ts": "old" });
  const { status, printed } = run([...vite, "build"], cwd);
  assert.equal(status, 1);
  assert.match(printed, /--> shop.sg:2:3/);
  assert.equal(readFileSync(join(cwd, "shop.sg.d.ts"), "utf8"), "old");
});

test("the server reloads when any file of the program changes, and after an error", async (t) => {
  const source = (module) => `import ${module}\nexport fn answer() -> Int { ${module}.value }\n`;
  const cwd = project({
    "main.js": 'import { answer } from "./site/answer.sg";\ndocument.body.textContent = `answer ${answer()}`;',
    "site/answer.sg": source("first"),
    "site/first.sg": "pub const value = 1\n",
  });
  const port = await start(t, [...vite, "--host", "127.0.0.1", "--port", "0"], /127\.0\.0\.1:(\d+)\//, { cwd, env: { NO_COLOR: "1" } });
  const page = await (await startBrowser(t)).newPage();
  await page.goto(`http://127.0.0.1:${port}/`);
  const after = async (files, text) => {
    writeFiles(cwd, files);
    await page.getByText(text).first().waitFor();
  };
  await after({}, "answer 1");
  await after({ "site/first.sg": "pub const value = 2\n" }, "answer 2");
  await after({ "site/first.sg": "pub const value = <b>\n" }, /site\/first.sg:1:19/);
  await after({ "site/first.sg": "pub const value = 3\n" }, "answer 3");
  await after({ "site/answer.sg": source("second") }, "there is no file site/second.sg");
  await after({ "site/second.sg": "pub const value = 4\n" }, "answer 4");
  await after({ "site/answer.sg": 'export fn answer() -> String { "five" }\n' }, "answer five");
  assert.match(readFileSync(join(cwd, "site/answer.sg.d.ts"), "utf8"), /answer\(\): string/);
});
