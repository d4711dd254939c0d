// What the tests on real hosts share.

import { execFileSync, spawn } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";

export const root = resolve(import.meta.dirname, "../..");
export const installed = (path) => join(import.meta.dirname, "node_modules", path);
export const onPath = (name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name)).find(existsSync);
export const segue = process.env.SEGUE ?? join(root, "target/debug/segue");
export const wasmtime = join(root, "target/hosts/bin/wasmtime");
// Without the flag, Node 20 may abort when a module that has grown its memory calls `node:wasi`.
export const node20 = [installed("node20/bin/node"), "--no-turbo-fast-api-calls"];
export const node26 = [installed("node26/bin/node"), "--experimental-wasm-wasmfx"];
export const jco = [node26[0], installed(".bin/jco")];

const scratch = mkdtempSync(join(tmpdir(), "segue-hosts-"));
process.on("exit", () => rmSync(scratch, { recursive: true }));
// No test is to fill the user's own cache.
process.env.XDG_CACHE_HOME = join(scratch, "cache");

export const emptyFolder = () => mkdtempSync(join(scratch, "empty "));

/** A new folder whose `.js` files are modules, and can import what is installed here. */
export function packageFolder() {
  const folder = emptyFolder();
  symlinkSync(installed(""), join(folder, "node_modules"));
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  return folder;
}

/** Has jco turn a component into a module of the same name. */
export function transpile(component, folder, ...flags) {
  execFileSync(jco[0], [jco[1], "transpile", component, "-o", folder, ...flags], { stdio: "pipe" });
}

/** Builds a file of the repository into a new folder, and gives the folder. */
export function build(source, ...flags) {
  const folder = mkdtempSync(join(scratch, "built é "));
  buildTo(folder, source, ...flags);
  return folder;
}

export function buildTo(output, source, ...flags) {
  mkdirSync(resolve(output, ".."), { recursive: true });
  execFileSync(segue, ["build", source, "-o", output, ...flags], { cwd: root, stdio: "pipe" });
}

/** Starts a server, which ends with the test, and gives its port: the first match of `pattern` in its output. */
export function start(test, [command, ...args], pattern, options) {
  const server = spawn(command, args, { cwd: root, stdio: ["ignore", "pipe", "pipe"], ...options });
  test.after(() => server.kill("SIGKILL"));
  let output = "";
  return new Promise((found, failed) => {
    const read = (chunk) => {
      output += chunk;
      const port = pattern.exec(output)?.[1];
      if (port) found(port);
    };
    server.stdout.on("data", read);
    server.stderr.on("data", read);
    server.on("error", failed).on("close", () => failed(new Error(`${command} stopped:\n${output}`)));
  });
}

/**
 * Starts a Worker of these files, whose entry is the first, and gives its port. `variables` are its text bindings, and
 * `bindings` and `services` are more of workerd's configuration. It can reach only this machine.
 */
export function startWorkerd(test, folder, files, { variables = {}, bindings = [], services = [] } = {}) {
  const modules = files.map((file) => `(name = "${file}", ${file.endsWith(".wasm") ? "wasm" : "esModule"} = embed "${file}")`);
  const texts = Object.entries(variables).map(([name, text]) => `(name = "${name}", text = ${JSON.stringify(text)})`);
  const config = `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "main", worker = (
          modules = [${modules}],
          bindings = [${[...texts, ...bindings]}],
          compatibilityDate = "2026-01-01",
          compatibilityFlags = ["enable_request_signal"],
        )),
        ${['(name = "internet", network = (allow = ["local"]))', ...services]}
      ],
      sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
    );`;
  writeFileSync(join(folder, "config.capnp"), config);
  const command = [installed("workerd/bin/workerd"), "serve", "config.capnp", "--control-fd", "1"];
  return start(test, command, /"port":(\d+)\D/, { cwd: folder });
}

/** Starts the server that `--target js` writes for a service, and gives its port. */
export const startNode = (test, node, entry, variables) =>
  start(test, [...node, entry], /127\.0\.0\.1:(\d+)\n/, { env: { ...variables, PORT: "0" } });
