// The flags of the commands, which mean what those of the native `segue` do.

import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { parseArgs } from "node:util";
import { MANIFEST, Refusal, disk, isPackage, portable, sources } from "../node/disk.js";
import { inputOf, mainFile, nearby, rootAbove } from "../node/input.js";
import { inColour } from "./streams.js";
/** @import { Flags, Input } from "../protocol.js" */

/** A command line that makes no sense. */
export class WrongUsage extends Refusal {}

/**
 * @typedef {object} Flag
 * @property {string} about
 * @property {string | string[]} [value] What its value is called, or all that it may be.
 * @property {string} [short]
 * @property {boolean} [multiple]
 *
 * @typedef {object} Given
 * @property {Record<string, any>} flags
 * @property {string[]} paths
 * @property {string[]} rest What follows `--`.
 *
 * @typedef {object} Command
 * @property {string} about
 * @property {string} usage
 * @property {Record<string, Flag>} flags
 * @property {(given: Given) => number | Promise<number>} run Gives the exit status.
 */

/** @type {Record<string, Flag>} */
export const INPUT = {
  include: { short: "I", value: "DIR", multiple: true, about: "Also look in this folder for what a Frank program includes" },
  "deny-warnings": { about: "Fail if the program has a warning, as for an error" },
};

/** @type {Record<string, Flag>} */
export const CODEGEN = {
  lowering: { value: ["auto", "switch", "bubble", "cps"], about: "How handlers get their continuations" },
  optimise: { short: "O", value: ["0", "1", "s"], about: "Optimise not at all, for speed or for size" },
};

const NATIVE_ONLY = [
  "baseline check-heap dump-after invoke locked max-memory no-cache plug profile symmetric timeout wasi wit world",
  "emit=ir emit=wit target=component target=http",
].flatMap((names) => names.split(" "));

/** @type {(args: string[]) => [string[], string[]]} What comes before `--`, and what comes after. */
export function splitAtDashes(args) {
  const end = [...args, "--"].indexOf("--");
  return [args.slice(0, end), args.slice(end + 1)];
}

/** @type {(command: Command, args: string[]) => Given} */
export function parse(command, args) {
  const [own, rest] = splitAtDashes(args);
  /** @type {import("node:util").ParseArgsConfig["options"]} */
  const options = {};
  for (const [name, { value, short, multiple = false }] of Object.entries(command.flags)) {
    options[name] = { type: value ? "string" : "boolean", multiple, ...(short && { short }) };
  }
  const { values, positionals, tokens } = parseArgs({ args: own, options, strict: false, tokens: true });
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    const [{ rawName: name, value }, flag] = [token, Object.hasOwn(command.flags, token.name) && command.flags[token.name]];
    if (!flag) throw new WrongUsage(NATIVE_ONLY.includes(token.name) ? `\`${name}\` needs the native \`segue\`` : `there is no flag \`${name}\``);
    const isMissing = value === undefined || (!token.inlineValue && /^-./.test(value));
    if (flag.value ? isMissing : value !== undefined) throw new WrongUsage(`\`${name}\` takes ${flag.value ? "a" : "no"} value`);
    if (NATIVE_ONLY.includes(`${token.name}=${value}`)) throw new WrongUsage(`\`${name} ${value}\` needs the native \`segue\``);
    if (Array.isArray(flag.value) && !flag.value.includes(value ?? "")) {
      throw new WrongUsage(`\`${name}\` cannot be \`${value}\`: it is one of ${flag.value.join(", ")}`);
    }
  }
  // Only a program takes arguments of its own.
  const hasOwn = command.usage.includes("-- ARGS");
  return { flags: values, paths: hasOwn ? positionals : [...positionals, ...rest], rest };
}

/** @type {(name: string, command: Command) => string} */
export function help(name, { about, usage, flags }) {
  const lines = Object.entries(flags).map(([long, { about, value = [], short }]) => {
    const spelt = [short && `-${short},`, `--${long}`, [value].flat().join("|")].filter(Boolean).join(" ");
    return `  ${spelt}\n      ${about}\n`;
  });
  return `${about}\n\nUsage: segue ${name} [FLAGS] ${usage}\n\n${lines.join("")}`;
}

/** @type {(otherwise: string) => string} That of the present folder. `otherwise` says what else the user could do. */
export function presentRoot(otherwise) {
  const root = rootAbove(disk.real("."));
  if (!root) throw new WrongUsage(`there is no ${MANIFEST} in this folder or above it\nhint: ${otherwise}`);
  return nearby(root);
}

/**
 * The program that a command is given. With `orLibrary`, a package that has no main file stands for all its modules.
 * @type {(given: Given, orLibrary?: boolean) => { input: Input, flags: Flags }}
 */
export function programOf({ flags, paths: [named, extra] }, orLibrary = false) {
  if (extra !== undefined) throw new WrongUsage(`\`${extra}\` is one file too many\nhint: a program's own arguments go after \`--\``);
  if (/\.wasm$/i.test(named ?? "")) throw new WrongUsage("a file that is already built needs the native `segue`");
  const isNamed = named !== undefined && !isPackage(named);
  const file = isNamed ? named : mainFile(named ?? presentRoot("name a FILE"));
  const input = { ...inputOf(file), include: flags.include?.map(portable), denyWarnings: flags["deny-warnings"], colour: inColour };
  if (input.package && !isNamed && !existsSync(file)) {
    if (!orLibrary) throw new Refusal(`there is no ${file}, so this package is a library\nhint: name a file`);
    input.package.modules = existsSync(dirname(file)) ? sources(disk.real(dirname(file))).map(portable) : [];
  }
  const { target, lowering, optimise: level, strip, "source-map": sourceMap } = flags;
  return { input, flags: { target, lowering, level, strip, sourceMap } };
}
