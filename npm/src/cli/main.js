// Chooses the command, and ends with its status.

import { readFileSync } from "node:fs";
import { workerData } from "node:worker_threads";
import { CompilerStopped } from "../compiler.js";
import { Refusal } from "../node/disk.js";
import { build } from "./build.js";
import { check } from "./check.js";
import { WrongUsage, help, parse, splitAtDashes } from "./flags.js";
import { fmt } from "./fmt.js";
import { run } from "./run.js";
import { print, printError, tellError } from "./streams.js";

const COMMANDS = new Map(Object.entries({ run, build, check, fmt }));
const NATIVE_ONLY = "add bench completions doc eval explain lsp new repl serve size test update".split(" ");
const HELP = ["help", "--help", "-h"];

const OVERVIEW = `Compiles and runs Segue (.sg) and Frank (.fk) programs

Usage: segue COMMAND

${[...COMMANDS].map(([name, { about }]) => `  ${name.padEnd(6)} ${about}\n`).join("")}
\`segue help COMMAND\` lists a command's flags. The native \`segue\` also has ${NATIVE_ONLY.join(", ")}.
`;

/** @param {string} name */
function commandNamed(name) {
  const command = COMMANDS.get(name);
  if (command) return command;
  const fault = NATIVE_ONLY.includes(name) ? `\`segue ${name}\` needs the native \`segue\`` : `there is no command \`${name}\``;
  throw new WrongUsage(`${fault}\nhint: this package has ${[...COMMANDS.keys()].join(", ")}`);
}

/** @type {(args: string[]) => number | Promise<number>} */
function main([name, ...args]) {
  if (name === undefined) {
    printError(OVERVIEW);
    return 2;
  }
  if (HELP.includes(name)) {
    print(args.length ? help(args[0], commandNamed(args[0])) : OVERVIEW);
  } else if (["--version", "-V"].includes(name)) {
    print(`segue ${JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8")).version}\n`);
  } else if (splitAtDashes(args)[0].some((word) => HELP.includes(word) && word.startsWith("-"))) {
    print(help(name, commandNamed(name)));
  } else {
    const command = commandNamed(name);
    return command.run(parse(command, args));
  }
  return 0;
}

try {
  process.exit(await main(workerData));
} catch (error) {
  if (!(error instanceof Refusal || error instanceof CompilerStopped)) throw error;
  tellError(error.message);
  process.exit(error instanceof WrongUsage ? 2 : 1);
}
