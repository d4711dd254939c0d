// What tasks.sg must do on any JavaScript host, judged by the order of events. This file runs inside each host.

/** Each gives what happened, and then what should have. */
const scenarios = {
  async "three host calls overlap"({ module, events, asked }) {
    const all = module.all(["a", "b", "c"]);
    for (const name of ["c", "a", "b"]) (await asked(name)).answer();
    const order = ["ask a", "ask b", "ask c", "got C", "got A", "got B"];
    return [[await all, events], [["A", "B", "C"], order]];
  },

  async "the quicker one wins a race, and the other is aborted"({ module, events, asked }) {
    const race = module.race(["slow", "quick"]);
    (await asked("quick")).answer();
    return [[await race, events], ["QUICK", ["ask slow", "ask quick", "abort slow"]]];
  },

  async "a timeout aborts a pending call"({ module, events }) {
    return [[await module.within(5, "never"), events], [null, ["ask never", "abort never", "ended"]]];
  },

  async "an answer ends a long timeout"({ module, asked }) {
    const within = module.within(10n ** 15n, "a");
    await turn();
    (await asked("a")).answer();
    return [await within, "A"];
  },

  async "sleeping leaves the event loop free"({ module, events }) {
    const stop = new AbortController();
    const long = module.nap(10 ** 9, { signal: stop.signal }).catch((reason) => events.push(reason));
    await turn();
    events.push("timer", await module.nap(3));
    stop.abort("stopped");
    await long;
    return [events, ["timer", true, "stopped"]];
  },

  async "busy tasks leave it free too"({ module, asked }) {
    const spinning = module.spin_until("a");
    await turn();
    (await asked("a")).answer();
    return [await spinning, "A"];
  },

  async "a cancelled call runs its defers, which may wait"({ module, events, asked }) {
    const stop = new AbortController();
    const call = module.all_guarded(["a", "b"], { signal: stop.signal }).catch((reason) => events.push(reason));
    await asked("b");
    stop.abort("stopped");
    for (const name of ["close b", "close a"]) (await asked(name)).answer();
    await call;
    const closing = ["abort a", "ask close a", "abort b", "ask close b", "CLOSE B", "CLOSE A"];
    return [events, ["ask a", "ask b", ...closing, "stopped"]];
  },

  async "so does one with no tasks, and a defer is not cut short"({ module, events, asked }) {
    for (const name of ["early", "late"]) {
      const stop = new AbortController();
      const call = module.one_guarded(name, { signal: stop.signal }).catch((reason) => reason);
      if (name === "late") (await asked(name)).answer();
      else stop.abort("stopped");
      const closing = await asked(`close ${name}`);
      stop.abort("stopped");
      await turn();
      closing.answer();
      events.push(await call);
    }
    const early = ["ask early", "abort early", "ask close early", "CLOSE EARLY", "stopped"];
    return [events, [...early, "ask late", "ask close late", "CLOSE LATE", "LATE"]];
  },

  async "a call that is cancelled already never starts"({ module, events }) {
    return [[await module.all(["a"], { signal: AbortSignal.abort("no") }).catch((reason) => reason), events], ["no", []]];
  },

  async "a rejection unwinds through tasks and defers, and keeps its cause"({ module, events, asked, SegueError }) {
    const cause = new Error("offline");
    const call = module.all_guarded(["a", "b"]).catch((error) => [error instanceof SegueError, error.cause === cause]);
    const other = module.race(["other"]);
    (await asked("b")).fail(cause);
    (await asked("close a")).fail(new Error("later"));
    await turn();
    (await asked("close b")).answer();
    const failed = await call;
    (await asked("other")).answer();
    const order = ["ask a", "ask b", "ask other", "ask close b", "abort a", "ask close a", "CLOSE B"];
    return [[failed, await other, events], [[true, true], "OTHER", order]];
  },

  async "and through the defer of a call with no tasks"({ module, events, asked }) {
    const call = module.one_guarded("a").catch((error) => error.cause);
    (await asked("a")).fail("offline");
    (await asked("close a")).answer();
    return [[await call, events], ["offline", ["ask a", "ask close a", "CLOSE A"]]];
  },

  async "virtual time stands still while the host answers"({ module, asked }) {
    const call = module.simulated(["a", "b"]);
    await asked("b");
    await new Promise((done) => setTimeout(done, 5));
    for (const name of ["b", "a"]) (await asked(name)).answer();
    const [answers, time] = await call;
    return [[answers, Number(time), Number(module.plain(7))], [["A", "B"], 0, 7]];
  },

  async "a retrying handler does not serialise its callers"({ module, events, asked }) {
    const call = module.retried(["a", "b"]);
    for (const name of ["b", "a"]) (await asked(name)).answer();
    return [[await call, events.slice(0, 2)], [["A", "B"], ["ask stuck a", "ask stuck b"]]];
  },

  async "calls may wait for each other"({ module, events, asked }) {
    const calls = ["a", "b"].map((name) => module.in_turn(name));
    await turn();
    await turn();
    events.push("turns");
    for (const name of ["a", "b"]) (await asked(name)).answer();
    return [[await Promise.all(calls), events], [["A", "B"], ["ask a", "turns", "ask b"]]];
  },

  async "a deadlock is an error, and later calls work"({ module }) {
    const message = await module.stuck().catch((error) => error.message);
    return [[/^deadlock.*\n {2}at .*tasks\.sg:\d+:\d+$/.test(message), await module.nap(0)], [true, true]];
  },
};

const turn = () => new Promise((done) => setTimeout(done));

function host(withSignal) {
  const events = [];
  const requests = new Map();
  const request = (name) => {
    if (!requests.has(name)) {
      const entry = {};
      entry.asked = new Promise((tell) => (entry.tell = tell));
      requests.set(name, entry);
    }
    return requests.get(name);
  };
  const get = withSignal((signal, name) => {
    events.push(`ask ${name}`);
    signal.addEventListener("abort", () => events.push(`abort ${name}`));
    return new Promise((give, fail) => request(name).tell({ answer: () => give(name.toUpperCase()), fail }));
  });
  return { events, asked: (name) => request(name).asked, Net: { get, note: (event) => void events.push(event) } };
}

export const names = Object.keys(scenarios);

/** Gives the result of each scenario by its name. */
export async function play({ load, withSignal, SegueError }, options) {
  const results = {};
  for (const [name, scenario] of Object.entries(scenarios)) {
    const { Net, ...rest } = host(withSignal);
    results[name] = await scenario({ module: await load({ Net }, options), SegueError, ...rest });
  }
  return results;
}
