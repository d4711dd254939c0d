// The programs of tests/programs that have an expected output.

import assert from "node:assert/strict";
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { root } from "./support.js";

/** Some programs print a great deal, so a failure shows only the first line that differs. */
function assertSameLines(found, expected) {
  const [got, wanted] = [found.split("\n"), expected.split("\n")];
  const at = [...wanted, undefined].findIndex((line, index) => line !== got[index]);
  assert.ok(at < 0, `line ${at + 1} should be ${JSON.stringify(wanted[at])}, but is ${JSON.stringify(got[at])}`);
}

function program(name) {
  const source = join(root, "tests/programs", name);
  const beside = (extension) => source.replace(/\.\w+$/, extension);
  if (!/\.(sg|fk)$/.test(name) || !existsSync(beside(".out"))) return [];
  const cause = / (?:\/\/|--) fails: (.+)$/m.exec(readFileSync(source, "utf8"))?.[1];
  const check = ({ status, stdout, stderr }) => {
    assert.equal(status, cause ? 70 : 0, stderr);
    assertSameLines(stdout, readFileSync(beside(".out"), "utf8"));
    if (cause) assert.ok(stderr.includes(cause), stderr);
  };
  return { name, source, input: existsSync(beside(".in")) ? readFileSync(beside(".in")) : "", check };
}

/** Each has its `name`, `source` and `input`, and a `check` for how a run of it ended. */
export const programs = readdirSync(join(root, "tests/programs"), { recursive: true }).sort().flatMap(program);
