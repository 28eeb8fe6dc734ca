/** Races on where a message is kept: cells of several sizes, extents, chains, staging slots and the dictionary. */

import { repeat } from "../checker/script.ts";
import {
  distinct,
  eachTransport,
  encoded,
  inFullOn,
  LONG,
  manyToMany,
  mpmc,
  on,
  TIGHT,
  waitsInFullOn,
} from "./channels.ts";

const wide = ({ algorithm }) => algorithm === "mpmc" || algorithm === "spsc";
const WIDE = { shortBytes: 512, maxMessageBytes: 640, byteBudget: 1280 };

export const STORAGE_RACES = inFullOn(distinct, [
  ...on([encoded, wide], {
    "cells of every size go round": {
      ...WIDE,
      capacity: 2,
      before: "send:512",
      threads: ["send:65 send:257 send:513", "receive receive receive"],
    },
  }),
  ...on([encoded, mpmc], {
    "two senders share one cache": {
      caches: 1,
      capacity: 2,
      threads: ["send send", "send receive"],
    },
    "a batch keeps the one cache from a rival": {
      caches: 1,
      capacity: 3,
      threads: ["sendMany*2", "sendMany*2 receiveMany*3"],
    },
    "forced sends share one cache": {
      caches: 1,
      capacity: 1,
      threads: ["forceSend forceSend", "forceSend receive"],
    },
    "a chain gives its slot's cell back": {
      ...LONG,
      capacity: 1,
      before: "send receive",
      threads: ["send:300 send", "receive send receive"],
    },
    "a waiter marks the slot under a long message's reader": {
      ...TIGHT,
      capacity: 2,
      before: "send:300",
      threads: ["receiveSync receiveSync", "sendSync:384", "flushSync"],
    },
    "a waiting sender's staged message is cleared": {
      ...LONG,
      byteBudget: 384,
      spareChunks: 2,
      scarce: true,
      capacity: 1,
      threads: ["sendSync:300", "send receive send:384 receive receive"],
    },
  }),
  ...on([encoded, manyToMany], {
    "short messages run out of cells": {
      caches: 1,
      capacity: 1,
      threads: ["send receive", "send", "send"],
    },
  }),
]);

export const STAGING_RACES = waitsInFullOn(
  eachTransport,
  on([encoded, manyToMany], {
    "a waiting sender loses its place, and keeps its staged message": {
      ...LONG,
      capacity: 1,
      threads: ["sendSync:300", "send receive"],
    },
    "a waiting sender overdraws the budget": {
      ...LONG,
      byteBudget: 512,
      capacity: 3,
      before: "send:255",
      threads: ["sendSync:384", "receive send:255 receive receive"],
    },
  }),
);

/** Two messages of 300 bytes have extents, and a third goes in chunks. */
const EXTENTS = { ...LONG, byteBudget: 1152, extentBytes: 768 };

export const EXTENT_RACES = inFullOn(eachTransport, [
  ...on([encoded, manyToMany], {
    "an extent is reused under its readers": {
      ...EXTENTS,
      capacity: 1,
      before: "send:300",
      threads: ["receive", "receive send:260"],
    },
    "extents run out": {
      ...EXTENTS,
      capacity: 3,
      before: "send:300",
      threads: ["send:300 receive", "send:300 receive"],
    },
    "a waiting sender keeps its extent": {
      ...EXTENTS,
      capacity: 1,
      threads: ["sendSync:300", "send receive"],
    },
  }),
  ...on([encoded, mpmc], {
    "a forced send drops an extent": {
      ...EXTENTS,
      capacity: 1,
      before: "send:300",
      threads: ["forceSend:260", "receive"],
    },
  }),
]);

const withValues = (algorithm, table) =>
  Object.entries(table).map(([title, scenario]) => {
    const subject = `${algorithm} value`;
    const flavor = { algorithm, codec: "value", varied: true };
    return { name: `${subject}: ${title}`, subject, ...flavor, ...scenario };
  });

/** A table of 256 bytes has four places, and one of 128 has two, which its texts then fight over. */
export const DICTIONARY_RACES = [
  ...withValues("mpmc", {
    "two senders intern different texts": { capacity: 2, threads: ["send", "send receive"] },
    "two senders intern the same texts": {
      capacity: 4,
      before: "send",
      threads: ["send send", "send send"],
    },
    "two senders fill the dictionary": {
      tableBytes: 128,
      capacity: 4,
      threads: ["send send", "send send"],
    },
    // There is room for two shapes, and those of the last two messages hash to the same place.
    "two senders want one place in the dictionary": {
      tableBytes: 128,
      capacity: 3,
      threads: ["send", "send", "send"],
    },
    "a receiver learns while others intern": {
      capacity: 2,
      threads: ["send", "send", "receive receive"],
    },
  }),
  ...withValues("spsc", {
    "a receiver learns while its sender interns": {
      capacity: 2,
      threads: ["send send", "receive receive"],
    },
  }),
];

const laps = repeat("send send send receive receive receive", 4);

export const STORAGE_FREEZES = [
  ...withValues("mpmc", {
    "laps past a thread frozen in the dictionary": { capacity: 2, threads: ["send receive", laps] },
  }),
  ...on([encoded, manyToMany], {
    "laps past a frozen thread that has the only extent": {
      ...TIGHT,
      extentBytes: 512,
      capacity: 2,
      threads: ["send:300 receive", repeat("send:384 receive receive", 4)],
    },
    "laps past a frozen thread that has the only spare cells": {
      caches: 1,
      capacity: 2,
      threads: ["send send", laps],
    },
  }),
];
