// The compiler that is in this package.

import { readFileSync } from "node:fs";
import { Compiler } from "../compiler.js";

export const loadCompiler = () => new Compiler(new WebAssembly.Module(readFileSync(new URL("../../segue.wasm", import.meta.url))));
