// The loader's size, and what esbuild and Vite make of it with no configuration. Each bundle is run with the loader's folder gone.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { buildSync, transformSync } from "esbuild";
import { openPage } from "./chromium.js";
import { build, buildTo, emptyFolder, installed, node20, node26, packageFolder } from "./support.js";

test("a loader for numbers and strings is at most 4 kB minified", () => {
  const loader = readFileSync(join(build("tests/hosts/small.sg", "--target", "js"), "small.mjs"), "utf8");
  const size = Buffer.byteLength(transformSync(loader, { minify: true }).code);
  assert.ok(size <= 4000, `it is ${size} bytes`);
});

const EXPECTED = "Hello, bundle! 5";

/** Gives the folder `dist`, once `bundle` has made it of a project. */
function bundled(bundle) {
  const project = packageFolder();
  buildTo(join(project, "lib/small.mjs"), "tests/hosts/small.sg", "--target", "js");
  const main = `import { load } from "./lib/small.mjs";
    load().then((small) => {
      const text = small.greet("bundle") + " " + small.hypotenuse(3, 4);
      if (globalThis.document) document.body.textContent = text;
      else console.log(text);
    });`;
  writeFileSync(join(project, "main.js"), main);
  writeFileSync(join(project, "index.html"), '<!doctype html><body><script type="module" src="./main.js"></script>');
  bundle(project);
  rmSync(join(project, "lib"), { recursive: true });
  return join(project, "dist");
}

const esbuild = (options) => (absWorkingDir) =>
  buildSync({ absWorkingDir, entryPoints: ["main.js"], bundle: true, logLevel: "silent", ...options });
const vite = (...flags) => (cwd) => execFileSync(node26[0], [installed("vite/bin/vite.js"), "build", ...flags], { cwd, stdio: "pipe" });
const printed = (file) => execFileSync(node20[0], [file], { cwd: emptyFolder(), encoding: "utf8" }).trim();

test("bundles run under Node", () => {
  // The second has the loader's own name, and the third has no `import.meta`.
  for (const [name, format] of [["main.mjs", "esm"], ["small.mjs", "esm"], ["main.cjs", "cjs"]]) {
    assert.equal(printed(join(bundled(esbuild({ outfile: `dist/${name}`, format, platform: "node" })), name)), EXPECTED);
  }
  assert.equal(printed(join(bundled(vite("--ssr", "main.js")), "main.js")), EXPECTED);
});

for (const [name, bundle] of [["esbuild", esbuild({ outdir: "dist", format: "esm", minify: true })], ["Vite", vite()]]) {
  test(`a bundle of ${name} runs in Chromium`, async (t) => {
    const dist = bundled(bundle);
    if (name === "esbuild") writeFileSync(join(dist, "index.html"), '<!doctype html><body><script type="module" src="main.js"></script>');
    await (await openPage(t, [dist, join(dist, "assets")])).getByText(EXPECTED).waitFor();
  });
}
