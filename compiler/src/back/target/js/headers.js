// Between the Fetch standard's headers and those of `std/http`.

import { decoder, encoder } from "./message.js";

/** @typedef {[string, string][]} Fields */

/** Workers hold a header's value as UTF-8, and other hosts as one character for each byte. */
export const isWorker = globalThis.navigator?.userAgent === "Cloudflare-Workers";
const BEYOND_ASCII = /[^\t -~]/;

/** @type {(value: string) => string} */
const fromHeader = (value) =>
  !isWorker && BEYOND_ASCII.test(value) ? decoder.decode(Uint8Array.from(value, (byte) => byte.charCodeAt(0))) : value;

/** @type {(text: string) => string} */
const toHeader = (text) =>
  !isWorker && BEYOND_ASCII.test(text) ? Array.from(encoder.encode(text), (byte) => String.fromCharCode(byte)).join("") : text;

/** @type {(headers: Headers) => Fields} */
export const fromHeaders = (headers) => Array.from(headers, ([name, value]) => [name, fromHeader(value)]);

/** @type {(fields: Fields) => Headers} */
export const toHeaders = (fields) => new Headers(fields.map(([name, value]) => [name, toHeader(value)]));
