export interface Options {
  /** The module, compiled or as bytes. By default it is read from beside the loader, or from its bundle. */
  module?: WebAssembly.Module | BufferSource;
  /** What `env.args()` gives. */
  args?: readonly string[];
  /** The environment variables. */
  env?: Readonly<Record<string, string>>;
  /** All of standard input. */
  stdin?: string;
  /** Takes what the program prints. By default that goes to standard output, or to the console. */
  stdout?: (text: string) => void;
  /** Likewise for standard error. */
  stderr?: (text: string) => void;
  /** Sends the requests of `http.Client` and `streaming.Connect`, in place of the global `fetch`. */
  fetch?: (request: Request) => Response | PromiseLike<Response>;
}

/** A call that stopped early. If a host function failed, `cause` is what it threw. */
export class SegueError extends Error {
  /** The exit status: 70 for a run-time error. */
  readonly status: number;
}
