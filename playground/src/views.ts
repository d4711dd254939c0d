// The tabs beside the source. All but the output follow the program as it is edited.

import type { Range } from "../../npm/src/protocol.js";
import { byId, messageOf } from "./dom";
import { type Listing, listingOf, showListing } from "./listing";
import { Picture, pictureOf } from "./picture";
import type { Program } from "./program";
import { keep, recall } from "./storage";

export type View = "output" | "picture" | Listing;

const TYPING_PAUSE = 400;

export class Views {
  readonly #tabs = [...byId("tabs").querySelectorAll<HTMLElement>("[role=tab]")];
  readonly #picture: Picture;
  readonly #point: (ranges: [Range, string][]) => void;
  #view: View = "output";
  #program?: Program;
  #step = Number(recall("step")) || 0;
  /** Counts what makes an answer stale. */
  #version = 0;
  #timer?: ReturnType<typeof setTimeout>;

  constructor(point: (ranges: [Range, string][]) => void) {
    this.#point = point;
    this.#picture = new Picture(point, (step) => keep("step", (this.#step = step)));
    for (const [index, tab] of this.#tabs.entries()) {
      tab.onclick = () => this.choose(tab.dataset.view as View);
      tab.onkeydown = ({ key }) => {
        const wanted = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: 0, End: -1 }[key];
        const other = wanted === undefined ? undefined : this.#tabs.at(wanted % this.#tabs.length);
        other?.focus();
        other?.click();
      };
    }
    this.choose((this.#tabs.find((tab) => tab.dataset.view === recall("view"))?.dataset.view ?? "output") as View);
  }

  choose(view: View): void {
    keep("view", (this.#view = view));
    const chosen = this.#tabs.find((tab) => tab.dataset.view === view);
    for (const tab of this.#tabs) {
      [tab.ariaSelected, tab.tabIndex] = [`${tab === chosen}`, tab === chosen ? 0 : -1];
      const panel = tab.getAttribute("aria-controls")!;
      byId(panel).hidden = panel !== chosen?.getAttribute("aria-controls");
    }
    // The reference machine has no lowering.
    byId("settings").hidden = view === "picture";
    this.#start();
  }

  /** Shows another program from its start. */
  open(program: Program): void {
    if (this.#program) this.#step = 0;
    this.#program = program;
    this.#start();
  }

  follow(program: Program): void {
    this.#program = program;
    this.#schedule(TYPING_PAUSE);
  }

  #start(): void {
    if (this.#view === "picture") this.#picture.show("Tracing…", "", 0);
    else showListing("Compiling…", true);
    this.#schedule(0);
  }

  #schedule(delay: number): void {
    const version = ++this.#version;
    this.#point([]);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#refresh(version), delay);
  }

  async #refresh(version: number): Promise<void> {
    const [program, view] = [this.#program, this.#view];
    if (!program || view === "output") return;
    const failed = (error: unknown): string => `error: ${messageOf(error)}`;
    if (view === "picture") {
      const story = await pictureOf(program).catch(failed);
      if (version === this.#version) this.#picture.show(story, program.text, this.#step);
    } else {
      const text = await listingOf(program, view).catch(failed);
      if (version === this.#version) showListing(text, view === "explain");
    }
  }
}
