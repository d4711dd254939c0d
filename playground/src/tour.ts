// The programs that a visitor can choose. A file of tour/ opens with a comment: its title, and then its lesson.

import { type Program, plainProgram } from "./program";

export interface Slot {
  /** What follows `#` in its URL. */
  id: string;
  title: string;
  about: string;
  original: Program;
}

const files = import.meta.glob<string>("../tour/*.{sg,fk,in}", { query: "?raw", import: "default", eager: true });

export const TOUR: Slot[] = Object.entries(files).flatMap(([path, file]) => {
  const [, id, language] = /\/\d+-(.*)\.(sg|fk)$/.exec(path) ?? [];
  if (!id) return [];
  const [comment, ...paragraphs] = file.replaceAll("\r\n", "\n").split("\n\n");
  const [title, ...lines] = comment.split("\n").map((line) => line.slice("// ".length));
  const original = plainProgram(language as Program["language"], paragraphs.join("\n\n"), files[path.replace(/\w+$/, "in")]);
  return { id, title, about: lines.join(" "), original };
});

const KEPT = "It is kept in this browser, and Share makes a link to it.";

export const OWN: Slot[] = [
  {
    id: "own",
    title: "Your own Segue",
    about: `A place for a program of your own. ${KEPT}`,
    original: plainProgram("sg", 'fn main() with Console {\n  println("Hello, world!")\n}\n'),
  },
  {
    id: "own-frank",
    title: "Your own Frank",
    about: `A place for a program of your own. ${KEPT}`,
    original: plainProgram("fk", 'main : {List Char}\nmain! = "Hello, world!"\n'),
  },
];
