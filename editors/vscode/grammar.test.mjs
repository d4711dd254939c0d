// Runs the grammar on the engine that VS Code uses.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";

const read = (path) => readFileSync(new URL(path, import.meta.url));
await oniguruma.loadWASM(read("node_modules/vscode-oniguruma/release/onig.wasm"));
const registry = new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async () => JSON.parse(read("segue.tmLanguage.json")),
});
const grammar = await registry.loadGrammar("source.segue");

// A line, some text in it, and the innermost scope of that text.
const cases = [
  ["pub fn size(tree: Tree<a>)", "size", "entity.name.function"],
  ["pub fn size(tree: Tree<a>)", "Tree", "entity.name.type"],
  ["effect Choice { multi fn flip() }", "multi", "keyword.other"],
  ["list.any(xs, f)", "any", "entity.name.function"],
  ["for test in tests", "test", "source"],
  ['test "adds" {', "test", "keyword.other"],
  ['"a ${if x { 1 } else { 2 }} // b"', "else", "keyword.control"],
  ['"a ${if x { 1 } else { 2 }} // b"', "// b", "string.quoted.double"],
  ['"\\${x}"', "x", "string.quoted.double"],
  ["'\"' + 0xff", "0xff", "constant.numeric"],
  ["'\\'' // note", "note", "comment.line.double-slash"],
  ["1..2", "..", "keyword.operator"],
  ["pub opaque type Stack<a> {", "opaque", "keyword.other"],
  ["let opaque = 1", "opaque", "source"],
  ["multi match items {", "multi", "keyword.other"],
  ["[#Pass, #Take(Int), ..r]", "#Take", "variable.other.enummember"],
  ["log ++= read(path)?", "++=", "keyword.operator"],
  ["log ++= read(path)?", "?", "keyword.operator"],
  ["/// Doc.", "Doc", "comment.line.documentation"],
];

for (const [line, text, scope] of cases) {
  test(`${text} in ${line}`, () => {
    const token = grammar.tokenizeLine(line).tokens.find((token) => token.endIndex > line.indexOf(text));
    assert.equal(token.scopes.at(-1), `${scope}.segue`);
  });
}
