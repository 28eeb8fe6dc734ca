/** Faults in a broadcast that the explorer must catch. `mutations.ts` has the form. */

const bounded = (bound) => ({ kind: "bounded", bound });

const [RING, CURSORS, SUBSCRIBER] = ["ring", "cursors", "subscriber"]
  .map((name) => `src/transports/broadcast/${name}.ts`);
const MISSED = /has missed a message|neither received nor missed/;

export const BROADCAST_MUTATIONS = {
  "a subscriber that does not confirm its copy": {
    edits: [[SUBSCRIBER, "«this.#confirm(word, tag)»", "true"]],
    scenario: "broadcast: a message is overwritten under its reader",
    search: { ...bounded(1), fine: true },
    fault: /come twice|disagree on the order|torn|damaged/,
  },
  "a subscriber that does not confirm its copy of an extent": {
    edits: [[SUBSCRIBER, "«this.#confirm(~first, tag)»", "true"]],
    scenario: "broadcast: a long message's extent is reused under its reader",
    search: { ...bounded(1), fine: true },
    fault: /come twice|disagree on the order|torn|damaged/,
  },
  "a sender that keeps its look when a subscription has come": {
    edits: [[RING, "«int32[this.words + VERSION] === this.#version»", "true"]],
    scenario: "broadcast: a sender's old look against a new subscription",
    search: bounded(1),
    fault: MISSED,
  },
  "a look through the cursors that reads the tail last": {
    edits: [[
      RING,
      "needed = «this.#firstNeeded(this.sent())»",
      "this.lossless.lag(0, -99) === -99 ? this.sent() : this.#firstNeeded(this.sent())",
    ]],
    scenario: "broadcast: a trimming against a subscription and a send",
    search: bounded(1),
    fault: MISSED,
  },
  "a subscriber that reads the tail before it takes its entry": {
    edits: [[
      SUBSCRIBER,
      "sent } = «broadcast.start()»",
      "({ position: early, sent: early })",
    ]],
    scenario: "broadcast: a subscription against sends",
    search: bounded(1),
    fault: MISSED,
  },
  "a cursor that does not change with its entry's id": {
    edits: [
      [CURSORS, "position + «Math.imul(id, 0x9e3779b1)»", "0"],
      [CURSORS, "(cursor >> 1) - «Math.imul(id, 0x9e3779b1)»", "0"],
    ],
    scenario: "broadcast: an entry is reused under its reader",
    search: bounded(1),
    fault: /has missed a message|neither received nor missed|count of missed/,
  },
  "a sender that marks no cursor": {
    edits: [[RING, "«this.lossless.watchSlowest(this.sent)»", "undefined"]],
    scenario: "broadcast: the slowest reader wakes a sender",
    search: bounded(0),
    fault: /^Deadlock/,
  },
  "a broadcast that wakes one reader": {
    edits: [["src/channel/shared_state.ts", "!oneToOne && «!isBroadcast»", "true"]],
    scenario: "broadcast: a message wakes every reader",
    search: bounded(0),
    fault: /^Deadlock/,
  },
  "a subscriber that clones a block without a second look": {
    edits: [["src/heap/references.ts", "return «isInTransit()» ?", "true"]],
    scenario: "broadcast: a block is overwritten under its reader",
    search: bounded(1),
    fault: /freed early/,
  },
  "a reader that trims before it moves its cursor": {
    edits: [
      [
        SUBSCRIBER,
        "«this.cursors.move(this.seat, this.#cursor, next)»",
        "(this.broadcast.trim(), this.cursors.move(this.seat, this.#cursor, next))",
      ],
      [SUBSCRIBER, "«this.broadcast.trim()»;\n    return true;", "undefined"],
    ],
    scenario: "broadcast: the last two readers of a block",
    search: bounded(0),
    fault: /have leaked/,
  },
};
