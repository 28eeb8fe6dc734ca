/** Faults in waiting that the explorer must catch. `mutations.ts` has the form. */

const bounded = (bound) => ({ kind: "bounded", bound });

const DEADLOCK = /^Deadlock/;
const SWALLOWED = /a frozen thread blocks/;
const CONDITION = "src/waiting/condition.ts";

export const WAITING_MUTATIONS = {
  "an async waiter that parks without checking again": {
    edits: [[
      "src/waiting/waiter_list.ts",
      "«this.advance()»;\n    if (this.#state !== PARKED)",
      "0",
    ]],
    scenario: "mpmc int32: both sides await",
    search: bounded(1),
    fault: DEADLOCK,
  },
  "a waker that forgets the waiters that it leaves parked": {
    edits: [
      [CONDITION, "no signal.\n    «this.#announce(IN_SLOTS)»", "0"],
    ],
    scenario: "mpmc int32: two async receivers",
    search: bounded(0),
    fault: DEADLOCK,
  },
  "an aborted waiter that keeps its wake-up": {
    edits: [[CONDITION, "if («ticket.passedOn» && Atomics.and(", "false"]],
    scenario: "mpmc int32: an aborted waiter swallows no wake-up",
    search: bounded(1),
    fault: DEADLOCK,
  },
  "a wake-up that a dead waiter swallows": {
    edits: [[CONDITION, "if («!heard») continue", "false"]],
    scenario: "mpmc int32: a dead waiter swallows no wake-up",
    search: bounded(0),
    fault: SWALLOWED,
  },
  "a lone message that wakes only a busy waiter": {
    edits: [[CONDITION, "«since > tuning.quietMs»", "false"]],
    scenario: "mpmc int32: a busy waiter swallows no wake-up after a quiet time",
    search: bounded(0),
    fault: SWALLOWED,
  },
  "a blocked waker that does not follow up": {
    edits: [["src/waiting/blocker.ts", "«afterPark(!woken)»", "0"]],
    scenario: "mpmc int32: a blocked sender follows up on a busy waiter",
    search: bounded(0),
    fault: SWALLOWED,
  },
  "an async waker that does not follow up": {
    edits: [["src/waiting/follow_up.ts", "  «timer.start(FOLLOW_UP_MS)»;\n}", "0"]],
    scenario: "mpmc int32: an async sender follows up on a waiter that stops as it wakes",
    search: bounded(0),
    fault: SWALLOWED,
  },
  "a thread that blocks with its async calls still listening": {
    edits: [["src/waiting/blocker.ts", "«suspendParked()»;", "0"]],
    scenario: "mpmc int32: a waiter that blocks gives up its place",
    search: bounded(0),
    fault: DEADLOCK,
  },
  "a blocked thread that strands its own sends": {
    edits: [["src/waiting/blocker.ts", "of sendingLists) «list.advance()»", "0"]],
    scenario: "mpmc int32: a blocked thread's sends go on",
    search: bounded(0),
    fault: DEADLOCK,
  },
  "a receive that takes at once and settles after a turn": {
    edits: [["src/channel/receiver.ts", "«isTurnDue() && this.ready»", "false"], [
      "src/waiting/turn.ts",
      "settleLate();\n  return «Promise.resolve(value)»",
      "resolvedLate(value)",
    ]],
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
