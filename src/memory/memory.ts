/**
 * Views of one shared buffer, and atomic access to its tagged words.
 *
 * An *address* is an index into {@link Memory.int32}. A *tagged word* is the 64-bit pair
 * `{ pointer, tag }` at an even address. Its pointer changes only with a 64-bit atomic. Words are
 * built and split through a scratch array, because BigInt arithmetic costs more than the CAS.
 */

const scratch64 = new BigInt64Array(2);
const scratch32 = new Int32Array(scratch64.buffer);

/** Where 64-bit atomics are the processor's own, they and 32-bit ones on a half exclude each other. */
const NATIVE_64 = globalThis.Atomics?.isLockFree(8);

/** The pointer to no cell. */
export const NULL = 0;

/** The error for a value in shared memory that no correct thread could have written. */
export function damaged(what: string): Error {
  return new Error(`Shared memory is damaged: ${what}`);
}

export class Memory {
  readonly buffer: SharedArrayBuffer;
  readonly bytes: Uint8Array;
  readonly view: DataView;
  readonly int32: Int32Array;
  readonly #int64: BigInt64Array;
  /** The tag of the word that {@link load} read last. */
  tag = 0;

  constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
    this.bytes = new Uint8Array(buffer);
    this.view = new DataView(buffer);
    this.int32 = new Int32Array(buffer);
    this.#int64 = new BigInt64Array(buffer);
  }

  /** Reads a tagged word in one step. Returns its pointer and leaves its tag in {@link tag}. */
  load(address: number): number {
    scratch64[0] = Atomics.load(this.#int64, address >> 1);
    this.tag = scratch32[1];
    return scratch32[0];
  }

  /** Reads the tag alone, which needs no BigInt. */
  loadTag(address: number): number {
    return Atomics.load(this.int32, address + 1);
  }

  store(address: number, pointer: number, tag: number): void {
    scratch32[0] = pointer;
    scratch32[1] = tag;
    Atomics.store(this.#int64, address >> 1, scratch64[0]);
  }

  /** Replaces `{ pointer, tag }` with `{ next, nextTag }`, or returns false. Tags wrap at 32 bits. */
  compareAndSet(
    address: number,
    pointer: number,
    tag: number,
    next: number,
    nextTag: number = tag + 1,
  ): boolean {
    scratch32[0] = pointer;
    scratch32[1] = tag;
    scratch32[2] = next;
    scratch32[3] = nextTag;
    const expected = scratch64[0];
    return Atomics.compareExchange(this.#int64, address >> 1, expected, scratch64[1]) === expected;
  }

  /** Changes the tag alone, of a word whose pointer never changes without its tag. */
  compareAndSetTag(address: number, pointer: number, tag: number, nextTag: number): boolean {
    return NATIVE_64
      ? Atomics.compareExchange(this.int32, address + 1, tag, nextTag) === tag
      : this.compareAndSet(address, pointer, tag, pointer, nextTag);
  }
}
