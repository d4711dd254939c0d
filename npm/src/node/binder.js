// The Vite plugin's thread. It compiles each file that it is sent, and tells what it read.

import { resolve } from "node:path";
import { parentPort } from "node:worker_threads";
import { CompilerStopped } from "../compiler.js";
import { loadCompiler } from "./compiler.js";
import { disk } from "./disk.js";
/** @import { Answer, Question } from "../protocol.js" */

/** @typedef {{ report: Answer<"bind">, read: string[] }} Bound `read` has those that were missing too. */

const compiler = loadCompiler();

/** @type {(question: Question<"bind">) => Bound} */
function bind(question) {
  /** @type {string[]} */
  const read = [];
  const noting = { ...disk, read: (/** @type {string} */ path) => (read.push(resolve(path)), disk.read(path)) };
  try {
    return { report: compiler.ask("bind", question, noting), read };
  } catch (error) {
    if (!(error instanceof CompilerStopped)) throw error;
    return { report: { result: null, diagnostics: [], refusal: error.message, files: [] }, read };
  }
}

parentPort?.on("message", (question) => parentPort?.postMessage(bind(question)));
