import { load } from "./service.js";
import module from "./service.wasm";

/** @type {Awaited<ReturnType<typeof load>> | undefined} */
let service;

export default {
  /**
   * @param {Request} request
   * @param {Parameters<typeof load>[0]} env Each `extern effect` is the binding of its name.
   */
  async fetch(request, env) {
    try {
      service ??= await load(env, { module });
      return await service.respond(request);
    } catch (error) {
      console.error(String(error));
      return new Response("Internal Server Error\n", { status: 500 });
    }
  },
};
