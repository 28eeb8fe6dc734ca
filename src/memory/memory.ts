/**
 * Views of one shared buffer, and atomic access to its tagged words.
 *
 * An *address* is an index into {@link Memory.int32}. A *tagged word* is the 64-bit pair
 * `{ pointer, tag }` at an even address. Words are built and split through a scratch array, because
 * BigInt arithmetic costs more than the CAS.
 */

const scratch32 = new Int32Array(4);
/** JavaScriptCore moves a BigInt through a `DataView` in half the time that a typed array takes. */
const scratch64 = new DataView(scratch32.buffer);

/** Where 64-bit atomics are the processor's own, they and 32-bit ones on a half exclude each other. */
export const NATIVE_64: boolean = globalThis.Atomics?.isLockFree(8);

/** The pointer to no cell. */
export const NULL = 0;

/** The error for a value in shared memory that no correct thread could have written. */
export function damaged(what: string): Error {
  return new Error(`Shared memory is damaged: ${what}`);
}

/** A word, and the value that it has until something happens. */
export interface Mark {
  address: number;
  value: number;
}

export class Memory {
  declare readonly buffer: SharedArrayBuffer;
  declare readonly bytes: Uint8Array;
  declare readonly view: DataView;
  declare readonly int32: Int32Array;
  declare private readonly int64: BigInt64Array;
  /** The tag of the word that {@link load} read last. */
  tag = 0;

  constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
    // Without a length, the views of a growable buffer would look it up on every access.
    const { byteLength } = buffer;
    this.bytes = new Uint8Array(buffer, 0, byteLength);
    this.view = new DataView(buffer, 0, byteLength);
    this.int32 = new Int32Array(buffer, 0, byteLength / 4);
    this.int64 = new BigInt64Array(buffer, 0, byteLength / 8);
  }

  /** Reads a tagged word in one step. Returns its pointer and leaves its tag in {@link tag}. */
  load(address: number): number {
    scratch64.setBigInt64(0, Atomics.load(this.int64, address >> 1), true);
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
    Atomics.store(this.int64, address >> 1, scratch64.getBigInt64(0, true));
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
    const expected = scratch64.getBigInt64(0, true);
    const replacement = scratch64.getBigInt64(8, true);
    return Atomics.compareExchange(this.int64, address >> 1, expected, replacement) === expected;
  }

  /** Changes the tag alone, of a word whose pointer never changes without its tag. */
  compareAndSetTag(address: number, pointer: number, tag: number, nextTag: number): boolean {
    return NATIVE_64
      ? Atomics.compareExchange(this.int32, address + 1, tag, nextTag) === tag
      : this.compareAndSet(address, pointer, tag, pointer, nextTag);
  }

  /** Changes the pointer alone, in a step that is right whatever the word has been meanwhile. */
  compareAndSetPointer(address: number, pointer: number, next: number): boolean {
    if (NATIVE_64) return Atomics.compareExchange(this.int32, address, pointer, next) === pointer;
    const tag = this.loadTag(address);
    return this.compareAndSet(address, pointer, tag, next, tag);
  }
}

/** For measuring runs. It is not shared, since a page without isolation imports this too. */
export const NO_MEMORY: Memory = new Memory(new ArrayBuffer(0) as unknown as SharedArrayBuffer);
