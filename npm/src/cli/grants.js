// What the command line gives to a program: its arguments, folders, variables and servers.

import { Refusal, inspect } from "../node/disk.js";
import { WrongUsage } from "./flags.js";
import { pause } from "./streams.js";
/** @import { System } from "../command.js" */
/** @import { Flag, Given } from "./flags.js" */

/** WASI's number for a descriptor that is not ready. */
const AGAIN = 6;

/** @type {Record<string, Flag>} */
export const GRANTS = {
  dir: { value: "DIR[::NAME]", multiple: true, about: "Grant a folder, under its own name or another" },
  env: { value: "NAME[=VALUE]", multiple: true, about: "Grant a variable, with its present value or another" },
  "allow-host": { value: "HOST[:PORT]", multiple: true, about: "Grant HTTP and HTTPS requests to a server, on one port or on any" },
};

/** @type {(text: string, separator: string) => [string, string | undefined]} */
function splitOnce(text, separator) {
  const at = text.indexOf(separator);
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + separator.length)];
}

/** Node's own WASI. `attach` must be given the program's memory before it runs. @param {Given} given */
export async function grantedSystem({ flags: { dir = [], env = [] }, rest }) {
  const folders = /** @type {string[]} */ (dir).map((grant) => {
    const [path, name = path] = splitOnce(grant, "::");
    if (!inspect(path)?.isDirectory()) throw new Refusal(`cannot grant ${path}: there is no such folder`);
    return [name, path];
  });
  const variables = /** @type {string[]} */ (env).flatMap((grant) => {
    const [name, value = process.env[name]] = splitOnce(grant, "=");
    return value === undefined ? [] : [[name, value]];
  });
  const { WASI } = await import("node:wasi");
  const [preopens, args] = [Object.fromEntries(folders), ["main", ...rest]];
  const wasi = new WASI({ version: "preview1", args, env: Object.fromEntries(variables), preopens });
  /** @type {(call: Function) => (...values: number[]) => number} */
  const blocking = (call) => (...values) => {
    for (;;) {
      const error = call(...values);
      if (error !== AGAIN) return error;
      pause();
    }
  };
  const calls = wasi.wasiImport;
  return {
    /** @type {(own: System) => System} The loader keeps standard error and the exit, by which it knows a run-time error. */
    system: (own) => ({
      ...calls,
      fd_read: blocking(calls.fd_read),
      fd_write: (...values) => (values[0] === 2 ? own.fd_write : blocking(calls.fd_write))(...values),
      proc_exit: own.proc_exit,
    }),
    /** @param {WebAssembly.Memory} memory */
    attach: (memory) => wasi.initialize({ exports: { memory } }),
  };
}

/** @param {string} url Of the form that a request has. */
const hostOf = (url) => new URL(url).hostname.replace(/\.$/, "");

/** @type {(given: Given) => (request: Request) => Promise<Response>} It follows no redirect, as its requests say. */
export function grantedFetch({ flags }) {
  const servers = /** @type {string[]} */ (flags["allow-host"] ?? []).map((grant) => {
    const [, host, port] = /^([\w.-]+|\[[\da-f:.]+\])(?::(\d+))?$/i.exec(grant) ?? [];
    if (!host || Number(port) === 0 || !URL.canParse(`http://${grant}`)) {
      throw new WrongUsage(`\`--allow-host\` cannot be \`${grant}\`: give a host and perhaps a port, such as api.example.com:443`);
    }
    return { host: hostOf(`http://${host}`), port: Number(port) };
  });
  return async (request) => {
    const [url, host] = [new URL(request.url), hostOf(request.url)];
    const port = Number(url.port) || (url.protocol === "https:" ? 443 : 80);
    if (servers.some((server) => server.host === host && (server.port || port) === port)) return fetch(request);
    const server = `${host}:${port}`;
    throw new DOMException(`requests to ${server} are not allowed: grant them with \`--allow-host ${server}\``, "NotAllowedError");
  };
}
