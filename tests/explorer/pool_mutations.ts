/** Faults in the worker pool that the explorer must catch. `mutations.ts` has the form. */

const bounded = (bound) => ({ kind: "bounded", bound });
const FREEZE = { kind: "freeze", count: 0, seed: 1 };
const RANDOM = { kind: "random", count: 3000, seed: 1 };

const DEADLOCK = /^Deadlock/;
const LOST = /^Deadlock|is wrong/;
const OVERTAKEN = /has overtaken/;
const MAILBOX = "src/pool/protocol/mailbox.ts";
const QUEUE = "src/pool/protocol/call_queue.ts";
const DISPATCHER = "src/pool/caller/dispatcher.ts";
const POSTINGS = "src/pool/caller/postings.ts";
const POSTED_CALLS = "src/pool/worker/posted_calls.ts";
const RUNNER = "src/pool/worker/runner.ts";

export const POOL_MUTATIONS = {
  "a worker that takes a call, and then says who took it": {
    edits: [[
      QUEUE,
      "«Atomics.compareExchange(int32, slot + STATE, lap, -worker.number) === lap»",
      "Atomics.compareExchange(int32, slot + STATE, lap, 0) === lap && " +
      "Atomics.store(int32, slot + STATE, -worker.number) < 0",
    ]],
    scenario: "pool: a worker dies at any step",
    search: FREEZE,
    fault: /a frozen thread blocks/,
  },
  "a worker that claims without a look for an assigned call": {
    edits: [[RUNNER, "«this.mailbox.incoming.mayHaveRecords»", "false"]],
    scenario: "pool: an assigned call keeps its place",
    search: bounded(1),
    fault: OVERTAKEN,
  },
  "a worker that begins a posted call without saying so": {
    edits: [[RUNNER, "«this.mailbox.note(RECEIVED, job.id)»", "true"]],
    scenario: "pool: a worker dies with an assigned call",
    search: FREEZE,
    fault: /after 2 runs/,
  },
  "an assignment that relies on the wake-up for its moved buffer": {
    edits: [[
      POSTINGS,
      "return «worker.mailbox.sendInRing(ASSIGN, call.id, call.order, terms)»",
      "worker.mailbox.note(ASSIGN, call.id, call.order, terms)",
    ]],
    scenario: "pool: moved buffers",
    search: RANDOM,
    fault: DEADLOCK,
  },
  "an assignment that has to wait for room in its ring": {
    edits: [[POSTINGS, "«worker.mailbox.takesAtOnce(bytes + ASSIGN_BYTES)»", "true"]],
    scenario: "pool: assignments that fill their ring",
    search: RANDOM,
    fault: OVERTAKEN,
  },
  "posted calls that begin as their arguments come": {
    edits: [[POSTED_CALLS, "«job === oldest»", "true"]],
    scenario: "pool: a moved buffer behind posted arguments",
    search: RANDOM,
    fault: OVERTAKEN,
  },
  "a posted call that begins while an abort waits for room": {
    edits: [[RUNNER, "return «isAbortUnread» ||", "false"]],
    scenario: "pool: an abort that finds its ring full",
    search: RANDOM,
    fault: /is withdrawn after 1 runs/,
  },
  "a fenced worker that trusts its long arguments": {
    edits: [[
      RUNNER,
      "if («this.pool.owners.confirm(this.status.number)») return this.#run",
      "true",
    ]],
    scenario: "pool: a worker dies with long values",
    search: FREEZE,
    fault: /after 2 runs|are torn/,
  },
  "a worker that claims although it is retired": {
    edits: [[QUEUE, "«worker.retired»", "false"]],
    scenario: "pool: a fence against a claim",
    search: RANDOM,
    fault: LOST,
  },
  "a retirement that leaves the waiting calls in their slots": {
    edits: [[DISPATCHER, "«lane.putBack([])»", "lane.queue.sweep()"]],
    scenario: "pool: a retirement against a claim",
    search: bounded(1),
    fault: LOST,
  },
  "a worker that asks to retire, and goes on claiming": {
    edits: [[RUNNER, "if («this.#state >= RETIRED» || this.status.retired", "false"]],
    scenario: "pool: workers that retire by themselves",
    search: RANDOM,
    fault: /beyond its limit/,
  },
  "a result from a task that the fence has stopped short": {
    edits: [[RUNNER, "return «this.#state !== FENCED»", "true"]],
    scenario: "pool: a fence against an assigned call",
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
    edits: [[RUNNER, "«this.#nextLane(true) === undefined»", "true"]],
    scenario: "pool: one call after another",
    search: bounded(1),
    fault: DEADLOCK,
  },
  "a worker that counts as searching while it has a call": {
    edits: [[RUNNER, "«this.#search(false)»;\n      // An older", "0"], [
      RUNNER,
      "#beforePark(): number {\n    «this.#search(false)»",
      "this.permits.jobs === 0 && this.#search(false)",
    ]],
    scenario: "pool: no call waits behind another",
    search: RANDOM,
    fault: DEADLOCK,
  },
  "a claim that does not tell of its room": {
    edits: [[RUNNER, "«this.pool.caller.wakeFor(ROOM)»", "0"]],
    scenario: "pool: a claim makes room",
    search: bounded(0),
    fault: DEADLOCK,
  },
  "a reader of records that does not tell of their room": {
    edits: [[MAILBOX, "«this.peer.wakeFor(ROOM)»", "0"]],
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
  "a backlog that the workers are not told of": {
    edits: [["src/pool/caller/lane.ts", "setBacklog(«first?.order»)", "undefined"]],
    scenario: "pool: a backlog of a higher priority",
    search: bounded(0),
    fault: OVERTAKEN,
  },
  "a choice among the lanes that looks only once": {
    edits: [["src/pool/worker/lanes.ts", "again ||= «!isLater || !lane.isCurrent»", "false"]],
    scenario: "pool: a key against a withdrawal",
    search: bounded(2),
    fault: OVERTAKEN,
  },
  "a stalled worker that parks without looking at the others": {
    edits: [[RUNNER, "&& this.permits.isStalled && «this.pool.roster.allStalled»", "false"]],
    scenario: "pool: two workers stall at once",
    search: RANDOM,
    fault: DEADLOCK,
  },
  "a retirement that does not wake the stalled workers": {
    edits: [[DISPATCHER, "lane.refill();\n    «this.wakeStalled()»", "0"]],
    scenario: "pool: the last free worker retires",
    search: RANDOM,
    fault: DEADLOCK,
  },
  "a task that goes on without a permit": {
    edits: [["src/pool/worker/permits.ts", "«(this.isFree || this.isStalled)»", "true"], [
      "src/pool/worker/permits.ts",
      "if («!this.isFree») this.release()",
      "this.isStalled",
    ]],
    scenario: "pool: a stream goes on only with a permit",
    search: RANDOM,
    fault: /without a permit/,
  },
  "a worker that parks with credit unread": {
    edits: [[RUNNER, "«this.mailbox.isDue» ||", "false"]],
    scenario: "pool: a stream that waits for credit",
    search: bounded(1),
    fault: DEADLOCK,
  },
  "a task that keeps its permit while it waits for the host": {
    edits: [["src/pool/worker/host.ts", "if («!keepsPermit»)", "false"]],
    scenario: "pool: a host that calls the pool",
    search: bounded(0),
    fault: DEADLOCK,
  },
  "a host that does not wait for room for its answers": {
    edits: [["src/pool/caller/driver.ts", "> 0 || «hasUnsent» ?", "false"]],
    scenario: "pool: answers that fill their ring",
    search: RANDOM,
    fault: DEADLOCK,
  },
  "a session that lets other calls in": {
    edits: [[
      RUNNER,
      "«chooseLane(lanes.inSession, thorough)»",
      "chooseLane([...lanes.inSession, ...lanes.all], thorough)",
    ]],
    scenario: "pool: a session against other calls",
    search: RANDOM,
    fault: /in another's session/,
  },
};
