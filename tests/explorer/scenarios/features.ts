/** Races on select, forced sends, flushes, leases and one-to-one roles. */

import {
  any,
  byDefault,
  distinct,
  eachTransport,
  encoded,
  inFullOn,
  LONG,
  manyToMany,
  mpmc,
  on,
  oneToOne,
  TIGHT,
  waitsInFullOn,
} from "./channels.ts";

const defaultOrNumeric = (flavor) => byDefault(flavor) || !encoded(flavor);

export const SELECT_RACES = waitsInFullOn(byDefault, [
  ...on([any], {
    "select parks on the wake word": {
      channels: 2,
      capacity: 1,
      threads: ["selectSync", "send@1"],
    },
  }),
  ...on([defaultOrNumeric], {
    "select between two senders": {
      channels: 2,
      capacity: 1,
      threads: ["selectSync selectSync", "send@0", "send@1"],
    },
    "select ends when all are drained": {
      channels: 2,
      capacity: 1,
      threads: ["selectSync selectSync", "close@0 send@1 close@1"],
    },
  }),
  ...on([defaultOrNumeric, mpmc], {
    "select and receive park on one channel": {
      channels: 2,
      capacity: 2,
      threads: ["selectSync", "receiveSync@1", "send@1 send@1"],
    },
    "two selects share the wake word": {
      channels: 2,
      capacity: 1,
      threads: ["selectSync", "selectSync", "send@0 send@1"],
    },
  }),
]);

export const FORCE_RACES = inFullOn(distinct, [
  ...on([mpmc], {
    "forced sends against a receiver": {
      capacity: 2,
      before: "send send",
      threads: ["forceSend forceSend", "receive receive"],
    },
    "forced sends into one place": {
      capacity: 1,
      threads: ["forceSend forceSend", "forceSend receive"],
    },
    "forced and plain sends against a receiver": {
      capacity: 3,
      before: "send send",
      threads: ["forceSend forceSend", "send", "receive"],
    },
    "a forced send against close": {
      capacity: 1,
      before: "send",
      threads: ["forceSend forceSend", "close receive"],
    },
    "a forced send wakes a receiver": { capacity: 1, threads: ["receiveSync", "forceSend"] },
    "a dropped message counts as flushed": {
      capacity: 1,
      before: "send",
      threads: ["flushSync", "forceSend receive"],
    },
  }),
  ...on([mpmc, encoded], {
    "a long message is dropped under its reader": {
      ...LONG,
      capacity: 1,
      before: "send:300",
      threads: ["receive", "forceSend forceSend:260"],
    },
    "a dropped long message leaves the budget at once": {
      ...TIGHT,
      capacity: 2,
      before: "send:300 send",
      threads: ["forceSend", "receive send:300"],
    },
    "a forced send makes room in the budget": {
      ...TIGHT,
      capacity: 3,
      before: "send send:300",
      threads: ["forceSend:300", "receive"],
    },
  }),
]);

export const FLUSH_RACES = [
  // A flush reads the counts, which each algorithm keeps in its own way.
  ...on([any], {
    "a flushed channel has room": {
      capacity: 1,
      before: "send",
      threads: ["flushSync send", "receive"],
    },
  }),
  ...waitsInFullOn(
    eachTransport,
    on([any], {
      "flush waits for the receiver": {
        capacity: 2,
        before: "send",
        threads: ["send flushSync", "receiveSync receiveSync"],
      },
      "flush from a third thread": {
        capacity: 2,
        before: "send",
        threads: ["flushSync", "send", "receive receiveSync"],
      },
    }),
  ),
];

export const LEASE_RACES = inFullOn(distinct, [
  ...on([any], {
    "revoke against receive": { capacity: 2, leased: 0, threads: ["receive", "revoke send"] },
    "revoke against a batch": {
      capacity: 2,
      leased: 0,
      before: "send",
      threads: ["receiveMany*2", "revoke send"],
    },
    "revoke wakes a receiver": { capacity: 1, leased: 0, threads: ["receiveSync", "revoke send"] },
    "revoke wakes a sender": {
      capacity: 1,
      leased: 0,
      before: "send",
      threads: ["sendSync", "revoke"],
    },
  }),
  ...on([mpmc], {
    "revoke against a receive that must try again": {
      capacity: 1,
      leased: 0,
      before: "send",
      threads: ["receive", "revoke forceSend receive send"],
    },
  }),
  ...on([oneToOne], {
    "a sender succeeds a revoked one": {
      capacity: 3,
      leased: 0,
      threads: ["send send", "revoke sendSync"],
    },
    "a receiver succeeds a revoked one": {
      capacity: 3,
      leased: 0,
      before: "send send send",
      threads: ["receive receive", "revoke receiveSync"],
    },
    "a sender is succeeded while the receiver runs": {
      capacity: 2,
      leased: 0,
      threads: ["send", "revoke sendSync", "receive"],
    },
    "two senders contest the role": {
      capacity: 3,
      contested: true,
      threads: ["send detach", "send send detach"],
    },
    "two successors contest the role": {
      capacity: 3,
      leased: 0,
      contested: true,
      before: "send send send",
      threads: ["receive", "revoke receiveSync", "revoke receiveSync"],
    },
  }),
  ...on([oneToOne, encoded], {
    "a successor carries on the byte budget": {
      ...LONG,
      capacity: 3,
      leased: 0,
      threads: ["send:300", "revoke sendSync:384"],
    },
  }),
]);

const TWO_SENDERS = { capacity: 2, senders: 2 };

export const FINISH_RACES = waitsInFullOn(
  byDefault,
  on([manyToMany], {
    "the last of two senders closes": {
      ...TWO_SENDERS,
      threads: ["send finishSync", "send finishSync", "receiveSync receiveSync receiveSync"],
    },
    "an object finishes once": {
      ...TWO_SENDERS,
      threads: ["finishSync finishAgain closed", "send finishSync closed"],
    },
    "a finish against a close": { ...TWO_SENDERS, threads: ["finishSync closed", "close send"] },
    "a finish waits behind a send": {
      capacity: 1,
      senders: 1,
      before: "send",
      threads: ["sendAsync& finishAsync", "receiveSync receiveSync receiveSync"],
    },
  }),
);

export const FINISH_FREEZES = on([manyToMany], {
  "a frozen finish stops no sender": {
    ...TWO_SENDERS,
    threads: ["finishSync", "send finishSync closed receive close receiveSync"],
  },
});
