// Starts a service on each host that can make requests, with variables and leave to reach loopback.

import { execFile } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { promisify } from "node:util";
import { build, node20, node26, root, segue, start, startNode, startWorkerd, wasmtime } from "./support.js";

const nameOf = (source) => source.replace(/.*\/|\.sg$/g, "");
const flagsFor = (variables) => Object.entries(variables).flatMap(([name, value]) => ["--env", `${name}=${value}`]);
const grants = (variables) => ["--allow-host", "127.0.0.1", ...flagsFor(variables)];

const scripts = new Map();

/** The folder of a build for JavaScript, which its hosts share. */
function forJavaScript(source) {
  if (!scripts.has(source)) scripts.set(source, build(source, "--target", "js"));
  return scripts.get(source);
}

const serve = (...flags) => (t, source, variables) => {
  const limits = ["--timeout", "60s", "--max-body", "64M"];
  return start(t, [segue, "serve", source, "--addr", "127.0.0.1:0", ...limits, ...grants(variables), ...flags], /127\.0\.0\.1:(\d+)\n/);
};

const stock = (version) => (t, source, variables) => {
  const component = join(build(source, "--target", "http", "--wasi", version), `${nameOf(source)}.wasm`);
  const flags = ["-O", "opt-level=0", "-S", "cli", "--addr", "127.0.0.1:0", ...flagsFor(variables)];
  return start(t, [wasmtime, "serve", ...flags, component], /127\.0\.0\.1:(\d+)\//);
};

const node = (command) => (t, source, variables) =>
  startNode(t, command, join(forJavaScript(source), `${nameOf(source)}.node.mjs`), variables);

function workerd(t, source, variables) {
  const name = nameOf(source);
  const files = [`${name}.worker.mjs`, `${name}.mjs`, `${name}.wasm`];
  return startWorkerd(t, forJavaScript(source), files, { variables });
}

/** Each gives the port. */
export const servers = {
  "segue serve": serve(),
  "segue serve, WASI 0.3": serve("--wasi", "0.3"),
  "wasmtime serve": stock("0.2"),
  "wasmtime serve, WASI 0.3": stock("0.3"),
  workerd,
  "Node 20": node(node20),
  "Node 26": node(node26),
};

export const otherBuilds = {
  "segue serve, cps": serve("--lowering", "cps", "-O1"),
  "segue serve, switch, WASI 0.3": serve("--lowering", "switch", "--wasi", "0.3", "-O0"),
};

/** Runs `main` without stopping this process, whose mocks it calls, and gives what it prints. */
export async function run(source, variables, ...flags) {
  const { stdout } = await promisify(execFile)(segue, ["run", source, ...grants(variables), ...flags], { cwd: root });
  return stdout;
}

/** Starts a mock, which ends with the test, and gives its URL. */
export async function mock(t, answer) {
  const server = createServer(answer).listen(0, "127.0.0.1");
  t.after(() => server.close().closeAllConnections());
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

/** Named events, each of which can be awaited before or after it happens. */
export class Events {
  #all = new Map();

  #named(name) {
    if (!this.#all.has(name)) {
      const event = {};
      event.happened = new Promise((tell) => (event.tell = tell));
      this.#all.set(name, event);
    }
    return this.#all.get(name);
  }

  tell = (name) => this.#named(name).tell();
  await = (name) => this.#named(name).happened;
}

/** Writes for as long as the reader takes it, and keeps the count. */
export function flood(response, progress = { bytes: 0 }) {
  const chunk = Buffer.alloc(65536, " ");
  const more = () => {
    do progress.bytes += chunk.length;
    while (response.write(chunk));
  };
  response.on("drain", more);
  more();
}
