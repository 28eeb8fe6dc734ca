/** The private memory that one message is written into. It grows as needed, up to a limit. */

import { oversize } from "../codec.ts";
import { KEPT_BYTES, Span } from "../scratch.ts";

export class Output {
  declare span: Span;
  declare bytes: Uint8Array;
  declare view: DataView;
  size = 0;
  /** The most bytes that the message may have. */
  limit = 0;
  readonly #kept: Span;

  constructor(kept: Span) {
    this.span = this.#kept = kept;
    this.bytes = kept.bytes;
    this.view = kept.view;
    this.size = kept.size;
  }

  /** Makes room for a message that has at least `length` bytes, and for `extra` after those. */
  need(length: number, extra: number): void {
    if (length + extra > this.size) this.#grow(this.check(length) + extra);
  }

  /** Returns `length`, or throws if the message may not be so long. */
  check(length: number): number {
    if (length > this.limit) throw oversize(`at least ${length}`, this.limit);
    return length;
  }

  /** Lets a large buffer go. */
  shrink(): void {
    if (this.span !== this.#kept) this.#use(this.#kept);
  }

  #grow(size: number): void {
    const span = Span.allocate(Math.max(size, Math.min(2 * this.size, this.limit + KEPT_BYTES)));
    span.bytes.set(this.bytes);
    this.#use(span);
  }

  #use(span: Span): void {
    this.span = span;
    this.bytes = span.bytes;
    this.view = span.view;
    this.size = span.size;
  }
}
