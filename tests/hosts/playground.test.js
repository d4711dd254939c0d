// The built playground, used in Chromium as a visitor would. SCREENSHOTS may name a folder for a picture of each view.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { deflateRawSync } from "node:zlib";
import { serveFiles, startBrowser } from "./chromium.js";
import { root, segue } from "./support.js";

const [site, tour] = ["dist", "tour"].map((folder) => join(root, "playground", folder));
// One server and one browser serve every test.
const cleanUps = [];
const file = { after: (cleanUp) => cleanUps.push(cleanUp) };
const [address, browser] = await Promise.all([serveFiles(file, [site, join(site, "assets")]), startBrowser(file)]);
after(() => Promise.all(cleanUps.map((cleanUp) => cleanUp())));

const LESSONS = readdirSync(tour).filter((name) => name.endsWith(".out")).map((name) => ({
  id: name.slice("01-".length, -".out".length),
  expected: readFileSync(join(tour, name), "utf8"),
}));
const VIEWS = { Picture: /starts/, Explain: /clause|handle/i, Core: /fn main/, Wasm: /\(module/ };
const main = (body, head = "") => `${head}fn main() with Console {\n  ${body}\n}\n`;

/** A new visitor, whose page must raise no error. */
async function visit(t, fragment = "", options = {}, from = browser) {
  const context = await from.newContext({ viewport: { width: 1280, height: 800 }, ...options });
  const [page, errors] = [await context.newPage(), []];
  page.on("pageerror", (error) => errors.push(error));
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  t.after(async () => {
    await context.close();
    assert.deepEqual(errors, []);
  });
  await page.goto(`${address}#${fragment}`);
  const editor = page.getByRole("textbox", { name: "Source" });
  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  const sees = (id, hasText) => page.locator(`#${id}`, { hasText }).waitFor();
  return {
    page,
    editor,
    press,
    sees,
    view: (name) => page.getByRole("tab", { name }).click(),
    source: async () => (await editor.locator(".cm-line").allTextContents()).join("\n"),
    async write(text) {
      await editor.press("Control+a");
      await page.keyboard.insertText(text);
    },
    /** Gives the output, once the status is this. */
    async run(status = /ran in/) {
      await press("Run");
      await sees("status", status);
      return page.locator("#output").textContent();
    },
  };
}

async function open({ page }, id) {
  await page.getByLabel("Example", { exact: true }).selectOption(id);
  await page.waitForFunction(() => document.title.startsWith(document.querySelector("#slot").selectedOptions[0].text.replace(/^\d+\. /, "")));
}

/** What each step of the picture shows. */
async function steps({ page, view, sees }) {
  await view("Picture");
  await sees("caption:visible", "starts");
  return page.evaluate(() => {
    const [all, forward] = [[], document.querySelector("#forward")];
    const texts = (selector) => [...document.querySelectorAll(selector)].map((it) => it.textContent);
    for (let isLast = false; !isLast; forward.click()) {
      isLast = forward.ariaDisabled === "true";
      const [words, printed, marked] = ["#caption p", "#printed", "#caption mark"].map((selector) => texts(selector)[0]);
      all.push({ words, printed, marked, stack: texts("#stack .row:not(.goes) b"), passed: texts("#stack .passed b"), held: texts("#held .card > p") });
    }
    return all;
  });
}

test("each example gives its output under each lowering and in the picture, with no warning", async (t) => {
  const visitor = await visit(t, "", {}, await startBrowser(file, ["--js-flags=--wasm-wasmfx"]));
  assert.ok(await visitor.page.locator("#switching").isHidden());
  for (const { id, expected } of LESSONS) {
    await open(visitor, id);
    for (const lowering of ["auto", "bubble", "cps", "switch"]) {
      await visitor.page.getByLabel("Lowering").selectOption(lowering);
      assert.equal(await visitor.run(), expected, `${id}, ${lowering}`);
    }
    const { words, printed } = (await steps(visitor)).at(-1);
    assert.deepEqual([words, printed], ["The program ends.", expected], id);
    await visitor.view("Output");
  }
});

test("a browser without stack switching says so", async (t) => {
  const { page, run, sees } = await visit(t, "tasks");
  await sees("switching:visible", "lacks stack switching");
  await page.getByLabel("Lowering").selectOption("switch");
  assert.equal(await run(/lacks stack switching, which this module needs/), "");
});

test("the picture follows each operation and resumption, both ways", async (t) => {
  const visitor = await visit(t, "backtracking");
  const search = await steps(visitor);
  assert.deepEqual(search.slice(1, 5).map(({ words, marked, stack, held }) => [words.split(/[.,]/)[0], marked.slice(0, 12), stack, held]), [
    ["A handler of Search goes on the stack", "handle pay(5", ["#1", "#2"], []],
    ["flip() travels out to its handler", "flip()", ["#1", "#2"], []],
    ["#2 and all inside it are captured as the resumption k1", "flip() -> re", ["#1"], ["k1 multiwaiting"]],
    ["k1 is resumed with true", "resume(true)", ["#1", "#2"], ["k1 multiresumed once"]],
  ]);
  assert.ok(search.some(({ words, held }) => words.startsWith("k1 is resumed again with false") && held.includes("k1 multiresumed 2 times")));
  await visitor.press("‹ Back");
  await visitor.sees("caption", /print\(.*to the host/);
  assert.equal(await visitor.page.locator("#editor .at-step").allTextContents().then((parts) => parts.join("")), "println(ways)");

  await open(visitor, "masks");
  assert.deepEqual((await steps(visitor)).filter(({ marked }) => marked === "place()").map(({ passed }) => passed).filter((it) => it.length), [["#3", "mask"]]);
  await open(visitor, "tasks");
  const waits = (await steps(visitor)).filter(({ words }) => words.startsWith("suspend"));
  assert.deepEqual([...new Set(waits.map(({ marked }) => marked.split("(")[0]))], ["task.race", "task.sleep"]);
  await open(visitor, "exceptions");
  assert.ok((await steps(visitor)).some(({ words, stack }) => words.includes("is abandoned") && stack.length === 1));
});

test("the editor colours, checks, explains, mends and formats Segue", async (t) => {
  const { page, editor, write, press, sees, source } = await visit(t, "own");
  await write(main('let  text="é😀"\n println((text, nope))'));
  await sees("problems", /Error, line 3.*nope/);
  assert.deepEqual(await editor.locator(".cm-lintRange-error").allTextContents(), ["nope"]);
  assert.deepEqual(await editor.locator(".is-keyword").allTextContents(), ["fn", "with", "let"]);
  await editor.getByText("println").hover();
  await page.locator(".hover", { hasText: "fn println(" }).waitFor();

  await write(main('let  text="é😀"\n println(txt)'));
  await sees("problems", "did you mean text");
  await page.locator("#problems .error").getByRole("button", { name: "Fix it" }).click();
  await press("Format");
  await editor.getByText('let text = "é😀"').waitFor();
  assert.equal(await source(), main('let text = "é😀"\n  println(text)'));

  await write("import std/list\nfn main() {");
  await page.keyboard.type("\nlist.revers");
  await page.getByRole("option", { name: /^reverse/ }).waitFor();
  assert.match(await source(), /\{\n {2}list.revers/);
});

test("it does the same for Frank", async (t) => {
  const { page, editor, write, press, sees, source, run } = await visit(t, "own-frank");
  await write("data Two=one|two\nsame:{Two->Two}\nsame thing=thing\nmain:{Two}\nmain!=same 2\n");
  await sees("problems", "Error, line 5");
  assert.deepEqual(await editor.locator(".is-enum").allTextContents(), ["one", "two"]);
  await page.keyboard.press("Backspace");
  await page.keyboard.press("Backspace");
  await page.keyboard.type("two");
  await press("Format");
  await editor.getByText("main! = same two").waitFor();
  assert.match(await source(), /^same : \{Two -> Two\}$/m);
  await editor.locator(".cm-line").nth(2).click();
  await page.keyboard.press("End");
  await page.keyboard.press("ArrowLeft");
  await page.keyboard.press("Control+i");
  await page.locator(".hover", { hasText: "thing : Two" }).waitFor();
  assert.equal(await run(), "two\n");
});

test("the module that is downloaded has the size that is shown, and runs", async (t) => {
  const { page, press, run } = await visit(t);
  await run(/The module is [\d,]+ bytes/);
  const [download] = await Promise.all([page.waitForEvent("download"), press("Download .wasm")]);
  const path = join(root, "target/downloaded.wasm");
  await download.saveAs(path);
  assert.match(await page.locator("#status").textContent(), new RegExp(`is ${readFileSync(path).length.toLocaleString("en")} bytes`));
  assert.equal(execFileSync(segue, ["run", path], { encoding: "utf8" }), LESSONS[0].expected);
});

test("a reload, another example and a link each lose nothing, and output is only text", async (t) => {
  const first = await visit(t, "generators");
  const [text, input] = [main("println(read_line())\n  panic(\"<i>é😀</i>\")"), "<img src=x onerror=alert(1)>"];
  await first.write(text);
  await first.page.getByLabel("Standard input").fill(input);
  await first.page.getByLabel("Lowering").selectOption("cps");
  await first.page.reload();
  await open(first, "tasks");
  await first.page.goBack();
  await first.editor.getByText("read_line").waitFor();
  await first.press("Share");
  await first.sees("notice", /link/);
  const link = await first.page.getByLabel("Link to this program").inputValue();

  const second = await visit(t, link.split("#")[1]);
  assert.equal((await second.run(/status 70/)).replace(/.*in panic.*\n/, ""), `Some("${input}")\nerror: <i>é😀</i>\n  at main.sg:3:3\n  in main at main.sg:3:3\n`);
  assert.deepEqual([await second.source(), await second.page.getByLabel("Lowering").inputValue()], [text, "cps"]);
  await steps(second);
  assert.equal(await second.page.locator("main :is(img, i):not(.arrow i, .cm-widgetBuffer)").count(), 0);
  await second.write("// mine");
  await second.page.reload();
  await second.editor.getByText("// mine").waitFor();
  await second.press("Reset");
  assert.equal(await second.source(), text);
});

test("a link of version 1 opens, and a damaged or enormous one gets a message", async (t) => {
  const link = (value) => `v1=${deflateRawSync(JSON.stringify(value)).toString("base64url")}`;
  const program = { language: "fk", text: "main : {Int}\r\nmain! = 42", stdin: "", lowering: "auto", level: "1" };
  const { page, run, sees } = await visit(t, link(program));
  assert.equal(await run(), "42\n");
  for (const bad of [link(program).slice(0, -9), "v1=%", link(null), link({ ...program, level: 7 }), link({ ...program, text: " ".repeat(1e8) })]) {
    await page.goto("about:blank");
    await page.goto(`${address}#${bad}`);
    await sees("notice", "damaged or cut short");
  }
});

test("what has no end, or nests too deeply, gets a message and leaves the page working", async (t) => {
  const visitor = await visit(t, "own");
  const { page, write, run, press, sees, view } = visitor;
  await write(main('println("before")\n  while true {}'));
  assert.equal(await run(/Still running/), "before\n");
  await press("Stop");
  await sees("status", "Stopped.");
  assert.match((await steps(visitor)).at(-1).words, /only the start of a long run/);
  await view("Output");

  const many = (count, piece) => Array.from({ length: count }, (_, n) => piece(n)).join("");
  for (const [text, status, output] of [
    [main("while true { println(1) }"), /printed more than/, /^(1\n){5000}/],
    [main('while true { print("no line end ") }'), /printed more than/, /^no line end/],
    [main("println(down(0))", "fn down(n: Int) -> Int { down(n + 1) % 7 + 1 }\n"), /status 70/, /^error: stack overflow/],
    [main('var text = "x"\n  while true { text = text ++ text }'), /status 70/, /out of memory/],
    [main(`println(${"(".repeat(5000)}1${")".repeat(5000)})`), /has errors|nests too deeply/, /nested too deeply|^$/],
    [main("println(f(1))", `fn f(n: Int) -> Int { ${many(20000, (n) => `if n == ${n} { 1 } else `)}{ 0 } }\n`), /nests too deeply/, /^$/],
  ]) {
    await write(text);
    assert.match(await run(status), output);
    await view("Picture");
    await page.locator("#caption:visible, #no-picture:visible", { hasNotText: "Tracing" }).waitFor();
  }
  await write(main('println("well")'));
  assert.equal(await run(), "well\n");
});

test("the keyboard reaches every control", async (t) => {
  const { page, editor, sees } = await visit(t);
  const reached = new Set();
  for (let count = 0; count < 20; count++) {
    await page.keyboard.press("Tab");
    reached.add(await page.evaluate(() => document.activeElement.id || document.activeElement.role));
  }
  const wanted = "previous slot next run format reset share textbox tab lowering level download output stdin".split(" ");
  assert.deepEqual(wanted.filter((id) => !reached.has(id)), []);
  await editor.press("Control+Enter");
  await sees("output", LESSONS[0].expected);
  await page.getByRole("tab", { name: "Output" }).press("ArrowRight");
  await sees("count:visible", /^1 of/);
  for (const key of ["Tab", "Tab", "Enter", "ArrowRight", "ArrowRight", "ArrowLeft"]) await page.keyboard.press(key);
  await sees("count", /^3 of/);
});

for (const [width, height] of [[1280, 800], [360, 740]]) {
  for (const colorScheme of ["light", "dark"]) {
    test(`each view fits a width of ${width}, in ${colorScheme}`, async (t) => {
      const { page, run, view, sees } = await visit(t, "backtracking", { viewport: { width, height }, colorScheme, reducedMotion: "reduce" });
      const look = async (name) => {
        assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width, name);
        if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${width}-${colorScheme}.png`), fullPage: true });
      };
      await run(/bytes/);
      const [red] = (await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).match(/\d+/);
      assert.equal(red < 128, colorScheme === "dark");
      await look("Output");
      for (const [name, text] of Object.entries(VIEWS)) {
        await view(name);
        await sees(name === "Picture" ? "caption:visible" : "listing-view", text);
        if (name === "Picture") await page.getByRole("slider").fill("11");
        await look(name);
      }
    });
  }
}
