/**
 * Faults that the explorer must catch, each with the scenario and the search that catch it.
 *
 * An edit is `[file, text, mutant]`. The text must occur once in the file, and the mutant takes the
 * place of the expression between its « and ».
 */

import { BROADCAST_MUTATIONS } from "./broadcast_mutations.ts";
import { HEAP_MUTATIONS } from "./heap_mutations.ts";
import { POOL_MUTATIONS } from "./pool_mutations.ts";
import { WAITING_MUTATIONS } from "./waiting_mutations.ts";

const bounded = (bound) => ({ kind: "bounded", bound });
const FREEZE = { kind: "freeze", count: 0, seed: 1 };

const WRONG = /^Not linearizable/;
/** The library's own checks may notice before the history is complete. */
const WRONG_OR_DAMAGED = /^Not linearizable|Shared memory is damaged/;

/** A CAS that compares the pointer alone. */
const untagged = (word, pointer, next) =>
  `memory.load(${word}) === ${pointer} && memory.compareAndSet(${word}, ${pointer}, memory.tag, ${next})`;

const SHANN_UNCHECKED = ["src/queues/shann.ts", "&& («turns < 0 || turns > 3»)", "false"];

export const MUTATIONS = {
  ...WAITING_MUTATIONS,
  ...POOL_MUTATIONS,
  ...HEAP_MUTATIONS,
  ...BROADCAST_MUTATIONS,
  "Shann's dequeue as printed, which takes a stale empty slot for an emptied one": {
    edits: [[
      "src/queues/shann.ts",
      "if («turns === 0») return undefined;",
      "turns === 0 && this.countIn() === lap * this.capacity + front",
    ]],
    scenario: "ShannQueue: a stream through one place",
    search: bounded(1),
    fault: WRONG_OR_DAMAGED,
  },
  "Shann's enqueue as printed, which takes a stale full slot for a filled one": {
    edits: [SHANN_UNCHECKED, [
      "src/queues/shann.ts",
      "if («turns === -1» || ref & SEALED)",
      "turns === -1 && this.countOut() === (lap - 1) * this.capacity + rear",
    ]],
    scenario: "ShannQueue: a stream from full",
    search: bounded(1),
    fault: /^Not linearizable|never ends|^No progress/,
  },
  "Fober's enqueue as printed, which links onto a cell that has left the queue": {
    edits: [
      ["src/queues/fober.ts", "if («memory.loadTag(this.tail) !== icount»)", "false"],
      [
        "src/queues/fober.ts",
        "«memory.compareAndSet(link, next, tag, cell)»",
        untagged("link", "NULL", "cell"),
      ],
    ],
    scenario: "FoberQueue: a send against reuse of the tail",
    search: bounded(2),
    fault: WRONG,
  },
  "link tags that start again when a cell is reused": {
    edits: [["src/queues/linked_list.ts", "«this.memory.loadTag(link) + 1»", "0"]],
    scenario: "FoberQueue: the tail cell moves to the other queue",
    search: bounded(1),
    fault: WRONG,
  },
  "Michael and Scott's dequeue without a count, as in Java and C#": {
    edits: [[
      "src/queues/michael_scott.ts",
      "«memory.compareAndSet(this.head, head, count, next)»",
      untagged("this.head", "head", "next"),
    ]],
    scenario: "MichaelScottQueue: a receive against a whole lap",
    search: bounded(1),
    fault: WRONG_OR_DAMAGED,
  },
  "a peek that does not read the head again": {
    edits: [["src/queues/michael_scott.ts", "«memory.loadTag(this.head) === count»", "true"]],
    scenario: "MichaelScottQueue: peek against reuse of the head",
    search: bounded(2),
    fault: WRONG,
  },
  "a free list without a tag": {
    edits: [[
      "src/memory/cell_pool.ts",
      "«memory.compareAndSet(this.top, top, tag, next)»",
      untagged("this.top", "top", "next"),
    ]],
    scenario: "Arena: the top comes back with another cell under it",
    search: bounded(1),
    fault: WRONG_OR_DAMAGED,
  },
  "a receiver that keeps its copy after a failed CAS": {
    edits: [[
      "src/transports/mpmc/messages.ts",
      "if («this.ring.take(word, tag)») return reader",
      "this.ring.take(word, tag) || true",
    ]],
    scenario: "mpmc bytes: two receivers and a sender",
    search: bounded(1),
    fault: WRONG,
  },
  "a sender that uses a cache that another has taken": {
    edits: [[
      "src/transports/mpmc/cell_sender.ts",
      "? «Atomics.exchange(int32, cache, TAKEN)»",
      "Math.max(0, Atomics.exchange(int32, cache, TAKEN))",
    ]],
    scenario: "mpmc bytes: two senders share one cache",
    search: { ...bounded(2), fine: true },
    fault: WRONG_OR_DAMAGED,
  },
  "a take that does not give the slot its cell back": {
    edits: [["src/transports/mpmc/slot_chains.ts", "tag, «displaced»)", "0"]],
    scenario: "mpmc bytes: a chain gives its slot's cell back",
    search: { kind: "random", count: 200, seed: 1 },
    fault: WRONG,
  },
  "a sender that resumes a staged message that has been cleared": {
    edits: [[
      "src/transports/staging_slots.ts",
      "«this.memory.compareAndSet(slot, first, tag, NULL)» ? first",
      "(this.memory.compareAndSet(slot, first, tag, NULL), true)",
    ]],
    scenario: "mpmc bytes: a waiting sender's staged message is cleared",
    search: bounded(3),
    fault: WRONG_OR_DAMAGED,
  },
  "a waiter that does not mark the slot it waits on": {
    edits: [["src/transports/mpmc/slot_ring.ts", "this.#flag(end, «WATCHED»);", "SEALED - 1"], [
      "src/transports/mpmc/slot_ring.ts",
      "if («tag & flag» ||",
      "flag === 0 || tag & flag",
    ]],
    scenario: "mpmc int32: both sides park",
    search: bounded(0),
    fault: /^Deadlock/,
  },
  "a mark that is cleared without a wake-up": {
    edits: [[
      "src/transports/mpmc/slot_ring.ts",
      "waiters of «this.signals»)",
      "this.signals.slice(0, 1)",
    ]],
    scenario: "mpmc int32: both sides park",
    search: bounded(0),
    fault: /^Deadlock/,
  },
  "a dictionary whose writers may take the same room": {
    edits: [[
      "src/codecs/value/intern_table.ts",
      "«Atomics.compareExchange(this.#words, 0, used, used + size) !== used»",
      "(Atomics.store(this.#words, 0, used + size), false)",
    ]],
    scenario: "mpmc value: two senders intern different texts",
    search: bounded(1),
    fault: /^Not linearizable|the message is damaged/,
  },
  "a dictionary whose writers may take the same place": {
    edits: [[
      "src/codecs/value/intern_table.ts",
      "«Atomics.compareExchange(this.#words, 1 + place, 0, record) === 0»",
      "(Atomics.store(this.#words, 1 + place, record), true)",
    ]],
    scenario: "mpmc value: two senders want one place in the dictionary",
    search: bounded(1),
    fault: /^Not linearizable|the message is damaged/,
  },
  "a receiver that decodes an extent although another has taken it": {
    edits: [[
      "src/transports/mpmc/slot_chains.ts",
      "return «this.#remove(stored, tag)» ?",
      "(this.#remove(stored, tag), true)",
    ]],
    scenario: "mpmc value: an extent is reused under its readers",
    search: bounded(1),
    fault: /^Not linearizable|is damaged/,
  },
  "staging slots that are never cleared": {
    edits: [["src/transports/staging_slots.ts", "if («first !== NULL») seen", "false"]],
    scenario: "mpmc bytes: a frozen sender's chain is reclaimed, and it starts again",
    search: FREEZE,
    fault: WRONG,
  },
  "a sender that does not notice that its staging slot was cleared": {
    edits: [[
      "src/transports/chunk_store.ts",
      "«slot !== NO_SLOT» && !memory.compareAndSet(",
      "slot !== NO_SLOT && memory.loadTag(slot) === tag",
    ]],
    scenario: "mpmc bytes: a frozen sender's chain is reclaimed, and it starts again",
    search: FREEZE,
    fault: WRONG_OR_DAMAGED,
  },
  "a channel that says it is closed before it is sealed": {
    edits: [["src/channel/shared_state.ts", "«this.transport.seal()»; // The closer", "0"]],
    scenario: "mpmc int32: closed is final",
    search: bounded(2),
    fault: WRONG,
  },
  "a waiter that parks without checking again": {
    edits: [[
      "src/waiting/blocking.ts",
      "pause()) {\n      «this.#announce()»",
      "(this.#announce(), this.#park(ms))",
    ]],
    scenario: "mpmc int32: both sides park",
    search: bounded(1),
    fault: /^Deadlock/,
  },
  "a waiter that does not mark the count it waits on": {
    edits: [["src/transports/spsc/counts.ts", "address, «WATCHED»)", "0"]],
    scenario: "spsc float64: both sides park",
    search: bounded(0),
    fault: /^Deadlock/,
  },
  "a wake word that is never notified": {
    edits: [["src/waiting/event_count.ts", "words = «flags / ON_WAKE_WORD & 0xfffffff»", "0"]],
    scenario: "spsc float64: select parks on the wake word",
    search: bounded(0),
    fault: /^Deadlock/,
  },
  "a wait with no fallback poll": {
    edits: [["src/waiting/ticket.ts", "this.value, «ms»)", "Infinity"]],
    scenario: "mpmc int32: a waker is frozen before its wake-up call",
    search: FREEZE,
    fault: /^No progress/,
  },
  "a count of finished senders that is read and then written": {
    edits: [[
      "src/channel/closure.ts",
      "«Atomics.compareExchange(this.#memory.int32, this.#state, state, next(state))»",
      "((found) => (found === state && Atomics.store(this.#memory.int32, this.#state, next(state)), " +
      "found))(Atomics.load(this.#memory.int32, this.#state))",
    ]],
    scenario: "mpmc int32: the last of two senders closes",
    search: bounded(1),
    fault: /^Deadlock/,
  },
  "a dequeue that ignores its fence": {
    edits: [["src/queues/shann.ts", "«fence?.revoked»", "false"]],
    scenario: "shann bytes: revoke against receive",
    search: bounded(1),
    fault: WRONG,
  },
  "a successor that does not wait for its predecessor": {
    edits: [["src/channel/role.ts", "if («word & INSIDE»)", "false"]],
    scenario: "spsc float64: a receiver succeeds a revoked one",
    search: bounded(1),
    fault: WRONG_OR_DAMAGED,
  },
};
