/** The public face of a pool of cells: typed fields, and checks on everything a caller passes. */

import {
  checkChoice,
  checkCreated,
  checkInteger,
  checkObject,
  checkOptions,
  describe,
} from "../checks.ts";
import { brand } from "../copies.ts";
import { numeric, type NumericCodec, type NumericName } from "../codecs/numeric.ts";
import { checkHandle, fingerprint, refusal } from "./header.ts";
import { LINE, MAX_BYTES, MAX_CAPACITY } from "./layout.ts";
import { NULL } from "./memory.ts";
import { type CellPool, EXTRA, OWNED, STATE, VALUE } from "./cell_pool.ts";
import { Region } from "./region.ts";

/** The name and type of each field of a cell. A `"link"` is a tagged pointer. */
export type ArenaFields = Readonly<
  Record<string, "int32" | "uint32" | "float32" | "float64" | "bigint64" | "link">
>;

/** The names of the fields whose type is one of `Type`. */
export type FieldNames<F extends ArenaFields, Type> =
  & { [K in keyof F]: F[K] extends Type ? K : never }[keyof F]
  & string;

/** What a link field held when it was loaded. */
export interface Link {
  /** A cell, or 0 for none. */
  readonly pointer: number;
  /** Counts the link's changes, modulo 2^32. */
  readonly tag: number;
}

/** Options of {@linkcode Arena.create}. */
export interface ArenaOptions<F extends ArenaFields> {
  /** The number of cells. */
  capacity: number;
  /** The fields of each cell, besides the int32 `value` that every cell has. */
  fields?: F;
  /** Room for the fixed parts of the queues that will live in the arena. Default 1 MiB. */
  rootBytes?: number;
}

/** Lets another thread attach to an arena. It survives structured cloning. */
export interface ArenaHandle<F extends ArenaFields = ArenaFields> {
  /** What this is a handle of. */
  readonly kind: "Arena";
  /** The shared memory. */
  readonly buffer: SharedArrayBuffer;
  /** The fields of a cell. */
  readonly fields: F;
}

interface Field {
  /** Bytes from the start of the cell. */
  readonly offset: number;
  /** Undefined for a link. */
  readonly number: NumericCodec<unknown> | undefined;
}

const TYPES = [...Object.keys(numeric), "link"];

function planFields(
  action: string,
  fields: ArenaFields,
): { plan: Map<string, Field>; bytes: number } {
  checkObject(action, "fields", fields);
  const plan = new Map<string, Field>([["value", { offset: 4 * VALUE, number: numeric.int32 }]]);
  let end = 4 * EXTRA;
  for (const [name, type] of Object.entries(fields)) {
    if (plan.has(name)) {
      throw new TypeError(`Cannot ${action}: every cell has a field "value" already`);
    }
    const number =
      numeric[checkChoice(action, `the type of field "${name}"`, type, TYPES) as NumericName];
    const size = number?.byteLength ?? 8;
    const offset = Math.ceil(end / size) * size;
    plan.set(name, { offset, number });
    end = offset + size;
  }
  return { plan, bytes: end - 4 * EXTRA };
}

/** Throws unless `cell` is allocated and outside every queue. Returns its address. */
export function checkOwned(action: string, pool: CellPool, cell: number): number {
  const address = pool.address(checkInteger(action, "the cell", cell, 1, pool.capacity));
  const state = pool.memory.int32[address + STATE];
  if (state === OWNED) return address;
  throw new Error(
    `Cannot ${action}: cell ${cell} is ${state < 0 ? "in a queue" : "not allocated"}`,
  );
}

/** For the structures that live in an arena. */
export let regionOf: (arena: Arena) => Region;
/** For the structures that live in an arena. */
export let arenaOver: (region: Region, fields: ArenaFields) => Arena;

/**
 * Typed cells in shared memory, with lock-free allocation and release, and tagged pointers to join
 * them. Use it to build a structure of your own, or to let several queues share cells.
 *
 * A pointer is an integer from 1 to `capacity`, and means the same cell in every thread. Memory
 * becomes resident only as cells are first used. A cell is not cleared between uses.
 *
 * @example Change a link only if nobody else has
 * ```ts
 * import { Arena } from "@lockfree/queues";
 * import { assertEquals } from "@std/assert";
 *
 * const arena = Arena.create({ capacity: 100, fields: { next: "link", score: "float64" } });
 * const root = arena.allocate()!;
 * const cell = arena.allocate()!;
 * arena.set(cell, "score", 0.5);
 *
 * const seen = arena.load(root, "next");
 * assertEquals(arena.compareAndSet(root, "next", seen, cell), true);
 * assertEquals(arena.compareAndSet(root, "next", seen, 0), false);
 * assertEquals(arena.get(arena.load(root, "next").pointer, "score"), 0.5);
 * ```
 */
export class Arena<F extends ArenaFields = ArenaFields> {
  readonly #region: Region;
  readonly #fields: F;
  readonly #plan: Map<string, Field>;

  static {
    regionOf = (arena) => arena.#region;
    arenaOver = (region, fields) => new Arena(region, fields);
    brand(this.prototype, "Arena");
  }

