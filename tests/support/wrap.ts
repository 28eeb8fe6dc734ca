/** Makes an empty structure look as if it had been in use for a long time. */

export const WRAP_POINTS = [2 ** 29, 2 ** 31, 2 ** 32];

/** Moves every count and tag of an algorithm's core to just under `point`. */
export function ageQueue(core, point) {
  const { memory, pool } = core;
  const retag = (address, tag = point - 5) => memory.store(address, memory.load(address), tag);
  if (core.gate !== undefined) {
    ageQueue(core.inner, point);
    core.inner.int32[core.gate] = ((point - 5) & (2 ** 29 - 1)) << 1;
  } else if (core.producer !== undefined) {
    for (const agent of [core.producer, core.consumer]) core.int32[agent + 4] = point - 5;
  } else if (core.slots !== undefined) {
    for (const counter of [core.front, core.rear]) {
      retag(counter, point / 4 - 1 + (point === 2 ** 32 ? 3 * 2 ** 30 : 0));
    }
    for (let i = 0; i < core.capacity; i++) retag(core.slots + 2 * i, point - 4);
  } else {
    for (const word of [core.head, core.tail, core.top, pool.top]) {
      if (word !== undefined) retag(word);
    }
    for (let cell = 1; cell <= Math.min(pool.capacity, 100); cell++) {
      retag(pool.address(cell), point - 2);
    }
  }
}
