/** A heap's memory and its handle. A thread has one view of each heap, however often it attaches. */

import { printAs } from "../inspect.ts";
import {
  checkHandle,
  createBuffer,
  fingerprint,
  openBuffer,
  refusal,
  reserving,
} from "../memory/header.ts";
import type { Layout } from "../memory/layout.ts";
import { createGrowable, isSegment, LazySegment } from "../memory/lazy_segment.ts";
import { checkLease, LEASE_BYTES, Leases, NO_LEASE, signLease } from "../memory/leases.ts";
import { EventCount } from "../waiting/event_count.ts";
import { WakeWords } from "../waiting/wake_words.ts";
import { type HeapSizes, References } from "./references.ts";

/** Lets another thread attach to a heap. It survives structured cloning. Treat it as opaque. */
export interface HeapHandle {
  /** What this is a handle of. */
  readonly kind: "SharedHeap";
  /** Who has which block. */
  readonly buffer: SharedArrayBuffer;
  /** The blocks. */
  readonly data: SharedArrayBuffer;
  /** The memory that a thread parks on when it waits for several things. */
  readonly bell: SharedArrayBuffer;
  /** Names the lease that the handle was given under, and a checksum of it. */
  readonly lease: readonly [number, number];
}

export const KIND = "SharedHeap";
/** Owners without a lease have ids from here on, which is above those of leases. */
const FIRST_UNLEASED = 2 ** 29;

const registry = new FinalizationRegistry((key: string) => {
  if (HeapState.views.get(key)?.deref() === undefined) HeapState.views.delete(key);
});

function dataBytes({ maxBytes }: HeapSizes): number {
  return maxBytes + 7 & -8;
}

export function sizesOf(maxBytes: number): HeapSizes {
  // Up to 65,536 units, from 64 bytes to 4 KiB each.
  const shift = Math.min(12, Math.max(6, 16 - Math.clz32(maxBytes - 1)));
  return { maxBytes, shift, clones: 2 ** 18 };
}

export class HeapState {
  /** This thread's, by their keys. */
  static readonly views: Map<string, WeakRef<HeapState>> = new Map();
  /** A thread stays under a lease although it has let go of its view. */
  static readonly leasesTaken: Map<string, number> = new Map();

  declare readonly references: References;
  readonly sizes: HeapSizes;
  readonly leases: Leases;
  /** What allocations wait for. They want different sizes, so all are woken. */
  readonly room: EventCount;
  /** These are set when it is opened. The handle has no lease. */
  handle!: HeapHandle;
  key!: string;
  /** The id under which this thread holds its blocks. */
  owner = 0;
  readonly #threads: number;

  constructor(layout: Layout, sizes: HeapSizes, wakeWords: WakeWords, data?: SharedArrayBuffer) {
    this.sizes = sizes;
    this.#threads = layout.take();
    this.leases = new Leases(new LazySegment(layout.memory, 4 * layout.take(LEASE_BYTES)));
    this.room = new EventCount(layout, wakeWords, { holds: () => true, watch(): void {} }, false);
    this.references = new References(layout, new LazySegment(data), sizes, this.room);
  }

  static create(sizes: HeapSizes): HeapState {
    const wakeWords = WakeWords.ofThread();
    const id = [Math.random() * 2 ** 32, Math.random() * 2 ** 32];
    const buffer = createBuffer(
      KIND,
      [sizes.maxBytes, sizes.shift, sizes.clones, wakeWords.id, ...id],
      (layout) => new HeapState(layout, sizes, wakeWords),
    );
    const length = dataBytes(sizes);
    const data = reserving(
      KIND,
      length,
      () => createGrowable(length) ?? new SharedArrayBuffer(length),
    );
    const lease = signLease(NO_LEASE);
    return HeapState.open({ kind: KIND, buffer, data, bell: wakeWords.buffer, lease });
  }

  /** With a lease, this thread holds all its blocks under that from now on. */
  static open(handle: HeapHandle): HeapState {
    checkHandle(KIND, handle);
    const { layout, parameters } = openBuffer(KIND, handle.buffer);
    const [maxBytes, shift, clones, wakeWordsId] = parameters;
    const sizes = { maxBytes, shift, clones };
    const lease = checkLease(KIND, handle.lease);
    const wakeWords = WakeWords.open(handle.bell);
    if (wakeWords.id !== wakeWordsId || !isSegment(handle.data, dataBytes(sizes))) {
      throw refusal(KIND, "a part of the handle is missing or another's; pass on the whole handle");
    }
    const key = parameters.subarray(4, 6).join();
    const { views, leasesTaken } = HeapState;
    let state = views.get(key)?.deref();
    if (state === undefined) {
      state = new HeapState(layout, sizes, wakeWords, handle.data);
      state.handle = withLease(handle, NO_LEASE);
      state.key = key;
      const number = Atomics.add(layout.memory.int32, state.#threads, 1);
      state.owner = leasesTaken.get(key) ?? FIRST_UNLEASED + (number & FIRST_UNLEASED - 1);
      views.set(key, new WeakRef(state));
      registry.register(state, key);
    }
    if (lease !== NO_LEASE && lease !== state.owner) {
      state.references.transfer(state.owner, lease);
      leasesTaken.set(key, state.owner = lease);
    }
    return state;
  }

  /** Stands for it in the header of a structure that carries its blocks. */
  get fingerprint(): number {
    return fingerprint(this.key) || 1;
  }

  revoke(lease: number, exited: boolean): void {
    this.leases.revoke(lease);
    if (exited) this.references.reclaim(lease);
    this.room.broadcast();
  }
}

export function withLease({ kind, buffer, data, bell }: HeapHandle, id: number): HeapHandle {
  const handle = { kind, buffer, data, bell, lease: signLease(id) };
  printAs(handle, () => ["HeapHandle", {}]);
  return Object.freeze(handle);
}
