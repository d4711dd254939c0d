// The editor. Its colours, errors, hovers and completions all come from the compiler.

import { type CompletionContext, type CompletionResult, autocompletion, closeBrackets, closeBracketsKeymap } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap, isolateHistory } from "@codemirror/commands";
import { type IndentContext, bracketMatching, indentOnInput, indentService } from "@codemirror/language";
import { type Diagnostic, lintKeymap, linter } from "@codemirror/lint";
import { searchKeymap } from "@codemirror/search";
import { EditorState, StateEffect, StateField } from "@codemirror/state";
import {
  Decoration,
  type DecorationSet,
  EditorView,
  type Tooltip,
  activateHover,
  closeHoverTooltips,
  drawSelection,
  highlightSpecialChars,
  hoverTooltip,
  keymap,
  lineNumbers,
} from "@codemirror/view";
import type { Document, Problem, Range } from "../../npm/src/protocol.js";
import { ask } from "./compiler";
import { byId, element, messageOf, prose } from "./dom";
import { type Program, documentOf } from "./program";

const TYPING_PAUSE = 120;
const INDENT = 2;

/** Marked ranges that follow edits until they are replaced. */
function marks() {
  const replace = StateEffect.define<[Range, string][]>();
  const field = StateField.define<DecorationSet>({
    create: () => Decoration.none,
    update(old, { changes, effects, newDoc }) {
      const given = effects.findLast((effect) => effect.is(replace))?.value as [Range, string][] | undefined;
      const fitting = given?.filter(([[from, to]]) => from < to && to <= newDoc.length);
      return fitting ? Decoration.set(fitting.map(([range, name]) => Decoration.mark({ class: name }).range(...range)), true) : old.map(changes);
    },
    provide: (own) => EditorView.decorations.from(own),
  });
  return { replace, field };
}

const [colours, places] = [marks(), marks()];

export class Editor {
  readonly #view = new EditorView({ parent: byId("editor") });
  readonly #onChange: (text: string) => void;
  #language: Program["language"] = "sg";

  constructor(onChange: (text: string) => void) {
    this.#onChange = onChange;
  }

