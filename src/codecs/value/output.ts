/**
 * The private memory that one message is written into. It grows as needed, up to a limit. Long runs of
 * bytes are left out of it, and go from the value straight to where the message is sent.
 */

import { oversize } from "../codec.ts";
import {
  BULK_BYTES,
  copyBytes,
  type Encoded,
  KEPT_BYTES,
  Pieces,
  type Run,
  ScratchSource,
  type Span,
} from "../scratch.ts";
import { DEAD } from "../views.ts";
import { rotationAt } from "./format.ts";
import { Refusal } from "./refusal.ts";

class BufferRun implements Run {
  declare readonly at: number;
  declare readonly length: number;
  declare readonly source: Uint8Array;
  declare readonly rest: number;

  constructor(at: number, source: Uint8Array, rest: number) {
    this.at = at;
    this.length = source.length - rest;
    this.rest = rest;
    this.source = source;
  }

  get isDead(): boolean {
    return this.source.length < this.length + this.rest;
  }

  /** The bytes that the run leaves over stand just before it. */
  copyRest(message: Uint8Array): void {
    const { at, source, length, rest } = this;
    for (let i = 0; i < rest; i++) message[at - rest + i] = source[length + i];
  }

  copyTo(target: Uint8Array, to: number): void {
    copyBytes(this.source, 0, target, to, this.length);
  }
}

export class Output {
  declare span: Span;
  declare bytes: Uint8Array;
  declare view: DataView;
  size = 0;
  /** The most bytes that the message may have. */
  limit = 0;
  /** How many bytes have been left out. Offsets here do not count them. */
  omitted = 0;
  readonly #kept: Span;
  #large: ScratchSource | undefined;
  #runs: Run[] | undefined;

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
    const { length } = source;
    if (length < BULK_BYTES) {
      this.need(at + length, 0);
      this.bytes.set(source, at);
      return at + length;
    }
    this.check(at + length);
    this.need(at, 8);
    const rest = rotationAt(at + this.omitted);
    this.omit(new BufferRun(at + rest, source, rest));
    return at + rest;
  }

  omit(run: Run): void {
    if (this.#runs === undefined) this.#runs = [run];
    else this.#runs.push(run);
    this.omitted += run.length;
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

  #pieces(runs: readonly Run[], end: number): Pieces {
    // A getter may have run since.
    for (const run of runs) {
      if (run.isDead) throw new Refusal(`has a buffer that ${DEAD}`);
      if (run instanceof BufferRun) run.copyRest(this.bytes);
    }
    return new Pieces(this.bytes, end, runs, end + this.omitted);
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
