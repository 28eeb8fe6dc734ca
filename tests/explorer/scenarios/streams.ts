/** Races on writable streams. They know no transport, so the default channel stands for all. */

import { byDefault, on, TIGHT, waitsInFullOn } from "./channels.ts";

const FULL = { capacity: 1, before: "send" };
const TWO_SENDERS = { capacity: 2, senders: 2 };
const ABORTED_WRITE = "writeAsync& turn abortStreamAsync";

export const STREAM_RACES = waitsInFullOn(
  byDefault,
  on([byDefault], {
    "writes wait for room": {
      ...FULL,
      threads: ["writeAsync& writeAsync&", "receiveSync receiveSync"],
    },
    "a write waits for the byte budget": {
      ...TIGHT,
      capacity: 2,
      before: "send:300",
      threads: ["writeAsync:300", "receive"],
    },
    "a writable stream feeds a readable one": {
      capacity: 1,
      threads: ["writeAsync closeStreamAsync", "readAsync readAsync"],
    },
    "a stream's abort against a receive": { ...FULL, threads: [ABORTED_WRITE, "receive"] },
    "a stream's abort fails its reader": {
      ...FULL,
      threads: [ABORTED_WRITE, "readAsync readAsync"],
    },
    "an idle stream's abort fails its reader": {
      capacity: 1,
      threads: ["writeAsync turn abortStreamAsync", "receiveSync receiveSync"],
    },
    "a stream's abort while a turn is due": {
      capacity: 2,
      threads: [`writeAsync busy writeAsync& ${ABORTED_WRITE}`, "receive"],
    },
    "a stream's abort leaves the channel to others": {
      ...FULL,
      preventClose: true,
      threads: [ABORTED_WRITE, "receive send"],
    },
    "a stream's abort against a close": {
      ...FULL,
      threads: [ABORTED_WRITE, "close receiveSync receiveSync"],
    },
    "a stream's close waits behind its write": {
      ...FULL,
      threads: ["writeAsync& closeStreamAsync", "receiveSync receiveSync receiveSync"],
    },
    "a stream's close against a send": {
      capacity: 2,
      threads: ["writeAsync closeStreamAsync", "send drained"],
    },
    "a stream's close against a failure": {
      capacity: 1,
      threads: ["writeAsync closeStreamAsync", "fail"],
    },
    "a failure ends a write that waits": { ...FULL, threads: ["writeAsync& writeAsync&", "fail"] },
    "the last of two streams closes": {
      ...TWO_SENDERS,
      threads: ["writeAsync closeStreamAsync", "writeAsync closeStreamAsync"],
    },
    "a stream and a sender finish under a reader": {
      ...TWO_SENDERS,
      threads: ["closeStreamAsync", "finishSync", "readAsync"],
    },
    "a stream's finish waits behind its object's send": {
      ...TWO_SENDERS,
      ...FULL,
      threads: ["sendAsync& closeStreamAsync", "finishSync receiveSync receiveSync receiveSync"],
    },
    "one stream's abort against another's finish": {
      ...TWO_SENDERS,
      threads: ["turn abortStreamAsync", "writeAsync closeStreamAsync"],
    },
  }),
);

export const STREAM_FREEZES = on([byDefault], {
  "a frozen stream stops no other": {
    ...TWO_SENDERS,
    threads: ["writeAsync closeStreamAsync", "writeAsync closeStreamAsync close receiveSync"],
  },
  "a frozen abort stops no reader": {
    ...FULL,
    threads: [ABORTED_WRITE, "readAsync close readAsync readAsync"],
  },
});
