// The bytes of the messages that cross the boundary. docs/deploy.md gives the encoding.

/** @import { Session } from "./session.js" */

export const encoder = new TextEncoder();
export const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** Where messages to a module are put together. It keeps its size, since fresh memory costs more than the copy. */
export let staging = new DataView(new ArrayBuffer(0));
let stagedSize = 0;

/** @type {(size: number) => number} Makes room, and gives its offset. This may replace `staging`. */
export function claim(size) {
  if (stagedSize + size > staging.byteLength) {
    const grown = new Uint8Array(2 * stagedSize + size);
    grown.set(new Uint8Array(staging.buffer));
    staging = new DataView(grown.buffer);
  }
  return (stagedSize += size) - size;
}

/**
 * Gives what `write` adds, which is good until the next message. A getter may make one meanwhile, so they nest.
 * @type {(write: () => void) => Uint8Array<ArrayBuffer>}
 */
export function compose(write) {
  const start = stagedSize;
  try {
    write();
    return new Uint8Array(staging.buffer, start, stagedSize - start);
  } finally {
    stagedSize = start;
  }
}

/** @type {(byte: number) => void} */
export function writeByte(byte) {
  const at = claim(1);
  staging.setUint8(at, byte);
}

/** @type {(count: number) => void} */
export function writeCount(count) {
  const at = claim(4);
  staging.setUint32(at, count, true);
}

/** @type {(bytes: Uint8Array, count?: number) => void} */
export function writeBytes(bytes, count = bytes.length) {
  writeCount(count);
  const at = claim(bytes.length);
  new Uint8Array(staging.buffer).set(bytes, at);
}

/** @type {(session: Session, message: Uint8Array, address: number) => void} */
export const copyIn = (session, message, address) => new Uint8Array(session.wasm.memory.buffer).set(message, address >>> 0);

/** @type {DataView} The memory that a message is being read from. Reading runs none of the user's code. */
export let reading;
let readOffset = 0;

/** @type {(session: Session, address: number) => void} */
export function openMessage(session, address) {
  reading = new DataView(session.wasm.memory.buffer);
  readOffset = address >>> 0;
}

/** @type {(size: number) => number} Gives the offset of the first byte. */
export const passOver = (size) => (readOffset += size) - size;

export const readFlag = () => reading.getUint8(passOver(1)) !== 0;

export const readCount = () => reading.getUint32(passOver(4), true);

/** A view of the module's memory. */
export function readBytes() {
  const size = readCount();
  return new Uint8Array(reading.buffer, passOver(size), size);
}
