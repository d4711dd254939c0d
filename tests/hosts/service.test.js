// The same services under `segue serve`, stock `wasmtime serve`, jco, workerd and Node.

import assert from "node:assert/strict";
import { connect } from "node:net";
import { join } from "node:path";
import { text as readAll } from "node:stream/consumers";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { build, node20, node26, packageFolder, segue, start, startNode, startWorkerd, transpile, wasmtime } from "./support.js";

function serve(t, source, lowering, version = "0.2") {
  const flags = ["--addr", "127.0.0.1:0", "--lowering", lowering, "--wasi", version];
  return start(t, [segue, "serve", source, ...flags], /127\.0\.0\.1:(\d+)\n/);
}

const nameOf = (source) => source.replace(/.*\/|\.sg$/g, "");

const built = (source, lowering, version) =>
  join(build(source, "--target", "http", "--lowering", lowering, "--wasi", version), `${nameOf(source)}.wasm`);

function stock(t, source, lowering, version = "0.2") {
  const component = built(source, lowering, version);
  return start(t, [wasmtime, "serve", "-O", "opt-level=0", "--addr", "127.0.0.1:0", component], /127\.0\.0\.1:(\d+)\//);
}

function jco(t, source, lowering, version = "0.2") {
  const folder = packageFolder();
  transpile(built(source, lowering, version), folder);
  return start(t, [node26[0], "tests/hosts/jco-service.js", join(folder, `${nameOf(source)}.js`)], /port (\d+)\./);
}

function workerd(t, source, lowering) {
  const folder = build(source, "--target", "js", "--lowering", lowering);
  const name = nameOf(source);
  return startWorkerd(t, folder, [`${name}.worker.mjs`, `${name}.mjs`, `${name}.wasm`]);
}

function node(t, source, lowering) {
  const folder = build(source, "--target", "js", "--lowering", lowering);
  return startNode(t, node20, join(folder, `${nameOf(source)}.node.mjs`));
}

const hosts = [[serve, "bubble"], [serve, "cps"], [serve, "switch"], [stock, "auto"], [jco, "auto"], [workerd, "auto"], [workerd, "cps"], [node, "auto"]];
const preview3 = [[serve, "bubble"], [serve, "cps"], [serve, "switch"], [stock, "auto"], [jco, "auto"]].map((each) => [...each, "0.3"]);

for (const [host, lowering, version] of [...hosts, ...preview3]) {
  const label = `${host.name}, ${lowering}${version ? `, WASI ${version}` : ""}`;
  const client = async (t, source) => {
    const port = await host(t, source, lowering, version);
    return (path, options) => fetch(`http://127.0.0.1:${port}${path}`, options);
  };

  test(`the example under ${label}`, async (t) => {
    const ask = await client(t, "examples/service.sg");
    const answer = async (path, body) => {
      const response = await ask(path, body && { method: "POST", body });
      assert.equal(response.headers.get("content-type"), "application/json");
      return [response.status, await response.json()];
    };
    assert.deepEqual(await answer("/"), [200, { routes: ["GET /greet/NAME", "POST /sum"] }]);
    assert.deepEqual(await answer("/greet/Zo%C3%AB"), [200, { greeting: "Hello, Zoë!" }]);
    assert.deepEqual(await answer("/sum", "[1, 2, 39]"), [200, { sum: 42 }]);
    assert.deepEqual(await answer("/sum", "[true]"), [422, { error: "expected an array of whole numbers" }]);
    assert.equal((await answer("/sum", "[1,"))[0], 400);
    assert.deepEqual(await answer("/sum"), [405, { error: "use POST" }]);
    assert.deepEqual(await answer("/greet"), [404, { error: "no such resource" }]);
  });

  // jco keeps one instance for every request, which the first run-time error ends.
  if (host === jco) continue;

  test(`awkward requests under ${label}`, async (t) => {
    const ask = await client(t, "tests/hosts/awkward_service.sg");
    const text = async (path, options) => (await ask(path, options)).text();
    const body = Uint8Array.from({ length: 300000 }, (_, index) => index % 251);
    const echo = await ask("/echo?a=%20", { method: "PUT", body });
    assert.deepEqual(new Uint8Array(await echo.arrayBuffer()), body);
    // Under 0.3, wasmtime does not tell a component which server a request is for.
    const url = host === stock && version === "0.3" ? "http:///echo?a=%20" : echo.url;
    assert.deepEqual([echo.headers.get("x-method"), echo.headers.get("x-url")], ["PUT", url]);
    assert.equal(await text("/read-header", { headers: { "X-Sent": "caf\xC3\xA9" } }), 'Some("café")');
    assert.equal((await ask("/header?value=caf%C3%A9")).headers.get("x-value"), "caf\xC3\xA9");
    assert.equal(await text("/length"), "whole");
    const length = async (path, method) => (await ask(path, { method })).headers.get("content-length");
    const lengths = [["/stated?value=6", "HEAD"], ["/length", "HEAD"], ["/stated?value=6", "GET"], ["/stated?value=-6", "GET"]];
    assert.deepEqual(await Promise.all(lengths.map((each) => length(...each))), ["6", "5", "0", "0"]);
    assert.notEqual(await length("/stated?value=-6", "HEAD"), "-6");
    assert.equal(await text("/encoded", { method: "POST", body: gzipSync("once") }), "once");
    assert.equal((await ask("/nothing")).status, 204);
    assert.equal(await text("/pairs"), "[(0, 5), (1, 6)]");
    assert.equal(await text("/host"), "(true, true, None)");
    assert.equal(await text("/tasks"), "([1, 2], None)");
    const injections = ["/header?value=a%0D%0Ax-evil:%201", "/header?value=a%0A", "/name?value=x-evil:%201%0D%0Ab"];
    for (const path of ["/panic", "/status", ...injections]) {
      const response = await ask(path);
      assert.deepEqual([path, response.status, response.headers.get("x-evil")], [path, 500, null]);
      assert.equal(await text("/"), "well");
    }
  });
}

/** Sends a head as it is, which `fetch` would not, and gives the status and the body. */
async function send(port, head) {
  const socket = connect(Number(port), "127.0.0.1");
  socket.write(`${head}\r\nconnection: close\r\n\r\n`);
  const response = await readAll(socket);
  return `${response.slice(9, 12)} ${response.split("\r\n\r\n")[1].trim()}`;
}

for (const host of [serve, stock, workerd, node]) {
  test(`no Host changes the path under ${host.name}`, async (t) => {
    const port = await host(t, "tests/hosts/awkward_service.sg", "auto");
    for (const name of ["localhost", "a-b.example:8080", "127.0.0.1", "[::1]:81"]) {
      assert.equal(await send(port, `GET /where?a HTTP/1.1\r\nHost: ${name}`), `200 http://${name}/where?a Some("${name}")`);
    }
    const invalid = ["localhost/where?", "localhost?", "localhost#", "localhost\\where?", "a@b", "a b", "a:b", "a:1:2", "[::1", ":80", ""];
    // wasmtime shows a component only the first of several.
    for (const name of host === stock ? invalid : [...invalid, "a\r\nHost: a"]) {
      assert.deepEqual([name, await send(port, `GET /other/where HTTP/1.1\r\nHost: ${name}`)], [name, "400 Bad Request"]);
    }
  });
}

test("a Worker has its variables, and two KV namespaces", async (t) => {
  const folder = build("tests/hosts/bindings.sg", "--target", "js");
  // workerd asks a service for each key of a namespace.
  const store = (name) => `(name = "${name}", worker = (compatibilityDate = "2026-01-01", modules = [
    (name = "store", esModule = "export default { fetch: () => new Response('${name}') }")]))`;
  const port = await startWorkerd(t, folder, ["bindings.worker.mjs", "bindings.mjs", "bindings.wasm"], {
    variables: { SECRET: "é=1" },
    bindings: ['(name = "CACHE", kvNamespace = "cached")', '(name = "USERS", kvNamespace = "user")'],
    services: ["cached", "user"].map(store),
  });
  assert.equal(await (await fetch(`http://127.0.0.1:${port}/a`)).text(), '(Some("cached"), Some("user"), [("SECRET", "é=1")])');
});
