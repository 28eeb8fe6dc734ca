/** The tasks of the pool's tests. `data` may have `counts`, for tasks that must not be posted. */

import process from "node:process";
import { SharedChannel } from "../../../mod.ts";
import { serve, transfer } from "../../../src/pool/mod.ts";

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const nap = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const identity = Math.random();
let kept;

serve((data) => ({
  add: (a, b) => a + b,
  echo: (value) => value,
  list: (...args) => args,
  identity: () => identity,
  data: () => data,
  text: (length) => "x".repeat(length),
  later: (value, ms = 1) => sleep(ms).then(() => value),
  keep: (value) => void (kept = value),
  kept: () => kept,
  count: (index) => Atomics.add(data.counts, index, 1),
  sendCount: (index) => SharedChannel.attach(data.channel).send(Atomics.load(data.counts, index)),
  log: (text) => console.log(text),
  tick: (counts) => void setInterval(() => Atomics.add(counts, 0, 1), 1),
  nap(ms) {
    nap(ms);
  },
  /** A timer of this worker holds its thread. */
  holdInTimer(gate) {
    setTimeout(() => hold(gate), 5);
    return identity;
  },

  fail: function failingTask(message) {
    throw Object.assign(new RangeError(message, { cause: 7 }), { code: "E_RANGE" });
  },
  raise(value) {
    throw value;
  },
  rejectLater: (message) => sleep(1).then(() => Promise.reject(new TypeError(message))),
  unsendable: () => ({ hooks: [0, () => {}] }),
  throwUnsendable() {
    throw Object.assign(new Error("no such user"), { request: { retry() {} } });
  },

  hold,
  holdAsync,
  /** These two have the gate of `data`. */
  holdSharedAsync: () => holdAsync(data.gate),
  holdShared: () => hold(data.gate),
  untilAborted(counts) {
    Atomics.add(counts, 0, 1);
    while (!this.aborted) nap(1);
    Atomics.add(counts, 1, this.signal.aborted ? 1 : 0);
  },
  untilSignal(counts) {
    const aborted = new Promise((resolve) => this.signal.addEventListener("abort", resolve));
    Atomics.add(counts, 0, 1);
    return aborted.then(() => void Atomics.add(counts, 1, 1));
  },
  isAborted() {
    return [this.aborted, this.signal.aborted];
  },

  exit: (code) => process.exit(code),
  crash: (message) =>
    new Promise(() =>
      setTimeout(() => {
        throw new Error(message);
      })
    ),
  /** It ends its worker in each of its first `deaths` runs. */
  exitAtFirst(deaths, value) {
    if (Atomics.add(data.counts, 0, 1) < deaths) process.exit(9);
    return value;
  },
  exhaust() {
    for (const all = [];;) all.push({ list: [all.length] });
  },

  fill(buffer, byte) {
    new Uint8Array(buffer).fill(byte);
    return transfer({ buffer: kept = buffer }, [buffer]);
  },
  moveBack: (value) => transfer(value, [value.buffer]),
  keptLength: () => kept.byteLength,
  greet(port) {
    port.postMessage("hello");
    port.close();
  },
  kindOfOn(port) {
    port.close();
    return typeof port.on;
  },
  sendOn: (handle, value) => SharedChannel.attach(handle).send(value),
  sum(handle, count) {
    const channel = SharedChannel.attach(handle);
    return Array.from({ length: count }, () => channel.receiveSync()).reduce((a, b) => a + b);
  },

  *range(length) {
    for (let i = 0; i < length; i++) yield i;
  },
  /** Counts its items, and then its `finally`. */
  async *endless(counts) {
    try {
      for (;;) yield Atomics.add(counts, 0, 1);
    } finally {
      await sleep(5);
      Atomics.add(counts, 1, 1);
    }
  },
  /** Its second step lasts until the gate is released. */
  async *held(gate, counts) {
    try {
      yield 0;
      yield await holdAsync(gate);
    } finally {
      Atomics.add(counts, 0, 1);
    }
  },
  async *stubborn(gate) {
    try {
      for (;;) yield 0;
    } finally {
      await holdAsync(gate);
    }
  },
  *items(items, ending) {
    yield* items;
    if (ending === "throw") throw new Error("out of rows");
    if (ending === "exit") process.exit(5);
    if (ending === "function") yield () => {};
  },

  async [Symbol.asyncDispose]() {
    await sleep(2);
    if (data?.disposed) Atomics.add(data.disposed, 0, 1);
    if (data?.failsToDispose) throw new Error("the disk is full");
  },
}));

async function holdAsync(gate) {
  Atomics.add(gate, 0, 1);
  while (Atomics.load(gate, 1) === 0) await sleep(1);
  return identity;
}

function hold(gate) {
  Atomics.add(gate, 0, 1);
  while (Atomics.load(gate, 1) === 0) nap(1);
  return identity;
}
