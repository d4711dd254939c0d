// The requests that the compiler answers. npm/bridge is the other side. Places in a text count units of UTF-16.

export interface Requests {
  analyse: { ask: { document: Document }; answer: { problems: Problem[]; colours: [Range, string][] } };
  hover: { ask: Cursor; answer: { range: Range; signature: string; doc: string | null } | null };
  complete: { ask: Cursor; answer: { name: string; kind: string; detail: string }[] };
  /** Its one file is the new text. */
  format: { ask: { input: Input }; answer: Report<{ changes: boolean }> };
  check: { ask: Compile; answer: Report<object> };
  build: { ask: Compile & { output: Output }; answer: Report<{ switchesStacks: boolean }> };
  /** Its one file is a module of `main`. command.js runs it. */
  command: { ask: Compile; answer: Report<{ loader: string; switchesStacks: boolean }> };
  /** An ES module of the exports, which imports its host from `host`. */
  bind: { ask: Compile & { host?: string }; answer: Report<{ code: string; declarations: string }> };
  explain: { ask: Compile; answer: Report<{ text: string }> };
  trace: { ask: { input: Input; stdin: string }; answer: Report<Trace> };
}

export type Kind = keyof Requests;
export type Question<K extends Kind> = Requests[K]["ask"];
export type Answer<K extends Kind> = Requests[K]["answer"];

/** Each throws an error with one of Node's `code`s. */
export interface Files {
  read(path: string): Uint8Array;
  list(folder: string): string[];
  /** An absolute path with no links in it. */
  real(path: string): string;
}

export type Range = [from: number, to: number];

export interface Document {
  path: string;
  text: string;
}

interface Cursor {
  document: Document;
  offset: number;
}

export interface Problem {
  range: Range;
  isError: boolean;
  isUnused: boolean;
  message: string;
  notes: string[];
  hint: string | null;
  /** They do what the hint says. */
  edits: [Range, string][];
}

interface Compile {
  input: Input;
  flags: Flags;
}

export interface Input {
  file: string;
  /** Real paths: of the manifest's folder, of the file, of the present folder, and of what stands for a missing file. */
  package?: { root: string; file: string; here: string; modules?: string[] };
  include?: string[];
  denyWarnings?: boolean;
  colour?: boolean;
}

/** As `segue build` has them. */
export interface Flags {
  target?: string;
  lowering?: string;
  level?: string;
  strip?: boolean;
  sourceMap?: boolean;
  /** Lets `auto` switch stacks. */
  engineSwitches?: boolean;
  maxPages?: number;
}

export interface Output {
  emit: string;
  /** Without one, the file is named after the program, in `folder`. */
  file?: string;
  folder?: string;
  /** It is one file, and will not be saved. */
  isShown?: boolean;
}

export interface Report<Result> {
  /** Null if it failed. */
  result: Result | null;
  /** Each as text for a person, and as a line of `--format json`. */
  diagnostics: { text: string; json: string }[];
  /** An error that has no place. */
  refusal: string | null;
  files: { path: string; bytes: Uint8Array<ArrayBuffer> }[];
}

/** compiler/src/core/machine/event.rs says what its events mean. */
export interface Trace {
  events: Event[];
  end: { kind: "exit"; status: number } | { kind: "failure"; message: string; place: string } | { kind: "cut" };
  /** After the last event. */
  printed: string;
}

export interface Event {
  what: What;
  place: Place;
  caller: Place | null;
  layers: Layer[];
  hasMore: boolean;
  /** Since the event before. */
  printed: string;
}

export type What =
  | { kind: "handle"; layer: Layer }
  | { kind: "perform"; operation: string; args: string; handler: number; passed: number }
  | { kind: "capture"; resumption: number; isMulti: boolean }
  | { kind: "abort"; handler: number }
  | { kind: "resume"; resumption: number; value: string; params: string; caller: Place | null }
  | { kind: "discard"; resumption: number }
  | { kind: "return"; handler: number; value: string };

export interface Place {
  file: string;
  line: number;
  /** Null in the library. */
  range: Range | null;
}

export interface Layer {
  /** Null for a mask. */
  handler: number | null;
  effects: string[];
  isShallow: boolean;
  params: string;
}
