/** Puts an algorithm into an arena, its own or a shared one, and finds it again from a handle. */

import { checkInteger, checkOptions, describe } from "../../checks.ts";
import { secondCopyHint } from "../../copies.ts";
import { printAs } from "../../inspect.ts";
import { checkHandle, fingerprint } from "../../memory/header.ts";
import { type Layout, LINE, MAX_CAPACITY, measure } from "../../memory/layout.ts";
import { CellPool } from "../../memory/cell_pool.ts";
import { Region, type Root } from "../../memory/region.ts";
import { SPARE_CELLS } from "../contract.ts";
import { requireSharedMemory } from "../../runtime/host.ts";
import { Arena, type ArenaFields, arenaOver, regionOf } from "../../memory/arena.ts";

/** Options for creating a queue or a stack. */
export interface QueueOptions {
  /** The exact number of items it holds. */
  capacity: number;
  /** The arena to live in. By default it gets one of its own. */
  arena?: Arena;
}

/** Lets another thread attach to a queue or a stack. It survives structured cloning. */
export interface QueueHandle<Kind extends string = string> {
  /** The class that this is a handle of. */
  readonly kind: Kind;
  /** The shared memory of its arena. */
  readonly buffer: SharedArrayBuffer;
  /** The fields of the arena's cells. */
  readonly fields: ArenaFields;
  /** Where in the arena it lives. */
  readonly root: number;
}

export interface Blueprint<Kind extends string, Core> {
  readonly kind: Kind;
  /** Whether its items sit in the arena's cells. */
  readonly linked: boolean;
  /** Options it takes besides the common ones. */
  readonly options?: readonly string[];
  /** How far its capacity can be raised later. */
  limit?(capacity: number, options: QueueOptions): number;
  build(layout: Layout, capacity: number, pool: CellPool, limit: number): Core;
}

export interface Placed<Kind extends string, Core> {
  readonly core: Core;
  readonly arena: Arena;
  readonly handle: QueueHandle<Kind>;
}

function placed<Kind extends string, Core>(
  { kind, build }: Blueprint<Kind, Core>,
  arena: Arena,
  root: Root,
): Placed<Kind, Core> {
  return {
    core: build(root.layout, root.capacity, regionOf(arena).pool, root.limit),
    arena,
    handle: Object.freeze({ ...arena.handle, kind, root: root.offset }),
  };
}

export function place<Kind extends string, Core extends { initialize(): boolean }>(
  blueprint: Blueprint<Kind, Core>,
  options: QueueOptions,
): Placed<Kind, Core> {
  const { kind } = blueprint;
  const action = `create ${kind}`;
  checkOptions(action, options, ["capacity", "arena", ...blueprint.options ?? []]);
  const capacity = checkInteger(action, "capacity", options.capacity, 1, MAX_CAPACITY);
  const limit = blueprint.limit?.(capacity, options) ?? capacity;
  if (options.arena !== undefined && !(options.arena instanceof Arena)) {
    throw new TypeError(
      `Cannot ${action}: arena must be an Arena, got ${describe(options.arena)}` +
        secondCopyHint(options.arena, "Arena"),
    );
  }
  requireSharedMemory(action);
  const bytes = measure((layout) => {
    blueprint.build(layout, capacity, new CellPool(layout.aside(), 0), limit);
  });
  const arena = options.arena ?? arenaOver(
    Region.create(kind, {
      cells: blueprint.linked ? capacity + SPARE_CELLS : 0,
      extraBytes: 0,
      rootBytes: LINE + bytes,
      fields: fingerprint("{}"),
    }),
    {},
  );
  const result = placed(blueprint, arena, regionOf(arena).createRoot(kind, bytes, capacity, limit));
  if (result.core.initialize()) return result;
  throw new RangeError(`Cannot ${action}: the arena has no cell left for its dummy node`);
}

export function find<Kind extends string, Core>(
  blueprint: Blueprint<Kind, Core>,
  handle: QueueHandle<Kind>,
): Placed<Kind, Core> {
  checkHandle(blueprint.kind, handle);
  const region = Region.open(blueprint.kind, handle.buffer);
  const root = region.openRoot(blueprint.kind, handle.root);
  return placed(blueprint, arenaOver(region, handle.fields), root);
}

/** Returns `word` if it is an int32. */
export function checkWord(action: string, word: number): number {
  if (typeof word === "number" && (word | 0) === word) return word;
  return checkInteger(action, "the word", word, -(2 ** 31), 2 ** 31 - 1);
}

/** Makes a queue or a stack print as its kind, size and capacity. */
export function printSize(
  prototype: { handle: QueueHandle; size: number; capacity: number },
): void {
  printAs(
    prototype,
    (each) =>
      each.handle === undefined
        ? ["", {}]
        : [each.handle.kind, { size: each.size, capacity: each.capacity }],
  );
}
