/**
 * One end of the connection between a worker and the pool's thread. A record goes through a ring, or
 * by `postMessage` if it has a parcel. One that is posted never overtakes one in the ring.
 */

import type { Span } from "../../codecs/scratch.ts";
import { RECORD, ROOM } from "./memory.ts";
import type { Post, PostedRecord } from "./messages.ts";
import { NO_BYTES, type Packer, Parcel, transferOf } from "./parcel.ts";
import type { ParkWord } from "./park_word.ts";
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
  readonly peer: ParkWord;
  readonly packer: Packer;
  readonly post: Post<PostedRecord>;
  readonly addressee: Addressee;
}

type Unsent = [kind: number, id: number, tag: number, packed: Uint8Array | Parcel];

export class Mailbox implements RecordReader {
  declare private readonly incoming: RecordRing;
  declare private readonly outgoing: RecordRing;
  declare private readonly peer: ParkWord;
  declare private readonly packer: Packer;
  declare private readonly addressee: Addressee;
  /** What has found the ring full. */
  declare private readonly unsent: Unsent[];
  readonly #post: Post<PostedRecord>;

  constructor({ incoming, outgoing, peer, packer, post, addressee }: MailboxParts) {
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
      packed !== undefined && (packed instanceof Parcel || this.outgoing.hasRoom(packed.length));
  }

  /** Bytes need not outlast this. */
  send(kind: number, id: number, tag: number, packed: Uint8Array | Parcel = NO_BYTES): void {
    if (packed instanceof Parcel) this.#sendParcel([kind, id, tag, packed]);
    else this.sendBytes(kind, id, tag, packed);
  }

  sendBytes(kind: number, id: number, tag: number, bytes: Uint8Array): void {
    if (this.unsent.length === 0 && this.outgoing.write(kind, id, tag, bytes)) {
      this.peer.wakeFor(RECORD);
    } else this.unsent.push([kind, id, tag, bytes.slice()]);
  }

  /** Posts at once, out of order. `mustKeep` says that the parcel is to be posted again. */
  post(kind: number, id: number, tag: number, parcel: Parcel, mustKeep: boolean): void {
    this.#post({ type: "record", kind, id, tag, parcel }, transferOf(parcel, mustKeep));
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
    let value: unknown;
    try {
      value = this.packer.read(span, at, length);
    } catch (error) {
      return this.addressee.onUnreadable(kind, id, tag, error);
    }
    this.addressee.onRecord(kind, id, tag, value);
  }

  /** Delivers a record that was posted, after those that were sent before it. */
  receive({ kind, id, tag, parcel }: PostedRecord): void {
    this.read();
    let value: unknown;
    try {
      value = this.packer.open(parcel);
    } catch (error) {
      return this.addressee.onUnreadable(kind, id, tag, error);
    }
    this.addressee.onRecord(kind, id, tag, value);
  }

  #sendParcel(record: Unsent): void {
    if (this.unsent.length === 0) this.#write(...record);
    else this.unsent.push(record);
  }

  #write(kind: number, id: number, tag: number, packed: Uint8Array | Parcel): boolean {
    if (packed instanceof Parcel) this.post(kind, id, tag, packed, false);
    else if (this.outgoing.write(kind, id, tag, packed)) this.peer.wakeFor(RECORD);
    else return false;
    return true;
  }
}
