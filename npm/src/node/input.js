// Finds the package around a source file.

import { existsSync } from "node:fs";
import { dirname, join, posix, relative, resolve } from "node:path";
import { disk, isPackage, portable } from "./disk.js";
/** @import { Input } from "../protocol.js" */

/** @type {(path: string) => Generator<string>} */
function* ancestors(path) {
  for (let last; path !== last; last = path, path = dirname(path)) yield path;
}

/** @type {(file: string) => string} With its folder's links followed. The file need not exist. */
function realPath(file) {
  const folder = [...ancestors(dirname(resolve(file)))].find(existsSync) ?? ".";
  return posix.join(disk.real(folder), portable(relative(folder, file)));
}

/** @type {(folder: string) => string | undefined} The nearest folder with a manifest, from this real one upwards. */
export const rootAbove = (folder) => [...ancestors(folder)].find(isPackage);

/** @type {(root: string) => string} */
export const mainFile = (root) => join(root, "src", "main.sg");

/** @type {(path: string) => string} */
export const nearby = (path) => relative(disk.real("."), path) || ".";

/** @type {(file: string) => Input} Frank has no packages. */
export function inputOf(file) {
  const real = realPath(file);
  const root = /\.fk$/i.test(file) ? undefined : rootAbove(dirname(real));
  return { file: portable(file), package: root ? { root: portable(root), file: real, here: disk.real(".") } : undefined };
}
