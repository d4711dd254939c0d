export interface RespondOptions {
  /** Cancels the call, as the request's own signal does. */
  signal?: AbortSignal;
  /** Is given a promise of the end of a call that waits, which may come after its response. */
  waitUntil?: (call: Promise<void>) => void;
}
