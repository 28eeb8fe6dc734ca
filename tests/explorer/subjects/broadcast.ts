/**
 * The calls of a script on a broadcast. `@n` names a subscription. A scenario gives `capacity` and the
 * kinds of the `subscriptions` that are there from the start, and may give `history`, byte limits, and
 * `heapBytes`, with which each message has a block.
 *
 * There is no history to linearize. A ledger has what became of each send, which message each position
 * has, and what each subscription has got. `audit` reads the rest, and wants every message accounted for.
 */

import { CHUNK_BYTES, SHORT_BYTES } from "../checker/contract.ts";
import { CLOSED, NONE, OK, TORN } from "../checker/script.ts";
import { payloads } from "./payloads.ts";

const MAX_MESSAGES = 64;
const MAX_SUBSCRIPTIONS = 3;
const BLOCK_BYTES = 64;

/** The ledger. Times are counts of the sends that have begun. */
const [BEGUN, SENT, REFUSED, CLEARED] = [0, 1, 2, 3];
const [BEGAN_AT, WAS_SENT, ID_AT, RECORDS] = [0, 1, 2, 3].map((i) => 4 + i * MAX_MESSAGES);
/** A subscription's record. `SEAT` and `TALLY` are those of one that a thread has made. */
const [MADE, ENDED, MADE_AT, START, COUNT, RIVALS, SEAT, TALLY, GOT] = [
  0,
  1,
  2,
  3,
  4,
  5,
  6,
  10,
  13,
];
const RECORD = GOT + MAX_MESSAGES;

function check(condition, fault) {
  if (!condition) throw new Error(fault);
}

const positionOf = ({ handle }) => new Float64Array(handle.tally)[0];
const isLossless = ({ handle }) => handle.seat[0] === 1;

class Subject {
  /** Those that it has made itself. */
  #own = [];
  /** The last block that it has received, and the number that this is filled with. */
  #held;

  constructor(setting) {
    const { library, handles } = setting;
    library.HeapState.views.clear();
    Object.assign(this, setting);
    this.broadcast = library.SharedBroadcast.attach(handles.broadcast);
    this.subscriptions = handles.subscriptions.map((each) => library.Subscription.attach(each));
    this.ledger = new Int32Array(handles.ledger);
  }

  perform({ method, target, messages }) {
    try {
      return [this[method](messages[0] ?? target) ?? OK];
    } catch (error) {
      if (error.name === "ChannelClosedError") return [CLOSED];
      throw error;
    }
  }

