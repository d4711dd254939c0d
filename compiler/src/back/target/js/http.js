// A service as a function from a `Request` to a `Response`.

import { signalOption } from "./call.js";
import { SegueError, ignore } from "./error.js";
import { fromHeaders, toHeaders } from "./headers.js";
import { Transfer } from "./transfer.js";
/** @import { Fields } from "./headers.js" */
/** @import { Options } from "./public.js" */

/**
 * @typedef {{ signal?: AbortSignal, waitUntil?: (call: Promise<void>) => void }} RespondOptions
 * @typedef {(request: Request, options?: RespondOptions) => Promise<Response>} Service
 * @typedef {[status: bigint, headers: Fields, body: Uint8Array<ArrayBuffer>]} Answer
 */

const WITHOUT_BODY = [204, 205, 304];
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const HEADER_VALUE = /^[\t\x20-\x7e\x80-\u{10ffff}]*$/u;
/** A host and perhaps a port. workerd puts any `Host` into the URL, where another could change the path. */
const AUTHORITY = /^(\[[\da-f:.]+\]|[\w.~%!$&'()*+,;=-]+)(:\d*)?$/i;
const LENGTH = /^\d{1,18}$/;

/** @type {(request: Request) => [string, string, Fields] | undefined} Nothing if the request is a bad one. */
function requestHead(request) {
  if (!(request instanceof Request)) throw new TypeError("argument 1 of `respond` must be a Request");
  const host = request.headers.get("host");
  if (host !== null && !AUTHORITY.test(host)) return;
  const fields = fromHeaders(request.headers);
  if (host === null) fields.unshift(["host", new URL(request.url).host]);
  return [request.method, request.url, fields];
}

const badRequest = () => new Response("Bad Request\n", { status: 400 });

/** @type {(status: number, headers: Headers, body: BodyInit | null) => Response} */
function makeResponse(status, headers, body) {
  // Otherwise a Worker would apply the `content-encoding` to a body that has it already.
  const init = { status, headers, encodeBody: "manual" };
  return new Response(body, init);
}

/**
 * Calls the module, and cancels the call through `leaving` if the client leaves.
 * @type {(respond: Function, argument: unknown, request: Request, options: RespondOptions | undefined, leaving: AbortController) => Promise<any>}
 */
async function callForClient(respond, argument, request, options, leaving) {
  const given = signalOption("respond", options);
  const leave = () => leaving.abort(given?.aborted ? given.reason : request.signal.reason);
  if (given?.aborted || request.signal.aborted) leave();
  for (const signal of [given, request.signal]) signal?.addEventListener("abort", leave);
  try {
    const call = respond(argument, leaving);
    options?.waitUntil?.(call.then(ignore, ignore));
    return await call;
  } finally {
    // This also keeps the request, without which Node would no longer fire its signal.
    for (const signal of [given, request.signal]) signal?.removeEventListener("abort", leave);
  }
}

/** @type {(respond: Function) => (whole: unknown, request: Request, options?: RespondOptions) => Promise<Answer>} */
export const untilClientLeaves = (respond) => (whole, request, options) =>
  callForClient(respond, whole, request, options, new AbortController());

/** @type {(respond: (whole: unknown, request: Request, options?: RespondOptions) => Answer | Promise<Answer>) => Service} */
export const wholeService = (respond) => async (request, options) => {
  const head = requestHead(request);
  if (!head) return badRequest();
  const [code, fields, body] = await respond([...head, new Uint8Array(await request.arrayBuffer())], request, options);
  const status = Number(code);
  if (status < 200 || status > 599) throw new SegueError(`a response's status must be from 200 to 599, not ${code}`);
  const [invalid] = fields.find(([name, value]) => !HEADER_NAME.test(name) || !HEADER_VALUE.test(value)) ?? [];
  if (invalid !== undefined) throw new SegueError(`the response's header ${JSON.stringify(invalid)} is not valid`);
  const headers = toHeaders(fields);
  const stated = headers.get("content-length")?.split(",")[0] ?? "";
  headers.delete("content-length");
  if (WITHOUT_BODY.includes(status)) return makeResponse(status, headers, null);
  if (request.method !== "HEAD") return makeResponse(status, headers, body);
  headers.set("content-length", body.length === 0 && LENGTH.test(stated) ? stated : String(body.length));
  return makeResponse(status, headers, null);
};

/** @type {(respond: Function, options: Options) => Service} The response comes at `reply`, and the call goes on. */
export const streamingService = (respond, { stderr }) => (request, options) =>
  new Promise((resolve, reject) => {
    const head = requestHead(request);
    if (!head) return resolve(badRequest());
    const [exchange, leaving] = [new Transfer(), new AbortController()];
    let hasReplied = false;
    exchange.head = head;
    exchange.receive(request.body, "the request");
    exchange.reply = (status, fields, body) => {
      const headers = toHeaders(fields);
      const whole = body?.length ? body : null;
      resolve(makeResponse(status, headers, body ? whole : exchange.send(headers, () => leaving.abort())));
      hasReplied = true;
    };
    leaving.signal.addEventListener("abort", () => exchange.stopSending());
    /** @param {unknown} error */
    const fail = (error) => {
      if (!hasReplied) reject(error);
      else if (leaving.signal.aborted && error === leaving.signal.reason) return;
      else if (stderr) stderr(`${error}\n`);
      else console.error(String(error));
    };
    callForClient(respond, exchange.number, request, options, leaving)
      .then(() => hasReplied || reject(new SegueError("`respond` has ended without a reply")), fail)
      .finally(() => exchange.close());
  });
