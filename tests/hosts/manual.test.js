// Every shell command of the manual's pages on deploying, as it is written and in its order, with the real tools.
//
// A page runs in a folder of its own, with a copy of the examples and of each block that follows `<!-- file NAME -->`. A
// server runs until the next one starts or its block ends. An `output` block is what the block before it prints.

import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, readFileSync, readdirSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { createServer } from "node:net";
import { delimiter, dirname, join, resolve } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { emptyFolder, node26, packageFolder, root, segue, wasmtime } from "./support.js";

const pages = ["deploy.md", "javascript.md", "services.md"];
const patience = 600_000;

const tools = emptyFolder();
for (const [name, path] of Object.entries({ segue, wasmtime, node: node26[0] })) symlinkSync(resolve(path), join(tools, name));
// `npx` must find what is installed here, and fetch nothing.
const env = { ...process.env, PATH: tools + delimiter + process.env.PATH, npm_config_offline: "true", no_proxy: "*" };

function blocksOf(page) {
  const fenced = /(?:^<!-- file (\S+) -->\s*)?^```(\S*)\n([^]*?)^```$/gm;
  const text = readFileSync(join(root, "docs", page), "utf8");
  return Array.from(text.matchAll(fenced), ([, file, language, body]) => ({ file, language, body }));
}

const commandsOf = (body) => body.replaceAll("\\\n", " ").split("\n").filter((line) => /^\s*[^\s#]/.test(line));

function prepare(blocks) {
  const folder = packageFolder();
  const filter = (path) => !path.endsWith("node_modules");
  for (const path of ["examples", "tests/hosts/wasi-command.js"]) cpSync(join(root, path), join(folder, path), { recursive: true, filter });
  for (const { file, body } of blocks.filter((block) => block.file)) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    writeFileSync(join(folder, file), body);
  }
  return folder;
}

/** Gives what it prints. */
function run(command, cwd) {
  const ran = spawnSync("bash", ["-euo", "pipefail", "-c", command], { cwd, env, input: "", encoding: "utf8", timeout: patience, maxBuffer: Infinity });
  assert.equal(ran.status, 0, `${command}\n${ran.error ?? ""}${ran.stdout}${ran.stderr}`);
  return ran.stdout;
}

/** The contents of each file, but for what is installed. */
function filesIn(folder) {
  const entries = readdirSync(folder).filter((name) => name !== "node_modules").map((name) => join(folder, name));
  return entries.flatMap((path) => (statSync(path).isDirectory() ? filesIn(path) : [[path, readFileSync(path)]]));
}

/** The same, and checks that it spoils nothing that was there and does what its flags say. */
function runChecked(command, folder) {
  const before = filesIn(folder);
  const printed = run(command, folder);
  for (const [path, contents] of before) assert.ok(readFileSync(path).equals(contents), `${command}\noverwrites ${path}`);
  if (/^(wasmtime run|node) /.test(command)) assert.notEqual(printed, "", `${command}\nprints nothing`);
  if (/^segue build .*--lowering switch/.test(command)) {
    const text = run(`${command.replace(/ -o \S+|#.*/g, "")} --emit wat -o -`, folder);
    assert.ok(/^\s*\(?resume /m.test(text), `${command}\nbuilds a module that switches no stacks`);
  }
  return printed;
}

async function isFree(port) {
  const probe = createServer().listen(port, "127.0.0.1");
  const listens = await once(probe, "listening").then(() => true, () => false);
  if (listens) await once(probe.close(), "close");
  return listens;
}

/** Nothing, while no one listens. */
function statusAt(port) {
  const request = get({ host: "127.0.0.1", port, agent: false, signal: AbortSignal.timeout(patience) });
  return once(request, "response").then(
    ([response]) => response.resume().statusCode,
    (error) => assert.equal(error.code, "ECONNREFUSED"),
  );
}

/** Starts a server and asks it once. Gives the function that stops it. */
async function serve(command, cwd) {
  const port = Number(/--addr \S*:(\d+)/.exec(command)?.[1] ?? 8080);
  assert.ok(await isFree(port), `${command}\nneeds port ${port}, which another program has`);
  const server = spawn("bash", ["-c", command.replace(/&\s*$/, "")], { cwd, env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  let [output, hasEnded] = ["", false];
  for (const stream of [server.stdout, server.stderr]) stream.on("data", (chunk) => (output += chunk));
  const ended = once(server, "close").then(() => (hasEnded = true));
  const stop = () => {
    if (!hasEnded) process.kill(-server.pid, "SIGKILL");
    return ended;
  };
  try {
    const deadline = Date.now() + patience;
    let status;
    while (!(status = await statusAt(port))) {
      assert.ok(!hasEnded && Date.now() < deadline, `${command}\ndoes not serve on port ${port}:\n${output}`);
      await sleep(50);
    }
    assert.ok(status < 500, `${command}\nanswers ${status}:\n${output}`);
  } catch (error) {
    await stop();
    throw error;
  }
  return stop;
}

const isServer = (command) => /\b(segue|wasmtime|workerd) serve\b|&\s*$/.test(command);

async function runBlock(body, folder) {
  let [printed, stop] = ["", undefined];
  try {
    for (const command of commandsOf(body)) {
      if (isServer(command)) {
        await stop?.();
        stop = await serve(command, folder);
      } else {
        printed += runChecked(command, folder);
      }
    }
  } finally {
    await stop?.();
  }
  return printed;
}

for (const page of pages) {
  test(`the commands of ${page}`, async (t) => {
    const blocks = blocksOf(page);
    const folder = prepare(blocks);
    assert.ok(blocks.some((block) => block.language === "sh"));
    for (const [index, { file, language, body }] of blocks.entries()) {
      if (file || language !== "sh") continue;
      await t.test(commandsOf(body)[0], async () => {
        const [printed, next] = [await runBlock(body, folder), blocks[index + 1]];
        if (next?.language === "output") assert.equal(printed.trimEnd(), next.body.trimEnd());
      });
    }
  });
}
