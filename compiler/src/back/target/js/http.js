// Between the Fetch standard's requests and responses and those of `std/http`.

import { encoder } from "./codec.js";
import { SegueError } from "./error.js";

/** @typedef {[status: bigint, headers: [string, string][], body: Uint8Array<ArrayBuffer>]} Answer */

const WITHOUT_BODY = [204, 205, 304];
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const HEADER_VALUE = /^[\t\x20-\x7e\x80-\u{10ffff}]*$/u;
/** A host and perhaps a port. workerd puts any `Host` into the URL, where another could change the path. */
const AUTHORITY = /^(\[[\da-f:.]+\]|[\w.~%!$&'()*+,;=-]+)(:\d*)?$/i;
const LENGTH = /^\d{1,18}$/;

// Workers hold a header's value as UTF-8, and other hosts as one character for each byte.
const headersAreBytes = globalThis.navigator?.userAgent !== "Cloudflare-Workers";

/** @type {(value: string) => string} */
const fromHeader = (value) =>
  headersAreBytes ? new TextDecoder().decode(Uint8Array.from(value, (byte) => byte.charCodeAt(0))) : value;

/** @type {(text: string) => string} */
const toHeader = (text) =>
  headersAreBytes ? Array.from(encoder.encode(text), (byte) => String.fromCharCode(byte)).join("") : text;

/** @type {(respond: Function, suspends: boolean) => (request: Request, options?: unknown) => Promise<Response>} */
export const service = (respond, suspends) => async (request, options) => {
  if (!(request instanceof Request)) throw new TypeError("argument 1 of `respond` must be a Request");
  const host = request.headers.get("host");
  if (host !== null && !AUTHORITY.test(host)) return new Response("Bad Request\n", { status: 400 });
  const received = Array.from(request.headers, ([name, value]) => [name, fromHeader(value)]);
  if (host === null) received.unshift(["host", new URL(request.url).host]);
  const content = new Uint8Array(await request.arrayBuffer());
  const rest = suspends && typeof options === "object" ? [options] : [];
  /** @type {Answer} */
  const [code, fields, body] = await respond([request.method, request.url, received, content], ...rest);
  const status = Number(code);
  if (status < 200 || status > 599) throw new SegueError(`a response's status must be from 200 to 599, not ${code}`);
  const headers = new Headers();
  for (const [name, value] of fields) {
    if (!HEADER_NAME.test(name) || !HEADER_VALUE.test(value)) {
      throw new SegueError(`the response's header ${JSON.stringify(name)} is not valid`);
    }
    headers.append(name, toHeader(value));
  }
  const stated = headers.get("content-length")?.split(",")[0] ?? "";
  headers.delete("content-length");
  const isHead = request.method === "HEAD";
  if (WITHOUT_BODY.includes(status)) return new Response(null, { status, headers });
  if (isHead) headers.set("content-length", body.length === 0 && LENGTH.test(stated) ? stated : String(body.length));
  // Otherwise a Worker would apply the `content-encoding` to a body that has it already.
  const init = { status, headers, encodeBody: "manual" };
  return new Response(isHead ? null : body, init);
};