  start({ method, target, messages: [message] }) {
    const result = method === "sendAsync"
      ? this.broadcast.send(this.#begin(message)).then(() => this.#noteSent(message))
      : this.subscriptions[target].receive().then((value) => this.#note(target, value));
    return result.then((result) => [result], (error) => {
      if (error.name === "ChannelClosedError") return [CLOSED];
      throw error;
    });
  }

  detach() {
    for (const n of this.#own) {
      this.#record(n).set(new Float64Array(this.subscriptions[n].handle.tally), TALLY);
    }
    try {
      this.#letGo();
    } catch { /* A fault has been recorded, and the memory is in any state. */ }
  }

  send(message) {
    const value = this.#begin(message);
    try {
      return this.broadcast.trySend(value)
        ? this.#noteSent(message)
        : (this.ledger[REFUSED]++, NONE);
    } finally {
      if (this.scenario.heapBytes) value[1].close();
    }
  }

  mustSend(message) {
    check(this.send(message) === OK, "No room, although no lossless subscription is behind");
  }

  sendSync(message) {
    this.broadcast.sendSync(this.#begin(message));
    this.#noteSent(message);
  }

  receive(n) {
    const value = this.subscriptions[n].tryReceive();
    return value === undefined ? NONE : this.#note(n, value);
  }

  mustReceive(n) {
    check(this.receive(n) !== NONE, "No message, although one is kept");
  }

  receiveSync(n) {
    return this.#note(n, this.subscriptions[n].receiveSync());
  }

  /** Until the subscription is drained. */
  iterate(n) {
    for (const value of this.subscriptions[n]) this.#note(n, value);
    const isOver = this.#record(n)[ENDED] || positionOf(this.subscriptions[n]) >= this.ledger[SENT];
    check(isOver, "A subscription has ended before its last message");
  }

  subscribe(n, lossless = false) {
    const { ledger, scenario: { history = 0, heapBytes, byteBudget } } = this;
    const [sentBefore, endedBefore] = [ledger[SENT], ledger[SENT] + ledger[REFUSED]];
    const subscription = this.subscriptions[n] = this.broadcast.subscribe({ lossless });
    const start = positionOf(subscription);
    check(start >= sentBefore - history, "A subscription begins before its history");
    const hasAll = !ledger[CLEARED] && byteBudget === undefined;
    check(
      start <= Math.max(0, ledger[BEGUN] - (hasAll ? history : 0)),
      `A subscription lacks its history${heapBytes ? ", which has been trimmed" : ""}`,
    );
    const rivals = ledger[BEGUN] - endedBefore;
    this.#record(n).set([1, 0, ledger[BEGUN], start, 0, rivals, ...subscription.handle.seat]);
    this.#own.push(n);
  }

  lossless(n) {
    this.subscribe(n, true);
  }

  unsubscribe(n) {
    this.#record(n)[ENDED] = 1;
    this.subscriptions[n].close();
  }

  close() {
    this.broadcast.close();
  }

  clear() {
    this.ledger[CLEARED] = 1;
    return this.broadcast.clear();
  }

  audit() {
    const { ledger, scenario, broadcast } = this;
    for (let n = 0; n < MAX_SUBSCRIPTIONS; n++) {
      const record = this.#record(n);
      if (!record[MADE] || record[ENDED]) continue;
      const subscription = this.subscriptions[n] ??= this.#reopen(record);
      while (this.receive(n) !== NONE);
      const rest = ledger[SENT] - record[START] - record[COUNT] - subscription.missed;
      // A lossless one does not count the history that the sends beside its start have cost it.
      const excused = isLossless(subscription) ? record[RIVALS] : 0;
      check(rest >= 0 && rest <= excused, `${rest} messages are neither received nor missed`);
      if (isLossless(subscription) && !ledger[CLEARED]) this.#checkLossless(record, subscription);
    }
    for (let position = 0; position < MAX_MESSAGES; position++) {
      const id = ledger[ID_AT + position];
      check(id === 0 || ledger[WAS_SENT + id], "A refused message has arrived");
    }
    this.#letGo();
    if (scenario.heapBytes === undefined) return;
    const kept = Math.min(scenario.history ?? 0, ledger[SENT]);
    const { blocks } = broadcast.heap.usage();
    check(
      blocks === kept || ledger[CLEARED] && blocks < kept,
      `${blocks - kept} blocks have leaked`,
    );
    broadcast.clear();
    const all = broadcast.heap.tryAllocate(scenario.heapBytes);
    check(all !== undefined, "Some blocks have leaked");
    all.close();
  }

  #checkLossless(record, subscription) {
    const { ledger } = this;
    check(subscription.missed === 0, "A lossless subscription has missed a message");
    for (let id = 1; id < MAX_MESSAGES; id++) {
      const isOwed = ledger[WAS_SENT + id] && ledger[BEGAN_AT + id] >= record[MADE_AT];
      check(!isOwed || record[GOT + id], "A lossless subscription has missed a message");
    }
  }

  #reopen(record) {
    const tally = new SharedArrayBuffer(24);
    new Float64Array(tally).set(record.subarray(TALLY, GOT));
    const seat = [...record.subarray(SEAT, TALLY)];
    const { broadcast } = this.handles;
    return this.library.Subscription.attach({ kind: "Subscription", broadcast, seat, tally });
  }

  #record(n) {
    return this.ledger.subarray(RECORDS + n * RECORD, RECORDS + (n + 1) * RECORD);
  }

