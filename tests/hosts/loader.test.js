// The JavaScript target. This file runs under Node 20, and under Node 26 with stack switching.

import assert from "node:assert/strict";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { pathToFileURL } from "node:url";
import { build } from "./support.js";

const switches = process.execArgv.includes("--experimental-wasm-wasmfx");
const loader = (folder, name = "boundary") => import(pathToFileURL(join(folder, `${name}.mjs`)));

const plainHost = () => ({
  Store: { load: (key) => (key === "a" ? "apple" : null), save() {}, scale: (factor) => 2 * factor },
  Net: { fetch: async (url) => url.toUpperCase(), pause() {} },
});

for (const flags of [["bubble"], ["bubble", "-O0"], ["cps"], ...(switches ? [["switch"], ["switch", "-O0"]] : [])]) {
  const { load, SegueError } = await loader(build("tests/hosts/boundary.sg", "--target", "js", "--lowering", ...flags));
  const start = async (host = plainHost()) => {
    const printed = [];
    return { host, printed, module: await load(host, { stdout: (text) => printed.push(text) }) };
  };

  describe(flags.join(" "), () => {
    test("values cross both ways", async () => {
      const { module } = await start();
      const results = [{ ok: null }, { ok: { some: null } }, { ok: { some: 3n } }, { err: ["", { some: undefined }] }];
      const mixed = [-(2n ** 63n), -0, true, "\uFEFFé🦀\0", Uint8Array.of(0, 255), results];
      assert.deepEqual(module.echo(mixed), mixed);
      assert.equal(module.describe(1, "a", 2.5, false, [3, 4n]), '(1, "a", 2.5, false, [3, 4])');
      assert.equal(module.negative(-1), true);
      assert.equal(module.total(module.numbers(200000)), 19999900000n);
      assert.deepEqual([module.count(), module.count()], [1n, 2n]);
    });

    test("extern operations reach the host", async () => {
      const { module, host } = await start();
      assert.deepEqual([module.lookup("a"), module.lookup("b")], [{ ok: "apple" }, { err: "no b" }]);
      host.Store.save = (...args) => (host.saved = args);
      assert.equal(module.keep(Uint8Array.of(1)), 3);
      assert.deepEqual(host.saved, ["key", 7n, Uint8Array.of(1), true]);
    });

    test("async calls overlap, and finish in the order of their answers", async () => {
      const { module, host } = await start();
      const waiting = new Map();
      host.Net.fetch = (url) => (url === "a" ? "now" : new Promise((answer) => waiting.set(url, answer)));
      const [first, second] = [module.gather(["slow", "a"]), module.gather(["quick"])];
      assert.equal(module.total([1, 2]), 3n);
      waiting.get("quick")("2nd");
      assert.deepEqual(await second, ["1 2nd None"]);
      waiting.get("slow")("1st");
      assert.deepEqual(await first, ["1 1st None", '2 now Some("apple")']);
    });

    test("an async operation can be performed again under multi", async () => {
      assert.deepEqual(await (await start()).module.both(), ["YES", "NO"]);
    });

    test("a rejected promise runs the defers, and spoils no other call", async () => {
      const { module, host, printed } = await start();
      const cause = new Error("offline");
      host.Net.fetch = async (url) => (url === "bad" ? Promise.reject(cause) : url);
      const other = module.gather(["x", "y"]);
      module.count();
      await assert.rejects(module.gather(["bad"]), { message: "the host function `Net.fetch` failed: offline", cause });
      assert.deepEqual(await other, ["1 x None", "2 y None"]);
      assert.deepEqual(printed, ["closed\n", "closed\n"]);
      assert.equal(module.count(), 2n);
    });

    test("extra arguments are ignored", async () => {
      const { module } = await start();
      assert.deepEqual([-1, 1].map(module.negative), [true, false]);
      assert.deepEqual(await Promise.all([["a"]].map(module.gather)), [['1 A Some("apple")']]);
    });

    test("a wrong argument is refused before the call", async () => {
      const { module } = await start();
      const refused = (call, message) => assert.throws(call, { name: "TypeError", message });
      refused(() => module.total(), /`total` takes 1, but was given 0/);
      refused(() => module.total([1, "2"]), /each item of argument 1 of `total` must be a safe integer.*a string/);
      refused(() => module.negative(0.5), /but is 0.5/);
      refused(() => module.negative(2n ** 63n), /64-bit/);
      refused(() => module.lookup(null), /must be a string, but is null/);
      await assert.rejects(module.gather("a"), /must be an array/);
      assert.equal(module.total([2]), 2n);
    });

    test("a host function that is missing or wrong leaves later calls working", async () => {
      const { module, host } = await start({});
      assert.throws(() => module.lookup("a"), /`Store.load` failed: the host does not supply it/);
      await assert.rejects(module.both(), /`Net.fetch` failed: the host does not supply it/);
      host.Store = { load: () => 5 };
      assert.throws(() => module.lookup("a"), /its result must be a string, but is 5/);
      host.Store.load = async () => "late";
      assert.throws(() => module.lookup("a"), /only an `async` operation/);
      host.Store.load = () => String(module.count());
      assert.throws(() => module.lookup("a"), /cannot call the module again/);
      host.Store.load = () => "fine";
      assert.deepEqual(module.lookup("a"), { ok: "fine" });
    });

    test("a run-time error keeps the output, and spoils no other call", async () => {
      const { module, printed } = await start();
      const other = module.gather(["x"]);
      assert.throws(() => module.divide(1, 0), SegueError);
      assert.throws(() => module.divide(1, 0), { status: 70, message: /^division by zero\n.*boundary.sg:\d+:\d+$/ });
      assert.deepEqual(printed, ["dividing\n", "dividing\n"]);
      assert.equal(module.divide(6, 3), 2n);
      assert.deepEqual(await other, ["1 X None"]);
    });

    test("a deep recursion needs cps, and the error says so", async () => {
      const { module } = await start();
      if (flags[0] === "cps") assert.equal(typeof module.depth(1000000), "bigint");
      else assert.throws(() => module.depth(1000000), /stack overflow.*--lowering cps/);
      assert.equal(module.depth(2), 5n);
    });
  });
}

