/** Which server runtime this is. For the tests, the benchmark and the examples, not the library. */

export type Runtime = "deno" | "bun" | "node";

export const runtime: Runtime = "Deno" in globalThis
  ? "deno"
  : "Bun" in globalThis
  ? "bun"
  : "node";
