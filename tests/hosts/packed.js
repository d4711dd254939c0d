// The npm package as users get it: packed, and installed in a project outside the checkout.

import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { emptyFolder, root } from "./support.js";

const npm = (cwd, ...args) => execFileSync("npm", args, { cwd, encoding: "utf8", stdio: "pipe" });

export function writeFiles(folder, files) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
  return folder;
}

/** tests/hosts/run has built the compiler, which packing would do again. */
export function projectWithSegue() {
  const project = writeFiles(emptyFolder(), { "package.json": '{ "type": "module" }' });
  const packed = npm(join(root, "npm"), "pack", "--ignore-scripts", "--pack-destination", project).trim();
  npm(project, "install", "--offline", "--no-audit", "--no-fund", `./${packed}`);
  return project;
}
