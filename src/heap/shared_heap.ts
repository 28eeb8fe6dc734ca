/** The public face of a heap. */

import {
  checkCreated,
  checkFlag,
  checkInteger,
  checkOptions,
  describe,
  refuseOptions,
} from "../checks.ts";
import { brand, secondCopyHint } from "../copies.ts";
import { printAs } from "../inspect.ts";
import { MAX_EXTENT_BYTES } from "../memory/extents.ts";
import { LeaseRevokedError, NO_LEASE } from "../memory/leases.ts";
import { NULL } from "../memory/memory.ts";
import { canBlock, requireSharedMemory } from "../runtime/host.ts";
import { Blocker } from "../waiting/blocking.ts";
import { CallList, type Owner } from "../waiting/call_list.ts";
import { EventTicket } from "../waiting/event_ticket.ts";
import {
  type BlockingOptions,
  checkBlocking,
  checkWait,
  type WaitOptions,
} from "../waiting/options.ts";
import { PENDING, PendingCall } from "../waiting/pending_call.ts";
import { gapFor } from "../waiting/spin.ts";
import { yieldBudget } from "../waiting/yield_budget.ts";
import { type HeapHandle, HeapState, KIND, sizesOf, withLease } from "./heap_state.ts";
import { blocks, type SharedBlock } from "./shared_block.ts";

/** Options of {@linkcode SharedHeap.create}. */
export interface HeapOptions {
  /** The most memory that it takes, from 1 MiB to 1 GiB. It is taken as it is used. */
  maxBytes: number;
}

/** See {@linkcode SharedHeap.usage}. */
export interface HeapUsage {
  /** The blocks that are not free. A block and its clones count as one. */
  blocks: number;
  /** The sum of their sizes. */
  usedBytes: number;
}

/** A handle whose holder's blocks can be freed when it has died. See {@linkcode SharedHeap.lease}. */
export interface HeapLease {
  /** Give this to one worker. From when it attaches, it holds all its blocks of the heap under it. */
  readonly handle: HeapHandle;
  /**
   * Fails the holder's allocations with `LeaseRevokedError`, and returns true. With `exited: true` it
   * also frees the holder's blocks. Pass that only once the thread has stopped, as when Node or Bun has
   * reported its exit. Deno reports that of a terminated worker while it still runs.
   */
  revoke(options?: { exited?: boolean }): boolean;
}

/** Returns the state behind the option `heap`, or throws. */
export let stateOf: (action: string, heap: SharedHeap) => HeapState;
/** Returns an object without a lease. */
export let heapOver: (state: HeapState) => SharedHeap;

/**
 * Memory that threads pass to each other without copying it, in {@linkcode SharedBlock}s. Give it to a
 * channel or a pool as their `heap`. No stalled or killed thread blocks an allocation that has room.
 *
 * @example
 * ```ts
 * import { type SharedBlock, SharedChannel, SharedHeap } from "@lockfree/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const heap = SharedHeap.create({ maxBytes: 64 * 2 ** 20 });
 * const frames = SharedChannel.create<{ pixels: SharedBlock }>({ capacity: 8, heap });
 * const pixels = await heap.allocate(1920 * 1080 * 4);
 * pixels.bytes.fill(255);
 * await frames.send({ pixels });
 *
 * const frame = await SharedChannel.attach(frames.handle).receive();
 * assertEquals(frame.pixels.bytes[0], 255);
 * frame.pixels.close();
 * assertEquals(heap.usage(), { blocks: 0, usedBytes: 0 });
 * ```
 */
export class SharedHeap {
  /** Send this to another thread, and {@linkcode SharedHeap.attach} it there. */
  readonly handle: HeapHandle;
  readonly #state: HeapState;
  readonly #lease: number;
  /** Waiting calls, by the logarithm of their size: one that has no room holds up none much smaller. */
  readonly #waiting: (CallList | undefined)[] = [];
  readonly #owner: Owner = { takeLead: () => 1, keepsAlive: true, lists: [] };
  #blocker: Blocker | undefined;

