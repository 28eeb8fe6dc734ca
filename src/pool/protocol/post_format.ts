/** The form in which `postMessage` gets the pool's messages. */

import type { Post } from "./messages.ts";
import type { OutOfBand } from "./packer.ts";

/** Tells our messages from the program's own. */
const TAG = "@lockfree/queues/pool";

/** What moves when an out-of-band message is posted for the last time. */
export function transferOf({ transfer, bytes }: OutOfBand): object[] {
  return [bytes.buffer, ...transfer];
}

/**
 * To find the ports in a message, Deno's `node:worker_threads` visits every property, each element of
 * a typed array included: over 100 ms for a megabyte. It does not look into a `Set`, so what may be
 * large goes in one, and the ports stand beside it.
 */
export function tagged<M>(post: Post<unknown>): Post<M> {
  return (message, transfer) => post({ [TAG]: new Set([message]), transfer }, transfer);
}

export function untagged<M>(message: unknown): M | undefined {
  return (message as Record<string, Set<M>> | null | undefined)?.[TAG]?.values?.().next().value;
}
