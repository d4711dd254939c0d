// A call that can be suspended: its requests to the host, its timer, and its cancellation.
// library/internal/calls.sg is the other side, and has the same numbers.

import { hostFailure } from "./error.js";

/**
 * @typedef {object} HostRequest
 * @property {string} name
 * @property {(signal: () => AbortSignal) => Promise<Uint8Array>} ask
 * @property {AbortController} [controller]
 * @property {{ message: Uint8Array } | { cause: unknown }} [outcome]
 */

const FOR_EVER = -1;
const AT_ONCE = -2;
const [GOING, CANCELLED, STUCK] = [0, 1, 2];
/** A longer timer would fire at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** It is shared, so that one host serves the loaders of several modules. */
export const SIGNALLED = Symbol.for("segue.withSignal");

/** @type {(host: (signal: AbortSignal, ...args: unknown[]) => unknown) => (...args: unknown[]) => unknown} */
export function withSignal(host) {
  /** @type {(this: unknown, ...args: unknown[]) => unknown} */
  const plain = function (...args) {
    return host.call(this, new AbortController().signal, ...args);
  };
  return Object.assign(plain, { [SIGNALLED]: host });
}

export class Call {
  /** What resumes it. */
  ticket = 0;
  /** How long it is suspended for at most, in nanoseconds. */
  delay = 0;
  /** @type {Error | undefined} The first failure of the host that it has met. */
  failure;
  /** @type {Map<number, HostRequest>} */
  #requests = new Map();
  /** @type {[number, HostRequest] | undefined} */
  #unasked;
  /** @type {Set<number>} */
  #answered = new Set();
  #hasNews = false;
  #isStuck = false;
  /** @type {(() => void) | undefined} */
  #resume;
  #signal;

  /** @param {AbortSignal | undefined} signal */
  constructor(signal) {
    this.#signal = signal;
    signal?.addEventListener("abort", this.wake);
  }

  wake = () => {
    this.#hasNews = true;
    this.#resume?.();
  };

  get status() {
    return this.#isStuck ? STUCK : this.failure || this.#signal?.aborted ? CANCELLED : GOING;
  }

  /** Whether only another call could wake it. */
  get isIdle() {
    return this.#resume !== undefined && this.delay === FOR_EVER && this.#requests.size === 0 && !this.#hasNews;
  }

  giveUp() {
    this.#isStuck = true;
    this.wake();
  }

  /** @type {(id: number, request: HostRequest) => void} */
  start(id, request) {
    this.#requests.set(id, request);
    this.#unasked = [id, request];
  }

  /** A host function runs only once the module has returned, so that it may call the module again. */
  #ask() {
    const [id, request] = this.#unasked ?? [];
    this.#unasked = undefined;
    if (!id || !request || this.#requests.get(id) !== request) return;
    /** @param {HostRequest["outcome"]} outcome */
    const settle = (outcome) => {
      if (this.#requests.get(id) !== request) return;
      request.outcome = outcome;
      this.#answered.add(id);
      this.wake();
    };
    request.ask(() => (request.controller = new AbortController()).signal).then(
      (message) => settle({ message }),
      (cause) => settle({ cause }),
    );
  }

  nextAnswer() {
    const [id = 0] = this.#answered;
    this.#answered.delete(id);
    return id;
  }

  /** @param {number} id */
  takeAnswer(id) {
    const { name = "", outcome = { cause: "it has not answered" } } = this.#requests.get(id) ?? {};
    this.#requests.delete(id);
    if ("message" in outcome) return outcome.message;
    this.failure ??= hostFailure(name, outcome.cause);
    this.#hasNews = true;
  }

  /** @param {number} id */
  cancel(id) {
    const request = this.#requests.get(id);
    this.#requests.delete(id);
    this.#answered.delete(id);
    if (!request?.outcome) request?.controller?.abort(this.#signal?.reason);
  }

  /**
   * Gives what to wait for before the call is resumed, if anything.
   * @param {() => void} onIdle Runs on a later turn of the event loop, if the call has nothing to wait for.
   */
  pause(onIdle) {
    this.#ask();
    if (this.delay === AT_ONCE) return;
    /** @type {ReturnType<typeof setTimeout> | undefined} */
    let timer;
    /** @type {Promise<void>} */
    const paused = new Promise((resume) => {
      // With no delay its tasks are busy, and it is the event loop that needs a turn.
      if (this.delay !== 0) this.#resume = resume;
      if (this.delay >= 0) timer = setTimeout(resume, Math.min(Math.ceil(this.delay / 1e6), LONGEST_TIMER));
      if (this.isIdle) timer = setTimeout(onIdle);
      if (this.#hasNews) this.#resume?.();
    });
    return paused.then(() => {
      clearTimeout(timer);
      this.#resume = undefined;
      this.#hasNews = false;
    });
  }

  /** Requests are left only if the call has stopped half way. */
  end() {
    this.#signal?.removeEventListener("abort", this.wake);
    for (const id of this.#requests.keys()) this.cancel(id);
  }
}
