/** Races and freezes of a heap. `subjects/heap.ts` has the calls. */

import { repeat } from "../checker/script.ts";

/** The root of a heap of 2 KiB has two units. One of 32 KiB has two as well, a level further up. */
function heap(title, threads, options = {}) {
  return {
    name: `heap: ${title}`,
    subject: "SharedHeap",
    heap: true,
    heapBytes: 2048,
    algorithm: "mpmc",
    capacity: 1,
    threads,
    ...options,
  };
}

/** It leaves an empty split behind. */
const SPLIT = { before: "allocate:64 close" };

export const HEAP_RACES = [
  heap("two allocations in one node", [
    "mustAllocate:64 mustAllocate:128",
    "mustAllocate:192 close",
  ]),
  heap("a full heap is asked again", ["allocate:64 allocate:64", "allocate:2048"]),
  heap("an allocation against a merge", ["allocate:64", "allocate:2048"], SPLIT),
  heap("an opening against a merge", [
    "allocate:64",
    "allocate:64",
    "allocate:64 close allocate:2048",
  ], {
    before: "allocate:64 close allocate:2048 close",
  }),
  heap("two merges and a split", ["allocate:2048", "allocate:64 close allocate:64"], SPLIT),
  heap("a merge of two levels", ["allocate:32768", "allocate:64 allocate:1024"], {
    ...SPLIT,
    heapBytes: 32768,
  }),
  heap("a helped merge", ["allocate:2048", "allocate:1024", "allocate:64"], SPLIT),
  heap("the last two references are closed at once", ["take close", "take close allocate:2048"], {
    capacity: 2,
    before: "allocate:1024 clone pass pass",
  }),
  heap("a clone against a close", ["take clone close", "take close allocate:2048"], {
    capacity: 2,
    before: "allocate:1024 clone pass pass",
  }),
  ...["mpmc", "spsc", "shann"].map((algorithm) =>
    heap(`blocks pass through ${algorithm}`, [
      "allocate:1024 pass allocate:1024 pass",
      "take close take",
    ], { algorithm })
  ),
  heap("a forced send against a take", ["allocate:1024 force", "take close allocate:1024"], {
    before: "allocate:1024 pass",
  }),
  heap("a clearing against a take", ["clear allocate:2048", "take"], {
    before: "allocate:1024 pass",
  }),
  heap("a blocked allocation is woken", ["allocateSync:2048", "take close"], {
    before: "allocate:64 pass",
  }),
  heap("an async allocation is woken", ["allocateAsync:2048", "take close"], {
    before: "allocate:64 pass",
  }),
  heap("two threads reclaim one lease", ["reclaim allocate:2048", "reclaim allocate:2048"], {
    leased: "before",
    before: "allocate:64 clone allocate:1024 abandon",
  }),
  heap(
    "a reclaim against the take of what its holder had sent",
    ["reclaim allocate:2048", "take"],
    {
      leased: "before",
      before: "allocate:1024 clone pass allocate:64 abandon",
    },
  ),
  heap("a reclaim spares what has left its holder", ["reclaim allocate:2048", "take"], {
    leased: "before",
    before: "allocate:1024 pass",
  }),
];

const LAPS = repeat("mustAllocate:64 clone pass take closeAll allocate:1024 close", 3);

export const HEAP_FREEZES = [
  heap("laps past a thread frozen with a block", ["allocate:64 clone pass close take", LAPS]),
  heap("laps past a frozen merge", ["allocate:1024", LAPS], SPLIT),
  // With a head start for the other thread, the two small blocks could rightly lie in both units.
  heap("a frozen split holds nothing", [
    "allocate:64",
    "mustAllocate:1024 close mustAllocate:64 mustAllocate:1024",
  ], { undisturbed: true }),
];
