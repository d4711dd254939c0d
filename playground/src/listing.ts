// The views that are text from the compiler: how handlers are compiled, Core and Wasm.

import { searchKeymap } from "@codemirror/search";
import { EditorState } from "@codemirror/state";
import { EditorView, keymap } from "@codemirror/view";
import { ask, messagesOf } from "./compiler";
import { byId } from "./dom";
import { type Program, built, documentOf, request } from "./program";

export type Listing = "explain" | "core" | "wat";

// An editor draws only what is in sight, and a module's text can have a hundred thousand lines.
const view = new EditorView({ parent: byId("listing-view") });

export async function listingOf(program: Program, listing: Listing): Promise<string> {
  if (listing === "explain") {
    const report = await ask("explain", request(program), documentOf(program));
    return report.result ? report.result.text : messagesOf(report);
  }
  const report = await built(program, listing);
  return report.result ? new TextDecoder().decode(report.files[0].bytes) : messagesOf(report);
}

export function showListing(text: string, wraps: boolean): void {
  const extensions = [
    EditorState.readOnly.of(true),
    keymap.of(searchKeymap),
    // On a phone, CodeMirror would scroll the page too.
    EditorView.scrollHandler.of(({ scrollDOM }, { from }, { y }) => y === "start" && ((scrollDOM.scrollTop = view.lineBlockAt(from).top), true)),
    EditorView.contentAttributes.of({ "aria-label": "Listing", inputmode: "none" }),
    wraps ? EditorView.lineWrapping : [],
  ];
  view.setState(EditorState.create({ doc: text, extensions }));
  // The library's code comes first. Where `main` has been inlined, the entry has its code.
  const own = [/^(fn main\(|\s*\(func \$main )/m, /^(fn link\._start|\s*\(func \$link\._start )/m].map((it) => text.search(it));
  view.dispatch({ effects: EditorView.scrollIntoView(own.find((at) => at >= 0) ?? 0, { y: "start" }) });
}
