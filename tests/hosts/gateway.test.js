// examples/gateway.sg on every host, against mocks on loopback. The user's name says how the orders are to answer.

import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { test } from "node:test";
import { Events, flood, mock, run, servers } from "./servers.js";

const source = "examples/gateway.sg";
const token = (user, secret = "tulip") => `${user}.${createHmac("sha256", secret).update(user).digest("base64url")}`;
const [user, orders] = [{ name: "Ada", plan: "pro" }, [{ item: "tea", count: 2 }]];
const event = (name, data) => `event: ${name}\ndata: ${data && JSON.stringify(data)}\n\n`;
const slow = { status: 504, error: "an upstream is too slow" };
const failed = (error) => ({ status: 502, error });

async function upstreams(t) {
  const [events, tries] = [new Events(), {}];
  const USERS_URL = await mock(t, async (request, response) => {
    const name = request.url.replace("/users/", "");
    events.tell(`asked for the user ${name}`);
    if (name === "overlap") await events.await("asked for the orders of overlap");
    response.end(JSON.stringify(user));
  });
  const ORDERS_URL = await mock(t, async (request, response) => {
    const name = request.url.split("/")[2];
    if (request.url.startsWith("/uploads/")) return request.pipe(response);
    events.tell(`asked for the orders of ${name}`);
    tries[name] = (tries[name] ?? 0) + 1;
    if (name === "overlap") await events.await("asked for the user overlap");
    if (name === "held") await events.await("the first event has arrived");
    if (name === "slow") return;
    if (name === "broken" || (name === "flaky" && tries[name] === 1)) return request.socket.destroy();
    if (name === "oversized") return flood(response.writeHead(200, { "content-length": 1e9 }));
    response.end(name === "wrong" ? '[{"item": 1}]' : JSON.stringify(orders));
  });
  return { events, tries, variables: { SECRET: "tulip", USERS_URL, ORDERS_URL } };
}

// Neither upstream of "overlap" answers until both are asked, nor that of "held" until an event has been read.
const summaries = [
  ["overlap", 200, { user, orders }],
  ["flaky", 200, { user, orders }],
  ["slow", 504, slow],
  ["broken", 502, failed("an upstream has failed")],
  ["oversized", 502, failed("an upstream's answer is too large")],
  ["wrong", 502, failed("an upstream's `[0].item` is not a string")],
  ["ada", 200, { user, orders }],
];

for (const [host, serve] of Object.entries(servers)) {
  test(`the gateway under ${host}`, { timeout: 300000 }, async (t) => {
    const { events, tries, variables } = await upstreams(t);
    const port = await serve(t, source, variables);
    const ask = (path, signed, options) =>
      fetch(`http://127.0.0.1:${port}${path}`, { headers: { authorization: `Bearer ${signed}` }, ...options });

    assert.equal((await ask("/summary", token("ada", "rose"))).status, 401);
    for (const [name, status, body] of summaries) {
      const response = await ask("/summary", token(name));
      assert.deepEqual([name, response.status, await response.json()], [name, status, body]);
    }
    assert.deepEqual([tries.overlap, tries.flaky, tries.slow], [1, 2, 2]);

    const stream = await ask("/events", token("held"));
    assert.equal(stream.headers.get("content-type"), "text/event-stream");
    let text = "";
    for await (const chunk of stream.body.pipeThrough(new TextDecoderStream())) {
      text += chunk;
      if (text === event("user", user)) events.tell("the first event has arrived");
    }
    assert.equal(text, event("user", user) + event("orders", orders) + event("done", ""));

    const body = Buffer.alloc(3000000, "upload");
    const echo = await ask("/upload", token("ada"), { method: "POST", body });
    assert.ok(body.equals(Buffer.from(await echo.arrayBuffer())));
  });
}

test("the gateway under segue run", { timeout: 300000 }, async (t) => {
  const { variables } = await upstreams(t);
  assert.equal(await run(source, variables, "-O0", "--", "ada"), `${token("ada")}\n`);
  for (const [name, status, body] of summaries.filter(([name]) => ["overlap", "broken", "oversized"].includes(name))) {
    assert.equal(await run(source, variables, "-Os", "--", name, "/summary"), `${JSON.stringify(body)}\nstatus ${status}\n`);
  }
  const events = event("user", user) + event("problem", slow) + event("done", "");
  assert.equal(await run(source, variables, "-Os", "--", "slow", "/events"), `${events}\nstatus 200\n`);
});
