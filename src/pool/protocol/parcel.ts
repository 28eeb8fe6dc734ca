/**
 * Values as the pool sends them: in the default codec, with *attachments* for what that cannot carry
 * or should not copy. Bytes alone go through shared memory. A value that has attachments, or is very
 * long, is a *parcel* and goes by `postMessage`. Either way it arrives alike.
 */

import { faults, type MessageReader } from "../../codecs/codec.ts";
import { Span } from "../../codecs/scratch.ts";
import { ValueCodec } from "../../codecs/value/codec.ts";
import type { TableMemory } from "../../codecs/value/dictionary.ts";
import { kindOf } from "../../codecs/value/kinds.ts";
import {
  bufferOf,
  byteLengthOf,
  byteOffsetOf,
  isDead,
  typedArrayName,
} from "../../codecs/views.ts";
import { isMarked, unmark, unmarkWithin } from "./transfers.ts";

export class Parcel {
  bytes: Uint8Array;
  attachments: object[];
  /** What is to be moved with it. */
  transfer: object[];

  constructor(bytes: Uint8Array, attachments: object[] = [], transfer: object[] = []) {
    this.bytes = bytes;
    this.attachments = attachments;
    this.transfer = transfer;
  }
}

/** What `undefined` is encoded as. */
export const NO_BYTES: Uint8Array = new Uint8Array(0);

/**
 * Moves a port, and a buffer, when the parcel is posted. `mustKeep` says that it is to be posted
 * again: then its buffers are copied.
 */
export function transferOf({ transfer, bytes }: Parcel, mustKeep: boolean): object[] {
  return mustKeep ? transfer.filter(isUnique) : [bytes.buffer, ...transfer];
}

/** Whether it cannot be copied, as a port cannot. */
export function isUnique(moved: object): boolean {
  return kindOf(moved).name !== "ArrayBuffer";
}

/** Takes what is to be moved away from its owner now, as `postMessage` would. */
export function detach(action: string, parcel: Parcel): void {
  const { attachments, transfer } = parcel;
  if (transfer.length === 0) return;
  const moving = new Set(transfer);
  const isMoved = (item: object): boolean => moving.has(bufferOf(item));
  const options = { transfer: transfer as ArrayBuffer[] };
  try {
    const [moved, list] = structuredClone([attachments.filter(isMoved), transfer], options);
    let next = 0;
    parcel.attachments = attachments.map((item) => isMoved(item) ? moved[next++] : item);
    parcel.transfer = list;
  } catch (cause) {
    throw new TypeError(
      `Cannot ${action}: the runtime will not move something in the transfer list, such as the ` +
        "memory that small Buffers share, or WebAssembly's; leave it out, and it is copied",
      { cause },
    );
  }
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
  declare private readonly codec: ValueCodec;
  declare private readonly maxBytes: number;
  /** Of the value that is being packed, once it has an attachment. */
  #parcel: Parcel | undefined;

  constructor(tables: TableMemory, maxBytes: number) {
    this.codec = new ValueCodec(tables, undefined, (object) => this.#attach(object));
    this.maxBytes = maxBytes;
  }

  /** Bytes last until this thread next encodes a value. A parcel has its own. */
  pack(value: unknown): Uint8Array | Parcel {
    if (value === undefined) return NO_BYTES;
    const outer = this.#parcel; // A getter may make a call of its own.
    this.#parcel = undefined;
    try {
      const bytes = this.codec.encode(value);
      if (this.#parcel === undefined && bytes.length <= this.maxBytes) return bytes;
      const parcel = this.#parcel ?? new Parcel(NO_BYTES);
      parcel.bytes = bytes.slice();
      unmark(parcel.transfer);
      return parcel;
    } catch (error) {
      unmarkWithin(value);
      throw error;
    } finally {
      this.#parcel = outer;
    }
  }

  /** The same, with the pool's words for an error, and having moved what is to be moved. */
  seal(value: unknown, verb: string, name: string, subject: string): Uint8Array | Parcel {
    let packed: Uint8Array | Parcel;
    try {
      packed = this.pack(value);
    } catch (error) {
      throw reworded(error, `${verb} ${name}`, subject);
    }
    if (packed instanceof Parcel) detach(`${verb} ${name}`, packed);
    return packed;
  }

  parcel(value: unknown): Parcel {
    return asParcel(this.pack(value));
  }

  read(source: MessageReader, offset: number, length: number): unknown {
    return length === 0 ? undefined : this.codec.read(source, offset, length);
  }

  open({ bytes, attachments }: Parcel): unknown {
    if (bytes.length === 0) return undefined;
    return this.codec.readWith(attachments, Span.disposable(bytes), bytes.length);
  }

  /** Returns the number of the attachment that stands for `object`, or -1. */
  #attach(object: object): number {
    const buffer = bufferOf(object);
    const { is, name } = kindOf(buffer);
    if (name === "ArrayBuffer") {
      if (isDead(object as ArrayBufferView)) return -1;
      const byteLength = byteLengthOf(object);
      if (isMarked(buffer)) return this.#add(object, buffer);
      const copy = byteLength > this.maxBytes ? copyOf(object, buffer as ArrayBuffer) : undefined;
      return copy === undefined ? -1 : this.#add(copy, bufferOf(copy));
    }
    if (is !== "host") return -1;
    if (name === "SharedArrayBuffer") return this.#add(object);
    if (name === "MessagePort" || isMarked(object)) return this.#add(object, object);
    const clone = cloneOf(object, name);
    return clone === undefined ? -1 : this.#add(clone);
  }

  #add(attachment: object, moved?: object): number {
    const { attachments, transfer } = this.#parcel ??= new Parcel(NO_BYTES);
    if (moved !== undefined && !transfer.includes(moved)) transfer.push(moved);
    return attachments.push(attachment) - 1;
  }
}

/** A large buffer is copied once, and then moved. Of a view of a whole one, the codec asks again. */
function copyOf(object: object, buffer: ArrayBuffer): object | undefined {
  if (object === buffer) return structuredClone(buffer);
  const byteLength = byteLengthOf(object);
  if (byteLength === byteLengthOf(buffer)) return undefined;
  const byteOffset = byteOffsetOf(object);
  const name = typedArrayName(object) ?? "DataView";
  const View = Reflect.get(globalThis, name) as new (buffer: ArrayBuffer) => object;
  return new View(new Uint8Array(buffer, byteOffset, byteLength).slice().buffer);
}

export function asParcel(packed: Uint8Array | Parcel): Parcel {
  return packed instanceof Parcel ? packed : new Parcel(packed.slice());
}

/** Words an error of the codec for the pool. `subject` begins the path, and is empty for an envelope. */
export function reworded(error: unknown, action: string, subject: string): unknown {
  const fault = faults.get(error as object);
  if (fault === undefined) return error;
  const path = subject
    ? subject + fault.path
    : fault.path.slice(1).replace(/^only\b/, "args[0]") || "args";
  const Kind = error instanceof RangeError ? RangeError : TypeError;
  return new Kind(`Cannot ${action}: ${path} ${fault.problem}`);
}
