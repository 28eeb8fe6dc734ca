/** The shared memory of a pool: one buffer for all of its threads, and one for each worker. */

import type { TableMemory } from "../../codecs/value/dictionary.ts";
import { InternTable } from "../../codecs/value/intern_table.ts";
import { createBuffer, openBuffer } from "../../memory/header.ts";
import type { Layout } from "../../memory/layout.ts";
import type { WakeWords } from "../../waiting/wake_words.ts";
import { ALIGNMENT } from "./byte_ring.ts";
import { CallQueue } from "./call_queue.ts";
import { ParkWord } from "./park_word.ts";
import { ResultRing } from "./result_ring.ts";
import { WorkerStatus } from "./worker_status.ts";

const USER = "WorkerPool";

export interface Sizes {
  /** Of the shared queue. */
  readonly slots: number;
  /** The longest arguments or result that shared memory carries. */
  readonly maxBytes: number;
  /** Of each of the three tables: shapes, strings and the names of tasks. */
  readonly tableBytes: number;
  /** How many calls can be in shared memory or running at once. */
  readonly ids: number;
  /** Async tasks at once in each worker. */
  readonly concurrency: number;
}

const SIZE_KEYS = ["slots", "maxBytes", "tableBytes", "ids", "concurrency"] as const;

/** Of a worker's own queue. */
export const OWN_SLOTS = 4;

/** Why the pool's thread may be woken. */
export const [RESULT, CLAIM] = [1, 2];
/** Why a worker may be. With `IDLE` it has no call at all. `CONTROL` is any other word's change. */
export const [CALL, IDLE, ROOM, CONTROL] = [1, 2, 4, 8];

/** A call's control word is `{ items of its stream that have been consumed, ABORTED }`. */
export const ABORTED = 1;
export const ITEM = 2;
/** How many items a stream's task may be ahead of its consumer. */
export const STREAM_WINDOW = 32;

function ringBytes({ maxBytes }: Sizes, records: number): number {
  return records * (maxBytes + 2 * ALIGNMENT);
}

export class PoolMemory {
  readonly buffer: SharedArrayBuffer;
  readonly sizes: Sizes;
  readonly queue: CallQueue;
  readonly caller: ParkWord;
  readonly tables: TableMemory;
  readonly names: InternTable;
  declare private readonly int32: Int32Array;
  declare private readonly parkedWord: number;
  declare private readonly outputWord: number;
  declare private readonly controls: number;

  private constructor(layout: Layout, sizes: Sizes, wakeWords: WakeWords) {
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
    this.controls = layout.take(4 * sizes.ids);
    this.queue = new CallQueue(layout, sizes.slots, ringBytes(sizes, 4));
  }

  static allocate(sizes: Sizes, wakeWords: WakeWords): SharedArrayBuffer {
    const parameters = SIZE_KEYS.map((key) => sizes[key]);
    return createBuffer(USER, parameters, (layout) => new PoolMemory(layout, sizes, wakeWords));
  }

  static open(buffer: unknown, wakeWords: WakeWords): PoolMemory {
    const { layout, parameters } = openBuffer(USER, buffer);
    const sizes = Object.fromEntries(SIZE_KEYS.map((key, i) => [key, parameters[i]]));
    return new PoolMemory(layout, sizes as Record<keyof Sizes, number>, wakeWords);
  }

  /** Whether a worker may be parked for a call. A worker sets it, and the pool's thread clears it. */
  get anyParked(): boolean {
    return Atomics.load(this.int32, this.parkedWord) !== 0;
  }

  set anyParked(parked: boolean) {
    Atomics.store(this.int32, this.parkedWord, parked ? 1 : 0);
  }

  /** Counts what workers have printed by way of the pool's thread, as Node's do. */
  get outputs(): number {
    return Atomics.load(this.int32, this.outputWord);
  }

  noteOutput(): void {
    Atomics.add(this.int32, this.outputWord, 1);
  }

  control(id: number): number {
    return Atomics.load(this.int32, this.controls + id);
  }

  /** For the pool's thread alone. */
  setControl(id: number, control: number): void {
    Atomics.store(this.int32, this.controls + id, control);
  }
}

export class WorkerMemory {
  readonly buffer: SharedArrayBuffer;
  /** From 1. No other worker of the pool has had it. */
  readonly number: number;
  readonly status: WorkerStatus;
  readonly parkWord: ParkWord;
  /** The calls for this worker alone. */
  readonly queue: CallQueue;
  readonly results: ResultRing;

  private constructor(layout: Layout, { sizes, caller }: PoolMemory, number: number) {
    this.buffer = layout.memory.buffer;
    this.number = number;
    this.status = new WorkerStatus(layout, sizes.ids);
    this.parkWord = new ParkWord(layout, caller.wakeWords);
    this.queue = new CallQueue(layout, OWN_SLOTS, ringBytes(sizes, 2));
    this.results = new ResultRing(layout, ringBytes(sizes, 2));
  }

  static allocate(pool: PoolMemory, number: number): SharedArrayBuffer {
    const build = (layout: Layout): unknown => new WorkerMemory(layout, pool, number);
    return createBuffer("PoolWorker", [number], build, USER);
  }

  static open(buffer: unknown, pool: PoolMemory): WorkerMemory {
    const { layout, parameters } = openBuffer("PoolWorker", buffer, USER);
    return new WorkerMemory(layout, pool, parameters[0]);
  }
}
