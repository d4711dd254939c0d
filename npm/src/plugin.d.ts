import type { Plugin } from "vite";

export interface Options {
  /** How handlers get their continuations. The default is `bubble`. */
  lowering?: "bubble" | "cps" | "switch";
  /** As the flag `-O`. The default is `1`. */
  optimise?: "0" | "1" | "s";
  /** Whether to write the types of `shop.sg` to `shop.sg.d.ts`. The default is to. */
  declarations?: boolean;
}

/** Lets JavaScript import the `export fn`s of a `.sg` file. */
export default function segue(options?: Options): Plugin;
