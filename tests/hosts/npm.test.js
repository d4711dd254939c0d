// The command of the npm package, against the native one.

import assert from "node:assert/strict";
import { execFile, spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, readFileSync, readdirSync, statSync } from "node:fs";
import { createServer } from "node:http";
import { join, relative } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import { startCommand } from "../../npm/src/command.js";
import { loadCompiler } from "../../npm/src/node/compiler.js";
import { disk } from "../../npm/src/node/disk.js";
import { projectWithSegue, writeFiles } from "./packed.js";
import { programs } from "./programs.js";
import { emptyFolder, node20, node26, root, segue } from "./support.js";

const project = projectWithSegue();
const script = join(project, "node_modules/.bin/segue");
const [native, packed, packedOn26] = [[segue], [node20[0], script], [node26[0], script]];

function run([command, ...first], cwd, args, input = "") {
  const { status, stdout, stderr } = spawnSync(command, [...first, ...args], { cwd, input, encoding: "latin1", maxBuffer: 1 << 28 });
  return { status, stdout, stderr };
}

function contents(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => statSync(join(folder, name)).isFile());
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), "latin1")]));
}

/** Each command line must print, exit with and leave behind the same under both commands. Gives how the last ended. */
function assertAlike(files, lines, input = "") {
  const [theirs, ours] = [native, packed].map(() => writeFiles(emptyFolder(), files));
  let ended;
  for (const line of lines) {
    ended = run(packed, ours, line.split(" "), input);
    assert.deepEqual(ended, run(native, theirs, line.split(" "), input), line);
    assert.deepEqual(contents(ours), contents(theirs), line);
  }
  return ended;
}

const example = (name) => readFileSync(join(root, "examples", name), "utf8");
const main = (body, head = "", effects = "Console") => `${head}\nfn main() with ${effects} {\n  ${body}\n}\n`;

test("`npx segue` runs a program outside the checkout", () => {
  cpSync(join(root, "examples/hello.sg"), join(project, "hello.sg"));
  assert.deepEqual(run(["npx", "--offline", "segue"], project, ["run", "hello.sg"]), { status: 0, stdout: "Hello, world!\n", stderr: "" });
  assert.equal(run(packed, project, ["--version"]).stdout, run(native, project, ["--version"]).stdout);
});

test("the compiler is at most 1.5 MB gzipped, and has no path of the machine that built it", () => {
  const wasm = readFileSync(join(project, "node_modules/segue/segue.wasm"));
  const { length } = gzipSync(wasm, { level: 9 });
  assert.ok(length <= 1_500_000, `it is ${length} bytes`);
  assert.ok(!wasm.includes(root) && !wasm.includes("registry/src"));
});

test("each program with an expected output gives it", async (t) => {
  const compiler = loadCompiler();
  // This thread has a small stack, which only `cps` does not need.
  for (const { name, source, input, check } of programs) {
    await t.test(name, async () => {
      const { result, files } = compiler.ask("command", { input: { file: relative(".", source) }, flags: { lowering: "cps" } }, disk);
      let [stdout, stderr] = ["", ""];
      const streams = { stdin: `${input}`, stdout: (text) => (stdout += text), stderr: (text) => (stderr += text) };
      const { status, report } = await (await startCommand(result.loader, files[0].bytes, streams)).run();
      check({ status, stdout, stderr: stderr + report });
    });
  }
});

test("`build` writes what the native command does", () => {
  const files = { "shop.sg": example("embed/shop.sg"), "tasks.sg": example("tasks.sg"), "out/kept": "" };
  const flags = ["", " -Os --strip -o out", " --lowering cps -O0 --emit wat", " --emit core -o -", " --source-map -o out/mapped.wasm"];
  const { status } = assertAlike(files, [...flags.map((it) => `build tasks.sg${it}`), "build shop.sg --target js --source-map -o out/shop.js"]);
  assert.equal(status, 0);
});

