/** What calls and results consist of, and what goes by `postMessage`. */

import type { Parcel } from "./parcel.ts";

/**
 * The form of a call: flags. Its arguments are an array, unless it has `ONE` or none. `POSTED` ones
 * are fetched from the pool's thread. Those of a `NAMED` call are `{ name, args }`, since its task
 * has no number. A stream that `LENDS` lets any call have its place while it waits for its reader.
 */
export const [ONE, POSTED, NAMED, STREAM, BLOCKING, LENDS] = [1, 2, 4, 8, 16, 32];

/**
 * The kinds of result. The first two end a call. `FETCH` asks for posted arguments, and `POSTING` says
 * that the call's end follows by `postMessage`.
 */
export const [RETURNED, THREW, YIELDED, FETCH, POSTING] = [0, 1, 2, 3, 4];

/** Tells our messages from the program's own. */
export const TAG = "@lockfree/queues/pool";

export type ToWorker =
  | {
    type: "start";
    pool: SharedArrayBuffer;
    own: SharedArrayBuffer;
    wakeWords: SharedArrayBuffer;
    data: Parcel;
  }
  /** There are none if the call has been aborted. */
  | { type: "arguments"; id: number; parcel?: Parcel };

export type ToCaller =
  /** The worker listens now. Deno drops a message that comes earlier. */
  | { type: "listening" }
  | { type: "result"; id: number; kind: number; parcel: Parcel }
  /** Its set-up has thrown, it has closed itself, or it has cleaned up as it was told to. */
  | { type: "ended"; cause: string; error?: Parcel; inCleanUp?: boolean };

export type Post<M> = (message: M, transfer?: readonly object[]) => void;

/**
 * To find the ports in a message, Deno's `node:worker_threads` visits every property, each element of
 * a typed array included: over 100 ms for a megabyte. It does not look into a `Set`, so the message goes
 * in one, and the ports stand beside it.
 */
export function tagged<M>(post: Post<unknown>): Post<M> {
  return (message, transfer) => post({ [TAG]: new Set([message]), transfer }, transfer);
}

export function untagged<M>(message: unknown): M | undefined {
  return (message as Record<string, Set<M>> | null | undefined)?.[TAG]?.values?.().next().value;
}
