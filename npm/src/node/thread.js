// Threads with a far larger stack than Node's own.

import { Worker } from "node:worker_threads";

/** As `segue run` gives a program. It is only reserved. */
const STACK_MEGABYTES = 512;

/**
 * The thread has no streams, and writes to the descriptors itself: Node's streams would make those non-blocking.
 * @type {(script: URL, workerData?: unknown) => Worker}
 */
export const startThread = (script, workerData) =>
  new Worker(script, { workerData, stdout: true, stderr: true, resourceLimits: { stackSizeMb: STACK_MEGABYTES } });