test("a build that fails leaves every file whole", () => {
  const files = { "a.sg": example("hello.sg"), "bad.sg": main("1 + true"), "bad.wasm": "old", "a.mjs": "old", "a.d.mts/kept": "" };
  const lines = ["build bad.sg", "build a.sg -o bad.sg", "build a.sg -o none/a.wasm", "build gone.sg", "build a.sg --target js"];
  assert.equal(assertAlike(files, lines).status, 1);
});

test("`check` and `fmt` say and do what the native commands do", () => {
  const files = {
    "warns.sg": main("let unused = \"é😀\""),
    "deep/messy.sg": "\uFEFFfn main( ) {\r\n}\r\n",
    "deep/broken.sg": "fn main( {",
    "latin.sg": Buffer.from("// caf\xe9", "latin1"),
    "messy.fk": "main:{Int}\nmain !=1+2",
  };
  const checks = ["warns.sg", "warns.sg --deny-warnings", "warns.sg --format json", "deep/broken.sg", "latin.sg", "deep"];
  const formats = ["--check .", "gone.sg messy.fk .", "-"];
  const { stdout } = assertAlike(files, [...checks.map((it) => `check ${it}`), ...formats.map((it) => `fmt ${it}`)], "const  a=1");
  assert.equal(stdout, "const a = 1\n");
});

test("`run` gives a program its input, arguments, variables and folders", () => {
  const imports = "import std/env\nimport std/files\n";
  const body = `println((read_line(), env.args(), env.variable("A"), env.variable("HOME"), files.read("in/a.txt"), files.read("main.sg")))
    println(files.write("in/b.txt", "é"))
    eprintln("bye")
    env.exit(70)`;
  const files = { "main.sg": main(body, imports, "Console + Env + Files"), "data/a.txt": "text" };
  const ended = assertAlike(files, ["run main.sg --dir data::in --env A=1=2 -- x --help"], "first\nsecond\n");
  assert.deepEqual([ended.status, ended.stderr], [70, "bye\n"]);
  assert.match(ended.stdout, /Some\("first"\), \["x", "--help"\], Some\("1=2"\), None, Ok\("text"\), Err/);
});

test("a run-time error has its backtrace, and deep recursion has room", () => {
  const functions = "fn depth(n: Int, last: Int) -> Int {\n  if n == 0 { 1 / last } else { depth(n - 1, last) % 7 + 1 }\n}";
  const files = { "main.sg": main("println(depth(1000000, 1))\n  println(depth(3, 0))", functions) };
  const { status, stderr } = assertAlike(files, ["run main.sg -O0"]);
  assert.equal(status, 70);
  assert.match(stderr, /in depth at main.sg:2:\d+ \(3 times\)/);
});

test("tasks, generators, `throw` and `defer` meet under each lowering", () => {
  const head = "import std/iter.{Yield, yield}\nimport std/task\nimport std/throw.{Throw, throw}\n";
  const ticks = 'fn ticks() with Yield<Int> + Wait + Console {\n defer { println("closed") }\n for n in 0..9 { task.sleep(1); yield(n) }\n}';
  const body = 'println(throw.attempt(fn() { task.both(fn() { task.sleep(60000) }, fn() { for n in ticks { if n == 2 { throw(read_line()) } } }) }))';
  const cwd = writeFiles(emptyFolder(), { "main.sg": main(body, head + ticks, "Console + Wait") });
  for (const [command, lowering] of [[packed, "auto"], [packed, "cps"], [packedOn26, "bubble"], [packedOn26, "switch"]]) {
    const ended = run(command, cwd, ["run", "main.sg", "--lowering", lowering], "why\n");
    assert.deepEqual(ended, { status: 0, stdout: 'closed\nErr(Some("why"))\n', stderr: "" });
  }
  assert.match(run(packed, cwd, ["run", "main.sg", "--lowering", "switch"]).stderr, /^error: Node 20.* has no stack switching/);
});

