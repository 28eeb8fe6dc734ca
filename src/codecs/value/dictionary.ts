/** What the threads of one channel have agreed to call by number: shapes, and repeated strings. */

import { InternTable, NO_ROOM } from "./intern_table.ts";

/** The size of each of the two tables: 4,096 places, and 240 KiB for their texts. */
export const TABLE_BYTES = 256 * 1024;

/** The keys of an object, as a reader uses them. */
export class Keys {
  declare readonly names: readonly string[];
  /** Whether assigning could meet an inherited setter, as for `__proto__`, or a frozen property. */
  declare readonly inherited: boolean;

  constructor(names: unknown) {
    if (!Array.isArray(names) || !names.every((name) => typeof name === "string")) {
      throw new Error("a shape is not a list of keys");
    }
    this.names = names;
    this.inherited = names.some((name) => name in Object.prototype);
  }
}

/** Gives the shared memory of the two tables. It is called when they are first needed. */
export type TableMemory = () => readonly [shapes: Int32Array, strings: Int32Array];

/** One object's view of a channel's dictionary. Without memory, it is always full. */
export class Dictionary {
  readonly #memory: TableMemory | undefined;
  #tables: InternTable[] | undefined;
  #shapes: (Keys | undefined)[] = [];
  #strings: (string | undefined)[] = [];

  constructor(memory?: TableMemory) {
    this.#memory = memory;
  }

  /**
   * By how much more than in an empty dictionary something must have recurred to get into a table. It
   * rises steeply, so that what comes a few times leaves room for what comes again and again.
   */
  priceOf(table: "shapes" | "strings"): number {
    return 16 ** Math.floor(4 * (this.#open()[table === "shapes" ? 0 : 1]?.fullness ?? 0));
  }

  /** Returns the number of the shape whose keys have this JSON, or {@link NO_ROOM}. */
  internShape(json: string): number {
    return this.#open()[0]?.intern(json) ?? NO_ROOM;
  }

  internString(text: string): number {
    return this.#open()[1]?.intern(text) ?? NO_ROOM;
  }

  shape(number: number): Keys {
    return this.#shapes[number] ?? this.#learnShape(number);
  }

  string(number: number): string {
    return this.#strings[number] ?? this.#learnString(number);
  }

  #learnShape(number: number): Keys {
    const keys = new Keys(JSON.parse(this.#lookUp(0, number)));
    // Engines store by a key faster once it is one of some object's own.
    const names = Object.keys(Object.fromEntries(keys.names.map((name) => [name, 0])));
    const same = names.length === keys.names.length && names.every((n, i) => n === keys.names[i]);
    return this.#shapes[number] = same ? new Keys(names) : keys;
  }

  #learnString(number: number): string {
    // The round trip flattens it.
    const text = JSON.parse(JSON.stringify(this.#lookUp(1, number)));
    return this.#strings[number] = text;
  }

  #lookUp(table: number, number: number): string {
    const text = this.#open()[table]?.lookUp(number);
    if (text === undefined) throw new Error(`the dictionary has no entry ${number}`);
    return text;
  }

  #open(): InternTable[] {
    if (this.#tables !== undefined) return this.#tables;
    const tables = this.#memory?.().map((words) => new InternTable(words)) ?? [];
    this.#shapes = new Array(tables[0]?.places ?? 0).fill(undefined);
    this.#strings = new Array(tables[1]?.places ?? 0).fill(undefined);
    return this.#tables = tables;
  }
}
