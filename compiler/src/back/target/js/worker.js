// A Cloudflare Worker. It learns that a client has left only under the compatibility flag `enable_request_signal`.

import { load } from "./service.js";
import module from "./service.wasm";

/** @type {Awaited<ReturnType<typeof load>> | undefined} */
let service;

export default {
  /**
   * @param {Request} request
   * @param {Record<string, any>} bindings Each `extern effect` is the binding of its name, and `Env` has those of text.
   * @param {{ waitUntil(work: Promise<void>): void }} context
   */
  async fetch(request, bindings, context) {
    try {
      const variables = () => Object.entries(bindings).filter(([, value]) => typeof value === "string");
      service ??= await load(bindings, { module, env: Object.fromEntries(variables()) });
      return await service.respond(request, { waitUntil: (call) => context.waitUntil(call) });
    } catch (error) {
      if (!request.signal.aborted || error !== request.signal.reason) console.error(String(error));
      return new Response("Internal Server Error\n", { status: 500 });
    }
  },
};
