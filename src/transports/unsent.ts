/** Messages that wait for room. */

import { type Encoded, ownCopy } from "../codecs/scratch.ts";
import type { Staged } from "./staging_slots.ts";
import type { Transport, Unsent } from "./transport.ts";

/** A number needs no encoding, and cannot change. */
export class UnsentNumber<T> implements Unsent {
  readonly #transport: Transport<T>;
  readonly #value: T;

  constructor(transport: Transport<T>, value: T) {
    this.#transport = transport;
    this.#value = value;
  }

  send(): boolean {
    return this.#transport.send(this.#value);
  }

  keep(): Unsent {
    return this;
  }

  discard(): void {}
}

export interface Resender {
  /** Also returns false when it is called from inside a codec that has the place. */
  resend(message: EncodedMessage, force?: boolean): boolean;
}

export class EncodedMessage implements Unsent {
  bytes: Encoded;
  /** Its copy in shared memory, if a rival took the room while that was being made. */
  staged: Staged | undefined;
  /** The count of messages that had been sent when the byte budget first refused it. */
  mark: number | undefined;
  readonly #transport: Resender;

  constructor(transport: Resender, bytes: Encoded) {
    this.#transport = transport;
    this.bytes = bytes;
  }

  send(force?: boolean): boolean {
    return this.#transport.resend(this, force);
  }

  keep(): Unsent {
    this.bytes = ownCopy(this.bytes);
    return this;
  }

  discard(): void {
    this.staged?.discard();
    this.staged = undefined;
  }
}

/** Whether an offer went through, for a caller that will not wait. */
export function wasSent(refused: Unsent | undefined): boolean {
  refused?.discard();
  return refused === undefined;
}

/** Stands for any message that met a seal, since none can be sent after that. */
export const SEALED_OUT: Unsent = { send: () => false, keep: () => SEALED_OUT, discard(): void {} };
