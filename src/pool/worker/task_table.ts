/** Finds a worker's tasks by name, and their names by number. */

import type { InternTable } from "../../codecs/value/intern_table.ts";
import { findFunction, type Offered } from "../protocol/functions.ts";

export class TaskTable {
  readonly #tasks: object;
  readonly #table: InternTable;
  readonly #names: (string | undefined)[];
  #lastName: string | undefined;
  #lastTask: Offered | undefined;

  constructor(tasks: object, names: InternTable) {
    this.#tasks = tasks;
    this.#table = names;
    this.#names = new Array(names.places).fill(undefined);
  }

  nameOf(number: number): string {
    return this.#names[number] ??= this.#table.lookUp(number)!;
  }

  get(name: string): Offered {
    if (name !== this.#lastName) {
      const task = findFunction(this.#tasks, name, "the worker has no such task");
      // The method of a class needs its instance as `this`.
      this.#lastTask = Object.hasOwn(this.#tasks, name) ? task : task.bind(this.#tasks);
      this.#lastName = name;
    }
    return this.#lastTask!;
  }
}
