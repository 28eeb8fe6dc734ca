/** The messages of the benchmark. Each carries an id, and every contender makes and checks them alike. */

import { isIntact, RECORDS, type Sample } from "./records.ts";

/** An id is `{ sequence, sender }`. */
export const MAX_THREADS = 16;

export type PayloadName = "int32" | "bytes" | "object" | keyof typeof RECORDS;

export interface Payload<T> {
  /** May return the same array each time. */
  make(id: number): T;
  /** Throws if the message is not one that `make` could return. */
  idOf(message: T): number;
}

export const OBJECT_SCHEMA = {
  id: "uint32",
  ms: "float64",
  level: "string",
  msg: "string",
} as const;

interface LogRecord {
  id: number;
  ms: number;
  level: string;
  msg: string;
}

function putInt(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value;
  bytes[at + 1] = value >> 8;
  bytes[at + 2] = value >> 16;
  bytes[at + 3] = value >> 24;
}

function getInt(bytes: Uint8Array, at: number): number {
  return bytes[at] | bytes[at + 1] << 8 | bytes[at + 2] << 16 | bytes[at + 3] << 24;
}

/** The id stands at both ends. With `fresh`, each message has a buffer of its own, to transfer. */
function bytesPayload(size: number, fresh: boolean): Payload<Uint8Array> {
  const reused = new Uint8Array(size).fill(1);
  return {
    make(id): Uint8Array {
      const bytes = fresh ? new Uint8Array(size) : reused;
      putInt(bytes, 0, id);
      putInt(bytes, size - 4, id);
      return bytes;
    },
    idOf(bytes): number {
      const id = getInt(bytes, 0);
      if (bytes.length !== size || getInt(bytes, size - 4) !== id) {
        throw new Error("A message is torn");
      }
      return id;
    },
  };
}

const objectPayload: Payload<LogRecord> = {
  make: (id) => ({ id, ms: 12.5, level: "info", msg: "request served" }),
  idOf({ id, ms, level, msg }): number {
    if (ms !== 12.5 || level !== "info" || msg !== "request served") {
      throw new Error("A message is altered");
    }
    return id;
  },
};

function idOfSample(sample: Sample): number {
  if (!isIntact(sample)) throw new Error("A message is altered");
  return sample.id;
}

export function payloadOf(
  name: PayloadName,
  size: number,
  fresh: boolean = false,
): Payload<unknown> {
  if (name === "bytes") return bytesPayload(size, fresh);
  if (name === "int32") return { make: (id) => id, idOf: (id) => id as number };
  return name === "object" ? objectPayload : { make: RECORDS[name], idOf: idOfSample };
}

/** Checks each sender's order, and sums the ids so that a loss or a double shows in the total. */
export class Tally {
  sum = 0;
  readonly #last = new Int32Array(MAX_THREADS).fill(-1);

  add(id: number): void {
    const sender = id & (MAX_THREADS - 1);
    if (!(id > this.#last[sender])) throw new Error(`Message ${id} is out of order`);
    this.#last[sender] = id;
    this.sum = (this.sum + id) | 0;
  }
}

/** What the tallies must add up to when each of `senders` has sent `count` messages. */
export function expectedSum(senders: number, count: number): number {
  const [s, n] = [BigInt(senders), BigInt(count)];
  return Number(
    BigInt.asIntN(32, s * BigInt(MAX_THREADS) * n * (n - 1n) / 2n + n * s * (s - 1n) / 2n),
  );
}