  static {
    stateOf = (action, heap) => {
      if (#state in Object(heap)) return heap.#state;
      const hint = (heap as { kind?: unknown } | null)?.kind === KIND
        ? "; attach the handle first"
        : secondCopyHint(heap, KIND);
      throw new TypeError(`Cannot ${action}: heap must be a ${KIND}, got ${describe(heap)}${hint}`);
    };
    heapOver = (state) => new SharedHeap(state, NO_LEASE);
    brand(this.prototype, KIND);
    printAs(this.prototype, (heap) => [
      KIND,
      #state in heap ? { ...heap.usage(), maxBytes: heap.#state.sizes.maxBytes } : {},
    ]);
  }

  private constructor(state: HeapState, lease: number) {
    checkCreated(KIND, state instanceof HeapState);
    this.handle = lease === NO_LEASE ? state.handle : withLease(state.handle, lease);
    this.#state = state;
    this.#lease = lease;
  }

  /** Creates an empty heap. */
  static create(options: HeapOptions): SharedHeap {
    const action = `create ${KIND}`;
    checkOptions(action, options, ["maxBytes"]);
    const maxBytes = checkInteger(action, "maxBytes", options.maxBytes, 2 ** 20, MAX_EXTENT_BYTES);
    requireSharedMemory(action);
    return heapOver(HeapState.create(sizesOf(maxBytes)));
  }

  /** Opens the heap behind a handle, in any thread. */
  static attach(handle: HeapHandle): SharedHeap {
    return new SharedHeap(HeapState.open(handle), handle.lease[0]);
  }

  /** Returns a block, or `undefined` if there is no room. It is aligned to 64 bytes, and not cleared. */
  tryAllocate(byteLength: number): SharedBlock | undefined;
  tryAllocate(byteLength: number, options?: unknown): SharedBlock | undefined {
    if (options !== undefined) refuseOptions("tryAllocate", options);
    return this.#attempt(this.#checkSize(byteLength));
  }

  /** Resolves to a block, once there is room. A call that is aborted or times out has taken none. */
  allocate(byteLength: number, options?: WaitOptions): Promise<SharedBlock> {
    try {
      checkWait("allocate", options);
      const size = 32 - Math.clz32(this.#checkSize(byteLength));
      const yieldFirst = yieldBudget.isSpent();
      const block = yieldFirst || this.#waiting[size]?.pending
        ? undefined
        : this.#attempt(byteLength);
      if (block !== undefined) return yieldBudget.resolved(block);
      const list = this.#waiting[size] ??= new CallList(this.#state.room, "send", this.#owner);
      return new PendingCall({ action: "allocate", options, finish: (block: SharedBlock) => block })
        .join(list, () => this.#attempt(byteLength) ?? PENDING).start(yieldFirst);
    } catch (error) {
      return yieldBudget.rejectedLate(error);
    }
  }

  /** Returns a block, and blocks the thread until there is room. */
  allocateSync(byteLength: number, options?: BlockingOptions): SharedBlock {
    if (options !== undefined || !canBlock) checkBlocking("allocate", options);
    return this.#attempt(this.#checkSize(byteLength)) ?? this.#block(byteLength, options?.timeout);
  }

  /** Counts the blocks in use, in all threads and messages. It is exact at rest. */
  usage(): HeapUsage {
    return this.#state.references.usage();
  }

  /** Makes a handle for one worker, so that its blocks can be freed when it has died. */
  lease(): HeapLease {
    const state = this.#state;
    if (this.#lease !== NO_LEASE) {
      if (state.leases.isRevoked(this.#lease)) throw new LeaseRevokedError("lease");
      throw new TypeError(
        "Cannot lease: this object is itself leased, and its lease would not cover the new one",
      );
    }
    const id = state.leases.grant();
    return {
      handle: withLease(state.handle, id),
      revoke: (options = {}) => (state.revoke(id, checkFlag("revoke", options, "exited")), true),
    };
  }

  #checkSize(byteLength: number): number {
    const { maxBytes } = this.#state.sizes;
    if (
      typeof byteLength === "number" && byteLength >>> 0 === byteLength && byteLength <= maxBytes
    ) {
      return byteLength | 0;
    }
    return checkInteger("allocate", "the size", byteLength, 0, maxBytes);
  }

  #attempt(byteLength: number): SharedBlock | undefined {
    const state = this.#state;
    if (state.leases.isRevoked(this.#lease)) throw new LeaseRevokedError("allocate");
    const { references } = state;
    const reference = references.allocate(byteLength, state.owner);
    if (reference === NULL) return undefined;
    return blocks.open(state, reference, references.stampOf(reference), byteLength);
  }

  #block(byteLength: number, timeout: number | undefined): SharedBlock {
    const blocker = this.#blocker ??= new Blocker([new EventTicket(this.#state.room, false)]);
    blocker.start("allocate", gapFor(1, false), timeout);
    try {
      for (;;) {
        blocker.next();
        const block = this.#attempt(byteLength);
        if (block !== undefined) return block;
      }
    } finally {
      blocker.finish();
    }
  }
}
