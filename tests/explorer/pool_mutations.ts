/** Faults in the worker pool that the explorer must catch. `mutations.ts` has the form. */

const bounded = (bound) => ({ kind: "bounded", bound });
const FREEZE = { kind: "freeze", count: 0, seed: 1 };
const RANDOM = { kind: "random", count: 3000, seed: 1 };

const DEADLOCK = /^Deadlock/;
const QUEUE = "src/pool/protocol/call_queue.ts";
const DISPATCHER = "src/pool/caller/dispatcher.ts";
const RUNNER = "src/pool/worker/runner.ts";

export const POOL_MUTATIONS = {
  "a worker that takes a call, and then says who took it": {
    edits: [[
      QUEUE,
      "«Atomics.compareExchange(int32, slot + STATE, lap, -worker) === lap»",
      "Atomics.compareExchange(int32, slot + STATE, lap, 0) === lap && " +
      "Atomics.store(int32, slot + STATE, -worker) < 0",
    ]],
    scenario: "pool: a worker dies at any step",
    search: FREEZE,
    fault: /a frozen thread blocks/,
  },
  "a worker that ignores its fence": {
    edits: [[QUEUE, "«fence.stopped»", "false"]],
    scenario: "pool: a fence against a claim",
    search: bounded(0),
    fault: DEADLOCK,
  },
  "a fence that leaves the waiting calls in their slots": {
    edits: [[DISPATCHER, "«this.shared.recall()»", "this.shared.queue.sweep()"]],
    scenario: "pool: a fence against a claim",
    search: { ...RANDOM, count: 30000 },
    fault: DEADLOCK,
  },
  "a result from a task that the fence has stopped short": {
    edits: [[RUNNER, "«!this.status.fenced»", "true"]],
    scenario: "pool: a fence against posted arguments",
    search: RANDOM,
    fault: /is wrong after 0 runs/,
  },
  "a withdrawal that looks first and writes afterwards": {
    edits: [[
      QUEUE,
      "«Atomics.compareExchange(int32, slot + STATE, lap, WITHDRAWN) !== lap»",
      "Atomics.load(int32, slot + STATE) !== lap || Atomics.store(int32, slot + STATE, 0) !== 0",
    ]],
    scenario: "pool: an abort against a claim",
    search: bounded(1),
    fault: /^Deadlock|is withdrawn after 1 runs/,
  },
  "a worker that parks without checking again": {
    edits: [[RUNNER, "«!this.#seekShared()» && !this.own.seek()", "true"]],
    scenario: "pool: one call after another",
    search: bounded(1),
    fault: DEADLOCK,
  },
  "a worker that counts as searching while it has a call": {
    edits: [[RUNNER, "«this.#search(false)»;\n      if (reader.claim", "0"], [
      RUNNER,
      "#beforePark(): number {\n    «this.#search(false)»",
      "this.#running === 0 && this.#search(false)",
    ]],
    scenario: "pool: no call waits behind another",
    search: RANDOM,
    fault: DEADLOCK,
  },
  "a worker that has a lent place, and does not ask to be woken for a call": {
    edits: [[RUNNER, "«!this.#hasRoom(this.#lent)» || this.status.stopped", "!this.#hasRoom(0)"]],
    scenario: "pool: a stream lends its place",
    search: bounded(1),
    fault: DEADLOCK,
  },
  "a claim that does not tell of its room": {
    edits: [[RUNNER, "«this.pool.caller.wakeFor(CLAIM)»", "0"]],
    scenario: "pool: a claim makes room",
    search: bounded(0),
    fault: DEADLOCK,
  },
  "a reader of results that does not tell of their room": {
    edits: [[DISPATCHER, "«parkWord.wakeFor(ROOM)»", "0"]],
    scenario: "pool: results that fill their ring",
    search: bounded(0),
    fault: DEADLOCK,
  },
  "a pool that does not re-notify": {
    edits: [["src/pool/caller/waker.ts", "if («this.mustRenotify»)", "false"]],
    scenario: "pool: a frozen worker swallows no wake-up",
    search: FREEZE,
    fault: /a frozen thread blocks/,
  },
};
