/** What calls and records consist of, and what goes by `postMessage`. */

import type { HeapHandle } from "../../heap/heap_state.ts";
import { eventLoop } from "../../runtime/event_loop.ts";
import type { PolledPort } from "../../runtime/ports.ts";
import type { OutOfBand } from "./packer.ts";

// The flags of a call. Without `ONE` or `WRAPPED`, its value is the array of its arguments, if any.

/** It has a single argument, which is its value unless that is wrapped. */
export const ONE = 1;
/** Its value is an {@link Envelope}. */
export const WRAPPED = 2;
/** Its value comes by `postMessage`. */
export const POSTED = 4;
export const STREAM = 8;
/** Its caller is in `runSync`. */
export const BLOCKING = 16;
/** The worker says when it begins and ends. */
export const TIMED = 32;
/** It runs no task, but asks for the worker. Its value is a {@link SessionRequest}. */
export const SESSION = 64;
/** Its value is one of the `LongValues`. A record's kind can have this flag too. */
export const LONG = 128;
/** A flag of a record's kind: its attachments are in the `BufferPort`. */
export const ATTACHED = 256;

/** A call that has a context, or a task without a number; or a task's call of a host function. */
export type Envelope = readonly [name: string | undefined, context: unknown, ...args: unknown[]];

/** A worker with calls left after `patienceMs` declines, if another could serve or those are stuck. */
export type SessionRequest = readonly [patienceMs: number, anyWorker: boolean];

// The kinds of record that a worker sends. `id` is a call's, and `tag` a timestamp if that is needed.

/** These end a call. */
export const [RETURNED, THREW] = [0, 1];
/** An item of a stream, or the grant of a session. */
export const YIELDED = 2;
/** Asks for the value of a `POSTED` call. */
export const FETCH = 3;
/** The call's task has ended, and the record that says how follows by `postMessage`. */
export const POSTING = 4;
export const BEGAN = 5;
/** The task has given up its permit, or has one again. */
export const [RELEASED, ACQUIRED] = [6, 7];
/** Calls a host function. `tag` numbers the request, and `id` is `NO_ID` once the task has ended. */
export const REQUEST = 8;
/** The worker claims no more calls, and asks to be retired. */
export const RETIRING = 9;
/** It has the value of a `POSTED` call, whose task begins unless the worker has been fenced off. */
export const RECEIVED = 10;
/** It has its end of the `BufferPort`. */
export const CONNECTED = 11;

// The kinds that it receives. `tag` is the call's order, since its `id` may be another's by then.

export const ABORT = 20;
/** The stream's reader has had `creditItems` more. */
export const CREDIT = 21;
/** Nobody waits for the task any more. It needs no permit. */
export const DETACH = 22;
/** Gives it a `POSTED` call, for which it has a permit free. The value is `[task, flags]`. */
export const ASSIGN = 23;
/** These end the request whose number is `tag`. */
export const [HOST_RETURNED, HOST_THREW] = [24, 25];
/** Asks for a sign that the worker's event loop turns. */
export const PROBE = 26;
/** The out-of-band message of the call that it is assigned next. It is `ATTACHED`, and stays closed. */
export const ARGUMENTS = 27;

export const NO_ID = -1;

/** Microseconds modulo 2^32, on a clock that the threads share unless the system's has been set. */
export function timestamp(realTime: number = eventLoop.realNow()): number {
  return (eventLoop.realOrigin + realTime) * 1000 | 0;
}

/** A record that shared memory cannot carry. */
export interface PostedRecord {
  type: "record";
  kind: number;
  id: number;
  tag: number;
  outOfBand: OutOfBand;
}

/** The value of a `POSTED` call, or the news that this worker will not need the one that it has. */
export interface PostedArguments {
  type: "arguments";
  order: number;
  outOfBand: OutOfBand | undefined;
}

export type ToWorker =
  | PostedRecord
  | PostedArguments
  | { type: "port"; port: PolledPort }
  | {
    type: "start";
    pool: SharedArrayBuffer;
    own: SharedArrayBuffer;
    /** Those of the long values in the two. */
    segments: readonly (SharedArrayBuffer | undefined)[];
    wakeWords: SharedArrayBuffer;
    /** Under the worker's lease. */
    heap: HeapHandle | undefined;
    data: OutOfBand;
    /** Whether what it prints goes to the process's own two streams, and nowhere else. */
    printsDirectly: boolean;
  };

export type ToCaller =
  | PostedRecord
  /** The worker listens now. Deno drops a message that comes earlier. */
  | { type: "listening" }
  /** It has a new phase, or has sent a record when the pool's thread may not have been waiting. */
  | { type: "changed" }
  /** Its set-up or its clean-up has thrown, or it ends in a way that its host does not report. */
  | { type: "ended"; cause: string; error?: OutOfBand };

export type Post<M> = (message: M, transfer?: readonly object[]) => void;
