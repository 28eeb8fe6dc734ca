/** One thread's reference to a block of a heap. */

import { describe, refuseOptions } from "../checks.ts";
import { BLOCK_KIND } from "../codecs/value/kinds.ts";
import { Refusal } from "../codecs/value/refusal.ts";
import { brand } from "../copies.ts";
import { printAs } from "../inspect.ts";
import type { HeapState } from "./heap_state.ts";
import { LeakWatch } from "./leak_watch.ts";

/** A typed array's class, or `DataView`. */
export interface ViewClass<V> {
  /** Makes a view of a part of a buffer. */
  new (buffer: SharedArrayBuffer, byteOffset: number, length: number): V;
}

/** A `SENDING` block is its sender's again if the send fails, and an `ABANDONED` one is closed then. */
const [OPEN, SENDING, ABANDONED, SENT, CLOSED] = [0, 1, 2, 3, 4];

/** `postMessage` would deliver an empty object. It refuses this, and shows its words. */
const NOT_FOR_POSTING = Symbol(
  "a SharedBlock goes through a channel, broadcast or pool with its heap",
);

let leaks: LeakWatch<SharedBlock>;

/** For the heap, and for what sends blocks. */
export let blocks: {
  is(object: object): boolean;
  /** For a reference that this thread holds. */
  open(heap: HeapState, reference: number, stamp: number, byteLength: number): SharedBlock;
  /** Begins to send a block, and returns its reference. It throws a {@link Refusal} if that cannot be. */
  beginSend(block: object, heap: HeapState): number;
  finishSend(block: SharedBlock): void;
  /** For a block whose reference this thread has taken back. */
  undoSend(block: SharedBlock, stamp: number): void;
};

/**
 * Bytes in a {@linkcode SharedHeap}, which every thread can read and write in place. Sending a block
 * moves it, {@linkcode SharedBlock.clone} shares it, and {@linkcode SharedBlock.close} lets it go.
 *
 * A view cannot be taken back. Once the block is sent or closed, its old views show another's memory.
 *
 * @example
 * ```ts
 * import { SharedHeap } from "@lockfree/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const block = SharedHeap.create({ maxBytes: 2 ** 20 }).tryAllocate(8)!;
 * const twin = block.clone();
 * block.view(Float64Array)[0] = 0.5;
 * block.close();
 * assertEquals(twin.view(Float64Array)[0], 0.5);
 * twin.close();
 * ```
 */
export class SharedBlock {
  /** Its size, also once it is closed. */
  declare readonly byteLength: number;
  declare private readonly note: symbol;
  readonly #heap: HeapState;
  readonly #reference: number;
  #stamp: number;
  #state = OPEN;
  #watched = false;
  #bytes: Uint8Array | undefined;

  static {
    leaks = new LeakWatch<SharedBlock>((block) => block.#watched = true);
    blocks = {
      is: (object) => #heap in object,
      open: (heap, reference, stamp, length) => new SharedBlock(heap, reference, stamp, length),
      beginSend(block, heap): number {
        if (!(#heap in block)) {
          throw new Refusal("is a proxy of a SharedBlock, or one of a second copy of the library");
        }
        if (block.#heap !== heap) throw new Refusal("is a SharedBlock of another heap");
        const loss = block.#loss();
        if (loss !== undefined) throw new Refusal(`is a SharedBlock that ${loss}`);
        block.#leave(SENDING);
        return block.#reference;
      },
      finishSend: (block) => void (block.#state = SENT),
      undoSend(block, stamp): void {
        const isAbandoned = block.#state === ABANDONED;
        block.#stamp = stamp;
        block.#state = OPEN;
        if (isAbandoned) block.close();
        else leaks.add(block);
      },
    };
    brand(this.prototype, BLOCK_KIND);
    printAs(this.prototype, (block) => [
      "SharedBlock",
      { byteLength: block.byteLength, closed: #heap in block ? block.closed : undefined },
    ]);
  }

  private constructor(heap: HeapState, reference: number, stamp: number, byteLength: number) {
    if (heap?.references === undefined) {
      throw new TypeError("Cannot use new SharedBlock: call allocate on a SharedHeap");
    }
    this.byteLength = byteLength;
    this.note = NOT_FOR_POSTING;
    this.#heap = heap;
    this.#reference = reference;
    this.#stamp = stamp;
    leaks.add(this);
  }

  /** Whether it has been closed or sent. */
  get closed(): boolean {
    return this.#state !== OPEN;
  }

  /** Its memory. Throws if it has been closed or sent. */
  get bytes(): Uint8Array {
    this.#check("read");
    return this.#bytes ??= this.#view(Uint8Array, this.byteLength);
  }

  /** Its memory as a `DataView`, or as a typed array of the whole elements that fit. */
  view<V extends ArrayBufferView>(Type: ViewClass<V>): V {
    this.#check("view");
    const prototype = Type?.prototype;
    const size = prototype?.BYTES_PER_ELEMENT ?? (prototype && "getInt8" in prototype ? 1 : 0);
    if (size > 0) return this.#view(Type, Math.floor(this.byteLength / size));
    throw new TypeError(
      `Cannot view a block: expected the class of a typed array, or DataView, got ${
        describe(Type)
      }`,
    );
  }

  /** Returns another reference to the same memory, which is free when the last has been closed. */
  clone(): SharedBlock;
  clone(options?: unknown): SharedBlock {
    if (options !== undefined) refuseOptions("clone", options);
    this.#check("clone");
    const { references, owner } = this.#heap;
    const reference = references.clone(this.#reference, owner);
    return new SharedBlock(this.#heap, reference, references.stampOf(reference), this.byteLength);
  }

  /** Lets go of the memory. It does nothing to a block that has been closed or sent. */
  close(): void;
  close(options?: unknown): void {
    if (options !== undefined) refuseOptions("close", options);
    if (this.#state === SENDING) this.#state = ABANDONED;
    if (this.#state !== OPEN) return;
    this.#leave(CLOSED);
    this.#heap.references.close(this.#reference, this.#stamp);
  }

  /** Calls {@linkcode SharedBlock.close}, for `using`. */
  [Symbol.dispose](): void {
    this.close();
  }

  /** Throws, since JSON would lose the memory without a word. */
  toJSON(): never {
    throw new TypeError("Cannot write a SharedBlock as JSON: only the default codec carries one");
  }

  #view<V>(Type: ViewClass<V>, length: number): V {
    const { references } = this.#heap;
    const offset = references.offsetOf(this.#reference);
    const { buffer } = references.extents.cover(offset + (this.byteLength || 1));
    return new Type(buffer as SharedArrayBuffer, offset, length);
  }

  #leave(state: number): void {
    this.#state = state;
    this.#bytes = undefined;
    if (this.#watched) leaks.forget(this);
    this.#watched = false;
  }

  /** Completes a sentence about a block that this thread does not have any more. */
  #loss(): string | undefined {
    if (this.#state !== OPEN) return this.#state === CLOSED ? "has been closed" : "has been sent";
    const isHeld = this.#heap.references.isHeld(this.#reference, this.#stamp);
    return isHeld ? undefined : "has been freed with its holder's lease";
  }

  #check(verb: string): void {
    const loss = this.#loss();
    if (loss !== undefined) throw new TypeError(`Cannot ${verb} the block: it ${loss}`);
  }
}
