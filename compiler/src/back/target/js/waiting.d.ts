/** The last argument that an export which gives a promise may have. */
export interface CallOptions {
  /** Cancels the call, which runs its `defer`s and then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** Makes the host function of an `async` operation take a signal first, which fires if its task is cancelled. */
export function withSignal<Args extends unknown[], Result>(
  host: (signal: AbortSignal, ...args: Args) => Result,
): (...args: Args) => Result;
