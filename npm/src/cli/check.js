// `segue check`.

import { loadCompiler } from "../node/compiler.js";
import { disk } from "../node/disk.js";
import { INPUT, programOf } from "./flags.js";
import { print, tell } from "./streams.js";

/** @type {import("./flags.js").Command} */
export const check = {
  about: "Report a program's errors and warnings",
  usage: "[FILE]",
  flags: { ...INPUT, format: { value: ["text", "json"], about: "Text goes to standard error, and JSON to standard output" } },
  run(given) {
    const report = loadCompiler().ask("check", programOf(given, true), disk);
    if (given.flags.format === "json") print(report.diagnostics.splice(0).map(({ json }) => `${json}\n`).join(""));
    return tell(report).result ? 0 : 1;
  },
};
