import { Arena, FoberQueue } from "../../mod.ts";
import { serve } from "../../support/threads.ts";
import { KINDS, put, take } from "./kinds.ts";

const nap = new Int32Array(new SharedArrayBuffer(4));

function retry(attempt) {
  for (let failures = 1;; failures++) {
    const result = attempt();
    if (result !== false && result !== undefined) return result;
    if (failures % 64 === 0) Atomics.wait(nap, 0, 0, 0.05);
  }
}

serve({
  produce(handle, sender, count) {
    const structure = KINDS[handle.kind].attach(handle);
    for (let i = 0; i < count; i++) retry(() => put(structure, i * 8 + sender));
  },

  consume(handle, count) {
    const structure = KINDS[handle.kind].attach(handle);
    return Int32Array.from({ length: count }, () => retry(() => take(structure)));
  },

  /** Moves a word from each structure to the next, round and round, by cell where both allow it. */
  churn(handles, rounds) {
    const ring = handles.map((handle) => KINDS[handle.kind].attach(handle));
    for (let i = 0; i < rounds; i++) {
      const [from, to] = [ring[i % ring.length], ring[(i + 1) % ring.length]];
      const byCell = from instanceof FoberQueue && to instanceof FoberQueue;
      const item = byCell ? from.tryDequeueCell() : take(from);
      if (item !== undefined) retry(() => byCell ? to.tryEnqueueCell(item) : put(to, item));
    }
  },

  /** Marks each cell that it gets, and checks that nobody else does while it holds the cell. */
  hoard(handle, id, rounds) {
    const arena = Arena.attach(handle);
    for (let round = 0; round < rounds; round++) {
      const cells = [arena.allocate(), arena.allocate()].filter(Boolean);
      for (const cell of cells) arena.set(cell, "value", id);
      for (const cell of cells) {
        if (arena.get(cell, "value") !== id) throw new Error(`Cell ${cell} has two owners`);
        arena.release(cell);
      }
    }
  },
});
