/** Tasks that use what `this` offers. `data.lock` is taken by a set-up, and freed by its clean-up. */

import { AsyncLocalStorage } from "node:async_hooks";
import process from "node:process";
import { currentTask, serve, transfer } from "../../../src/pool/mod.ts";

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const identity = Math.random();
const [store, traced] = [new AsyncLocalStorage(), new AsyncLocalStorage()];
const log = [];

async function hold(gate) {
  Atomics.add(gate, 0, 1);
  while (Atomics.load(gate, 1) === 0) await sleep(1);
  return identity;
}

const outside = () => {
  try {
    return currentTask().name;
  } catch (error) {
    return error.message;
  }
};

function setUp({ lock, starts, disposed, failsFrom = Infinity, hangsFrom = Infinity } = {}) {
  const start = starts ? Atomics.add(starts, 0, 1) : 0;
  if (start >= failsFrom) throw new Error("no licence");
  if (start >= hangsFrom) return new Promise(() => {});
  if (lock && Atomics.compareExchange(lock, 0, 0, 1) !== 0) {
    Atomics.add(lock, 1, 1);
    throw new Error("the lock is taken");
  }
  const tasks = {
    identity: () => identity,
    hold,
    note: (entry) => log.push(entry),
    notes: () => log.splice(0),
    async slowNote(entry) {
      log.push(`${entry} begins`);
      await sleep(2);
      log.push(`${entry} ends`);
    },
    *range(length) {
      for (let i = 0; i < length; i++) yield i;
    },
    async *stalls() {
      yield 0;
      await new Promise(() => {});
    },
    exit: () => process.exit(3),
    forgets: () => void sleep(5).then(() => Promise.reject(new Error("forgotten"))),
    fail(message) {
      throw new RangeError(message);
    },
    handles() {
      process.setUncaughtExceptionCaptureCallback(() => log.push("handled"));
      setTimeout(() => {
        throw new Error("old news");
      });
    },
    later: (ms) => sleep(ms).then(() => identity),
    pooled: () => {
      const bytes = new Uint8Array(new WebAssembly.Memory({ initial: 1 }).buffer);
      return transfer(bytes, [bytes.buffer]);
    },
    text: (length) => "x".repeat(length),
    changes(done) {
      const bytes = new Uint8Array(4).fill(1);
      setTimeout(() => (bytes[0] = 2, Atomics.store(done, 0, 1)));
      return transfer(bytes, [bytes.buffer]);
    },

    ask(name, ...args) {
      return this.host[name](...args);
    },
    async afterHost(name, argument) {
      await this.host.wait();
      return tasks[name](argument);
    },
    async logs(entry) {
      this.host.echo(entry);
      await tasks.slowNote(entry);
    },
    /** It goes on without an answer, and then holds its thread. */
    async races(gate) {
      await Promise.race([this.host.never(), sleep(30)]);
      for (Atomics.add(gate, 0, 1); Atomics.load(gate, 1) === 0;) Atomics.wait(gate, 1, 0, 1);
    },
    askUnsendable() {
      return this.host.echo({ hook() {} });
    },
    askLater(value) {
      setTimeout(() => this.host.echo(value).then((echo) => this.host.hear(echo)), 10);
    },
    askAll(values) {
      return Promise.all(values.map((value) => this.host.hear(value)));
    },

    about() {
      return [this.name, this.context, traced.getStore(), currentTask() === this];
    },
    arrow: async () => [outside(), await sleep(1).then(outside)],
    async *traces() {
      yield [outside(), traced.getStore()];
      await sleep(1);
      yield traced.getStore();
    },
    enter: (value) => void store.enterWith(value),
    stored: () => store.getStore(),
    retire() {
      this.retire();
      return identity;
    },

    async [Symbol.asyncDispose]() {
      await sleep(20);
      if (disposed) Atomics.add(disposed, 0, 1);
      if (lock) Atomics.store(lock, 0, 0);
    },
  };
  return tasks;
}

store.run("of serve", () =>
  serve(setUp, {
    around(task, run) {
      if (task.context === "refuse") throw new Error(`around refuses ${task.name}`);
      return task.context === undefined ? run() : traced.run(task.context, run);
    },
  }));
