// What is particular to services on `fetch`, under Node 20, Node 26 and workerd. network.test.js has what all hosts share.

import assert from "node:assert/strict";
import { EventEmitter, once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { build, emptyFolder, node20, node26, startNode, startWorkerd } from "./support.js";

const folder = build("tests/hosts/streaming_service.sg", "--target", "js");
const files = ["streaming_service.worker.mjs", "streaming_service.mjs", "streaming_service.wasm"];
const hosts = {
  "Node 20": (t, variables) => startNode(t, node20, join(folder, "streaming_service.node.mjs"), variables),
  "Node 26": (t, variables) => startNode(t, node26, join(folder, "streaming_service.node.mjs"), variables),
  workerd: (t, variables) => startWorkerd(t, folder, files, { variables }),
};

/** A request for a path that is not listed is an event of that name, with its response. */
async function upstream(t) {
  const events = new EventEmitter();
  const routes = {
    "/plain": (request, response) => response.end(request.headers["accept-encoding"]),
    "/zipped": (_, response) => response.setHeader("content-encoding", "gzip").end(gzipSync("unzipped")),
    "/cut": (_, response) => response.writeHead(200, { "content-length": 9 }).write("part", () => response.destroy()),
    "/dropped": (_, response) => response.destroy(),
    "/echo": (request, response) => request.pipe(response.setHeader("x-length", request.headers["content-length"] ?? "none")),
  };
  const server = createServer((request, response) => (routes[request.url] ?? (() => events.emit(request.url, response)))(request, response));
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return { address: `http://127.0.0.1:${server.address().port}`, asked: async (path) => (await once(events, path))[0] };
}

async function closedPort() {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

const decode = (chunk) => new TextDecoder().decode(chunk.value);

for (const [name, start] of Object.entries(hosts)) {
  test(`a streaming service under ${name}`, { timeout: 30000 }, async (t) => {
    const { address, asked } = await upstream(t);
    const base = `http://127.0.0.1:${await start(t, { UPSTREAM: address })}`;
    const text = async (path) => (await fetch(base + path)).text();
    const notes = async () => {
      for (;;) {
        const seen = await text("/notes");
        if (seen !== "[]") return seen;
        await sleep(20);
      }
    };

    await t.test("gets what the upstream sends", async () => {
      assert.equal(await text("/get/plain"), '(200, [("content-length", "8")], Some("identity"))');
      const zipped = '(200, [("content-encoding", "gzip"), ("content-length", "28")], None)';
      assert.equal(await text("/get/zipped"), name === "workerd" ? zipped : '(200, [], Some("unzipped"))');
    });

    await t.test("gets failures as values", async () => {
      assert.match(await text("/get/cut"), /^Broken\("the body of 127\.0\.0\.1:\d+ broke off: ./);
      assert.match(await text("/get/dropped"), /^Broken\("127\.0\.0\.1:\d+ gave no answer: ./);
      // workerd has one error for a connection that is refused and one that is dropped.
      const refused = name === "workerd" ? /^Broken/ : /^Unreachable\("cannot reach 127\.0\.0\.1:\d+: ./;
      assert.match(await text(`/at/${await closedPort()}`), refused);
    });

    await t.test("sends the length that a stream states", async () => {
      const response = await fetch(`${base}/through`, { method: "POST", body: "x".repeat(300000) });
      assert.deepEqual([response.headers.get("x-length"), (await response.text()).length], ["300000", 300000]);
    });

    await t.test("goes on after its reply", async () => {
      assert.equal(await text("/afterwards"), "now");
      assert.match(await notes(), /identity/);
    });

    await t.test("carries on after a run-time error", async () => {
      assert.equal((await fetch(`${base}/early_panic`)).status, 500);
      const held = asked("/held");
      const reader = (await fetch(`${base}/late_panic`)).body.getReader();
      assert.equal(decode(await reader.read()), "first");
      (await held).end();
      await assert.rejects(reader.read());
      assert.equal(await text("/notes"), "[]");
    });
  });
}

test("`respond` as a function, with a `fetch` of the host's own", async () => {
  const { load } = await import(pathToFileURL(join(folder, "streaming_service.mjs")));
  const [logged, signals] = [[], []];
  const fetch = (request) => {
    if (request.url.endsWith("/notes")) return service.respond(request);
    if (request.url.endsWith("/held")) return new Response("");
    signals.push(request.signal);
    return new Promise(() => {});
  };
  const service = await load({}, { env: { UPSTREAM: "http://mock.test" }, fetch, stderr: (text) => logged.push(text) });
  const calls = [];
  const respond = (path) => service.respond(new Request(`http://service.test${path}`), { waitUntil: (call) => calls.push(call) });

  const reader = (await respond("/events")).body.getReader();
  assert.equal(decode(await reader.read()), "first");
  while (signals.length === 0) await sleep(1);
  await reader.cancel();
  await calls[0];
  assert.equal(signals[0].aborted, true);
  assert.match(await (await respond("/get/notes")).text(), /events/);

  await assert.rejects(respond("/early_panic"), { name: "SegueError", message: /^too early/ });
  await assert.rejects((await respond("/late_panic")).text(), /broken off/);
  assert.match(logged.join(""), /^SegueError: too late\n.*streaming_service\.sg:\d+:\d+\n$/);
});

test("a whole service is cancelled by its request's signal", async () => {
  const source = join(emptyFolder(), "whole.sg");
  const body = 'defer { println("left") }\nprintln("came")\ntask.sleep(100000)\nhttp.empty(200)';
  writeFileSync(source, `import std/http\nimport std/task\nexport fn respond(_: http.Request) -> http.Response with Wait + Console {\n${body}\n}`);
  const [leave, printed] = [new AbortController(), []];
  const stdout = (text) => (printed.push(text), queueMicrotask(() => leave.abort("gone")));
  const { respond } = await (await import(pathToFileURL(join(build(source, "--target", "js"), "whole.mjs")))).load({}, { stdout });
  assert.equal(await respond(new Request("http://service.test/", { signal: leave.signal })).catch((reason) => reason), "gone");
  assert.deepEqual(printed, ["came\n", "left\n"]);
});
