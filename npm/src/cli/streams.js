// The standard streams, which block as a native command's do.

import { readSync, writeSync } from "node:fs";
import { isatty } from "node:tty";
import { Refusal } from "../node/disk.js";
/** @import { Report } from "../protocol.js" */

/** Waits a moment, for a descriptor that another process has made non-blocking. */
export const pause = () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);

/** @type {(transfer: () => number) => number} */
function patiently(transfer) {
  for (;;) {
    try {
      return transfer();
    } catch (error) {
      if (/** @type {NodeJS.ErrnoException} */ (error).code !== "EAGAIN") throw error;
      pause();
    }
  }
}

/** @type {(descriptor: number, data: Uint8Array | string) => void} A reader that has gone is no error. */
function write(descriptor, data) {
  const bytes = typeof data === "string" ? Buffer.from(data) : data;
  try {
    for (let at = 0; at < bytes.length; ) at += patiently(() => writeSync(descriptor, bytes, at));
  } catch (error) {
    const { code, message } = /** @type {NodeJS.ErrnoException} */ (error);
    if (descriptor === 1 && code !== "EPIPE") throw new Refusal(`cannot write to standard output: ${message}`);
  }
}

/** @param {Uint8Array | string} data */
export const print = (data) => write(1, data);

/** @param {string} text */
export const printError = (text) => write(2, text);

export function readInput() {
  /** @type {Buffer[]} */
  const chunks = [];
  const room = Buffer.alloc(1 << 16);
  try {
    for (let size; (size = patiently(() => readSync(0, room))); ) chunks.push(Buffer.from(room.subarray(0, size)));
  } catch (error) {
    throw new Refusal(`cannot read standard input: ${/** @type {Error} */ (error).message}`);
  }
  return Buffer.concat(chunks);
}

export const inColour = isatty(2) && !process.env.NO_COLOR && process.env.TERM !== "dumb";

/** @param {string} message */
export const tellError = (message) => printError(`${inColour ? "\x1b[1;91merror\x1b[0m" : "error"}: ${message}\n`);

/** @type {<Result>(report: Report<Result>) => Report<Result>} Prints its errors and warnings. */
export function tell(report) {
  for (const { text } of report.diagnostics) printError(`${text}\n\n`);
  if (report.refusal) tellError(report.refusal);
  return report;
}