  private constructor(region: Region, fields: F) {
    checkCreated("Arena", region instanceof Region);
    this.#plan = planFields("attach Arena", fields).plan;
    if (fingerprint(JSON.stringify(fields)) !== region.shape.fields) {
      throw refusal("Arena", "the handle's fields are not those the arena was created with");
    }
    this.#region = region;
    this.#fields = Object.freeze({ ...fields });
  }

  /** Reserves the memory for an arena. */
  static create<const F extends ArenaFields = Record<never, never>>(
    options: ArenaOptions<F>,
  ): Arena<F> {
    const action = "create Arena";
    checkOptions(action, options, ["capacity", "fields", "rootBytes"]);
    const { capacity, fields = {} as F, rootBytes = 2 ** 20 } = options;
    const region = Region.create("Arena", {
      cells: checkInteger(action, "capacity", capacity, 1, MAX_CAPACITY),
      extraBytes: planFields(action, fields).bytes,
      rootBytes: LINE *
        Math.ceil(checkInteger(action, "rootBytes", rootBytes, 0, MAX_BYTES) / LINE),
      fields: fingerprint(JSON.stringify(fields)),
    });
    return new Arena(region, fields);
  }

  /** Opens the arena behind a handle, in any thread. */
  static attach<F extends ArenaFields>(handle: ArenaHandle<F>): Arena<F> {
    checkHandle("Arena", handle);
    return new Arena(Region.open("Arena", handle.buffer), handle.fields);
  }

  /** Send this to another thread, and {@linkcode Arena.attach} it there. */
  get handle(): ArenaHandle<F> {
    return { kind: "Arena", buffer: this.#region.memory.buffer, fields: this.#fields };
  }

  /** The number of cells. */
  get capacity(): number {
    return this.#region.pool.capacity;
  }

  /** Counts the cells in use, queues' included. It walks the free list, and is exact at rest. */
  countAllocated(): number {
    return this.#region.pool.countAllocated();
  }

  /** Returns a pointer to a cell, or `undefined` if all are in use. Lock-free. */
  allocate(): number | undefined {
    const cell = this.#region.pool.allocate();
    return cell === NULL ? undefined : cell;
  }

  /** Gives a cell back, from any thread. Lock-free. Throws if it is free or in a queue. */
  release(cell: number): void {
    checkOwned("release", this.#region.pool, cell);
    this.#region.pool.release(cell);
  }

  /**
   * Reads a number field. This is a plain read: it sees what was set before the cell was published
   * through a link or a queue. Reading a released cell is safe, and returns a stale value.
   */
  get<K extends "value" | FieldNames<F, Exclude<ArenaFields[string], "link">>>(
    cell: number,
    field: K,
  ): F[K] extends "bigint64" ? bigint : number {
    const { offset, number } = this.#field("get", field, false);
    return number!.load(this.#region.memory.view, 4 * this.#address("get", cell) + offset) as never;
  }

  /** Writes a number field. This is a plain write: make it while the cell is yours alone. */
  set<K extends "value" | FieldNames<F, Exclude<ArenaFields[string], "link">>>(
    cell: number,
    field: K,
    value: F[K] extends "bigint64" ? bigint : number,
  ): void {
    const { offset, number } = this.#field("set", field, false);
    number!.check(value, "the value", "set");
    number!.store(this.#region.memory.view, 4 * this.#address("set", cell) + offset, value);
  }

  /** Reads a link field atomically. */
  load(cell: number, field: FieldNames<F, "link">): Link {
    const { memory } = this.#region;
    const pointer = memory.load(this.#link("load", cell, field));
    return { pointer, tag: memory.tag };
  }

  /** Points a link of a cell that is yours alone at `pointer`, or at nothing for 0. */
  store(cell: number, field: FieldNames<F, "link">, pointer: number): void {
    const { memory } = this.#region;
    const link = this.#link("store", cell, field);
    checkInteger("store", "the pointer", pointer, NULL, this.capacity);
    memory.store(link, pointer, memory.loadTag(link) + 1);
  }

  /**
   * Points a link at `pointer` if it has not changed since it was loaded as `expected`. A link that
   * has changed and changed back has another tag, so the call fails, as it should.
   */
  compareAndSet(
    cell: number,
    field: FieldNames<F, "link">,
    expected: Link,
    pointer: number,
  ): boolean {
    const action = "compare and set";
    const link = this.#link(action, cell, field);
    if (!Number.isInteger(expected?.pointer) || !Number.isInteger(expected.tag)) {
      throw new TypeError(`Cannot ${action}: expected a result of load, got ${describe(expected)}`);
    }
    checkInteger(action, "the pointer", pointer, NULL, this.capacity);
    return this.#region.memory.compareAndSet(link, expected.pointer, expected.tag, pointer);
  }

  #address(action: string, cell: number): number {
    return this.#region.pool.address(checkInteger(action, "the cell", cell, 1, this.capacity));
  }

  #link(action: string, cell: number, name: string): number {
    return this.#address(action, cell) + this.#field(action, name, true).offset / 4;
  }

  #field(action: string, name: string, link: boolean): Field {
    const field = this.#plan.get(name);
    if (field !== undefined && (field.number === undefined) === link) return field;
    throw new TypeError(
      `Cannot ${action}: cells have no ${link ? "link" : "number"} field ${describe(name)}`,
    );
  }
}
