/**
 * Values as the pool sends them: in the default codec, with *attachments* for what that cannot carry
 * or should not copy. Bytes alone go through shared memory. A value that has attachments is an
 * *out-of-band message*, and needs `postMessage`. Either way it arrives alike.
 */

import { faults, type MessageReader } from "../../codecs/codec.ts";
import { type Encoded, ownCopy, Span } from "../../codecs/scratch.ts";
import { ValueCodec } from "../../codecs/value/codec.ts";
import type { TableMemory } from "../../codecs/value/dictionary.ts";
import { kindOf } from "../../codecs/value/kinds.ts";
import { Refusal } from "../../codecs/value/refusal.ts";
import {
  bufferOf,
  byteLengthOf,
  byteOffsetOf,
  isDead,
  typedArrayName,
} from "../../codecs/views.ts";
import { Carrier, type Shipment } from "../../heap/carrier.ts";
import type { HeapState } from "../../heap/heap_state.ts";
import type { SharedBlock } from "../../heap/shared_block.ts";
import type { Fence } from "../../queues/contract.ts";
import { closeWithin, isMarked, unmark, unmarkWithin } from "./transfers.ts";

export class OutOfBand {
  bytes: Uint8Array;
  attachments: object[];
  /** What is to be moved with it. */
  transfer: object[];
  /** Whether its attachments have gone ahead through a `BufferPort`. Its bytes then go in a ring. */
  hasGoneAhead = false;

  constructor(bytes: Uint8Array, attachments: object[] = [], transfer: object[] = []) {
    this.bytes = bytes;
    this.attachments = attachments;
    this.transfer = transfer;
  }

  /** One with bytes of its own, to name other blocks in. Neither may be moved when it is posted. */
  copy(): OutOfBand {
    return new OutOfBand(this.bytes.slice(), this.attachments, this.transfer);
  }
}

export type Packed = Encoded | OutOfBand;

type ViewClass = new (buffer: ArrayBuffer) => object;

/** Buffers beyond this many bytes in a value are attachments, since the codec's messages have a limit. */
const MAX_ENCODED_BYTES = 192 * 2 ** 20;

/** What `undefined` is encoded as. */
export const NO_BYTES: Uint8Array = new Uint8Array(0);

function sizeOf({ bytes, attachments }: OutOfBand): number {
  const buffers = attachments.filter((item) => kindOf(bufferOf(item)).name === "ArrayBuffer");
  return buffers.reduce((sum, item) => sum + byteLengthOf(item), bytes.length);
}

/** Whether it cannot be copied, as a port cannot. */
export function isUnique(moved: object): boolean {
  return kindOf(moved).name !== "ArrayBuffer";
}

/** A copy of a host object, such as a `Blob`, if the runtime can make a true one. */
function cloneOf(object: object, name: string): object | undefined {
  try {
    const clone = structuredClone(object);
    return kindOf(clone).name === name ? clone : undefined;
  } catch {
    return undefined;
  }
}

export class Packer {
  /** The size of the value that it has packed or read last, with its attached buffers. */
  lastBytes = 0;
  declare private readonly codec: ValueCodec;
  declare private readonly carrier: Carrier | undefined;
  readonly #heapData: SharedArrayBuffer | undefined;
  #shipment: Shipment | undefined;
  /** Of the value that is being packed: its attachments, if it has any, and its buffers' bytes. */
  #outOfBand: OutOfBand | undefined;
  #copiedBytes = 0;
  #copiesMoved = false;

  /** Once `fence` is revoked, it takes no more blocks. */
  constructor(tables: TableMemory, heap?: HeapState, fence?: Fence) {
    const blocks = this.carrier = heap && new Carrier(heap, fence);
    this.#heapData = heap?.handle.data;
    const attach = (object: object): number => this.#attach(object);
    this.codec = new ValueCodec(tables, undefined, { attach, blocks });
  }

  /**
   * Bytes last until this thread next encodes a value or runs the user's code, unless out of band.
   * `copiesMoved` spares a value the post if it has nothing else that needs that. If the value can have
   * blocks, call {@link takeShipment} next.
   */
  pack(value: unknown, copiesMoved: boolean = false): Packed {
    if (value === undefined) return this.lastBytes = 0, NO_BYTES;
    // A getter may make a call of its own.
    const outerOutOfBand = this.#outOfBand,
      outerBytes = this.#copiedBytes,
      outerCopies = this.#copiesMoved;
    const outerShipment = this.carrier?.swapOutgoing(undefined);
    this.#outOfBand = undefined;
    this.#copiedBytes = 0;
    this.#copiesMoved = copiesMoved;
    try {
      const bytes = this.codec.encode(value);
      this.lastBytes = bytes.length;
      const packed = this.#outOfBand === undefined ? bytes : this.#complete(this.#outOfBand, bytes);
      if (this.carrier !== undefined) this.#shipment = this.carrier.swapOutgoing(outerShipment);
      return packed;
    } catch (error) {
      this.carrier?.swapOutgoing(outerShipment)?.undo();
      unmarkWithin(value);
      throw error;
    } finally {
      this.#outOfBand = outerOutOfBand;
      this.#copiedBytes = outerBytes;
      this.#copiesMoved = outerCopies;
    }
  }

