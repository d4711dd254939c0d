// Reads and writes files, with plain messages. src/files.rs does the same for the native command.

import { randomUUID } from "node:crypto";
import { chmodSync, existsSync, readFileSync, readdirSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
/** @import { Files } from "../protocol.js" */

export const MANIFEST = "segue.toml";

/** An error whose message is all that the user needs. */
export class Refusal extends Error {}

/** @type {(path: string) => string} The compiler knows only `/`. */
export const portable = (path) => path.replaceAll(sep, "/");

/** @type {Files} */
export const disk = {
  read: (path) => readFileSync(path),
  list: (folder) => readdirSync(folder || "."),
  real: (path) => portable(realpathSync(path)),
};

/** @type {(path: string) => import("node:fs").Stats | undefined} Nothing if it cannot be reached. */
export const inspect = (path) => (existsSync(path) ? statSync(path) : undefined);

/** @type {Record<string, string>} */
const CAUSES = { ENOENT: "there is no such file", EISDIR: "it is a folder", EACCES: "permission denied", EPERM: "permission denied" };

/** @type {<T>(verb: string, path: string, work: () => T) => T} */
function attempt(verb, path, work) {
  try {
    return work();
  } catch (error) {
    const { code = "", message } = /** @type {NodeJS.ErrnoException} */ (error);
    const cause = code === "ENOENT" && verb === "write" ? "its folder does not exist" : (CAUSES[code] ?? message);
    throw new Refusal(`cannot ${verb} ${path}: ${cause}`);
  }
}

/**
 * This file, or the `.sg` files in this folder, in order. The search leaves out what is hidden, what other tools build,
 * links to folders, and the packages inside a package.
 * @type {(path: string) => string[]}
 */
export function sources(path) {
  return attempt("read", path, () => statSync(path)).isDirectory() ? search(path, isPackage(path)) : [path];
}

/** @type {(folder: string) => boolean} */
export const isPackage = (folder) => Boolean(inspect(join(folder, MANIFEST))?.isFile());

/** @type {(folder: string, inPackage: boolean) => string[]} */
function search(folder, inPackage) {
  const entries = attempt("read", folder, () => readdirSync(folder, { withFileTypes: true }));
  const wanted = entries.filter(({ name }) => !name.startsWith(".") && name !== "target" && name !== "node_modules");
  return wanted.toSorted((one, other) => (one.name < other.name ? -1 : 1)).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (!entry.isDirectory()) return /\.sg$/i.test(path) ? [path] : [];
    return inPackage && isPackage(path) ? [] : search(path, inPackage || isPackage(path));
  });
}

/**
 * Replaces files so that a reader sees all of the old or all of the new, and none of them unless all can be written.
 * @param {{ path: string, bytes: Uint8Array | string }[]} files
 */
export function replace(files) {
  /** @type {string[]} */
  const drafts = [];
  try {
    const commits = files.map(({ path, bytes }) => attempt("write", path, () => stage(path, bytes, drafts)));
    commits.forEach((commit, index) => attempt("write", files[index].path, commit));
  } finally {
    for (const draft of drafts.filter(existsSync)) rmSync(draft);
  }
}

/** @type {(path: string, bytes: Uint8Array | string, drafts: string[]) => () => void} */
function stage(path, bytes, drafts) {
  const old = inspect(path);
  if (old?.isDirectory()) throw Object.assign(new Error(), { code: "EISDIR" });
  // A device or a pipe, such as /dev/null, must be written to and not replaced.
  if (old && !old.isFile()) return () => writeFileSync(path, bytes);
  if (old && !(old.mode & 0o222)) throw Object.assign(new Error(), { code: "EACCES" });
  // A link stays a link: the file that it names is replaced.
  const real = old ? realpathSync(path) : path;
  const draft = join(dirname(real), `.segue-${randomUUID()}`);
  drafts.push(draft);
  writeFileSync(draft, bytes, { flag: "wx" });
  if (old) chmodSync(draft, old.mode);
  return () => renameSync(draft, real);
}
