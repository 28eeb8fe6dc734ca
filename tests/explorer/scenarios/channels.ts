/** Races on channels, for every algorithm and every transport under it. */

/** `"mpmc"` and `"spsc"` have one transport for numbers and one for encoded messages. */
export const FLAVORS = [
  { algorithm: "mpmc", codec: "value" },
  { algorithm: "mpmc", codec: "int32" },
  { algorithm: "mpmc", codec: "bytes" },
  { algorithm: "spsc", codec: "float64" },
  { algorithm: "spsc", codec: "bytes" },
  { algorithm: "michael-scott", codec: "bytes" },
  { algorithm: "fober", codec: "bytes" },
  { algorithm: "shann", codec: "bytes" },
  { algorithm: "seymour", codec: "bytes" },
];

export const any = () => true;
export const oneToOne = ({ algorithm }) => algorithm === "spsc" || algorithm === "seymour";
export const manyToMany = (flavor) => !oneToOne(flavor);
export const encoded = ({ codec }) => codec === "bytes" || codec === "value";
export const mpmc = ({ algorithm }) => algorithm === "mpmc";
export const byDefault = (flavor) => mpmc(flavor) && flavor.codec === "value";

/** A message of 300 bytes takes three chunks. The budget holds two of those, or one. */
export const LONG = { maxMessageBytes: 384, byteBudget: 768 };
export const TIGHT = { maxMessageBytes: 384, byteBudget: 384 };

/** Each scenario of `table`, on each flavor that passes all `filters`. */
export function on(filters, table) {
  return FLAVORS.filter((flavor) => filters.every((filter) => filter(flavor))).flatMap((flavor) => {
    const subject = `${flavor.algorithm} ${flavor.codec}`;
    return Object.entries(table).map(([title, scenario]) => (
      { name: `${subject}: ${title}`, subject, ...flavor, ...scenario }
    ));
  });
}

/** With `bytes`, `"mpmc"` has the default channel's transport. */
export const distinct = (flavor) => !(mpmc(flavor) && flavor.codec === "bytes");
/** One for each transport. The published queues share an adapter, and Shann's stands for them. */
export const eachTransport = (flavor) =>
  distinct(flavor) && ["mpmc", "spsc", "shann"].includes(flavor.algorithm);

/**
 * On a flavor that fails `filter`, a scenario is an *echo*: it races the same code as on one that
 * passes. So only the deep search runs it, and with a preemption less.
 */
export function inFullOn(filter, scenarios) {
  return scenarios.map((scenario) => ({ ...scenario, echo: !filter(scenario) }));
}

/** The same for races on waiting. Their values keep out of the dictionary, whose steps add nothing. */
export function waitsInFullOn(filter, scenarios) {
  return inFullOn(filter, scenarios).map((scenario) => ({ ...scenario, shapeless: true }));
}

export const MESSAGE_RACES = [
  ...on([any], {
    "a stream through one place": { capacity: 1, threads: ["send send", "receive receive"] },
    "a stream from full": {
      capacity: 2,
      before: "send send",
      threads: ["send send", "receive receive"],
    },
    "batches round the end": {
      capacity: 3,
      before: "send send receive",
      threads: ["sendMany*3", "receiveMany*2 receiveMany*2"],
    },
  }),
  ...on([manyToMany], {
    "both threads at both ends": { capacity: 1, threads: ["send receive", "send receive"] },
    "a receive against a whole lap": {
      capacity: 2,
      before: "send",
      threads: ["receive", "receive send send receive"],
    },
    "two senders and a receiver": { capacity: 2, threads: ["send", "send", "receive receive"] },
    "two receivers and a sender": {
      capacity: 1,
      before: "send",
      threads: ["receive", "receive", "send"],
    },
  }),
  ...inFullOn(
    distinct,
    on([mpmc], {
      "a search for ends that move": {
        capacity: 7,
        before: "sendMany*5 receiveMany*5 send",
        threads: ["send receive", "send receive send"],
      },
      "batches interleave": { capacity: 3, threads: ["sendMany*2", "sendMany*2", "receiveMany*3"] },
    }),
  ),
];

export const LONG_MESSAGE_RACES = inFullOn(distinct, [
  ...on([encoded], {
    "long messages reuse their chunks": {
      ...LONG,
      capacity: 2,
      before: "send:300",
      threads: ["send:384", "receive receive"],
    },
    "the budget holds one long message": {
      ...TIGHT,
      capacity: 3,
      before: "send:300",
      threads: ["send:255 send:254", "receive receive"],
    },
  }),
  ...on([encoded, oneToOne], {
    "long messages go round the heap": {
      ...LONG,
      capacity: 3,
      before: "send:380 send:380 receive send:380",
      threads: ["sendMany:300*2", "receive receive"],
    },
  }),
  ...on([encoded, manyToMany], {
    "a long message is replaced under its reader": {
      ...LONG,
      capacity: 1,
      before: "send:300",
      threads: ["receive", "receive send:260"],
    },
  }),
  ...on([encoded, mpmc], {
    "two readers of one long message": {
      ...TIGHT,
      capacity: 2,
      before: "send:300",
      threads: ["receive", "receive", "send:260"],
    },
    // With too few chunks for both, a send may be refused although the budget has room.
    "senders clear each other's staged messages": {
      ...TIGHT,
      spareChunks: 1,
      scarce: true,
      capacity: 2,
      threads: ["send:300", "send:384 receive"],
    },
  }),
]);

export const CLOSE_RACES = inFullOn(distinct, [
  ...on([any], {
    "close against send": { capacity: 2, threads: ["send send", "close receive drained"] },
    "close against a batch": { capacity: 3, threads: ["sendMany*2", "close receiveMany*3"] },
    "close on a full channel": {
      capacity: 1,
      before: "send",
      threads: ["send", "close", "receive drained"],
    },
    "closed is final": { capacity: 2, threads: ["send", "close", "closed drained receive"] },
  }),
  ...on([encoded], {
    "close against a long send": { ...LONG, capacity: 1, threads: ["send:300", "close receive"] },
  }),
  ...on([byDefault], {
    "the first close decides the reason": {
      capacity: 1,
      threads: ["fail send", "close send", "receiveSync"],
    },
  }),
  ...on([manyToMany], {
    "close against two senders": { capacity: 2, threads: ["send", "send", "close drained"] },
  }),
]);

export const WAKE_UP_RACES = waitsInFullOn(eachTransport, [
  ...on([any], {
    "both sides park": { capacity: 1, threads: ["sendSync sendSync", "receiveSync receiveSync"] },
    "batches park": {
      capacity: 1,
      threads: ["sendManySync*2", "receiveSync receiveManySync*2"],
    },
    "close wakes a receiver": { capacity: 1, threads: ["receiveSync receiveSync", "send close"] },
    "close wakes a sender": { capacity: 1, before: "send", threads: ["sendSync", "close"] },
  }),
  ...on([encoded], {
    "a sender parks for the byte budget": {
      ...TIGHT,
      capacity: 2,
      before: "send:300",
      threads: ["sendSync:300", "receiveSync"],
    },
  }),
  ...on([mpmc], {
    "two receivers park": { capacity: 2, threads: ["receiveSync", "receiveSync", "send send"] },
    "two senders park": {
      capacity: 1,
      before: "send",
      threads: ["sendSync", "sendSync", "receiveSync receiveSync"],
    },
  }),
]);
