// Declared types, JSON and generators, through the loader. This file runs under Node 20, and under Node 26 with stack switching.

import assert from "node:assert/strict";
import { join } from "node:path";
import { describe, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { build } from "./support.js";

const switches = process.execArgv.includes("--experimental-wasm-wasmfx");
const builds = switches ? [["switch"], ["switch", "-O0"], ["auto"]] : [["bubble"], ["bubble", "-O0"], ["cps"], ["cps", "-O0"]];
const loader = (name, flags) =>
  import(pathToFileURL(join(build(`tests/hosts/${name}.sg`, "--target", "js", "--lowering", ...flags), `${name}.mjs`)));
const refused = (call, message) => assert.throws(call, { name: "TypeError", message });

const point = { x: 1, y: -0 };
const folder = { name: "a", entries: [{ tag: "File", size: 3n }, { tag: "Inner", value: { name: "b", entries: [{ tag: "File", size: 4n }] } }] };
const everything = {
  shapes: [
    { tag: "Empty" },
    { tag: "Circle", centre: point, radius: Infinity },
    { tag: "Dot", value: point },
    { tag: "Line", value: [point, point] },
    { tag: "Tagged", value: 7n },
  ],
  colour: "Blue",
  letter: "🦀",
  pair: { first: 1n, second: { first: true, second: undefined } },
  folder,
  options: { ["__proto__"]: 5n, constructor: null },
  data: { some: null },
  numbers: [[-(2n ** 63n), 2n], [NaN, 0.5], [], [undefined, undefined]],
};

for (const flags of builds) {
  const { load, SegueError } = await loader("values", flags);
  const host = {};
  const module = await load(host);

  describe(`values, ${flags.join(" ")}`, () => {
    test("cross both ways", () => {
      assert.deepEqual(module.echo(everything), everything);
      const shapes = "Circle(centre: Point(x: 1.0, y: -0.0), radius: ";
      for (const part of [shapes, "Tagged(tag: 7)", "colour: Blue, letter: '🦀'", "__proto__: Some(5)", "data: Some(Null)"]) {
        assert.ok(module.describe(everything).includes(part), module.describe(everything));
      }
      assert.deepEqual(module.echo({ ...everything, options: {} }).options, { ["__proto__"]: null, constructor: null });
      assert.equal(module.size({ tag: "Inner", value: folder }), 7n);
      const many = Array.from({ length: 100000 }, (_, index) => index / 4);
      assert.deepEqual(module.doubled(many), many.map((value) => 2 * value));
      assert.deepEqual(module.doubled(Float64Array.of(1, 2, 3).subarray(1)), [4, 6]);
    });

    test("of structural types cross as declared ones do", () => {
      const by = { who: "me", mood: "Glad" };
      for (const signal of [{ tag: "Stop" }, { tag: "Go", value: 0.5 }]) assert.deepEqual(module.steer({ signal, by }).was, signal);
      const turned = module.steer({ by, signal: { tag: "Turn", value: [2, true] } });
      assert.equal(turned.text, '(by: (mood: #Glad, who: "me"), signal: #Turn(2, true))');
      refused(() => module.steer({ signal: { tag: "Stop" }, by: { ...by, mood: "Sad" } }), /must be one of "Calm", "Glad"/);
    });

    test("reach the host's functions", async () => {
      const seen = [];
      host.Canvas = { draw: (...args) => (seen.push(args), point), load: async (query) => (seen.push(query), { tag: "File", size: 1 }) };
      assert.equal(await module.paint({ tag: "Empty" }), "(Point(x: 1.0, y: -0.0), File(size: 1))");
      assert.deepEqual(seen, [[{ tag: "Empty" }, 2n, "é"], [null]]);
    });

    test("are refused with the place of what is wrong", () => {
      const changed = (part) => () => module.echo({ ...everything, ...part });
      refused(changed({ shapes: [{ tag: "Dot", value: { x: 1 } }] }), "`y` of `value` of each item of `shapes` of argument 1 of `echo` must be a number, but is undefined");
      refused(changed({ shapes: [{ tag: "toString" }] }), /^`tag` of each item .* must be one of "Empty", "Circle", .* but is "toString"$/);
      refused(changed({ shapes: ["Empty"] }), /must be an object with a `tag`, but is a string/);
      refused(changed({ colour: 2 }), /must be one of "Red", "Green", "Blue", but is 2/);
      refused(changed({ pair: [1, 2] }), /must be an object, but is an array of 2/);
      for (const letter of ["", "ab", "\uD800", 65]) refused(changed({ letter }), /must be a string of one code point/);
      refused(() => module.doubled([1, "2"]), /each item of argument 1 of `doubled` must be a number/);
    });

    test("nest a thousand deep, and never in themselves", () => {
      assert.equal(module.length(module.chain(999)), 999n);
      refused(() => module.length({ tag: "Link", value: module.chain(999) }), /^argument 1 of `length` nests more than 1000 deep/);
      assert.throws(() => module.chain(1000), SegueError);
      const circle = { tag: "Inner", value: { name: "", entries: [] } };
      circle.value.entries.push(circle, circle);
      refused(() => module.size(circle), /or contains itself/);
      assert.equal(module.length({ tag: "End" }), 0n);
    });

    test("may have getters that call the module", () => {
      const value = {
        ...everything,
        get letter() {
          return module.parse(`"${"x".repeat(2000000)}"`).ok[0];
        },
      };
      assert.deepEqual(module.echo(value), { ...everything, letter: "x" });
    });

    test("of JSON are plain", () => {
      const text = '{"__proto__":{"a":[1,-0,1.5e+300,true,null]},"é\\n":""}';
      assert.deepEqual(module.parse(text), { ok: JSON.parse(text) });
      assert.equal(module.encode(JSON.parse(text)), text);
      assert.equal(module.encode({ big: 2n ** 70n, absent: undefined, half: "\uD800" }), '{"big":1180591620717411303424,"half":"\uFFFD"}');
      assert.deepEqual(module.parse("[").err.line, 1n);
      const deepest = "[".repeat(1000) + "]".repeat(1000);
      assert.equal(module.encode(module.parse(deepest).ok), deepest);
      refused(() => module.encode([JSON.parse(deepest)]), /nests more than 1000 deep/);
      refused(() => module.encode({ a: [NaN] }), '`["a"][0]` of argument 1 of `encode` must be a JSON value, but is NaN');
      for (const value of [undefined, Infinity, new Date(), new Map(), () => 1, [undefined]]) refused(() => module.encode(value), /a JSON value/);
    });
  });
}

for (const flags of builds) {
  const { load, withSignal } = await loader("generators", flags);
  const start = async () => {
    const events = [];
    const fetch = withSignal((signal, name) => {
      signal.addEventListener("abort", () => events.push(`abort ${name}`));
      if (name === "bad") throw new Error("offline");
      return name === "never" ? new Promise(() => {}) : name.toUpperCase();
    });
    return { events, module: await load({ Log: { log: (text) => void events.push(text) }, Source: { fetch } }) };
  };
  const collect = async (source, items = []) => {
    for await (const item of source) items.push(item);
    return items;
  };

  describe(`generators, ${flags.join(" ")}`, () => {
    test("are iterators", async () => {
      const { module } = await start();
      assert.deepEqual([...module.squares(4)], [0n, 1n, 4n, 9n]);
      assert.deepEqual([...module.count("a", 2)], [0n, 1n, -1n]);
      const fork = (left, value, right) => ({ tag: "Fork", left: left ?? { tag: "Leaf" }, value, right: right ?? { tag: "Leaf" } });
      assert.deepEqual([...module.walk(fork(fork(null, 1), 2, fork(null, 3)))], [1n, 2n, 3n]);
      refused(() => module.squares("4"), /argument 1 of `squares`/);
    });

    test("are lazy, may be live together, and run their defers when left", async () => {
      const { module, events } = await start();
      const [one, other, unused] = ["a", "b", "c"].map((name) => module.count(name, 10n ** 18n));
      assert.deepEqual(events, []);
      assert.deepEqual([other, one, other].map((each) => each.next().value), [0n, 0n, 1n]);
      for (const item of one) if (item === 3n) break;
      assert.throws(() => other.throw(new Error("mine")), /mine/);
      unused.return();
      assert.deepEqual(events, ["start b", "start a", "end a", "end b"]);
      assert.deepEqual(one.next(), { done: true, value: undefined });
    });

    test("end at a run-time error, which spoils no other", async () => {
      const { module } = await start();
      const [other, failing] = [module.squares(3), module.shares(0)];
      assert.deepEqual([other, failing, failing].map((each) => each.next().value), [0n, { ok: 0n }, { err: "thrown" }]);
      assert.throws(() => failing.next(), { name: "SegueError", message: /^division by zero/ });
      assert.deepEqual([...failing, ...other, ...module.squares(1)], [1n, 4n, 0n]);
    });

    test("that wait are async", async () => {
      const { module, events } = await start();
      assert.deepEqual(await Promise.all([["a", "b"], []].map((names) => collect(module.pages(names)))), [["A", "B"], []]);
      for await (const page of module.pages(["a", "never"])) if (page) break;
      const items = [];
      await assert.rejects(collect(module.pages(["a", "bad"]), items), /`Source.fetch` failed: offline/);
      assert.deepEqual([items, events], [["A"], ["CLOSE", "CLOSE", "CLOSE", "CLOSE"]]);
    });

    test("cancel their tasks when left", async () => {
      const { module, events } = await start();
      assert.deepEqual(await collect(module.fastest(["a", "b"])), ["A", "B"]);
      events.length = 0;
      for await (const page of module.fastest(["never", "a"])) if (page) break;
      assert.deepEqual(events.toSorted(), ["abort never", "end a", "end never"]);
    });

    test("stop at a signal, while they wait or between two items", async () => {
      for (const isWaiting of [true, false]) {
        const [{ module, events }, stop] = [await start(), new AbortController()];
        const pages = module.pages(["a", "never"], { signal: stop.signal });
        await pages.next();
        const waiting = isWaiting && pages.next().catch((reason) => reason);
        await sleep(1);
        stop.abort("stopped");
        await sleep(1);
        assert.deepEqual(events, isWaiting ? ["abort never", "CLOSE"] : ["CLOSE"]);
        assert.equal(await (waiting || pages.next().catch((reason) => reason)), "stopped");
      }
    });
  });
}

test("generators that end or are left give their memory back", async (t) => {
  const instances = t.mock.method(WebAssembly, "Instance");
  const module = await (await loader("generators", builds[0])).load({ Log: { log() {} }, Source: { fetch: String } });
  const size = async (rounds) => {
    for (let round = 0; round < rounds; round++) {
      const [first] = module.count("a".repeat(100), 5);
      for await (const page of module.pages(["a", "b"])) if (page) break;
      assert.equal([first, ...module.squares(3)].length, 4);
    }
    return instances.mock.calls[0].result.exports.memory.buffer.byteLength;
  };
  assert.equal(await size(10), await size(5000));
});

test("a message takes the memory of the one before it", async (t) => {
  const instances = t.mock.method(WebAssembly, "Instance");
  const module = await (await loader("values", builds[0])).load({ Canvas: { draw() {}, load() {} } });
  const entries = Array.from({ length: 200_000 }, () => ({ tag: "File", size: 1n }));
  const memoryAfterCall = () => {
    assert.equal(module.size({ tag: "Inner", value: { name: "a", entries } }), 200_000n);
    return instances.mock.calls[0].result.exports.memory.buffer.byteLength;
  };
  assert.equal(memoryAfterCall(), memoryAfterCall());
});
