// Serves a component that jco has transpiled, on a free port: node jco-service.js MODULE
// `jco serve` takes only WASI 0.2, and cannot say which port it has been given.

import { once } from "node:events";
import { createServer } from "node:net";
import { pathToFileURL } from "node:url";

const probe = createServer().listen(0, "127.0.0.1");
await once(probe, "listening");
const { port } = probe.address();
await once(probe.close(), "close");

const { incomingHandler, handler } = await import(pathToFileURL(process.argv[2]));
if (incomingHandler) {
  const { HTTPServer } = await import("@bytecodealliance/preview2-shim/http");
  new HTTPServer(incomingHandler).listen(port, "127.0.0.1");
} else {
  const { HttpServer } = await import("@bytecodealliance/preview3-shim/http");
  const handle = async (request) => ({ tag: "ok", val: await handler.handle(request) });
  await new HttpServer({ handle }).on("error", console.error).listen(port, "127.0.0.1");
}
console.log(`port ${port}.`);
