// Runs a program, and shows what it prints.

import { ask, messagesOf } from "./compiler";
import { byId, element, messageOf } from "./dom";
import { MAX_PAGES } from "./memory";
import { CAN_SWITCH, type Program, built, documentOf, request } from "./program";
import type { Job, News } from "./runner.worker";

const PATIENT_SECONDS = 2;
const MAX_SECONDS = 60;
const NO_SWITCHING =
  "This browser lacks stack switching, which this module needs. Choose another lowering, or start Chromium with --js-flags=--wasm-wasmfx.";

const [output, status, stopButton] = [byId("output"), byId("status"), byId<HTMLButtonElement>("stop")];

const newRunner = (): Worker => new Worker(new URL("runner.worker.ts", import.meta.url), { type: "module" });
/** It has loaded by the time that it is needed. */
let spare = newRunner();
/** The latest run. Its reason is the message to show. */
let latest = new AbortController();

/** The browser compiles each function of the compiler when it is first called, which would otherwise delay the first run. */
export function warmUp(program: Program): void {
  ask("command", request(program), documentOf(program)).catch(() => {});
}

export function stop(): void {
  latest.abort(new Error("Stopped."));
}

export function clearOutput(): void {
  stop();
  latest = new AbortController();
  output.replaceChildren();
  status.textContent = "Press Run, or Ctrl+Enter.";
  setRunning(false);
}

function setRunning(isRunning: boolean): void {
  if (!isRunning && document.activeElement === stopButton) byId("run").focus();
  stopButton.disabled = !isRunning;
}

export async function run(program: Program): Promise<void> {
  clearOutput();
  const own = latest;
  const say = (text: string): void => void (own === latest && (status.textContent = text));
  const timers = [
    setTimeout(() => say("Still running. If it has no end, press Stop."), PATIENT_SECONDS * 1000),
    setTimeout(() => own.abort(new Error(`Stopped after ${MAX_SECONDS} seconds.`)), MAX_SECONDS * 1000),
  ];
  setRunning(true);
  say("Running…");
  const ending = await compileAndRun(program, own.signal).catch((error) => ({ text: sentence(messageOf(error)), hasRun: false }));
  timers.forEach(clearTimeout);
  if (own !== latest) return;
  setRunning(false);
  say(ending.text);
  // The module that ran has lines and is for JavaScript. The size that matters is that of the one to download.
  const size = ending.hasRun && (await built(program, "wasm").catch(() => undefined))?.files[0]?.bytes.length;
  if (size) say(`${ending.text} The module is ${size.toLocaleString("en")} bytes.`);
}

const sentence = (text: string): string => text[0].toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");
const duration = (milliseconds: number): string => `${milliseconds.toFixed(milliseconds < 10 ? 1 : 0)} ms`;

async function compileAndRun(program: Program, signal: AbortSignal): Promise<{ text: string; hasRun: boolean }> {
  const start = performance.now();
  const report = await ask("command", request(program, { maxPages: MAX_PAGES }), documentOf(program), signal);
  const compiled = `Compiled in ${duration(performance.now() - start)}`;
  signal.throwIfAborted();
  if (report.diagnostics.length || report.refusal) output.append(element("span.messages", messagesOf(report)));
  if (!report.result) return { text: "The program has errors, so it did not run.", hasRun: false };
  if (report.result.switchesStacks && !CAN_SWITCH) return { text: NO_SWITCHING, hasRun: false };
  const end = await execute({ loader: report.result.loader, wasm: report.files[0].bytes, stdin: program.stdin }, signal);
  const exit = end.status === 0 ? "" : `, ending with status ${end.status}`;
  return { text: `${compiled}, and ran in ${duration(end.milliseconds)}${exit}.`, hasRun: true };
}

async function execute(job: Job, signal: AbortSignal): Promise<News & { kind: "end" }> {
  const runner = spare;
  try {
    return await new Promise((resolve, reject) => {
      signal.addEventListener("abort", () => reject(signal.reason));
      runner.onerror = () => reject(new Error("the program's thread has failed"));
      runner.onmessage = ({ data: news }: MessageEvent<News>) => {
        if (news.kind === "text") output.append(news.isError ? element("span.errors", news.text) : news.text);
        else if (news.kind === "end") resolve(news);
        else reject(new Error(news.reason));
      };
      runner.postMessage(job);
    });
  } finally {
    runner.onmessage = null;
    runner.terminate();
    spare = newRunner();
  }
}
