/**
 * Whether a channel is closed, and why. The transport's seal is the moment of closing. This word is
 * set just before it, and whoever finds it set seals too, so a closer that stops between the two
 * steps leaves nothing undecided.
 *
 * Layout: `state` is minus the number of senders that have finished while the channel is open, and
 * then `NO_REASON`, `REASON_LOST`, or `FIRST_NOTE` plus the number of a note.
 * Each closer with a reason writes a note of its own, `{ length, UTF-16 code units… }`.
 */

import { describe, isError } from "../checks.ts";
import type { Layout } from "../memory/layout.ts";
import type { Deferred, LazySegment } from "../memory/lazy_segment.ts";
import type { Memory } from "../memory/memory.ts";

const [NO_REASON, REASON_LOST, FIRST_NOTE] = [1, 2, 3];
const NOTES = 8;
const NOTE_BYTES = 4096;
/** A longer reason is cut, because `close` must not fail. */
const MAX_REASON_LENGTH = 2000;

/** Words for whatever was thrown. It never throws, since a failure must close the channel. */
export function reasonOf(cause: unknown, fallback: string): string {
  if (cause === undefined) return fallback;
  if (typeof cause === "string") return cause;
  try {
    if (!isError(cause)) return describe(cause);
    const message: unknown = cause.message;
    return String(message ?? fallback);
  } catch {
    return fallback;
  }
}

function layOutNotes(layout: Layout): Uint16Array {
  const bytes = NOTES * NOTE_BYTES;
  return new Uint16Array(layout.memory.buffer, 4 * layout.take(bytes), bytes / 2);
}

export class Closure {
  readonly #memory: Memory;
  readonly #state: number;
  readonly #notesTaken: number;
  readonly #notes: Deferred<Uint16Array>;

  constructor(layout: Layout, lazy: LazySegment) {
    this.#memory = layout.memory;
    this.#state = layout.take();
    this.#notesTaken = this.#state + 1;
    this.#notes = lazy.defer(layOutNotes, NOTES * NOTE_BYTES);
  }

  get requested(): boolean {
    return Atomics.load(this.#memory.int32, this.#state) > 0;
  }

  /** The first request wins. */
  request(reason: string | undefined): void {
    if (this.requested) return;
    const state = reason === undefined ? NO_REASON : this.#write(reason);
    this.#changeWhileOpen(() => state);
  }

  /** Counts one of `senders`. The last requests the close in that same step, and gets true. */
  finish(senders: number): boolean {
    return this.#changeWhileOpen((state) => 1 - state >= senders ? NO_REASON : state - 1) > 0;
  }

  get reason(): string | undefined {
    const state = Atomics.load(this.#memory.int32, this.#state);
    if (state <= NO_REASON) return undefined;
    if (state < FIRST_NOTE || state >= FIRST_NOTE + NOTES) return "the reason was not recorded";
    const note = this.#note(state - FIRST_NOTE);
    return String.fromCharCode(...note.subarray(1, 1 + note[0]));
  }

  /** Returns the state afterwards. It retries only when another sender has finished. */
  #changeWhileOpen(next: (state: number) => number): number {
    for (let state = 0; state <= 0;) {
      const found = Atomics.compareExchange(this.#memory.int32, this.#state, state, next(state));
      if (found === state) return next(state);
      state = found;
    }
    return NO_REASON;
  }

  #note(index: number): Uint16Array {
    return this.#notes.get().subarray(index * NOTE_BYTES / 2, (index + 1) * NOTE_BYTES / 2);
  }

  #write(reason: string): number {
    const index = Atomics.add(this.#memory.int32, this.#notesTaken, 1);
    if (index < 0 || index >= NOTES) return REASON_LOST;
    const text = reason.length > MAX_REASON_LENGTH
      ? `${reason.slice(0, MAX_REASON_LENGTH)}…`
      : reason;
    let note: Uint16Array;
    try {
      note = this.#note(index);
    } catch {
      return REASON_LOST; // The segment could not grow.
    }
    note[0] = text.length;
    for (let i = 0; i < text.length; i++) note[1 + i] = text.charCodeAt(i);
    return FIRST_NOTE + index;
  }
}