  /** It starts a new history. */
  open({ language, text }: Program): void {
    this.#language = language;
    const languageData = {
      commentTokens: { line: language === "sg" ? "//" : "--" },
      closeBrackets: { brackets: ["(", "[", "{", '"'] },
      indentOnInput: /^\s*[}\])]$/,
    };
    const extensions = [
      [lineNumbers(), highlightSpecialChars(), drawSelection(), history()],
      [bracketMatching(), closeBrackets(), indentOnInput(), EditorState.languageData.of(() => [languageData])],
      language === "sg" ? indentService.of(indentByBrackets) : [],
      [colours.field, places.field],
      linter(() => this.#analyse(), { delay: TYPING_PAUSE }),
      hoverTooltip((_, offset) => this.#hover(offset), { hideOnChange: true }),
      autocompletion({ override: [(context) => this.#complete(context)], icons: false }),
      // Tab is left alone, so that it leaves the editor.
      keymap.of([
        { key: "Mod-Enter", run: () => true },
        { key: "Mod-i", run: (view) => (activateHover(view, view.state.selection.main.head, 1, { until: (it) => Boolean(it.selection) }), true) },
        { key: "Escape", run: (view) => (view.dispatch({ effects: closeHoverTooltips }), false) },
        ...closeBracketsKeymap,
        ...defaultKeymap,
        ...historyKeymap,
        ...searchKeymap,
        ...lintKeymap,
      ]),
      EditorView.contentAttributes.of({ "aria-label": "Source" }),
      EditorView.updateListener.of(({ docChanged, state }) => docChanged && this.#onChange(state.doc.toString())),
    ];
    this.#view.setState(EditorState.create({ doc: text, extensions }));
    byId("problems").replaceChildren();
  }

  /** As one edit of only what differs, which can be undone. */
  replace(text: string): void {
    const old = this.#document.text;
    let [from, kept] = [0, 0];
    while (from < Math.min(old.length, text.length) && old[from] === text[from]) from++;
    while (kept < Math.min(old.length, text.length) - from && old.at(-1 - kept) === text.at(-1 - kept)) kept++;
    const changes = { from, to: old.length - kept, insert: text.slice(from, text.length - kept) };
    this.#view.dispatch({ changes, annotations: isolateHistory.of("full") });
  }

  /** Marks where the picture is, and scrolls the editor, but not the page, to the first. */
  point(ranges: [Range, string][]): void {
    const view = this.#view;
    view.dispatch({ effects: places.replace.of(ranges) });
    if (!ranges.length) return;
    const [{ top, bottom }, scroller] = [view.lineBlockAt(Math.min(ranges[0][0][0], view.state.doc.length)), view.scrollDOM];
    const isInSight = top >= scroller.scrollTop && bottom <= scroller.scrollTop + scroller.clientHeight;
    if (!isInSight) scroller.scrollTop = top - scroller.clientHeight / 2;
  }

  get #document(): Document {
    return documentOf({ language: this.#language, text: this.#view.state.doc.toString() });
  }

  async #analyse(): Promise<Diagnostic[]> {
    const [document, { doc }] = [this.#document, this.#view.state];
    const found = await ask("analyse", { document }, document).catch((error) => ({ colours: [], problems: [placeless(messageOf(error))] }));
    if (doc !== this.#view.state.doc) return [];
    this.#view.dispatch({ effects: colours.replace.of(found.colours.map(([range, name]) => [range, `is-${name}`])) });
    byId("problems").replaceChildren(...found.problems.slice(0, 20).map((problem) => this.#listed(problem)));
    return found.problems.map((problem) => this.#diagnostic(problem));
  }

  #diagnostic(problem: Problem): Diagnostic {
    const { range: [from, to], isError, isUnused, message } = problem;
    const renderMessage = (): HTMLElement => element("div", element("p", ...prose(message)), ...advice(problem));
    return { from, to, message, severity: isError ? "error" : "warning", markClass: isUnused ? "is-unused" : undefined, renderMessage };
  }

  /** The list serves a touch screen and a keyboard, which cannot hover. */
  #listed(problem: Problem): HTMLElement {
    const [view, { range: [anchor], isError, message, edits }] = [this.#view, problem];
    const { doc } = view.state;
    /** @param act Runs only while the problem's places still hold. */
    const button = (words: string, act: () => void): HTMLElement => {
      const onclick = (): void => {
        if (view.state.doc === doc) act();
        view.focus();
      };
      return Object.assign(element("button", words), { onclick });
    };
    const where = `${isError ? "Error" : "Warning"}, line ${doc.lineAt(anchor).number}`;
    const place = button(where, () => view.dispatch({ selection: { anchor }, scrollIntoView: true }));
    const changes = edits.map(([[from, to], insert]) => ({ from, to, insert }));
    const fix = changes.length > 0 && button("Fix it", () => view.dispatch({ changes }));
    return element(`li.${isError ? "error" : "warning"}`, element("p", place, " ", ...prose(message), " ", fix), ...advice(problem));
  }

  async #hover(offset: number): Promise<Tooltip | null> {
    const document = this.#document;
    const hover = await ask("hover", { document, offset }, document).catch(() => null);
    if (!hover) return null;
    const dom = element("div.hover", element("pre", hover.signature), hover.doc && element("p", ...prose(hover.doc.split("\n\n")[0])));
    return { pos: hover.range[0], end: hover.range[1], create: () => ({ dom }) };
  }

  async #complete(context: CompletionContext): Promise<CompletionResult | null> {
    const [document, word] = [this.#document, context.matchBefore(/\w*/)];
    // Only after a dot or on request, so that Enter after a whole word starts a line.
    if (!word || !(context.explicit || context.matchBefore(/[A-Za-z_)\]]\.\w*/))) return null;
    const found = await ask("complete", { document, offset: context.pos }, document).catch(() => []);
    const options = found.map(({ name, kind, detail }) => ({ label: name, type: kind, detail: detail.split("\n")[0] }));
    return { from: word.from, options, validFor: /^\w*$/ };
  }
}

function advice({ notes, hint }: Problem): HTMLElement[] {
  return [...notes, ...(hint ? [`Hint: ${hint}`] : [])].map((line) => element("p.advice", ...prose(line)));
}

function placeless(message: string): Problem {
  return { range: [0, 0], isError: true, isUnused: false, message, notes: [], hint: null, edits: [] };
}

function indentByBrackets(context: IndentContext, at: number): number {
  const line = context.lineAt(at);
  if (line.from === 0 && context.simulatedBreak === null) return 0;
  const before = line.from === context.simulatedBreak ? context.lineAt(line.from, -1) : context.lineAt(line.from - 1);
  const [opens, closes] = [/([{[(]|=>)\s*$/.test(before.text), /^\s*[}\])]/.test(context.textAfterPos(at))];
  return Math.max(0, context.countColumn(before.text, before.text.search(/\S|$/)) + INDENT * (Number(opens) - Number(closes)));
}
