/** Takes the blocks of a heap into the messages of the default codec, and out of them. */

import { BLOCK_BYTES, type BlockCarrier } from "../codecs/value/format.ts";
import { NULL } from "../memory/memory.ts";
import type { Fence } from "../queues/contract.ts";
import type { HeapState } from "./heap_state.ts";
import { blocks, type SharedBlock } from "./shared_block.ts";

interface Item {
  readonly reference: number;
  readonly stamp: number;
  /** Where the message names it. */
  readonly offset: number;
  /** The sender's object, until it has been sent. */
  block: SharedBlock | undefined;
}

/** The references of one message, from its encoding until it is sent or given up. */
export class Shipment {
  declare readonly items: Item[];
  declare private readonly heap: HeapState;

  constructor(heap: HeapState, items: Item[]) {
    this.heap = heap;
    this.items = items;
  }

  /** Has them fall to `custodian` when that dies: by default, to this thread. */
  entrust(custodian: number = this.heap.owner): void {
    for (const { reference } of this.items) this.heap.references.entrust(reference, custodian);
  }

  /** Says that they are not coming back. */
  finish(): void {
    for (const item of this.items) {
      if (item.block !== undefined) blocks.finishSend(item.block);
      item.block = undefined;
    }
  }

  /** Gives them back to their sender, unless they are finished. */
  undo(): void {
    const { references, owner } = this.heap;
    for (const item of this.items) {
      if (item.block === undefined) continue;
      references.adopt(item.reference, item.stamp, owner);
      blocks.undoSend(item.block, item.stamp);
      item.block = undefined;
    }
  }

  /** Lets go of those that no receiver has taken. */
  drop(): void {
    this.finish();
    for (const { reference, stamp } of this.items) this.heap.references.drop(reference, stamp);
  }

  /** Makes `message` name clones in their place, and returns those. No receiver may know of these. */
  cloneInto(message: Uint8Array): Shipment {
    const { references, owner } = this.heap;
    const view = new DataView(message.buffer, message.byteOffset);
    const clones = new Shipment(this.heap, []);
    try {
      for (const { reference: original, offset } of this.items) {
        const reference = references.clone(original, owner);
        const stamp = references.dispatch(reference, owner);
        clones.items.push({ reference, stamp, offset, block: undefined });
        name(view, offset, reference, stamp);
      }
    } catch (error) {
      clones.drop();
      throw error;
    }
    return clones;
  }
}

function name(view: DataView, at: number, reference: number, stamp: number): void {
  view.setInt32(at, reference, true);
  view.setInt32(at + BLOCK_BYTES / 2, stamp, true);
}

/** One for each codec. Put a call of {@link swapOutgoing} on either side of an encoding. */
export class Carrier implements BlockCarrier {
  declare private readonly heap: HeapState;
  declare private readonly fence: Fence | undefined;
  #outgoing: Shipment | undefined;
  #arrivals: SharedBlock[] | undefined;
  #shares = false;

  /** Once `fence` is revoked, the bytes that this reads may be another message's. */
  constructor(heap: HeapState, fence?: Fence) {
    this.heap = heap;
    this.fence = fence;
  }

  /** Returns the blocks of the value that is being encoded. A getter may encode another meanwhile. */
  swapOutgoing(next: Shipment | undefined): Shipment | undefined {
    const outgoing = this.#outgoing;
    this.#outgoing = next;
    return outgoing;
  }

  isBlock(object: object): boolean {
    return blocks.is(object);
  }

  write(block: object, view: DataView, at: number, offset: number): void {
    const { heap } = this;
    const reference = blocks.beginSend(block, heap);
    const stamp = heap.references.dispatch(reference, heap.owner);
    const item = { reference, stamp, offset, block: block as SharedBlock };
    if (this.#outgoing === undefined) this.#outgoing = new Shipment(heap, [item]);
    else this.#outgoing.items.push(item);
    name(view, at, reference, stamp);
  }

  read(view: DataView, at: number): SharedBlock {
    const { references, owner } = this.heap;
    let reference = view.getInt32(at, true);
    let stamp = view.getInt32(at + BLOCK_BYTES / 2, true);
    const isOnItsWay = this.#shares
      ? (reference = references.share(reference, stamp, owner)) !== NULL
      : !this.fence?.revoked && references.adopt(reference, stamp, owner);
    if (!isOnItsWay) throw new Error("it names a block that is not on its way");
    if (this.#shares) stamp = references.stampOf(reference);
    const block = blocks.open(this.heap, reference, stamp, references.lengthOf(reference));
    if (this.#arrivals === undefined) this.#arrivals = [block];
    else this.#arrivals.push(block);
    return block;
  }

  sharing<T>(decode: () => T): T {
    this.#shares = true;
    try {
      return decode();
    } finally {
      this.#shares = false;
    }
  }

  /** Returns the blocks that have been read since the last call. */
  takeArrivals(): SharedBlock[] | undefined {
    const arrivals = this.#arrivals;
    this.#arrivals = undefined;
    return arrivals;
  }

  closeArrivals(): void {
    closeAll(this.takeArrivals());
  }
}

export function closeAll(list: readonly SharedBlock[] | undefined): void {
  if (list !== undefined) { for (const block of list) block.close(); }
}
