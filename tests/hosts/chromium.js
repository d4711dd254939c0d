// Opens a page in headless Chromium.

import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { basename, extname, join } from "node:path";
import { chromium } from "playwright-core";
import { onPath } from "./support.js";

const TYPES = { ".js": "text/javascript", ".mjs": "text/javascript", ".css": "text/css" };

/** Gives the address of a server of the files in these folders, which ends with the test. */
export async function serveFiles(t, folders) {
  const server = createServer((request, response) => {
    const name = basename(request.url) || "index.html";
    const path = folders.map((folder) => join(folder, name)).find(existsSync);
    response.writeHead(path ? 200 : 404, { "content-type": TYPES[extname(name)] ?? "text/html" });
    response.end(path && readFileSync(path));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close());
  return `http://127.0.0.1:${server.address().port}/`;
}

/** It ends with the test. */
export async function startBrowser(t, flags = []) {
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? onPath("chromium"),
    // The browser is to reach nothing but the page.
    args: ["--disable-quic", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", ...flags],
  });
  t.after(() => browser.close());
  return browser;
}

/** Serves the files of these folders, and opens their `index.html`. */
export async function openPage(t, folders, onError = () => {}, flags = []) {
  const address = await serveFiles(t, folders);
  const page = await (await startBrowser(t, flags)).newPage();
  page.on("pageerror", onError);
  await page.goto(address);
  return page;
}
