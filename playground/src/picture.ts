// Draws one step of a run: the stack of handlers, an operation on its way, and the resumptions that are waiting.

import type { Place, Range } from "../../npm/src/protocol.js";
import { ask, messagesOf } from "./compiler";
import { byId, code, element, prose } from "./dom";
import { type Program, documentOf, request } from "./program";
import { type Resumption, type Row, type Step, type Story, storyOf } from "./story";

const MOST_RESUMPTIONS = 6;
const COLOURS = 6;
/** Of the output so far. */
const LAST_LINES = 8;

export async function pictureOf(program: Program): Promise<Story | string> {
  const report = await ask("trace", { input: request(program).input, stdin: program.stdin }, documentOf(program));
  return report.result ? storyOf(report.result) : messagesOf(report);
}

export class Picture {
  readonly #slider = byId<HTMLInputElement>("step");
  readonly #point: (ranges: [Range, string][]) => void;
  readonly #onStep: (step: number) => void;
  #story?: Story;
  #text = "";

  /** `point` marks places in the source. */
  constructor(point: (ranges: [Range, string][]) => void, onStep: (step: number) => void) {
    this.#point = point;
    this.#onStep = onStep;
    const move = (by: number): void => this.#go(this.#slider.valueAsNumber + by);
    this.#slider.oninput = () => move(0);
    byId("back").onclick = () => move(-1);
    byId("forward").onclick = () => move(1);
    byId("stepper").onkeydown = ({ key, target }) => {
      if (target !== this.#slider && /^Arrow(Left|Right)$/.test(key)) move(key === "ArrowLeft" ? -1 : 1);
    };
  }

  /** A string is shown in place of the picture. `text` is the source that the story is of. */
  show(story: Story | string, text: string, step: number): void {
    const isMessage = typeof story === "string";
    byId("picture").hidden = isMessage;
    Object.assign(byId("no-picture"), { hidden: !isMessage, textContent: isMessage ? story : "" });
    if (isMessage) return this.#point([]);
    [this.#story, this.#text, this.#slider.max] = [story, text, `${story.steps.length - 1}`];
    this.#go(step);
  }

  #go(wanted: number): void {
    if (!this.#story) return;
    const { steps, output } = this.#story;
    const index = Math.max(0, Math.min(wanted, steps.length - 1));
    const step = steps[index];
    this.#slider.valueAsNumber = index;
    byId("count").textContent = this.#slider.ariaValueText = `${index + 1} of ${steps.length}`;
    // Not `disabled`, which would drop the keyboard's focus.
    byId("back").ariaDisabled = `${index === 0}`;
    byId("forward").ariaDisabled = `${index === steps.length - 1}`;
    byId("caption").replaceChildren(element("p", ...prose(step.words)), this.#excerpt(step));
    byId("stack").replaceChildren(...stack(step));
    byId("held").replaceChildren(...held(this.#story, index));
    byId("printed").textContent = output.slice(0, step.printed).split("\n").slice(-LAST_LINES - 1).join("\n");
    const marked: [Place | null, string][] = [[step.place, "at-step"], [step.related, "at-related"]];
    this.#point(marked.flatMap(([place, name]): [Range, string][] => (place ? [[this.#firstLine(place), name]] : [])));
    this.#onStep(index);
  }

  #firstLine({ range }: Place): Range {
    const [from, to] = range!;
    return [from, from + this.#text.slice(from, to).search(/\n|$/)];
  }

  /** The step's line, since on a phone the editor is out of sight. */
  #excerpt({ place, library }: Step): HTMLElement {
    const within = library && element("span.library", `in ${library.file}, line ${library.line}`);
    if (!place) return element("div.excerpt", within);
    const [[from, to], text] = [this.#firstLine(place), this.#text];
    const [before, after] = [text.slice(text.lastIndexOf("\n", from - 1) + 1, from), text.slice(to).split("\n", 1)[0]];
    const line = element("code", before.trimStart().slice(-80), element("mark", text.slice(from, to).slice(0, 200)), after.slice(0, 80));
    return element("div.excerpt", element("span.line", `Line ${place.line}`), line, within);
  }
}

function row({ handler, effects, isShallow, params, origin, change }: Row, ...classes: string[]): HTMLElement {
  const title = handler === null ? "mask" : `#${handler}${isShallow ? " shallow" : ""}`;
  const look = handler === null ? "mask" : `tint-${handler % COLOURS}`;
  const parts = [element("b", title), ` ${effects.join(" + ")} `, params && code(`(${params})`), element("small", origin)];
  return element(["div.row", look, change, ...classes].join("."), ...parts);
}

function stack({ kind, rows, hasMore, running, target }: Step): HTMLElement[] {
  if (kind === "end") return [];
  const drawn = rows.map((it, index) => row(it, target === undefined || index < target ? "" : index === target ? "target" : "passed"));
  const all = [...(hasMore ? [element("div.more", "more, further out")] : []), ...drawn];
  all.push(target === undefined ? element("div.running", `running: ${running}`) : element("div.running.operation", code(running)));
  for (const [index, it] of all.entries()) it.style.gridRow = `${index + 1}`;
  if (target === undefined) return all;
  const arrow = element("div.arrow", element("i"));
  arrow.style.gridRow = `${Math.max(0, target + Number(hasMore)) + 1} / ${all.length + 1}`;
  return [...all, arrow];
}

/** One is shown from its capture to its last use. */
function held({ resumptions, steps, isCut }: Story, index: number): HTMLElement[] {
  const lasts = ({ made, used }: Resumption): number => used.at(-1) ?? (isCut ? steps.length - 2 : made);
  const [live, active] = [resumptions.filter((it) => it.made <= index && index <= lasts(it)), steps[index].resumption];
  const shown = live.filter((it, at) => it === active || at >= live.length - MOST_RESUMPTIONS);
  const cards = shown.map((it) => {
    const { name, operation, line, isMulti, rows, used } = it;
    const count = used.filter((step) => step <= index).length;
    const waiting = used.length || isCut ? "waiting" : "never resumed";
    const fate = count === 0 ? waiting : steps[used[count - 1]].kind === "discard" ? "discarded" : `resumed ${count === 1 ? "once" : `${count} times`}`;
    const state = it !== active ? "" : it.made === index ? "new" : "used";
    const title = element("p", element("b", name), isMulti && " multi", element("small", fate));
    const top = element("div.running", "stopped at ", code(operation), line !== undefined && `, line ${line}`);
    return element(`div.card.${state}`, title, ...rows.map((kept) => row(kept)), top);
  });
  const more = live.length > shown.length ? [element("div.more", `${live.length - shown.length} older`)] : [];
  return cards.length ? [...more, ...cards] : [element("div.more", "none")];
}