test("output waits for a slow reader, and ends when the reader has gone", () => {
  const cwd = writeFiles(project, { "lines.sg": main("for n in 0..200000 { println(n) }"), "endless.sg": main("while true { println(1) }") });
  const shell = (line) => run(["bash", "-o", "pipefail", "-c"], cwd, [line]);
  assert.deepEqual(shell("npx --offline segue run lines.sg | (sleep 3; wc -l)"), { status: 0, stdout: "200000\n", stderr: "" });
  assert.deepEqual(shell("npx --offline segue run endless.sg | head -1"), { status: 0, stdout: "1\n", stderr: "" });
});

test("a request needs `--allow-host`", async (t) => {
  const server = createServer((_, response) => response.end("pong"));
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  const host = `127.0.0.1:${server.address().port}`;
  const body = `match http.get("http://${host}/") { Ok(response) => println(response.status), Err(error) => println(error) }`;
  const cwd = writeFiles(emptyFolder(), { "main.sg": main(body, "import std/http", "Console + Wait + http.Client") });
  const printed = async (...flags) => (await promisify(execFile)(packed[0], [script, "run", "main.sg", ...flags], { cwd })).stdout;
  const denied = `Denied("requests to ${host} are not allowed: grant them with \`--allow-host ${host}\`")\n`;
  assert.deepEqual([await printed(), await printed("--allow-host", "127.0.0.1:1"), await printed("--allow-host", host)], [denied, denied, "200\n"]);
});

test("a package may depend on a folder, and is told what to do about git", () => {
  const manifest = (name, more = "") => `[package]\nname = "${name}"\nversion = "0.1.0"\n${more}`;
  const files = {
    "segue.toml": manifest("shop", '[dependencies]\nprices = { path = "node_modules/prices" }\n'),
    "src/main.sg": main("println(prices.tea)", "import prices"),
    "node_modules/prices/segue.toml": manifest("prices"),
    "node_modules/prices/src/prices.sg": "pub const tea = 250\nconst unused = 1\n",
  };
  assert.equal(assertAlike(files, ["build", "check node_modules/prices", "fmt --check", "run"]).stdout, "250\n");
  files["segue.toml"] = manifest("shop", '[dependencies]\nprices = { git = "../prices", tag = "v1" }\n');
  const { status, stderr } = run(packed, writeFiles(emptyFolder(), files), ["run"]);
  assert.equal(status, 1);
  assert.match(stderr, /does not fetch from git\n --> segue.toml:5:[^]*path = "node_modules\/prices"/);
});

test("what only the native command has, and what neither has, is said", () => {
  const cwd = writeFiles(emptyFolder(), { "a.sg": example("hello.sg"), "b.sg": "import wit/shop\n", "wit/a.wit": "" });
  for (const [line, status, message] of [
    ["test", 2, /`segue test` needs the native/],
    ["build a.sg --target http", 2, /`--target http` needs the native/],
    ["run a.sg --timeout 1", 2, /`--timeout` needs the native/],
    ["check b.sg", 1, /WIT and components need the native/],
    ["frobnicate", 2, /no command `frobnicate`/],
    ["run a.sg --constructor", 2, /no flag `--constructor`/],
    ["run a.sg -O9", 2, /`-O` cannot be `9`/],
    ["run a.sg x", 2, /go after `--`/],
    ["run a.sg --allow-host http://a.invalid", 2, /give a host and perhaps a port/],
    ["run a.sg --dir none", 1, /cannot grant none/],
    ["run", 2, /there is no segue.toml/],
  ]) {
    const ended = run(packed, cwd, line.split(" "));
    assert.match(ended.stderr, message);
    assert.equal(ended.status, status, line);
  }
});

test("nesting is as the native compiler allows", () => {
  const nested = (depth) => main(`println(${"[".repeat(depth)}1${"]".repeat(depth)} == [])`);
  const links = Array.from({ length: 5000 }, (_, n) => `if n <= ${n} { ${n} } else `).join("");
  const files = { "deep.sg": nested(480), "deeper.sg": nested(200000), "long.sg": main("println(f(4999))", `fn f(n: Int) -> Int { ${links}{ 0 } }`) };
  assert.equal(assertAlike(files, ["check deeper.sg", "build deep.sg", "build long.sg"]).status, 0);
});
