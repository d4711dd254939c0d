// Turns the reference machine's trace into the steps of a picture.
//
//   perform ask("name")         ask("name") travels out to #2        [#2 Ask] <- ask("name")
//   capture                 =>  #2 and all inside it become k1       [clause of #2]    k1: [#2 Ask]
//   resume with "Ada"           k1 goes back on the stack            [#2 Ask]
//
// The host's own handlers are there from the start, and all that one does for an operation is a single step.

import type { Event, Layer, Place, Trace } from "../../npm/src/protocol.js";

export interface Step {
  kind: "start" | "end" | "host" | Event["what"]["kind"];
  /** With code between backquotes. */
  words: string;
  /** In the user's file. */
  place: Place | null;
  /** The handler, or the place that a resumption goes on from. */
  related: Place | null;
  /** Where it really is, if that is in the library. */
  library: Place | null;
  rows: Row[];
  hasMore: boolean;
  /** What the innermost code is doing. */
  running: string;
  /** The row that an operation travels to, which is negative if that is out of sight. */
  target?: number;
  /** The one that is made or used. */
  resumption?: Resumption;
  /** How much of the output there is by then. */
  printed: number;
}

export interface Row extends Layer {
  /** Where it is written. */
  origin: string;
  change?: "comes" | "goes";
}

export interface Resumption {
  name: string;
  operation: string;
  line?: number;
  isMulti: boolean;
  rows: Row[];
  /** The steps that make it, and that resume or discard it. */
  made: number;
  used: number[];
}

export interface Story {
  steps: Step[];
  resumptions: Resumption[];
  output: string;
  isCut: boolean;
}

type Perform = Event & { what: { kind: "perform" } };

export function storyOf(trace: Trace): Story {
  const teller = new Teller();
  for (const event of trace.events) teller.take(event);
  return teller.finish(trace);
}

const inUsersFile = ({ place, caller }: Pick<Event, "place" | "caller">): Place | null => (place.range ? place : caller);
/** The values that the library's private modules pass about would tell a reader nothing. */
const isPrivate = (place: Place): boolean => !place.range && place.file.startsWith("internal/");
const quoted = (text: string): string => `\`${text.replaceAll("`", "'")}\``;

class Teller {
  #steps: Step[] = [];
  #output = "";
  #handlers = new Map<number, { layer: Layer; place: Place | null; origin: string; isHost: boolean }>();
  #resumptions = new Map<number, Resumption>();
  /** The latest, and the latest to each handler. */
  #perform?: Perform;
  #performs = new Map<number, Perform>();
  /** Set while a handler of the host is at work: to its resumption, once it has one. */
  #awaited?: number | "capture";
  #hasReturned = false;

