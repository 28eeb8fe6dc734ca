/** Private memory for messages on their way in or out. */

/** Scratch memory up to this size is kept for the next message. */
export const KEPT_BYTES = 64 * 1024;

const CACHED_VIEWS = 256;

export class Scratch {
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly view: DataView;
  #heads: (Uint8Array<ArrayBuffer> | undefined)[] | undefined;

  constructor(byteLength: number) {
    this.bytes = new Uint8Array(byteLength);
    this.view = new DataView(this.bytes.buffer);
  }

  /** The first `length` bytes. Short views are cached: making one costs more than filling it. */
  head(length: number): Uint8Array<ArrayBuffer> {
    if (length >= CACHED_VIEWS) return this.bytes.subarray(0, length);
    this.#heads ??= new Array(CACHED_VIEWS).fill(undefined);
    return this.#heads[length] ??= this.bytes.subarray(0, length);
  }
}

/** Hands out scratch memory of at least the size asked for, reusing it unless it is large. */
export class ScratchSource {
  #kept: Scratch | undefined;

  get(byteLength: number): Scratch {
    const kept = this.#kept;
    if (kept !== undefined && byteLength <= kept.bytes.length) return kept;
    if (byteLength > KEPT_BYTES) return new Scratch(byteLength);
    return this.#kept = new Scratch(Math.min(KEPT_BYTES, Math.max(256, 2 * byteLength)));
  }
}

/** Copies a few hundred bytes at most, without making the view that `set` would need. */
export function copyShort(
  source: DataView,
  from: number,
  target: DataView,
  to: number,
  length: number,
): void {
  let i = 0;
  for (; i + 16 <= length; i += 16) {
    target.setInt32(to + i, source.getInt32(from + i, true), true);
    target.setInt32(to + i + 4, source.getInt32(from + i + 4, true), true);
    target.setInt32(to + i + 8, source.getInt32(from + i + 8, true), true);
    target.setInt32(to + i + 12, source.getInt32(from + i + 12, true), true);
  }
  for (; i + 4 <= length; i += 4) target.setInt32(to + i, source.getInt32(from + i, true), true);
  for (; i < length; i++) target.setUint8(to + i, source.getUint8(from + i));
}
