/** The tasks of the pool benchmark, as exports: that is how piscina and tinypool take them. */

import { payloadOf } from "./work/payloads.ts";
import { load } from "./work/peers.ts";

const small = payloadOf("small", 0);

export function answer(request: unknown): unknown {
  return small.make(small.idOf(request));
}

export function echo(value: unknown): unknown {
  return value;
}

export function rows(count: number): unknown[] {
  return Array.from({ length: count }, (_, id) => small.make(id));
}

let piscina: Awaited<ReturnType<typeof load<"piscina">>> | undefined;

export function move(buffer: ArrayBuffer): unknown {
  return piscina?.move(buffer) ?? load("piscina").then((peer) => (piscina = peer).move(buffer));
}

/** Keeps its core busy for `ms`. */
export function compute(ms: number): number {
  for (const end = performance.now() + ms; performance.now() < end;);
  return ms;
}
