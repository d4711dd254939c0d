// Asks the compiler's thread one thing at a time, and replaces it if it must be stopped.

import moduleUrl from "../../npm/segue.wasm?url";
import type { Answer, Document, Kind, Question, Report } from "../../npm/src/protocol.js";
import type { Reply, Request } from "./compiler.worker";

const MAX_SECONDS = 30;

let module: Promise<WebAssembly.Module> | undefined;
let thread: Worker | undefined;
let queue: Promise<unknown> = Promise.resolve();

async function download(): Promise<WebAssembly.Module> {
  try {
    const response = await fetch(moduleUrl);
    if (!response.ok) throw new Error(`status ${response.status}`);
    const canStream = response.headers.get("content-type") === "application/wasm";
    return await (canStream ? WebAssembly.compileStreaming(response) : WebAssembly.compile(await response.arrayBuffer()));
  } catch (cause) {
    module = undefined;
    throw new Error(`the compiler could not be loaded: ${(cause as Error).message}`, { cause });
  }
}

/** What follows the text as it is typed. Of those that wait their turn, only the newest of each kind is worth answering. */
const FOLLOWING: Kind[] = ["analyse", "hover", "complete", "explain", "trace"];
const newest = new Map<Kind, object>();

/** Rejects with a message for the user, or with the reason of `signal`. */
export function ask<K extends Kind>(kind: K, question: Question<K>, document: Document, signal?: AbortSignal): Promise<Answer<K>> {
  newest.set(kind, question);
  const isStale = (): boolean => FOLLOWING.includes(kind) && newest.get(kind) !== question;
  const answer = queue.then(() => (isStale() ? Promise.reject(new Error("the text has changed")) : send({ kind, question, document }, signal)));
  queue = answer.catch(() => {});
  return new Promise((resolve, reject) => {
    (answer as Promise<Answer<K>>).then(resolve, reject);
    signal?.addEventListener("abort", () => reject(signal.reason));
  });
}

async function send(request: Request, signal?: AbortSignal): Promise<unknown> {
  const compiled = await (module ??= download());
  signal?.throwIfAborted();
  if (!thread) {
    thread = new Worker(new URL("compiler.worker.ts", import.meta.url), { type: "module" });
    thread.postMessage(compiled);
  }
  const [own, done] = [thread, new AbortController()];
  let timer;
  try {
    const reply = await new Promise<Reply>((resolve, reject) => {
      own.onmessage = ({ data }) => resolve(data);
      own.onerror = () => reject(new Error("the compiler's thread has failed"));
      timer = setTimeout(() => reject(new Error(`the compiler was stopped after ${MAX_SECONDS} seconds`)), MAX_SECONDS * 1000);
      signal?.addEventListener("abort", () => reject(signal.reason), { signal: done.signal });
      own.postMessage(request);
    }).catch((error) => {
      own.terminate();
      thread = undefined;
      throw error;
    });
    if ("error" in reply) throw new Error(reply.error);
    // For the benchmark, and for anyone with the browser's tools open.
    performance.clearMarks(request.kind);
    performance.mark(request.kind, { detail: { memoryBytes: reply.memoryBytes } });
    return reply.answer;
  } finally {
    clearTimeout(timer);
    done.abort();
  }
}

/** Its errors and warnings, as `segue` prints them. */
export function messagesOf({ diagnostics, refusal }: Report<unknown>): string {
  return [...diagnostics.map(({ text }) => `${text}\n\n`), refusal ? `error: ${refusal}\n` : ""].join("");
}
