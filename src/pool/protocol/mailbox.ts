/**
 * One end of the connection between a worker and the pool's thread. A record goes through a ring, or
 * by `postMessage` if its value has attachments or is too long for shared memory. One that is posted
 * never overtakes one in the ring.
 */

import { type Encoded, ownCopy, type Span } from "../../codecs/scratch.ts";
import { NO_RANGE } from "../../memory/buddy.ts";
import { type LongValues, PLACE_BYTES } from "./long_values.ts";
import { RECORD, ROOM } from "./memory.ts";
import { LONG, type Post, type PostedRecord } from "./messages.ts";
import { asOutOfBand, NO_BYTES, OutOfBand, type Packed, type Packer } from "./packer.ts";
import type { ParkWord } from "./park_word.ts";
import { transferOf } from "./post_format.ts";
import type { RecordReader, RecordRing } from "./record_ring.ts";

/** It is called in the middle of a read, so it must run no code of the user's. */
export interface Addressee {
  onRecord(kind: number, id: number, tag: number, value: unknown): void;
  /** For a value that this thread has no memory or stack to read. */
  onUnreadable(kind: number, id: number, tag: number, error: unknown): void;
}

export interface MailboxParts {
  readonly incoming: RecordRing;
  readonly outgoing: RecordRing;
  /** The longest value that those carry. */
  readonly maxBytes: number;
  /** For longer ones, in the direction that has them. */
  readonly longIn?: LongValues;
  readonly longOut?: LongValues;
  readonly peer: ParkWord;
  readonly packer: Packer;
  readonly post: Post<PostedRecord>;
  readonly addressee: Addressee;
}

type Unsent = [kind: number, id: number, tag: number, packed: Packed];

/** Shared memory never shrinks. So long values that are unread take at most this, or room for two. */
const UNREAD_BYTES = 16 * 2 ** 20;

export class Mailbox implements RecordReader {
  declare readonly incoming: RecordRing;
  declare private readonly outgoing: RecordRing;
  declare private readonly peer: ParkWord;
  declare private readonly packer: Packer;
  declare private readonly addressee: Addressee;
  /** What has found the ring full. */
  declare private readonly unsent: Unsent[];
  declare private readonly maxBytes: number;
  readonly #longIn: LongValues | undefined;
  readonly #longOut: LongValues | undefined;
  readonly #post: Post<PostedRecord>;

  constructor(parts: MailboxParts) {
    const { incoming, outgoing, peer, packer, post, addressee } = parts;
    this.maxBytes = parts.maxBytes;
    this.#longIn = parts.longIn;
    this.#longOut = parts.longOut;
    this.incoming = incoming;
    this.outgoing = outgoing;
    this.peer = peer;
    this.packer = packer;
    this.addressee = addressee;
    this.unsent = [];
    this.#post = post;
  }

  get hasUnsent(): boolean {
    return this.unsent.length > 0;
  }

  /** Whether a read or a flush would do anything. */
  get isDue(): boolean {
    const packed = this.unsent[0]?.[3];
    return this.incoming.hasRecords ||
      packed !== undefined && (packed instanceof OutOfBand || this.#hasRoom(packed.length));
  }

  /** Whether it has to go by `postMessage`. */
  mustPost(packed: Packed): boolean {
    return packed instanceof OutOfBand ||
      packed.length > this.maxBytes && !this.#longOut?.fits(packed.length);
  }

  /** Bytes need not outlast this. */
  send(kind: number, id: number, tag: number, packed: Packed = NO_BYTES): void {
    if (!this.mustPost(packed)) this.sendBytes(kind, id, tag, packed as Encoded);
    else if (this.unsent.length === 0) this.#write(kind, id, tag, asOutOfBand(packed));
    else this.unsent.push([kind, id, tag, asOutOfBand(packed)]);
  }

  /** For bytes that need not be posted. */
  sendBytes(kind: number, id: number, tag: number, bytes: Encoded): void {
    if (this.unsent.length === 0 && this.#put(kind, id, tag, bytes)) this.peer.wakeFor(RECORD);
    else this.unsent.push([kind, id, tag, ownCopy(bytes)]);
  }

  /** Sends a record that is no reason to wake the peer. Returns whether it is in the ring. */
  note(kind: number, id: number, tag: number = 0, bytes: Uint8Array = NO_BYTES): boolean {
    if (this.unsent.length === 0 && this.outgoing.write(kind, id, tag, bytes)) return true;
    this.unsent.push([kind, id, tag, bytes.slice()]);
    return false;
  }

  /** Returns whether it has sent anything. */
  flush(): boolean {
    const { unsent } = this;
    let count = 0;
    while (count < unsent.length && this.#write(...unsent[count])) count++;
    return count > 0 && unsent.splice(0, count).length > 0;
  }

  /** Delivers the records in the ring. Returns whether there was one. */
  read(): boolean {
    if (!this.incoming.read(this)) return false;
    this.peer.wakeFor(ROOM);
    return true;
  }

  take(kind: number, id: number, tag: number, span: Span, at: number, length: number): void {
    const { packer } = this;
    let value: unknown;
    try {
      value = kind & LONG
        ? this.#longIn!.read(packer, span, at, true)
        : packer.read(span, at, length);
    } catch (error) {
      return this.addressee.onUnreadable(kind & ~LONG, id, tag, error);
    }
    packer.takeArrivals();
    this.addressee.onRecord(kind & ~LONG, id, tag, value);
  }

  /** Delivers a record that was posted, after those that were sent before it. */
  receive({ kind, id, tag, outOfBand }: PostedRecord): void {
    this.read();
    let value: unknown;
    try {
      value = this.packer.open(outOfBand);
    } catch (error) {
      return this.addressee.onUnreadable(kind, id, tag, error);
    }
    this.packer.takeArrivals();
    this.addressee.onRecord(kind, id, tag, value);
  }

  #write(kind: number, id: number, tag: number, packed: Packed): boolean {
    if (packed instanceof OutOfBand) {
      this.#post({ type: "record", kind, id, tag, outOfBand: packed }, transferOf(packed));
    } else if (this.#put(kind, id, tag, packed)) this.peer.wakeFor(RECORD);
    else return false;
    return true;
  }

  #put(kind: number, id: number, tag: number, bytes: Encoded): boolean {
    if (bytes.length <= this.maxBytes) return this.outgoing.write(kind, id, tag, bytes);
    const offset = this.#allocate(bytes.length);
    return offset !== NO_RANGE &&
      this.outgoing.write(kind | LONG, id, tag, this.#longOut!.write(offset, bytes));
  }

  #hasRoom(length: number): boolean {
    if (length <= this.maxBytes) return this.outgoing.hasRoom(length);
    const offset = this.#allocate(length);
    if (offset !== NO_RANGE) this.#longOut!.release(offset, length);
    return offset !== NO_RANGE;
  }

  /** Returns the offset for a long value, if the ring has room for its record too. */
  #allocate(length: number): number {
    if (!this.outgoing.hasRoom(PLACE_BYTES)) return NO_RANGE;
    return this.#longOut!.allocate(length, Math.max(UNREAD_BYTES, 3 * length));
  }
}
