/**
 * The part of a structure's memory that is large and seldom used, and is laid out only on first use.
 *
 * It follows the rest in the same buffer, or is a growable buffer of its own. That one is empty
 * until some thread first needs it, and then grows to its full size in one step. Runtimes charge for
 * a buffer by its length, in zeroing or in garbage collections, so an empty one is nearly free.
 */

import { host } from "../runtime/host.ts";
import { Layout, MAX_BYTES, measure } from "./layout.ts";
import { Memory } from "./memory.ts";

interface Growable extends SharedArrayBuffer {
  readonly growable: boolean;
  readonly maxByteLength: number;
  grow(byteLength: number): void;
}

/**
 * Bun spends two memory mappings on each growable buffer, and aborts when it reaches Linux's 65,530.
 * So there a thread counts those that it has made and that are not yet collected.
 */
const MAX_LIVE = 20_000;
let live = 0;
const registry = "Bun" in host ? new FinalizationRegistry(() => live--) : undefined;

/** Returns an empty buffer that can grow to `byteLength`, if this runtime can make one. */
export function createGrowable(byteLength: number): SharedArrayBuffer | undefined {
  if (!("grow" in SharedArrayBuffer.prototype) || byteLength > MAX_BYTES || live >= MAX_LIVE) {
    return undefined;
  }
  const Type = SharedArrayBuffer as new (length: number, options: object) => SharedArrayBuffer;
  const buffer = new Type(0, { maxByteLength: byteLength });
  if (registry !== undefined) {
    registry.register(buffer, undefined);
    live++;
  }
  return buffer;
}

export function maxLengthOf(growable: SharedArrayBuffer): number {
  return (growable as Growable).maxByteLength;
}

export function isGrowable(value: unknown, byteLength: number): value is SharedArrayBuffer {
  return Object.prototype.toString.call(value) === "[object SharedArrayBuffer]" &&
    (value as Growable).growable && (value as Growable).maxByteLength === byteLength;
}

/** Something in an annex. */
export class Deferred<R> {
  #value: R | undefined;
  readonly #build: () => R;

  constructor(build: () => R) {
    this.#build = build;
  }

  get(): R {
    return this.#value ??= this.#build();
  }
}

export class Annex {
  /** The first byte not handed out yet. */
  end: number;
  #memory: Memory | SharedArrayBuffer | undefined;

  /** `place` is the memory of the rest, or a growable buffer, or nothing in a measuring run. */
  constructor(place?: Memory | SharedArrayBuffer, start: number = 0) {
    this.#memory = place;
    this.end = start;
  }

  /** Sets aside what `build` takes from its layout, and runs it for real when first asked. */
  defer<R>(build: (layout: Layout) => R, byteLength: number = measure(build)): Deferred<R> {
    const start = this.end;
    this.end += byteLength;
    return new Deferred(() => build(new Layout(this.#open(), start)));
  }

  #open(): Memory {
    if (this.#memory instanceof Memory) return this.#memory;
    const buffer = this.#memory as Growable;
    // Threads that race here all ask for the same length, which cannot fail the later ones.
    if (buffer.byteLength < buffer.maxByteLength) buffer.grow(buffer.maxByteLength);
    return this.#memory = new Memory(buffer);
  }
}
