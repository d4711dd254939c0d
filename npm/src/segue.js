#!/usr/bin/env node
// The `segue` command. cli/main.js does the work, on a thread with room for deep recursion.

import { setFlagsFromString } from "node:v8";
import { startThread } from "./node/thread.js";

const major = parseInt(process.versions.node);
// Older ones may abort when a module that has grown its memory calls `node:wasi`.
if (major < 26) setFlagsFromString("--no-turbo-fast-api-calls");
// The flag is an experiment, and has had other names.
if (major === 26 && process.argv.some((word) => /^(--lowering=)?switch$/.test(word))) setFlagsFromString("--experimental-wasm-wasmfx");

const thread = startThread(new URL("cli/main.js", import.meta.url), process.argv.slice(2));
thread.on("exit", (status) => process.exit(status));
