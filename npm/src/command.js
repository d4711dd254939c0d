// Runs what the compiler gives for the request `command`, in Node or in a browser.

/** @typedef {Record<string, (...values: number[]) => number>} System */

const MOST_LINES = 20;
/** The loader traces no more. */
const MOST_FRAMES = 100;

/** A module with one continuation type, which is valid only where the engine has stack switching. */
const SWITCHING_PROBE = Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0, 1, 6, 2, 0x60, 0, 0, 0x5d, 0);

export const engineSwitches = () => WebAssembly.validate(SWITCHING_PROBE);

/**
 * @param {string} loader
 * @param {BufferSource} wasm
 * @param {{ system?: (own: System) => System, [option: string]: unknown }} options The loader's. `system` may replace its calls of WASI.
 */
export async function startCommand(loader, wasm, options) {
  // Stack traces would otherwise have the whole URL in each line.
  const url = `data:text/javascript,${encodeURIComponent(`${loader}//# sourceURL=loader.js`)}`;
  const [{ load }, module] = await Promise.all([import(/* @vite-ignore */ url), WebAssembly.compile(wasm)]);
  const { main, $session } = await load({}, { system: (/** @type {System} */ own) => own, ...options, module });
  const exports = $session().wasm;
  return {
    /** @type {WebAssembly.Memory} */
    memory: exports.memory,
    /** Has it write each line as it ends. */
    writeByLine: () => void exports["segue:by_line"]?.(),
    /** @type {() => Promise<{ status: number, report: string }>} The report is for standard error. */
    async run() {
      try {
        return { status: await main(), report: "" };
      } catch (error) {
        if (!(error instanceof Error && "status" in error)) throw error;
        const calls = backtrace(error.cause instanceof Error ? error.cause : error);
        return { status: Number(error.status), report: `error: ${error.message}\n${calls}` };
      }
    },
  };
}

/** @type {(error: Error) => string} In the words of `segue run`. */
function backtrace({ stack = "" }) {
  /** @type {[string, number][]} */
  const runs = [];
  for (const [, name, place] of stack.matchAll(/^ {4}at (.*?) \((.*\.(?:sg|fk):\d+:\d+)\)$/gim)) {
    const [last, call] = [runs.at(-1), `${name} at ${place}`];
    if (last?.[0] === call) last[1]++;
    else runs.push([call, 1]);
  }
  const lines = runs.slice(0, MOST_LINES).map(([call, count]) => `  in ${call}${count > 1 ? ` (${count} times)` : ""}\n`);
  const isCut = runs.length > MOST_LINES || runs.reduce((sum, [, count]) => sum + count, 0) >= MOST_FRAMES;
  return lines.join("") + (isCut ? "  ... and more\n" : "");
}
