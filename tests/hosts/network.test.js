// Requests, streams and clients that leave: network.sg must behave the same on every host.

import assert from "node:assert/strict";
import { once } from "node:events";
import { request as send } from "node:http";
import { createServer } from "node:net";
import { text as readAll } from "node:stream/consumers";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { Events, flood, mock, otherBuilds, run, servers } from "./servers.js";

const source = "tests/hosts/network.sg";

const report = `get: 200 GET /mirror?a%20b own host
put: 200 PUT /mirror own host café 4 xxxx
head: 200 HEAD 
large echo: 200 - 8388608 bytes
/redirect: 302 - 
/missing: 404 - no
/reset: broken
/cut: broken
/garbage: broken
/huge: too large
closed port: unreachable
no scheme: invalid
timeout: None
aborted: 200 - yes
both: 200 - met, 200 - met
parts: true
`;

async function closedPort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  server.close();
  return port;
}

async function upstream(t) {
  const [events, progress, meeting] = [new Events(), { bytes: 0 }, []];
  const routes = {
    async mirror(request, response) {
      const { host, "x-sent": sent = "", "content-length": length = "" } = request.headers;
      const parts = [request.url, UPSTREAM.endsWith(host) && "own host", Buffer.from(sent, "latin1").toString(), length, await readAll(request)];
      response.writeHead(200, { "x-seen": request.method }).end(parts.filter(Boolean).join(" "));
    },
    echo: (request, response) => request.pipe(response),
    redirect: (_, response) => response.writeHead(302, { location: "/mirror" }).end(),
    missing: (_, response) => response.writeHead(404).end("no"),
    reset: ({ socket }) => socket.destroy(),
    cut: ({ socket }) => socket.end("HTTP/1.1 200 OK\r\ncontent-length: 10\r\n\r\nhalf"),
    garbage: ({ socket }) => socket.end("not HTTP at all\r\n\r\n"),
    huge: (_, response) => flood(response),
    flood(_, response) {
      response.on("close", () => events.tell("flood ended"));
      flood(response, progress);
    },
    never(_, response, name) {
      events.tell(`asked ${name}`);
      response.on("close", () => events.tell(`aborted ${name}`));
    },
    aborted: (_, response, name) => events.await(`aborted ${name}`).then(() => response.end("yes")),
    meet: (_, response) => meeting.push(response) === 2 && meeting.splice(0).forEach((each) => each.end("met")),
    "two-parts": (_, response) => response.write("x", () => events.await("second part").then(() => response.end("xx"))),
    "second-part": (_, response) => response.end(() => events.tell("second part")),
    cleaned: (_, response, name) => response.end(() => events.tell(`cleaned ${name}`)),
  };
  const UPSTREAM = await mock(t, (request, response) => {
    const [, route, name] = request.url.split(/[/?]/);
    routes[route](request, response, name);
  });
  return { events, progress, variables: { UPSTREAM, CLOSED: `http://127.0.0.1:${await closedPort()}/` } };
}

for (const flags of [[], ["--lowering", "cps", "-O0", "--check-heap"], ...["0.2", "0.3"].map((it) => ["--wasi", it, "-Os", "--check-heap"])]) {
  test(`requests under segue run ${flags.join(" ")}`, { timeout: 120000 }, async (t) => {
    assert.equal(await run(source, (await upstream(t)).variables, ...flags), report);
  });
}

for (const [host, serve] of Object.entries({ ...servers, ...otherBuilds })) {
  test(`under ${host}`, { timeout: 300000 }, async (t) => {
    const { events, progress, variables } = await upstream(t);
    const port = await serve(t, source, variables);
    const ask = (path, options) => fetch(`http://127.0.0.1:${port}${path}`, options);
    const open = (path, method = "GET") => send({ host: "127.0.0.1", port, path, method, agent: false }).on("error", () => {});
    const responseTo = async (request) => (await once(request, "response"))[0].on("error", () => {});
    const check = (name, body) => t.test(name, { timeout: 20000 }, body);

    // workerd has one error for a refused connection and a dropped one, and takes a closed one for half closed.
    const expected = host === "workerd" ? report.replace("unreachable", "broken") : report;
    const leave = (request) => (host === "workerd" ? request.socket.resetAndDestroy() : request.destroy());

    await check("requests", async () => assert.equal(await (await ask("/report")).text(), expected));

    await check("each chunk comes back before the next is sent", async () => {
      const request = open("/echo", "POST");
      request.write("one");
      const chunks = (await responseTo(request)).setEncoding("utf8")[Symbol.asyncIterator]();
      assert.equal((await chunks.next()).value, "one");
      request.end("two");
      assert.deepEqual([(await chunks.next()).value, (await chunks.next()).done], ["two", true]);
    });

    await check("a client that does not read holds up the upstream, and ends it by leaving", async () => {
      const request = open("/flood?name=flood").end();
      await responseTo(request);
      for (let before = -1; progress.bytes !== before && progress.bytes < 2e8; await sleep(500)) before = progress.bytes;
      assert.ok(progress.bytes < 1e8, `${progress.bytes} bytes were taken`);
      leave(request);
      await Promise.all([events.await("flood ended"), events.await("cleaned flood")]);
    });

    for (const name of ["busy", "quiet"]) {
      await check(`a client that leaves a ${name} stream runs the defers`, async () => {
        const request = open(`/${name}?name=${name}`).end();
        await once(await responseTo(request), "data");
        leave(request);
        await events.await(`cleaned ${name}`);
      });
    }

    // Until there is a response, WASI gives a stock host no way to say so.
    if (!host.startsWith("wasmtime")) {
      await check("a client that leaves before the reply aborts the upstream", async () => {
        const request = open("/unanswered?name=early").end();
        await events.await("asked early");
        leave(request);
        await Promise.all([events.await("aborted early"), events.await("cleaned early")]);
      });
    }

    await check("a body has its stated length, is broken off by a throw, and is left out for HEAD", async () => {
      const stated = await ask("/stated");
      assert.deepEqual([stated.headers.get("content-length"), await stated.text()], ["3", "abx"]);
      await assert.rejects((await ask("/throws")).text());
      assert.equal((await ask("/busy", { method: "HEAD" })).status, 200);
    });

    await check("no reply is a 500, and the server carries on", async () => {
      assert.equal((await ask("/silent")).status, 500);
      assert.equal(await (await ask("/")).text(), "well");
    });
  });
}
