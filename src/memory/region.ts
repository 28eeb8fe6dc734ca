/**
 * What an arena's buffer holds: a pool of cells, and a root area for the fixed parts of the
 * structures that live there. A root begins with `{ checksum, capacity, limit }`.
 */

import { createBuffer, fingerprint, openBuffer, refusal } from "./header.ts";
import { Layout, LINE } from "./layout.ts";
import type { Memory } from "./memory.ts";
import { CellPool } from "./cell_pool.ts";

const KIND = "Arena";

export interface RegionShape {
  readonly cells: number;
  readonly extraBytes: number;
  readonly rootBytes: number;
  /** Fingerprint of the cells' fields. */
  readonly fields: number;
}

/** A structure's place in a region. */
export interface Root {
  /** Byte offset from the start of the root area. */
  readonly offset: number;
  readonly layout: Layout;
  readonly capacity: number;
  readonly limit: number;
}

export class Region {
  readonly shape: RegionShape;
  readonly memory: Memory;
  readonly pool: CellPool;
  readonly #used: number;
  readonly #roots: number;

  private constructor(layout: Layout, shape: RegionShape) {
    this.shape = shape;
    this.memory = layout.memory;
    this.#used = layout.take();
    this.#roots = layout.take(shape.rootBytes);
    this.pool = new CellPool(layout, shape.cells, shape.extraBytes);
  }

  static create(user: string, shape: RegionShape): Region {
    const parameters = [shape.cells, shape.extraBytes, shape.rootBytes, shape.fields];
    const build = (layout: Layout): Region => new Region(layout, shape);
    return Region.open(user, createBuffer(KIND, parameters, build, user));
  }

  static open(user: string, buffer: unknown): Region {
    const { layout, parameters } = openBuffer(KIND, buffer, user);
    const [cells, extraBytes, rootBytes, fields] = parameters;
    return new Region(layout, { cells, extraBytes, rootBytes, fields });
  }

  /** Sets aside a root with `bytes` of room for a structure of `kind`, for good. */
  createRoot(kind: string, bytes: number, capacity: number, limit: number): Root {
    const { int32 } = this.memory;
    for (;;) {
      const offset = Atomics.load(int32, this.#used);
      const left = this.shape.rootBytes - offset;
      if (LINE + bytes > left) {
        throw new RangeError(
          `Cannot create ${kind}: it needs ${
            LINE + bytes
          } of the arena's rootBytes, ${left} are left`,
        );
      }
      if (Atomics.compareExchange(int32, this.#used, offset, offset + LINE + bytes) === offset) {
        const checksum = fingerprint([fingerprint(kind), offset, capacity, limit]);
        int32.set([checksum, capacity, limit], this.#roots + offset / 4);
        return this.openRoot(kind, offset);
      }
    }
  }

  openRoot(kind: string, offset: number): Root {
    if (
      Number.isInteger(offset) && offset % LINE === 0 && offset >= 0 &&
      offset < this.shape.rootBytes
    ) {
      const address = this.#roots + offset / 4;
      const [checksum, capacity, limit] = this.memory.int32.subarray(address, address + 3);
      if (checksum === fingerprint([fingerprint(kind), offset, capacity, limit])) {
        return { offset, capacity, limit, layout: new Layout(this.memory, 4 * address + LINE) };
      }
    }
    throw refusal(kind, `the handle's root is damaged, or is not that of a ${kind}`);
  }
}