  #begin(message) {
    this.ledger[BEGAN_AT + message.id] = this.ledger[BEGUN]++;
    if (this.scenario.heapBytes === undefined) return this.valueOf(message);
    const block = this.broadcast.heap.tryAllocate(BLOCK_BYTES);
    check(block !== undefined, "Some blocks have leaked");
    block.bytes.fill(message.id);
    return [message.id, block];
  }

  #noteSent({ id }) {
    this.ledger[WAS_SENT + id] = 1;
    this.ledger[SENT]++;
    return OK;
  }

  #note(n, value) {
    const { scenario } = this;
    const record = this.#record(n);
    const id = scenario.heapBytes === undefined ? this.idOf(value) : value[0];
    check(id !== TORN, "A message is torn");
    check(record[GOT + id]++ === 0, "A message has come twice");
    record[COUNT]++;
    if (!scenario.rivals) this.#checkPosition(n, id);
    if (scenario.heapBytes === undefined) return id;
    const earlier = this.#held;
    this.#held = value;
    this.#checkBlock(value);
    this.#checkBlock(earlier)?.close();
    return id;
  }

  #checkPosition(n, id) {
    const { ledger, scenario: { capacity, byteBudget } } = this;
    const [record, subscription] = [this.#record(n), this.subscriptions[n]];
    const position = positionOf(subscription) - 1;
    const known = ledger.subarray(ID_AT, ID_AT + MAX_MESSAGES);
    check([-1, position].includes(known.indexOf(id)), "Subscriptions disagree on the order");
    check([0, id].includes(known[position]), "Subscriptions disagree on the order");
    known[position] = id;
    const passed = position + 1 - record[START] - record[COUNT];
    check(
      isLossless(subscription) || subscription.missed === passed,
      "The count of missed is wrong",
    );
    const mayLose = ledger[CLEARED] || byteBudget || ledger[BEGUN] - record[START] > capacity;
    check(passed === 0 || mayLose, "A message that is kept has been missed");
  }

  #checkBlock(message) {
    if (message === undefined) return undefined;
    const [id, block] = message;
    check(block.bytes.every((byte) => byte === id), "A block has been freed early");
    return block;
  }

  #letGo() {
    const held = this.#held;
    this.#held = undefined;
    this.#checkBlock(held)?.close();
  }
}

export const broadcast = {
  create(library, scenario) {
    const { capacity, history, heapBytes, byteBudget, maxMessageBytes = 64 } = scenario;
    const state = heapBytes &&
      library.HeapState.create({ maxBytes: heapBytes, shift: 6, clones: 8 });
    // A growable buffer cannot be put back as it was, so it has its full length from the start.
    state?.references.extents.cover(heapBytes);
    const options = { capacity, history, byteBudget, maxMessageBytes };
    const { handle } = library.allocate({
      ...library.plan({ ...options, heap: state && library.heapOver(state) }, "SharedBroadcast"),
      ...{ chunkBytes: CHUNK_BYTES, spareChunks: 16, caches: 4, tableBytes: 256 },
      extentBytes: scenario.extentBytes ?? 0,
      shortBytes: Math.min(maxMessageBytes, SHORT_BYTES),
    });
    const ledger = new Int32Array(
      new SharedArrayBuffer(4 * (RECORDS + MAX_SUBSCRIPTIONS * RECORD)),
    );
    const subscriptions = scenario.subscriptions.map((kind, n) => {
      ledger[RECORDS + n * RECORD + MADE] = 1;
      const lossless = kind === "lossless";
      return library.SharedBroadcast.attach(handle).subscribe({ lossless }).handle;
    });
    return { broadcast: handle, subscriptions, ledger: ledger.buffer };
  },

  prepare(library, scenario, handles, messages) {
    const setting = { library, scenario, handles, ...payloads(library, scenario, messages) };
    return () => new Subject(setting);
  },
};
