// `segue fmt`.

import { loadCompiler } from "../node/compiler.js";
import { Refusal, disk, replace, sources } from "../node/disk.js";
import { presentRoot } from "./flags.js";
import { inColour, print, readInput, tell, tellError } from "./streams.js";

/** @type {import("./flags.js").Command} */
export const fmt = {
  about: "Rewrite source files in the canonical style",
  usage: "[FILE | FOLDER | -]...",
  flags: { check: { about: "Change nothing: list the files that would change, and exit with 1 if there are any" } },
  run({ flags, paths }) {
    const compiler = loadCompiler();
    let status = 0;
    /** @param {() => void} work One bad file does not stop the rest. */
    const attempt = (work) => {
      try {
        work();
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        tellError(error.message);
        status = 1;
      }
    };
    /** @param {string} path */
    const rewrite = (path) => {
      const piped = path === "-" && readInput();
      const [shown, reader] = piped ? ["<stdin>", { ...disk, read: () => piped }] : [path, disk];
      const { result, files } = tell(compiler.ask("format", { input: { file: shown, colour: inColour } }, reader));
      if (!result || (flags.check && result.changes)) status = 1;
      if (!result) return;
      if (flags.check) print(result.changes ? `${path}\n` : "");
      else if (path === "-") print(files[0].bytes);
      else if (result.changes) replace(files);
    };
    for (const path of paths.length ? paths : [presentRoot("name the files or folders to format")]) {
      attempt(() => (path === "-" ? [path] : sources(path)).forEach((file) => attempt(() => rewrite(file))));
    }
    return status;
  },
};
