/**
 * Memory that is large and seldom all used. It is a growable buffer, which is empty at first and grows
 * as far as some thread has needed it. Runtimes charge for a buffer by its length, in zeroing or in
 * garbage collections, so the rest is nearly free. Where no buffer can grow, it is part of a fixed one.
 */

import { host } from "../runtime/host.ts";
import { Layout, LINE, MAX_BYTES, measure } from "./layout.ts";
import { damaged, Memory, NO_MEMORY } from "./memory.ts";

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

/** A segment grows by a quarter at least, to a multiple of this. */
const STEP_BYTES = 64 * 1024;

export function canGrow(): boolean {
  return "grow" in SharedArrayBuffer.prototype;
}

/** Returns an empty buffer that can grow to `byteLength`, if this runtime can make one. */
export function createGrowable(byteLength: number): SharedArrayBuffer | undefined {
  if (!canGrow() || byteLength > MAX_BYTES || live >= MAX_LIVE) return undefined;
  const Type = SharedArrayBuffer as new (length: number, options: object) => SharedArrayBuffer;
  const buffer = new Type(0, { maxByteLength: byteLength });
  if (registry !== undefined) {
    registry.register(buffer, undefined);
    live++;
  }
  return buffer;
}

/** The address space of a shared buffer, growable or not. */
export function maxLengthOf(buffer: SharedArrayBuffer | undefined): number {
  return (buffer as Growable | undefined)?.maxByteLength ?? buffer?.byteLength ?? 0;
}

export function isSegment(value: unknown, byteLength: number): value is SharedArrayBuffer {
  return Object.prototype.toString.call(value) === "[object SharedArrayBuffer]" &&
    maxLengthOf(value as SharedArrayBuffer) === byteLength;
}

function grow(buffer: Growable, end: number): void {
  const { byteLength, maxByteLength } = buffer;
  if (byteLength >= end) return;
  const steps = Math.ceil(Math.max(end, 1.25 * byteLength) / STEP_BYTES);
  const wanted = Math.min(steps * STEP_BYTES, maxByteLength);
  try {
    buffer.grow(wanted);
  } catch (cause) {
    if (buffer.byteLength >= end) return; // Another thread has grown it further.
    throw new RangeError(
      `Cannot grow shared memory from ${byteLength} to ${wanted} bytes: the process is out of memory`,
      { cause },
    );
  }
}

/** Something that is laid out when it is first needed. */
export class Deferred<R> {
  #value: R | undefined;
  declare private readonly build: (layout: Layout) => R;
  declare private readonly segment: LazySegment;
  declare private readonly start: number;
  declare private readonly end: number;

  constructor(build: (layout: Layout) => R, segment: LazySegment, start: number, end: number) {
    this.build = build;
    this.segment = segment;
    this.start = start;
    this.end = end;
  }

  get(): R {
    return this.#value ??= this.build(new Layout(this.segment.cover(this.end), this.start));
  }
}

export class LazySegment {
  /** The first byte not handed out yet. */
  end: number;
  readonly #buffer: SharedArrayBuffer | undefined;
  #memory: Memory = NO_MEMORY;
  #size = 0;

  /** `place` is the memory that it is part of, or a buffer, or nothing in a measuring run. */
  constructor(place?: Memory | SharedArrayBuffer, start: number = 0) {
    this.end = start;
    if (place instanceof Memory) this.#use(place);
    this.#buffer = place instanceof Memory ? place.buffer : place;
  }

  /** How far any thread has grown it. */
  get byteLength(): number {
    return this.#buffer!.byteLength;
  }

  /** Sets bytes aside, and returns their offset. */
  reserve(byteLength: number): number {
    const start = this.end;
    this.end += Math.ceil(byteLength / LINE) * LINE;
    return start;
  }

  /** Sets aside what `build` takes from its layout, and runs it for real when first asked. */
  defer<R>(build: (layout: Layout) => R, byteLength: number = measure(build)): Deferred<R> {
    const start = this.reserve(byteLength);
    return new Deferred(build, this, start, start + byteLength);
  }

  /** Returns views that reach at least to the offset `end`. Earlier ones stay good as far as they go. */
  cover(end: number): Memory {
    if (end <= this.#size) return this.#memory;
    const buffer = this.#buffer as Growable;
    if (end > maxLengthOf(buffer)) throw damaged(`offset ${end} is outside its buffer`);
    grow(buffer, end);
    return this.#use(new Memory(buffer));
  }

  #use(memory: Memory): Memory {
    this.#size = memory.bytes.length;
    return this.#memory = memory;
  }
}
