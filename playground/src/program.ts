// A program with its settings, and what the compiler makes of it.

import { engineSwitches } from "../../npm/src/command.js";
import type { Answer, Document, Flags, Input } from "../../npm/src/protocol.js";
import { ask } from "./compiler";

export interface Program {
  language: "sg" | "fk";
  text: string;
  stdin: string;
  lowering: string;
  level: string;
}

export const CAN_SWITCH = engineSwitches();

export const plainProgram = (language: Program["language"], text: string, stdin = ""): Program => ({
  language,
  text,
  stdin,
  lowering: "auto",
  level: "1",
});

/** For what comes from a link or from storage. */
export function asProgram(value: unknown): Program | undefined {
  const { language, text, stdin, lowering, level } = Object(value);
  const isValid =
    ["sg", "fk"].includes(language) &&
    typeof text === "string" &&
    typeof stdin === "string" &&
    ["auto", "bubble", "cps", "switch"].includes(lowering) &&
    ["0", "1", "s"].includes(level);
  // The editor has only one kind of line end, and the compiler drops a byte order mark. Both would move every place.
  return isValid ? { language, text: text.replace(/\r\n?/g, "\n").replace(/^\uFEFF/, ""), stdin, lowering, level } : undefined;
}

export const documentOf = ({ language, text }: Pick<Program, "language" | "text">): Document => ({ path: `main.${language}`, text });

export function request(program: Program, more: Flags = {}): { input: Input; flags: Flags } {
  const { lowering, level } = program;
  return { input: { file: documentOf(program).path }, flags: { lowering, level, engineSwitches: CAN_SWITCH, ...more } };
}

/** As `segue build` would give it, so `auto` bubbles. */
export function built(program: Program, emit: "wasm" | "wat" | "core"): Promise<Answer<"build">> {
  return ask("build", { ...request(program, { engineSwitches: false }), output: { emit, isShown: true } }, documentOf(program));
}
