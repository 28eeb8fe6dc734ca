/**
 * Scenarios for the freeze search, which stops thread 0 at each of its points. The other threads
 * must finish their laps meanwhile, with results that the model allows.
 */

import { repeat } from "../checker/script.ts";
import { BROADCAST_FREEZES } from "./broadcast.ts";
import { encoded, LONG, manyToMany, mpmc, on, oneToOne, TIGHT } from "./channels.ts";
import { FINISH_FREEZES } from "./features.ts";
import { HEAP_FREEZES } from "./heap.ts";
import { POOL_FREEZES } from "./pool.ts";
import { STORAGE_FREEZES } from "./storage.ts";
import { STREAM_FREEZES } from "./streams.ts";
import { inArena, LOCK_FREE } from "./structures.ts";

const LAPS = 8;

/** Fills and drains a queue of capacity 2, running into full and into empty each time. */
const laps = (send = "send", receive = "receive") =>
  repeat(`${repeat(send, 3)} ${repeat(receive, 3)}`, LAPS);

/** Thread 0 succeeds and fails at both ends. */
const EVERY_OUTCOME = "receive send send send receive";

/** Thread 0 stops early in a message of 32 chunks. The others need all but the one in its hands. */
const HALF_WRITTEN = {
  maxMessageBytes: 4096,
  byteBudget: 4096,
  spareChunks: 1,
  capacity: 2,
  freezePoints: 60,
  undisturbed: true,
};

export const frozenIn = (kind) =>
  inArena([kind], "laps past a frozen thread", { capacity: 2, threads: [EVERY_OUTCOME, laps()] });

export const FREEZES = [
  ...LOCK_FREE.map(frozenIn),
  ...STORAGE_FREEZES,
  ...POOL_FREEZES,
  ...HEAP_FREEZES,
  ...BROADCAST_FREEZES,
  ...FINISH_FREEZES,
  ...STREAM_FREEZES,
  inArena(["MichaelScottQueue"], "laps past a frozen peek", {
    capacity: 2,
    before: "send",
    threads: ["peek", laps()],
  }),
  inArena(["FoberQueue"], "laps past frozen cell calls", {
    capacity: 2,
    cells: 8,
    threads: ["sendCell receiveCell", laps("sendCell", "receiveCell")],
  }),
  inArena([], "laps past a frozen thread", {
    cells: 2,
    threads: ["allocate release allocate", laps("allocate", "release")],
  }),
  ...on([manyToMany], {
    "laps past a frozen thread": { capacity: 2, threads: [EVERY_OUTCOME, laps()] },
    "laps past a frozen batch": { capacity: 2, threads: ["sendMany*2 receiveMany*2", laps()] },
    "laps past a frozen close": { capacity: 2, threads: ["close", `send closed ${laps()}`] },
  }),
  ...on([manyToMany, encoded], {
    "laps past a thread frozen in a long message": {
      ...TIGHT,
      capacity: 2,
      threads: ["send:300 receive", repeat("send:384 receive receive", LAPS)],
    },
    "a frozen sender's chain is reclaimed, and it starts again": {
      ...HALF_WRITTEN,
      threads: ["send:4096", "send:4096 receive send:4000 receive"],
    },
    "a frozen sender's chain is reclaimed, and it harms no message": {
      ...HALF_WRITTEN,
      threads: ["send:4096", "send:4096 receive send:4000"],
    },
  }),
  ...on([mpmc], {
    "forced laps past a frozen forced send": {
      capacity: 2,
      before: "send send",
      threads: ["forceSend", laps("forceSend")],
    },
    "a waker is frozen before its wake-up call": {
      capacity: 2,
      threads: ["send", "receiveSync", "send"],
    },
    "a closer is frozen before its wake-up call": {
      capacity: 2,
      threads: ["close", "receiveSync", "close"],
    },
    "a waker is frozen among async waiters": {
      capacity: 2,
      threads: ["send", "receiveAsync", "send"],
    },
    "a message gets past a waiter that is frozen in an async call": {
      capacity: 2,
      threads: ["receiveAsync", "receiveAsync", "send send"],
    },
    "a message gets past a waiter that is frozen in a blocking call": {
      capacity: 2,
      threads: ["receiveSync", "receiveSync", "send send"],
    },
    "laps past a thread frozen on its way to park": {
      capacity: 2,
      threads: ["receiveSync", `${laps()} send`],
    },
  }),
  ...on([mpmc, encoded], {
    "laps past a thread frozen in dropping a long message": {
      ...TIGHT,
      capacity: 1,
      before: "send:300",
      threads: ["forceSend", repeat("receive send:384", LAPS)],
    },
  }),
  ...on([manyToMany], {
    "laps past a frozen thread whose lease is revoked": {
      capacity: 2,
      leased: 0,
      before: "send",
      threads: ["receive send", `revoke ${laps()} send`],
    },
  }),
];

const STREAM = 24;

/** A call may take `maxSteps` atomic steps, however long the other side runs or stands still. */
function streams(maxSteps, send = "send") {
  const sides = [repeat(send, STREAM), repeat("receive", STREAM)];
  return {
    [`${send} takes at most ${maxSteps} steps`]: { capacity: 2, maxSteps, threads: sides },
    [`receive after ${send} takes at most ${maxSteps} steps`]: {
      capacity: 2,
      maxSteps,
      before: repeat(send, 2),
      threads: sides.toReversed(),
    },
  };
}

const spsc = ({ algorithm }) => algorithm === "spsc";
const seymour = (flavor) => oneToOne(flavor) && !spsc(flavor);

export const STEP_BOUNDS = [
  ...Object.entries(streams(6)).map(([title, stream]) => inArena(["SeymourQueue"], title, stream)),
  ...on([spsc], { ...streams(8), ...streams(12, "sendMany*2") }),
  ...on([spsc, encoded], streams(10, "send:300")).map((scenario) => ({ ...scenario, ...LONG })),
  ...on([seymour], streams(24)),
  ...on([seymour], streams(48, "send:300")).map((scenario) => ({ ...scenario, ...LONG })),
];
