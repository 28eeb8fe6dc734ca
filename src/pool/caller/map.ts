/** Results in the order of their items, from a source that is read a bounded way ahead. */

import { describe } from "../../checks.ts";
import { onAbort } from "../../waiting/deadline.ts";
import { yieldBudget } from "../../waiting/yield_budget.ts";

type Source<I> = Iterable<I> | AsyncIterable<I>;

const WINDOW_BYTES = 64 * 2 ** 20;
/** What is left of a large size in the estimate, after each smaller one. */
const DECAY = 0.95;

/** How many items may be under way. It goes by the largest recent item and result. */
export class Window {
  readonly #least: number;
  readonly #most: number;
  #itemBytes = 0;
  /** Until there is one, results may be of any size. */
  #resultBytes = NaN;

  constructor(least: number, most: number) {
    this.#least = least;
    this.#most = most;
  }

  /** Hears that it may have grown. */
  onResult: () => void = ignore;

  get size(): number {
    const fitting = Math.floor(WINDOW_BYTES / (this.#itemBytes + this.#resultBytes));
    return Math.min(this.#most, Math.max(this.#least, fitting || 0));
  }

  noteItem(bytes: number): void {
    this.#itemBytes = Math.max(bytes, DECAY * this.#itemBytes);
  }

  noteResult(bytes: number): void {
    const { size } = this;
    this.#resultBytes = Math.max(bytes, DECAY * this.#resultBytes || 0);
    if (this.size > size) this.onResult();
  }
}

/** What a map needs of its pool. */
export interface Mapper<I, R> {
  readonly window: Window;
  /** For an item or a result that nobody will have. */
  discard(value: unknown): void;
  readonly signal: AbortSignal | undefined;
  /** Returns nothing if a call may be made now. `hasWaited` says that the last wait has just ended. */
  ready(hasWaited: boolean): Promise<void> | undefined;
  /** Throws if the call is refused. */
  start(item: I): { result: Promise<R>; abandon(): void };
}

export function checkSource(action: string, source: unknown): void {
  const object = Object(source);
  if (Symbol.iterator in object || Symbol.asyncIterator in object) return;
  throw new TypeError(`Cannot ${action}: the source must be iterable, got ${describe(source)}`);
}

function ignore(): void {}

/** One side of two waits for the other. */
class Handover {
  #resume: (() => void) | undefined;

  wait(): Promise<void> {
    return new Promise((resolve) => this.#resume = resolve);
  }

  resume(): void {
    this.#resume?.();
    this.#resume = undefined;
  }
}

/** The source is read beside the loop, so that a slow one holds back no result. */
export async function* mapItems<I, R>(
  source: Source<I>,
  { window, discard, signal, ready, start }: Mapper<I, R>,
): AsyncGenerator<R, undefined, undefined> {
  const calls = new Map<number, ReturnType<typeof start>>();
  const [reader, consumer] = [new Handover(), new Handover()];
  let started = 0;
  let [exhausted, left] = [false, false];
  let failure: { error: unknown } | undefined;

  /** Returns whether to go on. */
  async function submit(item: I): Promise<boolean> {
    for (let hasWaited = false, wait; !left && (wait = ready(hasWaited)); hasWaited = true) {
      let waiting = true;
      // If the pool has closed, the call says so.
      const end = (): void => (waiting = false, reader.resume());
      wait.then(end, end);
      while (waiting && !left) await reader.wait();
    }
    let call: ReturnType<typeof start> | undefined;
    try {
      if (left) return false;
      call = start(item);
    } finally {
      if (call === undefined) discard(item);
    }
    call.result.catch(ignore); // It is awaited in its turn.
    calls.set(started++, call);
    consumer.resume();
    while (calls.size >= window.size && !left) await reader.wait();
    return !left;
  }

  async function read(): Promise<void> {
    try {
      for await (const item of source) if (!await submit(item)) break;
    } catch (error) {
      failure = { error };
    }
    exhausted = true;
    consumer.resume();
  }

  signal?.throwIfAborted();
  const stopListening = signal && onAbort(signal, () => consumer.resume());
  const isAsync = Symbol.asyncIterator in Object(source);
  window.onResult = () => reader.resume();
  const reading = read();
  try {
    for (let next = 0;; next++) {
      if (yieldBudget.isSpent()) await yieldBudget.turn();
      while (next === started && !exhausted && !signal?.aborted) await consumer.wait();
      signal?.throwIfAborted();
      if (next === started) break;
      const result = await calls.get(next)!.result;
      calls.delete(next);
      reader.resume();
      yield result;
    }
    if (failure !== undefined) throw failure.error;
  } finally {
    left = true;
    stopListening?.();
    for (const { result, abandon } of calls.values()) {
      abandon();
      result.then(discard, discard);
    }
    // A source that is waiting for its next item is closed once it has that.
    reader.resume();
    if (!isAsync) await reading;
  }
}
