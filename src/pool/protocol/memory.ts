/** The shared memory of a pool: one buffer for all of its threads, and one for each worker. */

import type { TableMemory } from "../../codecs/value/dictionary.ts";
import { InternTable } from "../../codecs/value/intern_table.ts";
import { createBuffer, openBuffer } from "../../memory/header.ts";
import type { Layout } from "../../memory/layout.ts";
import { Owners } from "../../memory/owners.ts";
import type { WakeWords } from "../../waiting/wake_words.ts";
import { ALIGNMENT } from "./byte_ring.ts";
import { CallQueue } from "./call_queue.ts";
import { LongValues } from "./long_values.ts";
import { ParkWord } from "./park_word.ts";
import { RecordRing } from "./record_ring.ts";
import { Roster } from "./roster.ts";
import { WorkerStatus } from "./worker_status.ts";

const USER = "WorkerPool";

export interface Sizes {
  /** Of each queue. */
  readonly slots: number;
  /** The longest value that a ring carries. */
  readonly maxBytes: number;
  /** The longest arguments that go in one by choice. A worker copies those before it decodes them. */
  readonly shortBytes: number;
  /** The room for each worker's longer results. The calls have twice as much. */
  readonly longBytes: number;
  /** Of each of the three tables: shapes, strings and the names of tasks. */
  readonly tableBytes: number;
  /** The most workers that take calls. */
  readonly workers: number;
  /** The same with those that are retiring, or being stopped. */
  readonly owners: number;
  /** The permits of each worker. */
  readonly concurrency: number;
  /** The calls after which a worker retires, or 0. */
  readonly recycleAfter: number;
  /** How many items a stream's task may be ahead of its reader, and how many a credit is for. */
  readonly streamWindow: number;
  readonly creditItems: number;
}

const SIZE_KEYS = [
  "slots",
  "maxBytes",
  "shortBytes",
  "longBytes",
  "tableBytes",
  "workers",
  "owners",
  "concurrency",
  "recycleAfter",
  "streamWindow",
  "creditItems",
] as const;

/** The lanes that calls wait in. The workers share the first three, and each has all five of its own. */
export const [HIGH, NORMAL, LOW, EACH, IN_SESSION] = [0, 1, 2, 3, 4];
const PRIORITIES = [HIGH, NORMAL, LOW];

/**
 * Why a thread may be woken: for a record or any change of a word, for room in a queue or a ring, or
 * for a call. With `IDLE` a worker has no call at all.
 */
export const [RECORD, ROOM, CALL, IDLE] = [1, 2, 4, 8];

function ringBytes({ maxBytes }: Sizes, records: number): number {
  return records * (maxBytes + 2 * ALIGNMENT);
}

export class PoolMemory {
  readonly buffer: SharedArrayBuffer;
  readonly sizes: Sizes;
  /** By priority. */
  readonly queues: readonly CallQueue[];
  readonly caller: ParkWord;
  readonly tables: TableMemory;
  readonly names: InternTable;
  readonly owners: Owners;
  readonly roster: Roster;
  readonly longValues: LongValues;
  declare private readonly int32: Int32Array;
  declare private readonly parkedWord: number;
  declare private readonly outputWord: number;

  private constructor(
    layout: Layout,
    sizes: Sizes,
    wakeWords: WakeWords,
    segment?: SharedArrayBuffer,
  ) {
    const { int32, buffer } = layout.memory;
    const [shapes, strings, names] = [0, 1, 2].map(() => {
      const address = layout.take(sizes.tableBytes);
      return int32.subarray(address, address + sizes.tableBytes / 4);
    });
    this.buffer = buffer;
    this.sizes = sizes;
    this.int32 = int32;
    this.tables = () => [shapes, strings];
    this.names = new InternTable(names);
    this.caller = new ParkWord(layout, wakeWords);
    this.parkedWord = layout.take();
    this.outputWord = layout.take();
    this.owners = new Owners(layout, sizes.owners);
    this.longValues = new LongValues(layout, 2 * sizes.longBytes, segment);
    this.roster = new Roster(layout, sizes.workers);
    const changes = layout.take();
    this.queues = PRIORITIES.map((lane) =>
      lane === NORMAL
        ? new CallQueue(layout, sizes.slots, ringBytes(sizes, 4))
        : new CallQueue(layout, sizes.slots, ringBytes(sizes, 2), changes)
    );
  }

  static allocate(sizes: Sizes, wakeWords: WakeWords): SharedArrayBuffer {
    const parameters = SIZE_KEYS.map((key) => sizes[key]);
    return createBuffer(USER, parameters, (layout) => new PoolMemory(layout, sizes, wakeWords));
  }

  static open(buffer: unknown, wakeWords: WakeWords, segment?: SharedArrayBuffer): PoolMemory {
    const { layout, parameters } = openBuffer(USER, buffer);
    const sizes = Object.fromEntries(SIZE_KEYS.map((key, i) => [key, parameters[i]]));
    return new PoolMemory(layout, sizes as Record<keyof Sizes, number>, wakeWords, segment);
  }

  /** Whether a worker may be parked for a call. A worker sets it, and the pool's thread clears it. */
  get anyParked(): boolean {
    return Atomics.load(this.int32, this.parkedWord) !== 0;
  }

  set anyParked(parked: boolean) {
    Atomics.store(this.int32, this.parkedWord, parked ? 1 : 0);
  }

  /** Counts what workers have printed by way of the pool's thread. */
  get outputs(): number {
    return Atomics.load(this.int32, this.outputWord);
  }

  noteOutput(): void {
    Atomics.add(this.int32, this.outputWord, 1);
  }
}

export class WorkerMemory {
  readonly buffer: SharedArrayBuffer;
  /** Its id as an owner, which no other worker of the pool has. */
  readonly number: number;
  /** Where it stands among the workers that take calls. A successor has the same. */
  readonly slot: number;
  readonly status: WorkerStatus;
  readonly parkWord: ParkWord;
  /** The calls for this worker alone, by lane. */
  readonly queues: readonly CallQueue[];
  readonly toCaller: RecordRing;
  readonly toWorker: RecordRing;
  /** Those on their way to the caller. */
  readonly longValues: LongValues;

  private constructor(
    layout: Layout,
    { sizes, caller }: PoolMemory,
    number: number,
    slot: number,
    segment?: SharedArrayBuffer,
  ) {
    this.buffer = layout.memory.buffer;
    this.number = number;
    this.slot = slot;
    this.status = new WorkerStatus(layout, number);
    this.parkWord = new ParkWord(layout, caller.wakeWords);
    const changes = layout.take();
    this.queues = [...PRIORITIES, EACH, IN_SESSION]
      .map(() => new CallQueue(layout, sizes.slots, ringBytes(sizes, 2), changes));
    this.longValues = new LongValues(layout, sizes.longBytes, segment);
    this.toCaller = new RecordRing(layout, ringBytes(sizes, 2));
    this.toWorker = new RecordRing(layout, ringBytes(sizes, 2));
  }

  static allocate(pool: PoolMemory, number: number, slot: number): SharedArrayBuffer {
    const build = (layout: Layout): unknown => new WorkerMemory(layout, pool, number, slot);
    return createBuffer("PoolWorker", [number, slot], build, USER);
  }

  static open(buffer: unknown, pool: PoolMemory, segment?: SharedArrayBuffer): WorkerMemory {
    const { layout, parameters: [number, slot] } = openBuffer("PoolWorker", buffer, USER);
    return new WorkerMemory(layout, pool, number, slot, segment);
  }
}
