/** Races on the queues, the stack and the pool. Freed cells are reused at once. */

export const LOCK_FREE = ["MichaelScottQueue", "FoberQueue", "ShannQueue", "TreiberStack"];

/** The arena has a cell for each item and dummy, and one for each of three threads. */
export function inArena(structures, title, scenario) {
  const subject = [...new Set(structures)].join(" and ") || "Arena";
  const cells = structures.length * (scenario.capacity + 1) + 3;
  return { name: `${subject}: ${title}`, subject, structures, cells, ...scenario };
}

const ONE_TO_ONE = {
  "a stream through one place": {
    capacity: 1,
    threads: ["send send send", "receive receive receive"],
  },
  "a stream from full": {
    capacity: 2,
    before: "send send",
    threads: ["send send send", "receive receive receive"],
  },
  "a stream round the end": {
    capacity: 3,
    before: "send send receive",
    threads: ["send send send", "receive receive receive"],
  },
};

const MANY_TO_MANY = {
  "both threads at both ends": { capacity: 1, threads: ["send receive", "send receive"] },
  "a receive against a whole lap": {
    capacity: 2,
    before: "send",
    threads: ["receive receive", "receive send receive send"],
  },
  "a send against reuse of the tail": {
    capacity: 2,
    threads: ["send receive", "send receive send"],
  },
  "a receive against reuse of two cells": {
    capacity: 3,
    before: "send send",
    threads: ["receive", "receive receive send send"],
  },
  "two senders and a receiver": { capacity: 2, threads: ["send", "send send", "receive receive"] },
  "two receivers and a sender": {
    capacity: 1,
    before: "send",
    threads: ["receive", "receive", "send send"],
  },
  "three threads at both ends": {
    capacity: 3,
    threads: ["send receive", "send receive", "receive send"],
  },
};

function each(structures, table) {
  return Object.entries(table).map(([title, scenario]) => inArena(structures, title, scenario));
}

export const STRUCTURE_RACES = [
  ...LOCK_FREE.flatMap((kind) => each([kind], { ...ONE_TO_ONE, ...MANY_TO_MANY })),
  ...each(["SeymourQueue"], ONE_TO_ONE),
  ...each(["MichaelScottQueue"], {
    "peek against reuse of the head": {
      capacity: 2,
      before: "send",
      threads: ["peek peek", "receive send send receive"],
    },
    "peek between a sender and a receiver": {
      capacity: 1,
      threads: ["peek peek", "send send", "receive"],
    },
  }),
  ...each(["FoberQueue", "FoberQueue"], {
    "cells cross between two queues": {
      capacity: 2,
      before: "send@0 send@1",
      threads: ["receiveCell@0 sendCell@1 receiveCell@1", "receiveCell@1 sendCell@0 receiveCell@0"],
    },
    "the tail cell moves to the other queue": {
      capacity: 2,
      threads: ["sendCell@0 receiveCell@0", "sendCell@0 receiveCell@0 sendCell@1"],
    },
    "three threads move cells": {
      capacity: 1,
      threads: ["sendCell@0", "sendCell@0 receiveCell@0 sendCell@1", "receiveCell@1 sendCell@0"],
    },
  }),
  ...each(["MichaelScottQueue", "TreiberStack"], {
    "cells pass through both": {
      capacity: 2,
      before: "send@1",
      threads: ["send@0 receive@1", "send@0 receive@0 send@1 receive@1"],
    },
  }),
  ...each([], {
    "the last cell": {
      cells: 1,
      threads: ["allocate release allocate", "allocate release allocate"],
    },
    "the top comes back with another cell under it": {
      cells: 3,
      before: "allocate allocate allocate release release release",
      threads: ["allocate allocate", "allocate allocate release"],
    },
    "three threads carve and reuse two cells": {
      cells: 2,
      threads: ["allocate release", "allocate release", "allocate allocate release"],
    },
  }),
];
