// The Vite plugin. plugin.d.ts has its options.

import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import { portable, replace } from "./node/disk.js";
import { inputOf, nearby } from "./node/input.js";
import { startThread } from "./node/thread.js";
/** @import { Worker } from "node:worker_threads" */
/** @import { Bound } from "./node/binder.js" */
/** @import { Question } from "./protocol.js" */

const SOURCE = /\.(sg|fk)$/i;
const HOST_EXTENSIONS = [".host.ts", ".host.mts", ".host.js", ".host.mjs"];
/** @type {Record<string, unknown[]>} */
const OPTIONS = { lowering: ["bubble", "cps", "switch"], optimise: ["0", "1", "s"], declarations: [true, false] };

/** @type {typeof import("./plugin.js").default} */
export default function segue(options = {}) {
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(OPTIONS, name)) throw new TypeError(`Segue's plugin has no option \`${name}\``);
    if (value !== undefined && !OPTIONS[name].includes(value)) {
      throw new TypeError(`the option \`${name}\` of Segue's plugin is one of ${JSON.stringify(OPTIONS[name])}`);
    }
  }
  /** @type {Map<string, string[]>} For each file that is imported, all that it is made from or could be. */
  const inputs = new Map();
  /** @type {import("vite").ViteDevServer | undefined} */
  let server;
  return {
    name: "segue",
    enforce: "pre",
    configureServer: (given) => void (server = given),

    async load(id) {
      if (!SOURCE.test(id) || id.startsWith("\0") || id.includes("?")) return;
      const hosts = HOST_EXTENSIONS.map((extension) => id.replace(SOURCE, extension));
      const host = hosts.find(existsSync);
      // A run-time error has its file's path, which should not tell where the project was built.
      const input = inputOf(nearby(id));
      const flags = { lowering: options.lowering, level: options.optimise, sourceMap: Boolean(server) };
      const { report, read } = await bind({ input, flags, host: host && `./${basename(host)}` });

      inputs.set(id, [...read, ...hosts].map(portable));
      if (server) server.watcher.add(read.filter(existsSync));
      else for (const file of read.filter(existsSync)) this.addWatchFile(file);

      const { result, diagnostics, refusal } = report;
      const messages = [...diagnostics.map(({ text }) => text), ...(refusal ? [refusal] : [])];
      if (!result) return this.error({ message: messages.join("\n\n"), id, loc: firstError(diagnostics), stack: "" });
      const isOwn = options.declarations !== false && !id.includes("/node_modules/");
      const unwritten = isOwn ? declare(`${id}.d.ts`, result.declarations) : [];
      for (const message of [...messages, ...unwritten]) this.warn(message);
      return { code: result.code, map: { mappings: "" }, moduleType: "js" };
    },

    // Vite's own graph would lack the files of a program that has errors, and those that do not exist yet.
    hotUpdate({ file, modules }) {
      const users = [...inputs].filter(([, files]) => files.includes(file));
      const affected = users.flatMap(([id]) => this.environment.moduleGraph.getModuleById(id) ?? []);
      if (affected.length) return [...new Set([...modules, ...affected])];
    },
  };
}

/** @param {{ json: string }[]} diagnostics */
function firstError(diagnostics) {
  const error = diagnostics.map(({ json }) => JSON.parse(json)).find(({ severity }) => severity === "error");
  return error && { file: resolve(error.file), line: error.line, column: error.column - 1 };
}

/** @type {(path: string, declarations: string) => string[]} Gives a warning if it cannot write them. */
function declare(path, declarations) {
  try {
    const old = existsSync(path) ? readFileSync(path, "utf8").replaceAll("\r\n", "\n") : undefined;
    if (old && !old.startsWith(declarations.split("\n")[0])) return [`${nearby(path)} is left as it is, since Segue did not write it`];
    if (old !== declarations) replace([{ path, bytes: declarations }]);
    return [];
  } catch (error) {
    return [/** @type {Error} */ (error).message];
  }
}

/** @type {Worker | undefined} */
let thread;
/** @type {Promise<unknown>} */
let queue = Promise.resolve();

/** @type {(question: Question<"bind">) => Promise<Bound>} The thread keeps the process alive only while it works. */
function bind(question) {
  const answer = queue.then(async () => {
    const own = thread ?? startThread(new URL("node/binder.js", import.meta.url));
    thread = undefined;
    own.ref();
    own.postMessage(question);
    const [bound] = await once(own, "message");
    (thread = own).unref();
    return bound;
  });
  queue = answer.catch(() => {});
  return answer;
}
