/** Faults in the heap and its allocator that the explorer must catch. `mutations.ts` has the form. */

const bounded = (bound) => ({ kind: "bounded", bound });

const BUDDY = "src/memory/buddy.ts";
const REFERENCES = "src/heap/references.ts";
const DOUBLED = /two allocations|Shared memory is damaged|is not on its way|has been freed/;
const LEAKED = /have leaked|No room/;

export const HEAP_MUTATIONS = {
  "an allocation in two steps": {
    edits: [[
      BUDDY,
      "«this.memory.compareAndSetPointer(node, units, units | run)»",
      "(Atomics.or(this.int32, node, run), true)",
    ]],
    scenario: "heap: two allocations in one node",
    search: bounded(1),
    fault: DOUBLED,
  },
  "a merge that does not close the child": {
    edits: [[BUDDY, "«memory.compareAndSet(child, inner, memory.tag, CLOSED)»", "true"]],
    scenario: "heap: an allocation against a merge",
    search: bounded(1),
    fault: DOUBLED,
  },
  "an opener that ignores the child's tag": {
    edits: [[
      BUDDY,
      "«memory.compareAndSet(child, CLOSED, tag, 0)»",
      "memory.compareAndSetPointer(child, CLOSED, 0)",
    ]],
    scenario: "heap: an opening against a merge",
    search: bounded(2),
    fault: DOUBLED,
  },
  "a merge that nobody helps": {
    edits: [[BUDDY, "=== MERGING) «this.#finishMerge(level, index)»", "undefined"]],
    scenario: "heap: laps past a frozen merge",
    search: { kind: "freeze", count: 0, seed: 1 },
    fault: /^No progress/,
  },
  "a count of references that is lowered in two steps": {
    edits: [[
      REFERENCES,
      "«Atomics.sub(this.int32, address + COUNT, 1)»",
      "Atomics.store(this.int32, address + COUNT, Atomics.load(this.int32, address + COUNT) - 1) + 1",
    ]],
    scenario: "heap: the last two references are closed at once",
    search: bounded(1),
    fault: LEAKED,
  },
  "a reference that is freed by all who try": {
    edits: [[
      REFERENCES,
      "«this.#swap(this.#address(reference), holder, NOBODY)»",
      "(Atomics.store(this.int32, this.#address(reference), NOBODY), true)",
    ]],
    scenario: "heap: two threads reclaim one lease",
    search: bounded(1),
    fault: /two allocations|Shared memory is damaged|have leaked|No room/,
  },
  "a block that still falls to its sender when it has been sent": {
    edits: [["src/channel/with_blocks.ts", "«shipment.entrust(NOBODY)»", "undefined"]],
    scenario: "heap: a reclaim spares what has left its holder",
    search: bounded(0),
    fault: DOUBLED,
  },
  "a forced send that disposes of a message which it has not dropped": {
    edits: [[
      "src/transports/mpmc/slot_chains.ts",
      "«ring.fill(seen, tag, word)»",
      "ring.fill(seen, tag, word) || (dispose?.(), false)",
    ]],
    scenario: "heap: a forced send against a take",
    search: bounded(2),
    fault: DOUBLED,
  },
  "a release that wakes no allocation": {
    edits: [[REFERENCES, "«this.room.signal()»", "undefined"]],
    scenario: "heap: a blocked allocation is woken",
    search: bounded(0),
    fault: /^Deadlock/,
  },
};
