// The page: which program is open, and what each control does to it.

import { ask, messagesOf } from "./compiler";
import { byId, messageOf, prose } from "./dom";
import { Editor } from "./editor";
import { LINK_PREFIX, fromLink, toLink } from "./link";
import { clearOutput, run, stop, warmUp } from "./output";
import { CAN_SWITCH, type Program, asProgram, built, documentOf } from "./program";
import { keep, recall } from "./storage";
import { OWN, type Slot, TOUR } from "./tour";
import { Views } from "./views";

const SLOTS = [...TOUR, ...OWN];
const [chooser, link] = [byId<HTMLSelectElement>("slot"), byId<HTMLInputElement>("link")];
const fields = { stdin: byId<HTMLInputElement>("stdin"), lowering: byId<HTMLInputElement>("lowering"), level: byId<HTMLInputElement>("level") };
const FIELDS = ["stdin", "lowering", "level"] as const;

let slot = SLOTS[0];
let program = slot.original;

const editor = new Editor((text) => change({ text }));
const views = new Views((ranges) => editor.point(ranges));

function notify(text: string): void {
  byId("notice").textContent = text;
  link.hidden = true;
}

/** Each slot keeps its own edits, so to open another loses nothing. */
function change(changes: Partial<Program>): void {
  program = { ...program, ...changes };
  notify(keep(`program:${slot.id}`, program) ? "" : "This browser will not store the program, so a reload would lose it. Share makes a link to it.");
  views.follow(program);
}

async function slotOf(id: string): Promise<Slot | undefined> {
  const original = id.startsWith(LINK_PREFIX) ? await fromLink(id) : undefined;
  const about = "This program came in a link. Your changes to it are kept in this browser, and Reset brings it back.";
  return original ? { id, title: "Shared program", about, original } : SLOTS.find((known) => known.id === id);
}

async function openAddress(): Promise<void> {
  const named = location.hash.slice(1);
  const found = await slotOf(named || `${recall("slot")}`);
  if (named !== location.hash.slice(1)) return;
  slot = found ?? SLOTS[0];
  program = asProgram(recall(`program:${slot.id}`)) ?? slot.original;
  keep("slot", slot.id);
  // So that Back comes here, and not to whichever slot was opened last.
  if (!named) history.replaceState(null, "", `#${slot.id}`);

  const listed = SLOTS.includes(slot) ? SLOTS : [...SLOTS, slot];
  chooser.replaceChildren(...listed.map((it, index) => new Option(TOUR.includes(it) ? `${index + 1}. ${it.title}` : it.title, it.id)));
  chooser.value = slot.id;
  byId("previous").ariaDisabled = `${slot === listed[0]}`;
  byId("next").ariaDisabled = `${slot === listed.at(-1)}`;
  byId("about").replaceChildren(...prose(slot.about));
  document.title = `${slot.title} · Segue playground`;
  notify(named && !found ? "That link is damaged or cut short, so this is the tour." : "");
  for (const name of FIELDS) fields[name].value = program[name];
  editor.open(program);
  views.open(program);
  clearOutput();
}

function go(by: number): void {
  const option = chooser.options[chooser.selectedIndex + by];
  if (option) location.hash = option.value;
}

async function format(): Promise<void> {
  const [before, document] = [program, documentOf(program)];
  const { result, files } = await ask("format", { input: { file: document.path } }, document);
  if (program !== before) return;
  if (result?.changes) editor.replace(new TextDecoder().decode(files[0].bytes));
  else notify(result ? "It is already formatted." : "It cannot be formatted until its syntax errors are mended.");
}

function reset(): void {
  editor.replace(slot.original.text);
  for (const name of FIELDS) fields[name].value = slot.original[name];
  change(slot.original);
}

async function share(): Promise<void> {
  link.value = new URL(`#${await toLink(program)}`, location.href).href;
  // A page that is not served securely has no clipboard.
  const isCopied = await navigator.clipboard?.writeText(link.value).then(() => true, () => false);
  notify(isCopied ? "The link is on your clipboard." : "Copy this link:");
  link.hidden = false;
  link.select();
}

async function download(): Promise<void> {
  const report = await built(program, "wasm");
  if (!report.result) return notify(`There is no module. ${messagesOf(report).match(/^error: .*/m)?.[0] ?? ""}`);
  const href = URL.createObjectURL(new Blob([report.files[0].bytes], { type: "application/wasm" }));
  Object.assign(document.createElement("a"), { href, download: "main.wasm" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function start(): Promise<void> {
  views.choose("output");
  byId("output").scrollIntoView({ block: "nearest" });
  return run(program);
}

const actions = { run: start, stop, format, reset, share, download, previous: () => go(-1), next: () => go(1) };
for (const [id, action] of Object.entries(actions)) {
  byId(id).onclick = () => Promise.resolve(action()).catch((error) => notify(messageOf(error)));
}
for (const name of FIELDS) fields[name].oninput = () => change({ [name]: fields[name].value });
chooser.onchange = () => go(0);

addEventListener("keydown", (event) => {
  const isCommand = event.ctrlKey || event.metaKey;
  const isFormat = event.shiftKey && event.altKey && event.code === "KeyF";
  const id = isFormat ? "format" : isCommand && { Enter: "run", ".": "stop" }[event.key];
  if (!id) return;
  event.preventDefault();
  byId(id).click();
});
addEventListener("hashchange", openAddress);

byId("switching").hidden = CAN_SWITCH;
// After the editor has asked for its colours.
void openAddress().then(() => setTimeout(warmUp, 200, OWN[0].original));