test("the loader picks the module that suits the engine", async () => {
  const folder = build("tests/hosts/descending.sg", "--target", "js");
  assert.ok(existsSync(join(folder, "descending.switch.wasm")));
  for (const other of [switches ? "descending.wasm" : "descending.switch.wasm", "descending.inline.mjs"]) rmSync(join(folder, other));
  const module = await (await loader(folder, "descending")).load();
  assert.equal(module.doubled(4), 49n);
});

test("the least of loaders checks its arguments, and starts afresh after an error", async () => {
  const { load, SegueError } = await loader(build("tests/hosts/small.sg", "--target", "js"), "small");
  const { add, hypotenuse, is_below, share } = await load();
  assert.deepEqual([add(1, 2n), hypotenuse(3, 4), is_below(1, 1, true), is_below(1, 1, false)], [3n, 5, true, false]);
  assert.throws(() => hypotenuse(3), { name: "TypeError", message: /takes 2, but was given 1/ });
  assert.throws(() => hypotenuse(3, "4"), { name: "TypeError", message: /argument 2 of `hypotenuse` must be a number/ });
  assert.throws(() => is_below(1, 2, 0), { name: "TypeError", message: /must be a boolean, but is 0/ });
  assert.throws(() => is_below(1, NaN, true), SegueError);
  assert.throws(() => share("é", 0), { status: 70, message: /^division by zero\n.*small.sg:\d+:\d+$/ });
  assert.deepEqual([share("four", 2), hypotenuse(6, 8)], [2n, 10]);
});

test("main gets its host effects from the options", async () => {
  const folder = build("tests/hosts/command.sg", "--target", "js");
  const { load } = await loader(folder, "command");
  const written = [];
  const { main } = await load(undefined, {
    module: readFileSync(join(folder, "command.wasm")),
    args: ["é", ""],
    env: { NAME: "a=b" },
    stdin: "one\ntwo",
    stdout: (text) => written.push(text),
    stderr: (text) => written.push(`! ${text}`),
  });
  assert.equal(main(), 3);
  const lines = ['["é", ""] [("NAME", "a=b")]', 'Some("one") Some("two") None', "true true", "true", "! error: mine", ""];
  assert.equal(written.join(""), lines.join("\n"));
});

test("what every object inherits is no host function", async () => {
  const { load } = await loader(build("tests/hosts/inherited.sg", "--target", "js"), "inherited");
  class Plain {
    other() {}
  }
  for (const Names of [{}, new Plain(), Plain]) {
    const module = await load({ Names });
    for (const own of [true, false]) await assert.rejects(module.plain(own), /the host does not supply it/);
  }
  class Named {
    toString() {
      return "named";
    }
  }
  assert.equal(await (await load({ Names: new Named() })).plain(true), "named");
  assert.equal(await (await load({ Names: { constructor: () => "own" } })).plain(false), "own");
});

test("dbg reaches standard error from an export that lists no effect", async () => {
  const { load } = await loader(build("tests/hosts/debug.sg", "--target", "js"), "debug");
  const written = [];
  assert.equal((await load({}, { stderr: (text) => written.push(text) })).half(3), 1.5);
  assert.deepEqual(written, ["[tests/hosts/debug.sg:2:3] x = 3.0\n"]);
});
