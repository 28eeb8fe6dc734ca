/**
 * The first line of every buffer: `{ magic, version, kind, byteLength, checksum, parameters… }`.
 * It is written once, before the buffer is shared, and the whole layout follows from it.
 */

import { checkObject, describe } from "../checks.ts";
import { requireSharedMemory } from "../runtime/host.ts";
import { Layout, LINE, MAX_BYTES, measure } from "./layout.ts";
import { Memory } from "./memory.ts";

/** Raise this with any change to what shared memory holds, or where. */
export const LAYOUT_VERSION = 8;

const MAGIC = 0x5551464c;
const [MAGIC_AT, VERSION_AT, KIND_AT, SIZE_AT, CHECKSUM_AT, PARAMETERS_AT] = [0, 1, 2, 3, 4, 5];

const REMEDIES: Readonly<Record<string, string | undefined>> = {
  SharedChannel: "lower its maxMessageBytes, byteBudget or capacity",
  SharedBroadcast: "lower its maxMessageBytes, byteBudget or capacity",
  SharedHeap: "lower its maxBytes",
  WorkerPool: "lower its size",
};

/** Mixes int32s, or the characters of a string, into one int32. Any single change alters it. */
export function fingerprint(input: string | ArrayLike<number>): number {
  let hash = 0x2545f491;
  for (let i = 0; i < input.length; i++) {
    hash = Math.imul(
      hash ^ (typeof input === "string" ? input.charCodeAt(i) : input[i]),
      0x2c1b3c6d,
    );
    hash ^= hash >>> 15;
  }
  return hash;
}

/** Runs `reserve`, which makes a buffer, and says what was asked for if the runtime refuses. */
export function reserving<B>(user: string, byteLength: number, reserve: () => B): B {
  try {
    return reserve();
  } catch (cause) {
    throw new RangeError(
      `Cannot create ${user}: the process has no address space or memory left for ${byteLength} ` +
        `bytes; ${REMEDIES[user] ?? "lower its capacity"}`,
      { cause },
    );
  }
}

/** Allocates a buffer of `kind` for `user`, with room for what `build` lays out after it. */
export function createBuffer(
  kind: string,
  parameters: readonly number[],
  build: (layout: Layout) => unknown,
  user: string = kind,
): SharedArrayBuffer {
  requireSharedMemory(`create ${user}`);
  const byteLength = LINE + measure(build);
  if (byteLength > MAX_BYTES) {
    throw new RangeError(
      `Cannot create ${user}: it needs ${byteLength} bytes, limit is ${MAX_BYTES}; ` +
        "lower its capacity or sizes",
    );
  }
  const buffer = reserving(user, byteLength, () => new SharedArrayBuffer(byteLength));
  const header = new Int32Array(buffer, 0, LINE / 4);
  header[MAGIC_AT] = MAGIC;
  header[VERSION_AT] = LAYOUT_VERSION;
  header[KIND_AT] = fingerprint(kind);
  header[SIZE_AT] = byteLength;
  header.set(parameters, PARAMETERS_AT);
  header[CHECKSUM_AT] = fingerprint(header);
  return buffer;
}

/** The error for a handle that `attach` cannot use. */
export function refusal(kind: string, cause: string): TypeError {
  return new TypeError(`Cannot attach ${kind}: ${cause}`);
}

/** Throws unless `handle` is an object that says it is a handle of `kind`. */
export function checkHandle(kind: string, handle: unknown): void {
  checkObject(`attach ${kind}`, "the handle", handle);
  const claimed = (handle as { kind?: unknown }).kind;
  if (claimed !== kind) {
    // A lease, or what is left of an object that was posted in place of its handle.
    if ((handle as { handle?: { kind?: unknown } }).handle?.kind === kind) {
      throw refusal(
        kind,
        `expected a ${kind}'s \`handle\`, got an object that has one; pass its .handle`,
      );
    }
    const given = claimed === undefined ? describe(handle) : `one of kind ${describe(claimed)}`;
    throw refusal(kind, `expected a ${kind}'s \`handle\`, got ${given}`);
  }
}

/** Checks the header of a buffer of `kind`, for `user`. Returns its parameters and what follows. */
export function openBuffer(
  kind: string,
  value: unknown,
  user: string = kind,
): { layout: Layout; parameters: Int32Array } {
  if (Object.prototype.toString.call(value) !== "[object SharedArrayBuffer]") {
    throw refusal(
      user,
      `the handle's buffer is ${describe(value)}, not a SharedArrayBuffer; ` +
        "pass handles with postMessage or workerData, which share memory instead of copying it",
    );
  }
  const buffer = value as SharedArrayBuffer;
  const size = buffer.byteLength;
  const header = new Int32Array(buffer, 0, size < LINE ? 0 : LINE / 4).slice();
  if (header[MAGIC_AT] !== MAGIC) {
    throw refusal(user, "the buffer has no header of this library; it is foreign or damaged");
  }
  if (header[VERSION_AT] !== LAYOUT_VERSION) {
    throw refusal(
      user,
      `the buffer has layout version ${header[VERSION_AT]}, this release reads ` +
        `${LAYOUT_VERSION}; use the same release in every thread`,
    );
  }
  const checksum = header[CHECKSUM_AT];
  header[CHECKSUM_AT] = 0;
  if (checksum !== fingerprint(header)) throw refusal(user, "the header is damaged");
  if (header[KIND_AT] !== fingerprint(kind)) {
    throw refusal(user, "the buffer holds another kind of structure");
  }
  if (header[SIZE_AT] !== size) {
    throw refusal(user, `the buffer's size is ${size} bytes, its header says ${header[SIZE_AT]}`);
  }
  return {
    layout: new Layout(new Memory(buffer), LINE),
    parameters: header.subarray(PARAMETERS_AT),
  };
}
