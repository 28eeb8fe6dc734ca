/** Races on the async forms, and on waking one waiter of several. */

import {
  any,
  byDefault,
  eachTransport,
  encoded,
  mpmc,
  on,
  TIGHT,
  waitsInFullOn,
} from "./channels.ts";

const only = (...subjects) => (flavor) => subjects.includes(`${flavor.algorithm} ${flavor.codec}`);
/** One for each way that a transport signals: a mark in a slot, a mark on a count, and every time. */
const eachSignal = only("mpmc value", "mpmc int32", "spsc float64", "shann bytes");
const rivals = only("mpmc value", "mpmc int32", "shann bytes");
const plain = only("mpmc value", "mpmc int32");

const FULL = { capacity: 1, before: "send" };

export const ASYNC_WAKE_UP_RACES = waitsInFullOn(
  eachTransport,
  on([any], {
    "both sides await": { capacity: 1, threads: ["sendAsync sendAsync", "receiveAsync nextAsync"] },
    "an abort against a send": { capacity: 1, threads: ["receiveAsync& turn abort", "send"] },
    "an abort against a receive": { ...FULL, threads: ["sendAsync& turn abort", "receive"] },
  }),
);

export const ASYNC_RACES = waitsInFullOn(
  byDefault,
  on([eachSignal], {
    "calls that are not awaited keep their order": {
      capacity: 1,
      unabortable: true,
      threads: ["sendAsync& sendAsync& busy sendAsync&", "receiveAsync& receiveAsync& receiveSync"],
    },
    "a timeout against a send": { capacity: 1, threads: ["receiveAsync& expire", "send"] },
    "a timeout against a receive": { ...FULL, threads: ["sendAsync& expire", "receive"] },
    "an abort against a batch": {
      capacity: 1,
      threads: ["sendManyAsync*3& turn abort", "receiveManyAsync*2 receive"],
    },
    "an abort while a turn is due": {
      capacity: 2,
      before: "send",
      threads: ["receiveAsync busy receiveAsync& abort", "send"],
    },
    "an abort of a send while a turn is due": {
      capacity: 3,
      threads: ["sendAsync busy sendAsync sendAsync& abort", "receive"],
    },
    "a wait after an aborted one": {
      capacity: 2,
      threads: ["receiveAsync& abort receiveAsync", "send send"],
    },
    "an iterator is left against a send": {
      capacity: 1,
      threads: ["nextAsync& turn abort", "send"],
    },
    "a stream is cancelled against a send": {
      capacity: 1,
      threads: ["readAsync& turn abort", "send"],
    },
    "close wakes async calls": { ...FULL, threads: ["sendAsync& flushAsync& expire", "close"] },
    "close wakes an async receiver": {
      capacity: 1,
      threads: ["receiveAsync receiveAsync", "send close"],
    },
    "revoke wakes an async receiver": {
      capacity: 1,
      leased: 0,
      threads: ["receiveAsync", "revoke send"],
    },
    "an async flush waits behind a send": {
      ...FULL,
      threads: ["sendAsync& flushAsync", "receiveSync receiveSync"],
    },
    "a blocked thread's sends go on": {
      ...FULL,
      channels: 2,
      threads: ["sendAsync& receiveSync@1", "receiveSync receiveSync send@1"],
    },
    "an async select against two channels": {
      channels: 2,
      capacity: 1,
      threads: ["selectAsync& selectAsync&", "send@1 close@1 close@0"],
    },
    "a short block against a send": {
      capacity: 1,
      noSpins: true,
      threads: ["receiveAsync receiveAsync", "send sendSync"],
    },
    "an aborted select against a send": {
      channels: 2,
      capacity: 1,
      threads: ["selectAsync& turn abort", "send@1"],
    },
  }),
);

/** The sender waits until somebody has taken its message, and then sends the other home. */
const SERVE_ONE = "send flushSync close";
const NO_FALLBACK_POLL = { capacity: 2, fallbackPoll: false };

export const WAKE_ONE_RACES = waitsInFullOn(byDefault, [
  ...on([rivals], {
    "two async receivers": { capacity: 2, threads: ["receiveAsync", "nextAsync", "sendMany*2"] },
    "two async senders": {
      capacity: 2,
      before: "send send",
      threads: ["sendAsync", "sendAsync", "receiveMany*2"],
    },
    "an aborted waiter swallows no wake-up": {
      capacity: 1,
      threads: ["receiveAsync& abort closeIfServed", "receiveSync", "send"],
    },
    "a dead waiter swallows no wake-up": {
      ...NO_FALLBACK_POLL,
      threads: ["receiveAsync& die abort", "receiveSync", "awaitStall send"],
    },
    "close wakes both of two waiters": {
      capacity: 1,
      threads: ["receiveSync", "receiveAsync", "send close"],
    },
  }),
  ...on([plain], {
    "a busy waiter swallows no wake-up after a quiet time": {
      ...NO_FALLBACK_POLL,
      quiet: true,
      threads: ["receiveAsync& stall abort", "receiveSync", "awaitStall send"],
    },
    "a blocked sender re-notifies past a busy waiter": {
      ...NO_FALLBACK_POLL,
      threads: ["receiveAsync& stall abort", "receiveSync", SERVE_ONE],
    },
    "an async sender re-notifies past a waiter that stops as it wakes": {
      ...NO_FALLBACK_POLL,
      threads: ["stallOnWake receiveSync", "receiveSync", "send flushAsync close"],
    },
    "a waiter that blocks gives up its place": {
      channels: 3,
      capacity: 1,
      threads: [
        "receiveAsync& send@2 receiveSync@1 abort",
        "receiveSync send@1",
        "receiveSync@2 send",
      ],
    },
    "a select passes on a wake-up that it does not need": {
      channels: 2,
      capacity: 2,
      threads: ["selectAsync closeIfServed@1", "receiveSync@1", "send@0 send@1"],
    },
    "waiters without a slot are served in turn": {
      capacity: 1,
      waiterSlots: 1,
      threads: ["receiveAsync& selectAsync&", "receiveSync", "send sendSync sendSync"],
    },
    "a close wakes waiters without a slot": {
      capacity: 1,
      waiterSlots: 1,
      threads: ["receiveAsync& selectAsync&", "send close"],
    },
    "a close against a wake-up": {
      capacity: 1,
      threads: ["receiveAsync& receiveAsync&", "receiveSync", "send close"],
    },
  }),
  ...on([mpmc, encoded], {
    "a sender that the budget refuses passes its wake-up on": {
      ...TIGHT,
      capacity: 2,
      before: "send send:300",
      threads: ["sendSync:300", "sendSync close", "receive"],
    },
  }),
]);
