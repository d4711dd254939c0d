// `segue run`.

import { isatty } from "node:tty";
import { engineSwitches, startCommand } from "../command.js";
import { loadCompiler } from "../node/compiler.js";
import { Refusal, disk } from "../node/disk.js";
import { CODEGEN, INPUT, programOf } from "./flags.js";
import { GRANTS, grantedFetch, grantedSystem } from "./grants.js";
import { printError, tell } from "./streams.js";

/** @type {import("./flags.js").Command} */
export const run = {
  about: "Compile a program and run it",
  usage: "[FILE] [-- ARGS]",
  flags: { ...INPUT, ...CODEGEN, ...GRANTS },
  async run(given) {
    const [program, fetch, { system, attach }] = [programOf(given), grantedFetch(given), await grantedSystem(given)];
    if (given.flags.lowering === "switch" && !engineSwitches()) {
      throw new Refusal(`Node ${process.versions.node} has no stack switching: use Node 26, or \`--lowering bubble\``);
    }
    const { result, files } = tell(loadCompiler().ask("command", program, disk));
    if (!result) return 1;
    const command = await startCommand(result.loader, files[0].bytes, { system, fetch, stderr: printError });
    attach(command.memory);
    if (isatty(1)) command.writeByLine();
    const { status, report } = await command.run();
    printError(report);
    return status;
  },
};
