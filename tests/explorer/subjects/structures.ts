/**
 * The calls of a script on queues, stacks and their arena. A scenario names the classes of its
 * `structures`, which share an arena of `cells` cells, and their `capacity`.
 */

import { NONE, OK, TORN } from "../checker/script.ts";

const LINKED_QUEUES = ["MichaelScottQueue", "FoberQueue", "TwoLockQueue"];

const sendResults = (sent) => sent ? [1, OK] : [0, NONE];

class Subject {
  #arena;
  #structures;
  #dummies;
  #stamp;
  /** The cells in this thread's hands, oldest first. */
  #held = [];

  constructor(arena, structures, dummies, stamp) {
    this.#arena = arena;
    this.#structures = structures;
    this.#dummies = dummies;
    this.#stamp = stamp;
  }

  perform({ method, target, messages }) {
    return this[method](this.#structures[target], messages[0]?.id);
  }

  detach() {
    if (this.#structures.length > 0) this.#held.forEach((cell) => this.#arena.release(cell));
  }

  send(structure, id) {
    return sendResults(structure.tryPush ? structure.tryPush(id) : structure.tryEnqueue(id));
  }

  receive(structure) {
    return [(structure.tryPop ? structure.tryPop() : structure.tryDequeue()) ?? NONE];
  }

  peek(queue) {
    return [queue.peek() ?? NONE];
  }

  size(structure) {
    return [structure.size];
  }

  /** Reuses the cell that this thread received last, if it has one. */
  sendCell(queue, id) {
    const cell = this.#held.pop() ?? this.#arena.allocate();
    this.#arena.set(cell, "value", id);
    const sent = queue.tryEnqueueCell(cell);
    if (!sent) this.#held.push(cell);
    return sendResults(sent);
  }

  receiveCell(queue) {
    const cell = queue.tryDequeueCell();
    if (cell === undefined) return [NONE];
    this.#held.push(cell);
    return [this.#arena.get(cell, "value")];
  }

  allocate() {
    const cell = this.#arena.allocate();
    if (cell === undefined) return [NONE];
    this.#arena.set(cell, "value", this.#stamp);
    this.#held.push(cell);
    return [cell];
  }

  release() {
    const cell = this.#held.shift();
    if (cell === undefined) return [NONE];
    if (this.#arena.get(cell, "value") !== this.#stamp) return [TORN];
    this.#arena.release(cell);
    return [cell];
  }

  leaks() {
    return [Math.abs(this.#arena.countAllocated() - this.#dummies)];
  }
}

export const structures = {
  create(library, { structures, capacity, cells }) {
    const arena = library.Arena.create({ capacity: cells, rootBytes: 1024 * structures.length });
    return [arena, ...structures.map((kind) => library[kind].create({ capacity, arena }))]
      .map(({ handle }) => handle);
  },

  /** These objects keep no state outside the arena, so one set serves every schedule. */
  prepare(library, scenario, [arenaHandle, ...handles]) {
    const arena = library.Arena.attach(arenaHandle);
    const attached = handles.map((handle) => library[handle.kind].attach(handle));
    const dummies = scenario.structures.filter((kind) => LINKED_QUEUES.includes(kind)).length;
    return ({ name }) => new Subject(arena, attached, dummies, name.charCodeAt(name.length - 1));
  },
};
