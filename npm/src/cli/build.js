// `segue build`.

import { loadCompiler } from "../node/compiler.js";
import { disk, inspect, portable, replace } from "../node/disk.js";
import { CODEGEN, INPUT, programOf } from "./flags.js";
import { print, printError, tell } from "./streams.js";

/** @type {import("./flags.js").Command} */
export const build = {
  about: "Compile a program to WebAssembly",
  usage: "[FILE]",
  flags: {
    ...INPUT,
    output: { short: "o", value: "OUT", about: "The file or folder to write to, or - for standard output" },
    emit: { value: ["wasm", "wat", "core"], about: "What to write" },
    target: { value: ["wasi", "js"], about: "The kind of host" },
    ...CODEGEN,
    strip: { about: "Leave out the names of functions, which backtraces show" },
    "source-map": { about: "Add the file and line of all code, for stack traces and debuggers" },
  },
  run(given) {
    const { emit = "wasm", output: named = "" } = given.flags;
    const path = portable(named);
    const isFolder = path === "" || path.endsWith("/") || inspect(path)?.isDirectory();
    const output = { emit, ...(path === "-" ? { isShown: true } : isFolder ? { folder: path } : { file: path }) };
    const { result, files } = tell(loadCompiler().ask("build", { ...programOf(given), output }, disk));
    if (!result) return 1;
    if (path === "-") {
      print(files[0].bytes);
    } else {
      replace(files);
      for (const { path, bytes } of files) printError(`Wrote ${path} (${bytes.length} bytes)\n`);
    }
    if (result.switchesStacks) printError("It needs an engine with stack switching.\n");
    return 0;
  },
};
