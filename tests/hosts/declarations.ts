// What the generated declarations must accept, and what they must refuse.

import { type Host, load, withSignal } from "./boundary.mjs";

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
