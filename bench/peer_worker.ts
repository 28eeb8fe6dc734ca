/** The tasks of the pool benchmark, as exports: that is how piscina and tinypool take them. */

import { payloadOf } from "./work/payloads.ts";

const small = payloadOf("small", 0);

export function answer(request: unknown): unknown {
  return small.make(small.idOf(request));
}

/** Keeps its core busy for `ms`. */
export function compute(ms: number): number {
  for (const end = performance.now() + ms; performance.now() < end;);
  return ms;
}
