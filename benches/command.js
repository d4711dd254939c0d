// Times a WASI command on any JavaScript engine, with just the imports that the programs of `benches/run engines` use.

const unsupported = 58;

/** How `proc_exit` leaves the module. */
class Exit extends Error {
  constructor(/** @type {number} */ status) {
    super(`exit status ${status}`);
    this.status = status;
  }
}

/** @type {(module: WebAssembly.Module, args: string[]) => { seconds: number, output: string }} */
function run(module, args) {
  const encoded = args.map((arg) => new TextEncoder().encode(`${arg}\0`));
  const written = { output: "", errors: "" };
  const view = () => new DataView(memory.buffer);

  /** @type {Record<string, (...values: number[]) => number>} */
  const wasi = {
    args_sizes_get(countAt, sizeAt) {
      view().setUint32(countAt, encoded.length, true);
      view().setUint32(sizeAt, encoded.reduce((size, arg) => size + arg.length, 0), true);
      return 0;
    },
    args_get(pointersAt, textAt) {
      for (const [index, arg] of encoded.entries()) {
        view().setUint32(pointersAt + 4 * index, textAt, true);
        new Uint8Array(memory.buffer).set(arg, textAt);
        textAt += arg.length;
      }
      return 0;
    },
    fd_write(descriptor, piecesAt, count, totalAt) {
      let total = 0;
      for (let index = 0; index < count; index++) {
        const [start, size] = [0, 4].map((field) => view().getUint32(piecesAt + 8 * index + field, true));
        written[descriptor === 1 ? "output" : "errors"] += new TextDecoder().decode(new Uint8Array(memory.buffer, start, size));
        total += size;
      }
      view().setUint32(totalAt, total, true);
      return 0;
    },
    clock_time_get(_clock, _precision, timeAt) {
      view().setBigUint64(timeAt, BigInt(Math.round(performance.now() * 1e6)), true);
      return 0;
    },
    // The scheduler imports it, but no program sleeps.
    poll_oneoff: () => unsupported,
    proc_exit(status) {
      throw new Exit(status);
    },
  };

  const { exports } = new WebAssembly.Instance(module, { wasi_snapshot_preview1: wasi });
  const { memory, _start: main } = /** @type {{ memory: WebAssembly.Memory, _start: () => void }} */ (exports);
  const start = performance.now();
  try {
    main();
  } catch (error) {
    if (!(error instanceof Exit && error.status === 0)) throw written.errors ? new Error(written.errors) : error;
  }
  return { seconds: (performance.now() - start) / 1000, output: written.output };
}

/** @type {(bytes: number[], args: string[]) => string} JSON: the seconds of `_start` and its output, or what went wrong. */
export function timeCommand(bytes, args) {
  try {
    return JSON.stringify(run(new WebAssembly.Module(new Uint8Array(bytes)), args));
  } catch (error) {
    return JSON.stringify({ error: error instanceof Error ? error.message : String(error) });
  }
}
