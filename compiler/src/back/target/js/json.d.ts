/** A value as `JSON.parse` gives it. */
export type Json = null | boolean | number | string | Json[] | { [name: string]: Json };

/** What is accepted for `Json`. A number must be finite, and a member that is `undefined` is left out. */
export type JsonInput = null | boolean | number | bigint | string | readonly JsonInput[] | { readonly [name: string]: JsonInput | undefined };
