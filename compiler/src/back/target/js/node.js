// A server for Node. It listens on `HOST` and `PORT`, by default 127.0.0.1 and 8080, and `Env` has every variable.

import { once } from "node:events";
import { STATUS_CODES, createServer } from "node:http";
import process from "node:process";
import { load } from "./service.js";

const STREAMS = false;
/** Of a request's body, where that is held whole. */
const MAX_BODY = 8 << 20;

const service = await load({}, { env: process.env });

/** @type {(status: number) => Response} */
const refusal = (status) => new Response(`${STATUS_CODES[status]}\n`, { status, headers: { connection: "close" } });

/** @type {(incoming: any, chunks: AsyncIterator<Uint8Array>, signal: AbortSignal) => Promise<Response>} */
async function respond(incoming, chunks, signal) {
  let [size, request] = [0, /** @type {Request | undefined} */ (undefined)];
  const isTooLarge = () => !STREAMS && size > MAX_BODY;
  /** @param {ReadableStreamDefaultController<Uint8Array>} controller */
  const pull = async (controller) => {
    const { done, value } = await chunks.next();
    size += done ? 0 : value.length;
    if (isTooLarge()) controller.error(new RangeError("the body is too large"));
    else if (done) controller.close();
    else controller.enqueue(value);
  };
  try {
    const { method, url, headersDistinct } = incoming;
    const headers = Object.entries(headersDistinct).flatMap(([name, values]) => values.map((/** @type {string} */ value) => [name, value]));
    const body = method === "GET" || method === "HEAD" ? null : new ReadableStream({ pull }, { highWaterMark: 0 });
    const init = { method, headers, body, signal, duplex: "half" };
    request = new Request(url.startsWith("/") ? `http://${incoming.headers.host ?? "localhost"}${url}` : url, init);
    return await service.respond(request);
  } catch (error) {
    if (!request || isTooLarge()) return refusal(request ? 413 : 400);
    if (!signal.aborted) console.error(String(error));
    return refusal(500);
  }
}

/** @type {(response: Response, outgoing: any, signal: AbortSignal) => Promise<void>} */
async function send({ status, headers, body }, outgoing, signal) {
  outgoing.statusCode = status;
  for (const [name, value] of headers) outgoing.appendHeader(name, value);
  if (!body || !STREAMS) return outgoing.end(body ? new Uint8Array(await new Response(body).arrayBuffer()) : undefined);
  outgoing.flushHeaders();
  for await (const chunk of body) if (!outgoing.write(chunk)) await once(outgoing, "drain", { signal });
  outgoing.end();
}

const server = createServer(async (/** @type {any} */ incoming, /** @type {any} */ outgoing) => {
  const [leaving, chunks] = [new AbortController(), incoming.iterator({ destroyOnReturn: false })];
  outgoing.on("close", () => outgoing.writableFinished || leaving.abort());
  try {
    await send(await respond(incoming, chunks, leaving.signal), outgoing, leaving.signal);
    // What is left of the request stands in the way of the next.
    while (!(await chunks.next()).done);
  } catch {
    // The client gets what has been written, and then sees that the body is not complete.
    outgoing.socket?.destroySoon();
  }
});

server.listen(Number(process.env.PORT ?? 8080), process.env.HOST ?? "127.0.0.1", () => {
  const { address, family, port } = server.address();
  console.error(`Serving on http://${family === "IPv6" ? `[${address}]` : address}:${port}`);
});
