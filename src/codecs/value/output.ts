/**
 * The private memory that one message is written into. It grows as needed, up to a limit. Long runs of
 * bytes are left out of it, and go from the value straight to where the message is sent.
 */

import { oversize } from "../codec.ts";
import {
  BULK_BYTES,
  type Encoded,
  KEPT_BYTES,
  Pieces,
  ScratchSource,
  type Span,
} from "../scratch.ts";
import { DEAD } from "../views.ts";
import { rotationAt } from "./format.ts";
import { Refusal } from "./refusal.ts";

export class Output {
  declare span: Span;
  declare bytes: Uint8Array;
  declare view: DataView;
  size = 0;
  /** The most bytes that the message may have. */
  limit = 0;
  /** How many bytes have been left out, a multiple of 8. Offsets here do not count them. */
  omitted = 0;
  readonly #kept: Span;
  #large: ScratchSource | undefined;
  #runs: [at: number, run: Uint8Array][] | undefined;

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
    const total = length + this.omitted;
    if (total > this.limit) throw oversize(`at least ${total}`, this.limit);
    return length;
  }

  /** Writes the bytes of a buffer, and returns the next offset. */
  raw(source: Uint8Array, at: number): number {
    if (source.length >= BULK_BYTES) {
      this.check(at + source.length);
      const end = source.length - rotationAt(at);
      at = this.raw(source.subarray(end), at);
      (this.#runs ??= []).push([at, source.subarray(0, end & -8)]);
      this.omitted += end & -8;
      source = source.subarray(end & -8, end);
    }
    this.need(at + source.length, 0);
    this.bytes.set(source, at);
    return at + source.length;
  }

  /** The message that ends at `end`. */
  message(end: number): Encoded {
    return this.#runs === undefined ? this.span.head(end) : this.#pieces(this.#runs, end);
  }

  /** Lets go of a large buffer, and of the value's. */
  shrink(): void {
    if (this.span !== this.#kept) this.#use(this.#kept);
    this.#runs = undefined;
    this.omitted = 0;
  }

  #pieces(runs: readonly [number, Uint8Array][], end: number): Pieces {
    const parts: Uint8Array[] = [];
    let from = 0;
    for (const [at, run] of runs) {
      // A getter has run since.
      if (run.length === 0) throw new Refusal(`has a buffer that ${DEAD}`);
      parts.push(this.bytes.subarray(from, from = at), run);
    }
    if (from < end) parts.push(this.bytes.subarray(from, end));
    return new Pieces(parts, end + this.omitted);
  }

  #grow(size: number): void {
    const span = (this.#large ??= new ScratchSource())
      .get(Math.max(size, Math.min(2 * this.size, this.limit + KEPT_BYTES)));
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
