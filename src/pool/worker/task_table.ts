/** Finds a worker's tasks by name, and their names by number. */

import { describe } from "../../checks.ts";
import type { InternTable } from "../../codecs/value/intern_table.ts";

type Task = (...args: unknown[]) => unknown;

export class TaskTable {
  readonly #tasks: Record<string, unknown>;
  readonly #table: InternTable;
  readonly #names: (string | undefined)[];
  #lastName: string | undefined;
  #lastTask: Task | undefined;

  constructor(tasks: object, names: InternTable) {
    this.#tasks = tasks as Record<string, unknown>;
    this.#table = names;
    this.#names = new Array(names.places).fill(undefined);
  }

  nameOf(number: number): string {
    return this.#names[number] ??= this.#table.lookUp(number)!;
  }

  get(name: string): Task {
    if (name !== this.#lastName) {
      this.#lastTask = this.#find(name);
      this.#lastName = name;
    }
    return this.#lastTask!;
  }

  #find(name: string): Task {
    const tasks = this.#tasks;
    const isTask = (key: string): boolean =>
      typeof tasks[key] === "function" && (Object.hasOwn(tasks, key) || !(key in Object.prototype));
    // The method of a class needs its instance as `this`.
    if (isTask(name)) {
      return Object.hasOwn(tasks, name) ? tasks[name] as Task : (tasks[name] as Task).bind(tasks);
    }
    const known = Object.keys(tasks).filter(isTask);
    throw new TypeError(
      `Cannot call ${describe(name)}: the worker has no such task` +
        (known.length > 0 ? `, only ${known.join(", ")}` : ""),
    );
  }
}
