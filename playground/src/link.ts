// A program in a link: `v1=`, and then its JSON, deflated and in base64url. It follows the `#`, so no server sees it.

import { type Program, asProgram } from "./program";

export const LINK_PREFIX = "v1=";
const MAX_BYTES = 1 << 20;

export async function toLink(program: Program): Promise<string> {
  const json = new Blob([JSON.stringify(program)]);
  if (json.size > MAX_BYTES) throw new Error("This program is too long for a link.");
  const bytes = new Uint8Array(await new Response(json.stream().pipeThrough(new CompressionStream("deflate-raw"))).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return LINK_PREFIX + base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** Nothing if the link is damaged. */
export async function fromLink(link: string): Promise<Program | undefined> {
  let size = 0;
  const limit = new TransformStream<Uint8Array, Uint8Array>({
    transform: (chunk, out) => ((size += chunk.length) > MAX_BYTES ? out.error(new RangeError()) : out.enqueue(chunk)),
  });
  try {
    const binary = atob(link.slice(LINK_PREFIX.length).replaceAll("-", "+").replaceAll("_", "/"));
    const bytes = new Blob([Uint8Array.from(binary, (character) => character.charCodeAt(0))]).stream();
    return asProgram(await new Response(bytes.pipeThrough(new DecompressionStream("deflate-raw")).pipeThrough(limit)).json());
  } catch {
    return undefined;
  }
}
