// The thread of one run of a program.

import { startCommand } from "../../npm/src/command.js";

/** The page stays quick with this much. */
const MAX_CHARACTERS = 200_000;
const MAX_WRITES = 5000;

export interface Job {
  loader: string;
  wasm: Uint8Array<ArrayBuffer>;
  stdin: string;
}

export type News =
  | { kind: "text"; text: string; isError: boolean }
  | { kind: "end"; status: number; milliseconds: number }
  | { kind: "stopped"; reason: string };

const tell = (news: News): void => postMessage(news);

let [characters, writes, isFull] = [0, 0, false];

const writer = (isError: boolean) => (text: string): void => {
  if (isFull) return;
  tell({ kind: "text", text: text.slice(0, MAX_CHARACTERS - characters), isError });
  isFull = (characters += text.length) > MAX_CHARACTERS || ++writes > MAX_WRITES;
  const limits = `${MAX_WRITES.toLocaleString("en")} lines or ${MAX_CHARACTERS.toLocaleString("en")} characters`;
  if (isFull) tell({ kind: "stopped", reason: `Stopped: the program printed more than ${limits}.` });
};

/** A program from a link is not to make requests as the visitor. */
function refuse(): never {
  throw new DOMException("the playground makes no requests", "NotAllowedError");
}

onmessage = async ({ data: { loader, wasm, stdin } }: MessageEvent<Job>) => {
  try {
    const command = await startCommand(loader, wasm, { stdin, stdout: writer(false), stderr: writer(true), fetch: refuse });
    command.writeByLine();
    const start = performance.now();
    const { status, report } = await command.run();
    const milliseconds = performance.now() - start;
    if (report) writer(true)(report);
    tell({ kind: "end", status, milliseconds });
  } catch (error) {
    tell({ kind: "stopped", reason: `This browser cannot run the module: ${(error as Error).message}` });
  }
};
