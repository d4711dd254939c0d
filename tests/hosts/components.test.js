// Components under the stock wasmtime and under jco, for both versions of WASI. service.test.js has the services.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { build, emptyFolder, jco, node26, packageFolder, root, segue, transpile, wasmtime } from "./support.js";

const component = (source, ...flags) => join(build(source, "--target", "component", ...flags), basename(source, ".sg") + ".wasm");
const finish = ([program, ...args], options) => spawnSync(program, args, { encoding: "utf8", timeout: 120000, ...options });

/** Each gives the command that runs a component with one variable and, if it is asked for, the current folder. */
const hosts = {
  wasmtime: (file, withFolder) => [wasmtime, "run", "-O", "opt-level=0", "--env", "GREETING", ...(withFolder ? ["--dir", "."] : []), file],
  jco(file, withFolder) {
    const folder = packageFolder();
    const grants = `import * as preview2 from "@bytecodealliance/preview2-shim/filesystem";
      import * as preview3 from "@bytecodealliance/preview3-shim/filesystem";
      for (const shim of [preview2, preview3]) shim._setPreopens(${withFolder ? '{ ".": process.cwd() }' : "{}"});`;
    writeFileSync(join(folder, "grants.mjs"), grants);
    // In a folder of its own choosing, it does not find its shim for WASI 0.3.
    return [...jco, "run", "--jco-dir", join(folder, "built"), "--jco-import", join(folder, "grants.mjs"), file];
  },
};

for (const [name, command] of Object.entries(hosts)) {
  for (const version of ["0.2", "0.3"]) {
    const run = (source, { args = [], input = "", withFolder = false, lowering = "auto" }) => {
      const file = component(source, "--wasi", version, "--lowering", lowering);
      return finish([...command(file, withFolder), ...args], { cwd: emptyFolder(), input, env: { GREETING: "é" } });
    };

    test(`every host effect under ${name}, WASI ${version}`, () => {
      const { status, stdout, stderr } = run("tests/hosts/command.sg", { input: "one" });
      assert.deepEqual([status, stderr], [3, "error: mine\n"]);
      assert.equal(stdout, '[] [("GREETING", "é")]\nSome("one") None None\ntrue true\ntrue\n');
    });

    for (const tour of ["files", "disk"]) {
      test(`${tour} under ${name}, WASI ${version}`, () => {
        const { stdout, stderr } = run(`tests/hosts/${tour}.sg`, { withFolder: true });
        assert.equal(stdout, readFileSync(join(import.meta.dirname, `${tour}.out`), "utf8"), stderr);
      });
    }

    test(`the plugin between two other components under ${name}, WASI ${version}`, () => {
      const wit = join(emptyFolder(), "shop.wit");
      const worlds = "world customer { import baskets; }\nworld grocer { export prices; }";
      writeFileSync(wit, readFileSync(join(root, "examples/plugin/wit/shop.wit"), "utf8") + worlds);
      const part = (folder, world, ...flags) => component(`${folder}/${world}.sg`, "--wit", wit, "--world", world, "--wasi", version, ...flags);
      const plugs = ["--plug", part("examples/plugin", "plugin"), "--plug", part("tests/hosts/shop", "grocer")];
      const { stdout, stderr } = finish(command(part("tests/hosts/shop", "customer", ...plugs)));
      assert.equal(stdout, 'Ok(Receipt(lines: [Line(item: "tea", count: 3)], total: 500))\nErr("no cake today")\n', stderr);
    });

    for (const lowering of ["bubble", "cps"]) {
      test(`tasks and a run-time error under ${name}, WASI ${version}, ${lowering}`, () => {
        const { status, stdout, stderr } = run("tests/hosts/component_tasks.sg", { args: ["a b"], input: "one\ntwo\n", lowering });
        assert.equal(stdout, '(["a b"], [("GREETING", "é")], true)\n[30, 10, 20]\n5\n((Some("one"), Some("two"), None), None)\n', stderr);
        assert.match(stderr, /^error: the end\n {2}at .*component_tasks\.sg:\d+:\d+\n$/);
        assert.equal(status, 70);
      });
    }
  }
}

test("wasmtime calls an export", () => {
  const file = component("tests/hosts/exports.sg");
  const { stdout, stderr } = finish([wasmtime, "run", "-O", "opt-level=0", "--invoke", 'pair-up([1, 2], "é")', file]);
  assert.equal(stdout, '[(1, "é"), (2, "é")]\n', stderr);
});

for (const version of ["0.2", "0.3"]) {
  test(`the plugin's host in JavaScript, WASI ${version}`, () => {
    const file = component("examples/plugin/plugin.sg", "--wit", "examples/plugin/wit", "--wasi", version);
    const cwd = packageFolder();
    for (const name of ["host.js", "prices.js"]) copyFileSync(join(root, "examples/plugin", name), join(cwd, name));
    transpile(file, join(cwd, "built"), "--map", "acme:shop/prices=../prices.js");
    const { stdout, stderr } = finish([node26[0], "host.js"], { cwd });
    assert.equal(stdout, "590 cents\nno cake today\n", stderr);
  });
}

test("a library in JavaScript is plugged into Segue", () => {
  const [wit, library] = ["tests/hosts/words/words.wit", join(emptyFolder(), "library.wasm")];
  const flags = ["--wit", wit, "--world-name", "library", "--backend", "quickjs", "--backend-qjs-disable-async", "-o", library];
  execFileSync(jco[0], [jco[1], "componentize", "tests/hosts/words/library.js", ...flags], { cwd: root });
  const plugged = (version) => ["tests/hosts/words/user.sg", "--wit", wit, "--world", "user", "--wasi", version, "--plug", library];
  for (const command of [[segue, "run", ...plugged("0.3"), "--check-heap"], hosts.jco(component(...plugged("0.2")))]) {
    const { status, stdout, stderr } = finish(command, { cwd: root });
    assert.equal(stdout, 'Err("no words")\nOk([Count(word: "thé", times: 3), Count(word: "the", times: 2)])\n', stderr);
    assert.equal(status, 0);
  }
});
