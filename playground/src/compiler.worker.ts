// The compiler's thread. It is sent its module first, and then requests.

import { Compiler } from "../../npm/src/compiler.js";
import type { Document, Files, Kind, Question } from "../../npm/src/protocol.js";
import { MAX_PAGES } from "./memory";

export interface Request {
  kind: Kind;
  question: Question<Kind>;
  /** The only file that there is. */
  document: Document;
}

export type Reply = { answer: unknown; memoryBytes: number } | { error: string };

function filesOf({ path, text }: Document): Files {
  const missing = (): never => {
    throw Object.assign(new Error(), { code: "ENOENT" });
  };
  return { read: (wanted) => (wanted === path ? new TextEncoder().encode(text) : missing()), list: missing, real: missing };
}

onmessage = ({ data: module }: MessageEvent<WebAssembly.Module>) => {
  const compiler = new Compiler(module, MAX_PAGES);
  onmessage = ({ data: { kind, question, document } }: MessageEvent<Request>) => {
    try {
      postMessage({ answer: compiler.ask(kind, question, filesOf(document)), memoryBytes: compiler.memoryBytes } satisfies Reply);
    } catch (error) {
      postMessage({ error: (error as Error).message } satisfies Reply);
    }
  };
};
