// The language server in headless Neovim, set up by the lines that the manual gives.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { test } from "node:test";
import { emptyFolder, onPath, root, segue } from "./support.js";

const nvim = [join(root, "target/hosts/tools/bin/nvim")].find(existsSync) ?? onPath("nvim");
const setUp = /### Neovim[^]*?```lua\n([^]*?)```/.exec(readFileSync(join(root, "docs/tools.md"), "utf8"))[1];

// It mends the error, renames the function under the cursor, and saves every file.
const session = `
local function await(what, condition) assert(vim.wait(120000, condition, 20), "no " .. what) end
vim.cmd.edit("src/main.sg")
await("diagnostic", function() return #vim.diagnostic.get(0) > 0 end)
local found = vim.diagnostic.get(0)[1]
io.stdout:write(found.lnum + 1, ":", found.col + 1, " ", found.message, "\\n")
vim.api.nvim_buf_set_text(0, found.lnum, found.col, found.end_lnum, found.end_col, { "2" })
await("end to the diagnostic", function() return #vim.diagnostic.get(0) == 0 end)
vim.fn.search("double")
vim.lsp.buf.rename("twice")
await("renaming", function() return vim.fn.search("twice", "nw") > 0 end)
vim.cmd.wall()
`;

test("Neovim shows a diagnostic and renames across modules", { skip: !nvim && "it is not installed" }, () => {
  const [home, cwd] = [emptyFolder(), join(emptyFolder(), "shop")];
  execFileSync(segue, ["new", cwd], { stdio: "pipe" });
  writeFileSync(join(cwd, "src/main.sg"), 'import maths\nimport more\nfn main() with Console {\n  println(maths.double("two") + more.eight())\n}\n');
  writeFileSync(join(cwd, "src/maths.sg"), "pub fn double(n: Int) -> Int { 2 * n }\n");
  writeFileSync(join(cwd, "src/more.sg"), "import maths.{double}\npub fn eight() -> Int { double(4) }\n");
  writeFileSync(join(home, "init.lua"), setUp);
  writeFileSync(join(home, "session.lua"), session);
  symlinkSync(resolve(segue), join(home, "segue"));

  const env = { HOME: home, PATH: home + delimiter + process.env.PATH };
  const flags = ["--headless", "-n", "-i", "NONE", "-u", join(home, "init.lua"), "-l", join(home, "session.lua")];
  const ran = spawnSync(nvim, flags, { cwd, env, encoding: "utf8", timeout: 600_000 });
  assert.equal(ran.status, 0, ran.stderr);
  assert.match(ran.stdout, /^4:24 expected `Int`, found `String`/);
  assert.equal(readFileSync(join(cwd, "src/more.sg"), "utf8"), "import maths.{twice}\npub fn eight() -> Int { twice(4) }\n");
  assert.equal(execFileSync(segue, ["run"], { cwd, encoding: "utf8" }), "12\n");
});