  take(event: Event): void {
    const { what } = event;
    this.#output += event.printed;
    if (what.kind === "handle") this.#remember(what.layer, event);
    if (this.#awaited !== undefined) {
      if (this.#awaited === "capture" && what.kind === "capture") this.#awaited = what.resumption;
      else if (what.kind === "resume" && what.resumption === this.#awaited) this.#awaited = undefined;
      if (this.#steps.at(-1)?.kind === "host") this.#steps.at(-1)!.printed = this.#output.length;
      return;
    }
    const isHosts = (handler: number | null): boolean => this.#handlers.get(handler ?? 0)?.isHost ?? false;
    this.#hasReturned ||= what.kind === "return" && isHosts(what.handler);
    if (this.#hasReturned || (what.kind === "handle" && isHosts(what.layer.handler))) return;
    if (what.kind === "perform" && isHosts(what.handler)) {
      this.#awaited = "capture";
      // Such as the printing of the value of a Frank program.
      if (!inUsersFile(event)) return;
    }

    const rows = this.#rows(event.layers);
    if (!this.#steps.length) this.#start(rows.filter(({ handler }) => isHosts(handler)));
    const library = event.place.range ? null : event.place;
    const common = { kind: what.kind, place: inUsersFile(event), related: null, library, rows, hasMore: event.hasMore };
    this.#steps.push({ ...common, printed: this.#output.length, ...this.#tell(event, rows) });
  }

  finish({ end, printed }: Trace): Story {
    if (!this.#steps.length) this.#start([]);
    const output = this.#output + printed;
    const words =
      end.kind === "cut"
        ? "The picture stops here, since it shows only the start of a long run."
        : end.kind === "failure"
          ? `A run-time error ends the program: ${end.message}${end.place && `, at ${end.place}`}.`
          : `The program ends${end.status ? ` with status ${end.status}` : ""}.`;
    this.#steps.push({ ...this.#steps[0], kind: "end", words, rows: [], running: "", printed: output.length });
    return { steps: this.#steps, resumptions: [...this.#resumptions.values()], output, isCut: end.kind === "cut" };
  }

  #start(rows: Row[]): void {
    const words = `\`main\` starts${rows.length ? ", under the host's handlers" : ""}. Step on to see each handler, operation and resumption.`;
    this.#steps.push({ kind: "start", words, place: null, related: null, library: null, rows, hasMore: false, running: "main", printed: 0 });
  }

  #remember(layer: Layer, event: Event): void {
    const place = inUsersFile(event);
    const isHost = !place && !layer.isShallow && !this.#steps.length;
    const origin = isHost ? "the host's" : event.place.range ? `line ${event.place.line}` : event.place.file.replace(/\.\w+$/, "");
    this.#handlers.set(layer.handler!, { layer, place, origin, isHost });
  }

  #rows(layers: Layer[], change?: Row["change"]): Row[] {
    return layers.map((layer) => ({ ...layer, origin: this.#handlers.get(layer.handler ?? 0)?.origin ?? "", change }));
  }

  /** Those that an operation passed, and its handler. */
  #crossed({ layers, what }: Perform): Layer[] {
    return layers.slice(Math.max(0, layers.length - 1 - what.passed));
  }

  #tell(event: Event, rows: Row[]): Partial<Step> & Pick<Step, "words" | "running"> {
    const { what } = event;
    switch (what.kind) {
      case "handle": {
        const { handler, effects, isShallow } = what.layer;
        const words = `A ${isShallow ? "shallow " : ""}handler of ${effects.map(quoted).join(" and ")} goes on the stack, as #${handler}.`;
        return { words, rows: [...rows, ...this.#rows([what.layer], "comes")], running: "its body" };
      }
      case "perform": {
        this.#performs.set(what.handler, (this.#perform = event as Perform));
        const { isHost, place: related } = this.#handlers.get(what.handler)!;
        const running = `${what.operation}(${what.args && isPrivate(event.place) ? "…" : what.args})`;
        const past = what.passed ? `, past ${what.passed === 1 ? "one other" : `${what.passed} others`},` : "";
        const travel = { running, related, target: rows.length - 1 - what.passed };
        if (!isHost) return { ...travel, words: `${quoted(running)} travels out${past} to its handler, #${what.handler}.` };
        return { ...travel, kind: "host", words: `${quoted(running)} travels out${past} to the host, which does it and resumes at once.` };
      }
      case "capture": {
        const perform = this.#perform!;
        const [{ handler, operation }, crossed] = [perform.what, this.#crossed(perform)];
        const { isShallow } = this.#handlers.get(handler)!.layer;
        const [name, related] = [`k${this.#resumptions.size + 1}`, inUsersFile(perform)];
        const kept = this.#rows(crossed.filter((layer) => !(isShallow && layer === crossed[0] && layer.handler === handler)));
        const resumption = { name, operation, line: related?.line, isMulti: what.isMulti, rows: kept, made: this.#steps.length, used: [] };
        this.#resumptions.set(what.resumption, resumption);
        const taken = isShallow ? `All that is inside #${handler} is captured as ${name}, and that shallow handler is gone` : `#${handler} and all inside it are captured as the resumption ${name}`;
        const left = [...rows.slice(0, -crossed.length), ...this.#rows(crossed, "goes")];
        return { words: `${taken}. Its clause starts.`, rows: left, running: `the clause of #${handler}`, related, resumption };
      }
      case "abort": {
        const perform = this.#performs.get(what.handler)!;
        const words = `The clause of #${what.handler} takes no resumption, so all that was inside it is abandoned. The clause starts.`;
        const gone = this.#rows(this.#crossed(perform), "goes");
        return { words, rows: [...rows, ...gone], running: `the clause of #${what.handler}`, related: inUsersFile(perform) };
      }
      case "resume":
      case "discard": {
        const resumption = this.#resumptions.get(what.resumption)!;
        const { name, operation, used } = resumption;
        used.push(this.#steps.length);
        const renewed = resumption.rows.map((row, at) => (at === 0 && what.kind === "resume" && what.params ? { ...row, params: what.params } : row));
        const back = { rows: [...rows, ...this.#rows(renewed, "comes")], resumption };
        if (what.kind === "discard") {
          return { ...back, words: `${name} is discarded. It goes back only to run its \`defer\`s.`, running: "clean-up", place: event.caller };
        }
        const given = what.value === "()" || isPrivate(event.place) ? "" : ` with ${quoted(what.value)}`;
        const params = what.params && `, and its handler gets ${quoted(what.params)}`;
        const words = `${name} is resumed${used.length > 1 ? " again" : ""}${given}${params}. It is back on the stack, and goes on from its ${quoted(operation)}.`;
        return { ...back, words, running: `after ${operation}`, place: event.caller ?? what.caller, related: what.caller, library: null };
      }
      case "return": {
        const { layer } = this.#handlers.get(what.handler)!;
        const value = isPrivate(event.place) ? "" : ` ${quoted(what.value)}`;
        const words = `The body of #${what.handler} returns${value}, and the handler leaves the stack.`;
        return { words, rows: [...rows, ...this.#rows([{ ...layer, params: "" }], "goes")], running: `after #${what.handler}` };
      }
    }
  }
}
