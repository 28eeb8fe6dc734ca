/**
 * Drives real pools with random calls of every form, and checks each against a ledger that the tasks
 * write. A seed fixes the pool's options and the calls, but not their timing.
 */

import { assert, assertEquals } from "@std/assert";
import { WorkerPool } from "../../src/pool/mod.ts";
import { range } from "../support/channels.ts";
import { seededRandom, sleep } from "../support/test.ts";
import { counters } from "./support.ts";

const WORKER = new URL("./model_worker.ts", import.meta.url);
const STEPS = 120;
const MAX_CALLS = 4000;
const HANG_MS = 45_000;

class Round {
  ledger = {
    ...{ runs: counters(MAX_CALLS), begunAt: counters(MAX_CALLS), begunIn: counters(MAX_CALLS) },
    ...{ counts: counters(2), died: counters(MAX_CALLS) },
  };
  /** `{ id, deed, options, session, outcome }` for each call that was made. */
  calls = [];
  reports = [];
  workerErrors = [];
  pending = new Set();

  constructor(seed) {
    this.random = seededRandom(seed);
    this.options = {
      size: this.pick([1, 2, 3, { max: 2, idleTimeout: 20 }]),
      concurrency: this.pick([1, 1, 3]),
      maxPending: this.pick([Infinity, Infinity, 20]),
      recycle: this.pick([undefined, { calls: 40 }]),
    };
    this.pool = WorkerPool.create({
      ...this.options,
      worker: WORKER,
      grace: 30,
      startTimeout: Infinity,
      data: this.ledger,
      host: { echo: (id) => sleep(id % 2).then(() => id), nested: (id) => this.#nested(id) },
      onSettled: (report) => this.reports.push(report),
      onWorkerError: (error) => this.workerErrors.push(error),
    });
  }

  pick(choices) {
    return choices[Math.floor(this.random() * choices.length)];
  }

  often(chance) {
    return this.random() < chance;
  }

  async play() {
    const forms = [
      "run",
      "run",
      "run",
      "call",
      "burst",
      "map",
      "stream",
      "each",
      "session",
      "runSync",
    ];
    for (let step = 0; step < STEPS; step++) {
      const form = this.pick(forms);
      const done = this[form]().then(() => this.pending.delete(done));
      this.pending.add(Object.assign(done, { form }));
      done.catch(() => {}); // It is awaited below.
      if (this.often(0.3)) await sleep(5 * this.random());
      if (step % 20 === 19 && step < STEPS - 1) await Promise.all(this.pending);
    }
    this.ending = this.pick(["finish", "finish", "reject", "terminate"]);
    await (this.ending === "terminate"
      ? this.pool.terminate()
      : this.pool.close({ waiting: this.ending }));
    await Promise.all(this.pending);
  }

  call() {
    const call = this.#plan(this.#harmlessDeed(), {});
    return this.#follow(call, this.pool.call.work(call.input));
  }

  run(target = this.pool, session) {
    const rare = ["dies", "hangs", "retires", "listens", "listens", "listens"];
    const deed = this.often(0.07) ? this.pick(rare) : this.#harmlessDeed(session);
    const options = session ? {} : { ...this.#routing(), retries: this.pick([0, 0, 1]) };
    if (deed === "hangs" || deed === "listens" || this.often(0.2)) {
      Object.assign(options, this.#limit());
    }
    const call = this.#plan(deed, options, session);
    return this.#follow(call, target.run("work", [call.input], options));
  }

  burst() {
    return Promise.all(range(8).map(() => this.run()));
  }

  /** It has a timeout, since a session that this thread holds may have the worker. */
  runSync() {
    const options = { ...this.#routing(), timeout: 10 };
    const call = this.#plan(this.pick(["returns", "sleeps", "throws"]), options);
    return this.#follow(
      call,
      (async () => await this.pool.runSync("work", [call.input], options))(),
    );
  }

  async map() {
    const options = { ...this.#routing(), ahead: 3 };
    const [count, calls] = [this.pick([2, 9]), []];
    // The pool may keep an item waiting, so its place among other calls of its key is unknown.
    const source = range(6).map(() => (calls.push(this.#plan("sleeps", {})), calls.at(-1).input));
    try {
      let i = 0;
      for await (const id of this.pool.map("work", source, options)) {
        assertEquals(id, calls[i].id);
        if (++i === count) break;
      }
    } catch (error) {
      assert(["WorkerCrashedError", "PoolClosedError"].includes(error.name), error.stack);
    }
  }

  stream(target = this.pool, session) {
    const options = { ...!session && this.#routing(), ...this.often(0.2) && this.#limit() };
    const call = this.#plan("items", options, session);
    const [count, stopAt, between] = [this.pick([3, 70]), this.pick([1, 40, 99]), this.often(0.5)];
    const read = async () => {
      let i = 0;
      for await (const item of target.stream("items", [call.input, count], options)) {
        assertEquals(item, i);
        // A call of the pool could wait for a session, and that for this stream.
        if (between && i === 0 && session) await this.run(target, session);
        else if (between && i === 0) await this.call();
        if (++i === stopAt) return call.id;
      }
      assertEquals(i, count);
      return call.id;
    };
    return this.#follow(call, read());
  }

  async each() {
    const workers = await this.pool.each("identity", []).catch((error) => {
      assertEquals(error.name, "PoolClosedError");
    });
    assertEquals(new Set(workers).size, workers?.length ?? 0);
  }

  async session() {
    const options = { ...this.#routing(), ...this.often(0.2) && { timeout: 3 } };
    const steps = range(4).map(() => this.pick(["run", "run", "stream"]));
    const session = await this.pool.session(options).catch((error) => {
      assert(
        ["TimeoutError", "PoolFullError", "PoolClosedError"].includes(error.name),
        error.stack,
      );
    });
    if (session === undefined) return;
    await Promise.all(steps.map((form) => this[form](session, session)));
    await session.close();
  }

  #harmlessDeed(session) {
    // A session keeps its worker from the calls of its own host functions.
    return this.pick([
      "returns",
      "returns",
      "sleeps",
      "throws",
      "asks",
      session ? "asks" : "nests",
    ]);
  }

  #routing() {
    return {
      key: this.pick([undefined, "a", "b", 3]),
      priority: this.pick(["high", "normal", "low"]),
    };
  }

  #limit() {
    const ms = this.pick([0, 2, 20]);
    const controller = new AbortController();
    setTimeout(() => controller.abort(), ms);
    return this.pick([{ timeout: ms }, { runTimeout: ms }, { signal: controller.signal }]);
  }

  #plan(deed, options, session) {
    const id = this.calls.length;
    // Where tasks overlap, a death can fall between the posting of long arguments and their arrival.
    const padding = this.options.concurrency === 1 && this.often(0.02) ? "x".repeat(300_000) : "";
    this.calls.push({ id, deed, options, session, input: { id, deed, padding } });
    return this.calls[id];
  }

  async #nested(id) {
    const call = this.#plan("returns", {});
    await this.#follow(call, this.pool.call.work(call.input));
    return id;
  }

  async #follow(call, promise) {
    try {
      assertEquals(await promise, call.id);
      call.outcome = "resolved";
    } catch (error) {
      Object.assign(call, { outcome: error.name, error });
    }
  }
}

function checkOutcome({ id, deed, options, session, outcome, error }, runs, ending) {
  const facts = `Call ${id}, which ${deed}, is ${outcome} after ${runs} runs: ${error?.stack}`;
  const allowed = {
    undefined: true, // An item of a map.
    resolved: runs > 0 && !["throws", "dies", "hangs", "listens"].includes(deed),
    RangeError: runs > 0 && deed === "throws" && error?.message === String(id),
    TimeoutError: "timeout" in options || "runTimeout" in options && runs > 0,
    AbortError: options.signal?.aborted,
    WorkerCrashedError: session !== undefined || runs === 1 + (options.retries ?? 0),
    PoolFullError: runs === 0,
    PoolClosedError: runs === 0 || ending === "terminate" || deed === "items",
  };
  assert(allowed[outcome] && runs <= 1 + (options.retries ?? 0), facts);
}

function checkOrder(calls, { begunAt }, what) {
  const times = calls.map(({ id }) => begunAt[id]).filter(Boolean);
  assertEquals(times, [...times].sort((a, b) => a - b), `The calls of ${what} began out of order`);
}

function checkSession(calls, { ledger, calls: all }) {
  const { begunAt, begunIn } = ledger;
  const begun = calls.filter(({ id }) => begunAt[id] > 0).map(({ id }) => id);
  checkOrder(calls, ledger, "a session");
  assert(new Set(begun.map((id) => begunIn[id])).size <= 1, "A session has changed its worker");
  const [first, last] = [begunAt[begun[0]], begunAt[begun.at(-1)]];
  const within = all.filter(({ id }) =>
    begunIn[id] === begunIn[begun[0]] && begunAt[id] >= first && begunAt[id] <= last
  );
  assertEquals(within.map(({ id }) => id), begun, "Another call has run in a session");
  const lost = calls.findIndex(({ id, outcome }) =>
    outcome === "WorkerCrashedError" && !begunAt[id]
  );
  assert(
    lost < 0 || calls.slice(lost).every(({ id }) => !begunAt[id]),
    "A lost session has gone on",
  );
}

function audit(round) {
  const { calls, ledger, pool, reports, workerErrors, ending } = round;
  for (const call of calls) checkOutcome(call, ledger.runs[call.id], ending);
  const keyed = calls.filter(({ options }) => options.key !== undefined);
  const lanes = Map.groupBy(keyed, ({ options }) => `key ${options.key}, ${options.priority}`);
  for (const [what, some] of lanes) checkOrder(some, ledger, what);
  const sessions = Map.groupBy(calls.filter(({ session }) => session), ({ session }) => session);
  for (const some of sessions.values()) checkSession(some, round);
  assertEquals(pool.stats, { workers: 0, waiting: 0, running: 0, done: reports.length });
  const deaths = ledger.died.reduce((sum, each) => sum + each, 0);
  const exits = workerErrors.filter(({ message }) => message.includes("code 7")).length;
  const stops =
    workerErrors.filter(({ message }) => /was (replaced|stopped)|had not started/.test(message))
      .length;
  assertEquals(exits + stops, workerErrors.length, workerErrors.join("\n"));
  // A worker may die just as it is being stopped.
  assert(
    exits <= deaths && (ending === "terminate" || deaths <= exits + stops),
    `${exits} of ${deaths} deaths were told`,
  );
}

/** Returns how many calls have had each outcome. */
export async function checkPoolModel(rounds, firstSeed) {
  const outcomes = {};
  for (let seed = firstSeed; seed < firstSeed + rounds; seed++) {
    const round = new Round(seed);
    let timer;
    const hang = new Promise((_, reject) => {
      const what = () =>
        JSON.stringify([round.pool.stats, [...round.pending].map(({ form }) => form)]);
      timer = setTimeout(() => reject(new Error(`It hangs with ${what()}`)), HANG_MS);
    });
    try {
      await Promise.race([round.play(), hang]);
      audit(round);
    } catch (cause) {
      throw new Error(`Seed ${seed}, with ${JSON.stringify(round.options)}: ${cause.message}`, {
        cause,
      });
    } finally {
      clearTimeout(timer);
      await round.pool.terminate();
    }
    for (const { outcome = "mapped" } of round.calls) {
      outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
    }
  }
  return outcomes;
}
