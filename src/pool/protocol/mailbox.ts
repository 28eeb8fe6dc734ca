/**
 * One end of the connection between a worker and the pool's thread. A record goes through a ring, or
 * by `postMessage` if its value has attachments or is too long for shared memory. One that is posted
 * never overtakes one in the ring. Once both ends have a {@link BufferPort}, moved buffers go through
 * that, and then their record through the ring.
 */

import { type Encoded, ownCopy, type Span } from "../../codecs/scratch.ts";
import { NO_RANGE } from "../../memory/buddy.ts";
import type { BufferPort } from "./buffer_port.ts";
import { detach } from "./detach.ts";
import { type LongValues, PLACE_BYTES } from "./long_values.ts";
import { RECORD, ROOM } from "./memory.ts";
import {
  ARGUMENTS,
  ATTACHED,
  BLOCKING,
  CONNECTED,
  LONG,
  NO_ID,
  type Post,
  type PostedRecord,
} from "./messages.ts";
import { asOutOfBand, NO_BYTES, OutOfBand, type Packed, type Packer, reworded } from "./packer.ts";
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

/** The job that a value comes from. */
export interface Origin {
  readonly flags: number;
  /** Whether a record of its has been posted, which none in the ring may overtake. */
  readonly posts: boolean;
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
  /** This thread's end. Nothing is sent through it until the peer has the other. */
  port: BufferPort | undefined;
  isConnected = false;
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

  /** Whether a record of `length` bytes would go into the ring now. */
  takesAtOnce(length: number): boolean {
    return this.unsent.length === 0 && this.outgoing.hasRoom(length);
  }

  /** For a worker, whose peer has the other end already. */
  connect(port: BufferPort): void {
    this.port = port;
    this.isConnected = true;
    this.note(CONNECTED | ATTACHED, NO_ID);
  }

  /**
   * Packs, with the pool's words for an error, and moves what is to be moved. The result has to be this
   * mailbox's next record.
   */
  seal(value: unknown, verb: string, name: string, subject: string, origin?: Origin): Packed {
    const isBlocking = origin !== undefined && (origin.flags & BLOCKING) !== 0;
    try {
      const packed = this.packer.pack(value, isBlocking);
      if (!(packed instanceof OutOfBand)) return packed;
      const action = `${verb} ${name}`;
      if (isBlocking || origin?.posts || !this.sendAhead(action, packed)) detach(action, packed);
      return packed;
    } catch (error) {
      this.packer.takeShipment()?.undo();
      throw reworded(error, `${verb} ${name}`, subject);
    }
  }

  /** Returns whether the attachments have gone through the port. If so, the next record is theirs. */
  sendAhead(action: string, outOfBand: OutOfBand): boolean {
    return outOfBand.hasGoneAhead = this.isConnected && outOfBand.bytes.length <= this.maxBytes &&
      this.port!.send(action, outOfBand);
  }

  /** Whether it has to go by `postMessage`. */
  mustPost(packed: Packed): boolean {
    if (packed instanceof OutOfBand) return !packed.hasGoneAhead;
    return packed.length > this.maxBytes && !this.#longOut?.fits(packed.length);
  }

  /** Bytes need not outlast this. */
  send(kind: number, id: number, tag: number, packed: Packed = NO_BYTES): void {
    if (!this.mustPost(packed)) this.sendInRing(kind, id, tag, packed);
    else if (this.unsent.length === 0) this.#write(kind, id, tag, asOutOfBand(packed));
    else this.unsent.push([kind, id, tag, asOutOfBand(packed)]);
  }

  /** For what need not be posted. */
  sendInRing(kind: number, id: number, tag: number, bytes: Packed): void {
    if (bytes instanceof OutOfBand) [kind, bytes] = [kind | ATTACHED, bytes.bytes];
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
    if (kind & ATTACHED) {
      return this.#takeAttached(kind & ~ATTACHED, id, tag, span.copy(at, length));
    }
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
    this.#open(kind, id, tag, outOfBand);
  }

  #takeAttached(kind: number, id: number, tag: number, bytes: Uint8Array): void {
    if (kind === CONNECTED) return void (this.isConnected = true);
    let outOfBand: OutOfBand;
    try {
      outOfBand = new OutOfBand(bytes, this.port!.take());
    } catch (error) {
      return this.addressee.onUnreadable(kind, id, tag, error);
    }
    if (kind === ARGUMENTS) this.addressee.onRecord(kind, id, tag, outOfBand);
    else this.#open(kind, id, tag, outOfBand);
  }

  #open(kind: number, id: number, tag: number, outOfBand: OutOfBand): void {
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
