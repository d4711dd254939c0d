// What the generated declarations must accept, and what they must refuse.

import { type Host, load, withSignal } from "./boundary.mjs";
import type { Exports as Generators } from "./generators.mjs";
import type { Colour, Entry, Error, Exports as Values, Json, MainOptions, PairBool, Point, Shape, Signal } from "./values.mjs";

const host: Host = {
  Store: { load: (key) => key.at(0), save(_key, _version, _value, _fresh) {}, scale: (factor) => factor },
  Net: { fetch: async (url) => url, pause() {} },
};
const module = await load(host);

module.total([1, 2n]) satisfies bigint;
module.lookup("a") satisfies { ok: string } | { err: string };
module.gather(["a"]) satisfies Promise<string[]>;
module.gather(["a"], { signal: AbortSignal.timeout(1) }) satisfies Promise<string[]>;
host.Net.fetch = withSignal(async (signal, url) => (await fetch(url.trim(), { signal })).text());

// @ts-expect-error: only a call that waits can be cancelled.
module.total([1], { signal: AbortSignal.timeout(1) });
// @ts-expect-error: a string is not an Int.
module.total(["1"]);
// @ts-expect-error: every extern effect needs a handler.
await load({ Net: host.Net });
// @ts-expect-error: only an async operation may give a promise.
host.Store.load = async () => "late";

declare const values: Values;
declare const generators: Generators;

export function centre(shape: Shape): Point | undefined {
  if (shape.tag === "Circle") return shape.centre;
  if (shape.tag === "Line") return shape.value[0];
}

export function again(everything: ReturnType<Values["echo"]>, entry: Entry): [Colour, MainOptions, PairBool, bigint] {
  const { colour, options, pair } = values.echo({ ...everything, options: { constructor: "a" } });
  return [colour, options, pair.second, values.size(entry)];
}

values.size({ tag: "Inner", value: { name: "a", entries: [{ tag: "File", size: 1 }] } });
values.parse(values.encode({ a: [1, null], b: undefined })) satisfies { ok: Json } | { err: Error };
values.steer({ signal: { tag: "Go", value: 1 }, by: { who: "a", mood: "Calm" } }).was satisfies Signal;
values.doubled(Float64Array.of(1)) satisfies number[];
[...generators.squares(3)] satisfies bigint[];
for await (const page of generators.pages(["a"], { signal: AbortSignal.timeout(1) })) page satisfies string;

// @ts-expect-error: a file has a size.
values.size({ tag: "File", value: 1 });
// @ts-expect-error: a date is not JSON.
values.encode(new Date());
// @ts-expect-error: a generator that waits is async.
generators.pages([]) satisfies Iterable<string>;
