// A call that can be suspended: its requests to the host, its timer, and its cancellation.
// library/internal/calls.sg is the other side, and has the same numbers.

import { readAt, unitType } from "./codec.js";
import { hostFailure } from "./error.js";
import { packArguments, runExport, unlessRunning } from "./session.js";
/** @import { Type } from "./codec.js" */
/** @import { Export, Packed, Session } from "./session.js" */

/**
 * @typedef {object} HostRequest
 * @property {string} name
 * @property {(signal: () => AbortSignal) => Promise<Uint8Array>} ask
 * @property {AbortController} [controller]
 * @property {{ message: Uint8Array } | { cause: unknown }} [outcome]
 */

const FOR_EVER = -1;
const AT_ONCE = -2;
const GOING = 0;
const CANCELLED = 1;
const STUCK = 2;
/** What an export that can be suspended gives in place of the address of its result. */
export const SUSPENDED = 0;
const ABANDONED = 1;
const NO_MESSAGE = new Uint8Array();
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

/** @type {(session: Session) => Record<string, (number: number, nanoseconds: bigint) => unknown>} */
export function callImports(session) {
  session.calls = new Map();
  return {
    suspend_call: (ticket, nanoseconds) => Object.assign(session.call, { ticket, delay: Number(nanoseconds) }),
    call_status: () => session.call.status,
    this_call: () => session.call.number,
    wake_call: (number) => session.calls.get(number)?.wake(),
    next_answer: () => session.call.nextAnswer(),
    cancel_request: (id) => session.call.cancel(id),
    take_answer(id) {
      const message = session.call.takeAnswer(id);
      session.answer = message ?? NO_MESSAGE;
      return message?.length ?? -1;
    },
    give_item: (address) => (session.call.item = address),
    wants_items: () => session.call.wantsItems,
  };
}

/** @typedef {Pick<Call, "ticket" | "item" | "wantsItems">} Resumable A generator that never waits has no more. */

/** @type {(session: Session, call: Resumable, name?: string, packed?: Packed) => number} Begins it, or resumes it. */
export function stepCall(session, call, name = "segue:resume", packed) {
  const outer = unlessRunning(session).call;
  session.call = /** @type {Call} */ (call);
  call.item = 0;
  try {
    return runExport(session, name, packed ?? [NO_MESSAGE, call.ticket]);
  } finally {
    session.call = outer;
  }
}

/** @type {(name: string, options: any) => AbortSignal | undefined} */
export function signalOption(name, options) {
  const signal = options?.signal ?? undefined;
  if (signal === undefined || signal instanceof AbortSignal) return signal;
  throw new TypeError(`the option \`signal\` of \`${name}\` must be an AbortSignal`);
}

/** @type {Export} */
export const waitingExport = (current, name, params, result) => async (...args) => {
  const signal = signalOption(name, args[params.length]);
  const packed = packArguments(name, params, args);
  return (await new Call(current(), signal, result).advance(name, packed)).value;
};

/** @type {(session: Session) => void} Calls may wait for each other, on a channel in a `const`. */
function findDeadlock({ calls }) {
  for (const call of calls.values()) if (!call.isIdle) return;
  calls.values().next().value?.giveUp();
}

let lastCall = 0;

export class Call {
  number = (lastCall = (lastCall + 1) | 0);
  /** What resumes it. */
  ticket = 0;
  /** The address of what it has yielded, if that is why it is suspended. */
  item = 0;
  wantsItems = true;
  hasEnded = false;
  /** @type {Set<{ close(): void }>} What must not outlive it, however it ends. */
  owned = new Set();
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
  #session;
  #signal;
  #result;
  #items;

  /**
   * @param {Session} session
   * @param {AbortSignal | undefined} signal
   * @param {Type} result
   * @param {Type} items What it yields.
   */
  constructor(session, signal, result, items = unitType) {
    signal?.throwIfAborted();
    signal?.addEventListener("abort", this.wake);
    session.calls.set(this.number, this);
    this.#session = session;
    this.#signal = signal;
    this.#result = result;
    this.#items = items;
  }

  /**
   * Begins or resumes it, and runs it until it yields or ends.
   * @type {(name?: string, packed?: Packed) => Promise<IteratorResult<unknown>>}
   */
  async advance(name, packed) {
    const session = this.#session;
    try {
      let address = stepCall(session, this, name, packed);
      while (address === SUSPENDED) {
        if (this.item) return { done: false, value: readAt(session, this.item, this.#items) };
        const paused = this.#pause();
        if (paused) await paused;
        address = stepCall(session, this);
      }
      if (this.failure || address === ABANDONED) throw this.failure ?? this.#signal?.reason;
      return { done: true, value: readAt(session, address, this.#result) };
    } finally {
      if (!this.item) this.#end();
    }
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

  /** Gives what to wait for before the call is resumed, if anything. */
  #pause() {
    this.#ask();
    if (this.delay === AT_ONCE) return;
    /** @type {ReturnType<typeof setTimeout> | undefined} */
    let timer;
    /** @type {Promise<void>} */
    const paused = new Promise((resume) => {
      // With no delay its tasks are busy, and it is the event loop that needs a turn.
      if (this.delay !== 0) this.#resume = resume;
      if (this.delay >= 0) timer = setTimeout(resume, Math.min(Math.ceil(this.delay / 1e6), LONGEST_TIMER));
      if (this.isIdle) timer = setTimeout(findDeadlock, 0, this.#session);
      if (this.#hasNews) this.#resume?.();
    });
    return paused.then(() => {
      clearTimeout(timer);
      this.#resume = undefined;
      this.#hasNews = false;
    });
  }

  /** Requests are left only if the call has stopped half way. */
  #end() {
    const { calls } = this.#session;
    this.hasEnded = true;
    calls.delete(this.number);
    this.#signal?.removeEventListener("abort", this.wake);
    for (const id of this.#requests.keys()) this.cancel(id);
    for (const resource of this.owned) resource.close();
    if (calls.values().next().value?.isIdle) setTimeout(findDeadlock, 0, this.#session);
  }
}
