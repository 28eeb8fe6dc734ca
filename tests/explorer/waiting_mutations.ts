/** Faults in waiting that the explorer must catch. `mutations.ts` has the form. */

const bounded = (bound) => ({ kind: "bounded", bound });

const DEADLOCK = /^Deadlock/;
const SWALLOWED = /a frozen thread blocks/;
const EVENT_COUNT = "src/waiting/event_count.ts";
const EVENT_TICKET = "src/waiting/event_ticket.ts";
const WAITER = "src/waiting/waiter.ts";
const BLOCKING = "src/waiting/blocking.ts";

export const WAITING_MUTATIONS = {
  "an async waiter that parks without checking again": {
    edits: [[WAITER, "const mayPark = «work.mayPark()»", "true"]],
    scenario: "mpmc int32: both sides await",
    search: bounded(1),
    fault: DEADLOCK,
  },
  "a waker that forgets the waiters that it leaves parked": {
    edits: [
      [EVENT_COUNT, "no signal.\n    «this.announce(true, false)»", "0"],
    ],
    scenario: "mpmc int32: two async receivers",
    search: bounded(0),
    fault: DEADLOCK,
  },
  "an aborted waiter that keeps its wake-up": {
    edits: [[EVENT_COUNT, "if («passesOn» && Atomics.and(", "false"]],
    scenario: "mpmc int32: an aborted waiter swallows no wake-up",
    search: bounded(1),
    fault: DEADLOCK,
  },
  "a wake-up that a dead waiter swallows": {
    edits: [[EVENT_COUNT, "if («!heard») continue", "false"]],
    scenario: "mpmc int32: a dead waiter swallows no wake-up",
    search: bounded(0),
    fault: SWALLOWED,
  },
  "a lone message that wakes only a busy waiter": {
    edits: [[EVENT_COUNT, "«since > tuning.quietMs»", "false"]],
    scenario: "mpmc int32: a busy waiter swallows no wake-up after a quiet time",
    search: bounded(0),
    fault: SWALLOWED,
  },
  "a blocked waker that does not re-notify": {
    edits: [[BLOCKING, "«scheduler.afterPark(!woken, time)»", "0"]],
    scenario: "mpmc int32: a blocked sender re-notifies past a busy waiter",
    search: bounded(0),
    fault: SWALLOWED,
  },
  "an async waker that does not re-notify": {
    edits: [[
      "src/waiting/scheduler.ts",
      "    «this.#renotifyTimer.start(RENOTIFY_MS)»;\n  }\n\n  will",
      "0",
    ]],
    scenario: "mpmc int32: an async sender re-notifies past a waiter that stops as it wakes",
    search: bounded(0),
    fault: SWALLOWED,
  },
  "a thread that blocks with its async calls still listening": {
    edits: [[BLOCKING, "«scheduler.suspendParked()»;", "0"]],
    scenario: "mpmc int32: a waiter that blocks gives up its place",
    search: bounded(0),
    fault: DEADLOCK,
  },
  "a blocked thread that strands its own sends": {
    edits: [[BLOCKING, "background) if («work.attempt()»)", "0"]],
    scenario: "mpmc int32: a blocked thread's sends go on",
    search: bounded(0),
    fault: DEADLOCK,
  },
  "a waiter that is woken from a short block, and stays parked": {
    edits: [[WAITER, "return «this.#resume(RUNNING)»", "0"]],
    scenario: "mpmc value: a short block against a send",
    search: bounded(1),
    fault: DEADLOCK,
  },
  "waiters without a slot that are not announced again": {
    edits: [[EVENT_TICKET, "if («members.size > 0») events.announce", "false"]],
    scenario: "mpmc value: waiters without a slot are served in turn",
    search: bounded(0),
    fault: DEADLOCK,
  },
  "waiters without a slot that miss a close": {
    edits: [[EVENT_TICKET, "«ticket.broadcasts === broadcasts» &&", "true"]],
    scenario: "mpmc value: a close wakes waiters without a slot",
    search: bounded(0),
    fault: DEADLOCK,
  },
  "a blocked thread that does not listen for its own sends": {
    edits: [[BLOCKING, "&& «ticket.subscribe()»", "0"]],
    scenario: "mpmc value: a blocked thread's sends go on",
    search: bounded(0),
    fault: DEADLOCK,
  },
  "a worker that does not wake its caller's wake word": {
    edits: [["src/pool/protocol/park_word.ts", "if («wakeWord === 0»)", "true"]],
    scenario: "pool: a blocking call",
    search: bounded(0),
    fault: DEADLOCK,
  },
  "a receive that takes at once and settles after a turn": {
    edits: [
      ["src/channel/receiver.ts", "if («yieldBudget.isSpent()») return this.ready", "false"],
      [
        "src/waiting/yield_budget.ts",
        "settleOlder();\n    return «Promise.resolve(value)»",
        "this.resolvedLate(value)",
      ],
    ],
    scenario: "mpmc int32: an abort while a turn is due",
    search: bounded(0),
    fault: /^An effect after an abort/,
  },
  "an aborted call that stays in its list": {
    edits: [
      [
        "src/waiting/pending_call.ts",
        "() => «this.#giveUp(signal.reason)»",
        "this.#reject(signal.reason)",
      ],
      ["src/waiting/pending_call.ts", "if («this.#signal?.aborted»)", "false"],
    ],
    scenario: "mpmc int32: a wait after an aborted one",
    search: bounded(0),
    fault: /^Not linearizable/,
  },
};