  /** The blocks of the value that it has just packed. They have to be finished, undone or dropped. */
  takeShipment(): Shipment | undefined {
    const shipment = this.#shipment;
    if (shipment !== undefined) this.#shipment = undefined;
    return shipment;
  }

  outOfBand(value: unknown): OutOfBand {
    return asOutOfBand(this.pack(value));
  }

  /** After this and {@link open}, call {@link takeArrivals}. */
  read(source: MessageReader, offset: number, length: number): unknown {
    this.lastBytes = length;
    try {
      return length === 0 ? undefined : this.codec.read(source, offset, length);
    } catch (error) {
      this.carrier?.closeArrivals();
      throw error;
    }
  }

  open(outOfBand: OutOfBand): unknown {
    const { bytes, attachments } = outOfBand;
    this.lastBytes = sizeOf(outOfBand);
    try {
      if (bytes.length === 0) return undefined;
      return this.codec.readWith(attachments, Span.over(bytes), bytes.length);
    } catch (error) {
      this.carrier?.closeArrivals();
      throw error;
    }
  }

  /** The blocks of the value that it has just read. */
  takeArrivals(): SharedBlock[] | undefined {
    return this.carrier?.takeArrivals();
  }

  /** For a value that has been given up for sending, or has arrived, and that nobody will have. */
  readonly discard = (value: unknown): void => {
    unmarkWithin(value);
    if (this.carrier !== undefined) closeWithin(value);
  };

  #complete(outOfBand: OutOfBand, bytes: Encoded): OutOfBand {
    outOfBand.bytes = ownCopy(bytes);
    unmark(outOfBand.transfer);
    this.lastBytes = sizeOf(outOfBand);
    return outOfBand;
  }

  /** Returns the number of the attachment that stands for `object`, or -1. */
  #attach(object: object): number {
    const buffer = bufferOf(object);
    const { is, name } = kindOf(buffer);
    if (name === "ArrayBuffer") {
      if (isDead(object as ArrayBufferView)) return -1;
      if (this.#copiesMoved) unmark([buffer]);
      else if (isMarked(buffer)) return this.#add(object, buffer);
      const byteLength = byteLengthOf(object);
      // Of a view of a whole buffer, the codec asks again.
      if (object !== buffer && byteLength === byteLengthOf(buffer)) return -1;
      if ((this.#copiedBytes += byteLength) <= MAX_ENCODED_BYTES) return -1;
      const copy = copyOf(object, buffer as ArrayBuffer);
      return this.#add(copy, bufferOf(copy));
    }
    if (is !== "host") return -1;
    if (buffer === this.#heapData && object !== buffer) {
      throw new Refusal(
        "is a view of a SharedBlock, which may be freed; send the block, or a slice()",
      );
    }
    if (name === "SharedArrayBuffer") return this.#add(object);
    if (name === "MessagePort" || isMarked(object)) return this.#add(object, object);
    const clone = cloneOf(object, name);
    return clone === undefined ? -1 : this.#add(clone);
  }

  #add(attachment: object, moved?: object): number {
    const { attachments, transfer } = this.#outOfBand ??= new OutOfBand(NO_BYTES);
    if (moved !== undefined && !transfer.includes(moved)) transfer.push(moved);
    return attachments.push(attachment) - 1;
  }
}

/** A large buffer is copied once, and then moved. */
function copyOf(object: object, buffer: ArrayBuffer): object {
  if (object === buffer) return structuredClone(buffer);
  const bytes = new Uint8Array(buffer, byteOffsetOf(object), byteLengthOf(object));
  const View = Reflect.get(globalThis, typedArrayName(object) ?? "DataView") as ViewClass;
  return new View(bytes.slice().buffer);
}

export function asOutOfBand(packed: Packed): OutOfBand {
  return packed instanceof OutOfBand ? packed : new OutOfBand(ownCopy(packed));
}

/** Words an error of the codec for the pool. `subject` begins the path, and is empty for an envelope. */
export function reworded(error: unknown, action: string, subject: string): unknown {
  const fault = faults.get(error as object);
  if (fault === undefined) return error;
  const path = subject
    ? subject + fault.path
    : fault.path.replace(/^\[(\d+)\]/, (_, i) => i < 2 ? "context" : `args[${i - 2}]`) || "args";
  const Kind = error instanceof RangeError ? RangeError : TypeError;
  return new Kind(`Cannot ${action}: ${path} ${fault.problem}`);
}
