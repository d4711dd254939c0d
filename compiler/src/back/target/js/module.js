// Finds and compiles the module.

/** @import { Options } from "./public.js" */

/** Node's `process`, where there is one. */
export const nodeProcess = /** @type {any} */ (globalThis).process;

/** A module with one continuation type, which is valid only where the engine has stack switching. */
const SWITCHING_PROBE = Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0, 1, 6, 2, 0x60, 0, 0, 0x5d, 0);

/** @type {(name: string) => Promise<ArrayBuffer>} */
export async function readBeside(name) {
  const url = new URL(name, import.meta.url);
  const response = url.protocol !== "file:" && (await fetch(url));
  if (response && !response.ok) throw new Error(`cannot load ${url}: status ${response.status}`);
  return response ? response.arrayBuffer() : nodeProcess.getBuiltinModule("node:fs").readFileSync(url);
}

/** @type {(name: string) => Promise<WebAssembly.Module>} */
export const compileBeside = async (name) => WebAssembly.compile(await readBeside(name));

/** @type {(plain: () => Promise<WebAssembly.Module>, switching: () => Promise<WebAssembly.Module>) => Promise<WebAssembly.Module>} */
export const compileEither = (plain, switching) => (WebAssembly.validate(SWITCHING_PROBE) ? switching().catch(plain) : plain());

/** @type {(given: NonNullable<Options["module"]>) => WebAssembly.Module | Promise<WebAssembly.Module>} */
export const compileGiven = (given) => (given instanceof WebAssembly.Module ? given : WebAssembly.compile(given));

/** @type {(base64: string) => Promise<WebAssembly.Module>} */
export function compileInline(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return WebAssembly.compile(bytes);
}

/**
 * An `import` is all that every bundler follows, so the module is also `inline` in a script. A loader that has lost
 * its name is in a bundle, and tries that first.
 * @param {Options["module"]} given
 * @param {string} loader The end of the loader's own URL.
 * @param {() => Promise<WebAssembly.Module>} beside
 * @param {() => Promise<WebAssembly.Module | void>} inline
 */
export async function findModule(given, loader, beside, inline) {
  if (given) return compileGiven(given);
  const bundled = !import.meta.url?.includes(loader) && (await inline());
  return bundled || beside().catch(async (error) => (await inline()) ?? Promise.reject(error));
}
