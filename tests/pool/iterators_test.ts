import { assert, assertEquals, assertRejects } from "@std/assert";
import { WorkerCrashedError } from "../../src/pool/mod.ts";
import { range } from "../support/channels.ts";
import { sleep, until } from "../support/test.ts";
import { blockUntil, collect, counters, errorOf, Gate, poolTest } from "./support.ts";

/** The items before an iterator's error, and that error. */
async function untilError(items) {
  const seen = [];
  const loop = async () => {
    for await (const item of items) seen.push(item);
  };
  return [seen, await errorOf(loop())];
}

poolTest(
  "map yields in order, from a sync or an async source, also in a full pool",
  async (open) => {
    async function* slowly(items) {
      for (const item of items) yield sleep(0).then(() => item);
    }
    for (const pool of [open({ size: 3 }), open({ maxPending: 1 })]) {
      const items = range(3000).map((i) => [i]);
      const both = [items, items].map((source) => collect(pool.map("echo", source)));
      assertEquals(await Promise.all(both), [items, items]);
      assertEquals(await collect(pool.map("later", slowly(range(20)))), range(20));
      assertEquals(await collect(pool.map("echo", [])), []);
    }
  },
);

poolTest("map reads an endless source a bounded way ahead, and closes it", async (open) => {
  const pool = open();
  for (const [ahead, bound] of [[undefined, 32], [1, 1], [5, 5]]) {
    let [read, closed] = [0, false];
    const endless = function* () {
      try {
        for (;;) yield read++;
      } finally {
        closed = true;
      }
    };
    for await (const result of pool.map("echo", endless(), { ahead })) {
      if (result % 100 === 0) await sleep(5);
      assert(read <= result + 1 + bound, `${read} read at ${result}`);
      if (result === 300) break;
    }
    assert(closed);
  }
});

poolTest("a source that waits holds back no result, no abort and no break", async (open) => {
  const pool = open();
  async function* stalls() {
    yield 1;
    await new Promise(() => {});
  }
  for await (const result of pool.map("echo", stalls())) if (result === 1) break;
  const controller = new AbortController();
  const results = pool.map("echo", stalls(), { signal: controller.signal });
  assertEquals((await results.next()).value, 1);
  setTimeout(() => controller.abort("enough"));
  assertEquals(await errorOf(results.next()), "enough");
});

poolTest("a failure of a task, an item or the source ends a map in its turn", async (open) => {
  const counts = counters();
  const pool = open({ size: 2, data: { counts } });
  function* breaks() {
    yield* [1, 2];
    throw new Error("unplugged");
  }
  for (
    const [name, source, text] of [
      ["echo", breaks(), "unplugged"],
      ["echo", [1, 2, () => {}, 4], "is a function"],
    ]
  ) {
    const [seen, { message }] = await untilError(pool.map(name, source));
    assertEquals([seen, message.includes(text)], [[1, 2], true]);
  }
  await assertRejects(() => collect(pool.map("fail", ["a", "b", "c"])), RangeError, "a");
  assertEquals(await collect(pool.map("exitAtFirst", [1], { retries: 1 })), [undefined]);
});

poolTest("leaving a map withdraws the calls that wait", async (open) => {
  const [pool, first, second] = [open({ grace: 30_000 }), new Gate(), new Gate()];
  first.release();
  const gates = [first, ...Array(9).fill(second)].map(({ words }) => words);
  for await (const _ of pool.map("hold", gates)) {
    await second.reached();
    break;
  }
  second.release();
  await pool.close();
  assertEquals(second.entered, 1);
});

poolTest("stream yields every item in order, whichever way each travels", async (open) => {
  const pool = open();
  assertEquals(await collect(pool.stream("range", [20_000])), range(20_000));
  const lengths = [1, 200_000, 200_000, 200_000, 2, 2 ** 20, 3, 4];
  const items = await collect(pool.stream("items", [lengths.map((length) => "x".repeat(length))]));
  assertEquals(items.map(({ length }) => length), lengths);
  assertEquals(await collect(pool.stream("items", [[undefined, null]])), [undefined, null]);
  const stream = pool.stream("range", [2]);
  const steps = await Promise.all(range(3).map(() => stream.next()));
  assertEquals(steps.map(({ value }) => value), [0, 1, undefined]);
});

poolTest("a stream's task runs a bounded way ahead, and a break runs its finally", async (open) => {
  const [pool, counts] = [open({ grace: 30_000 }), counters()];
  const worker = await pool.call.identity();
  for await (const item of pool.stream("endless", [counts])) {
    if (item % 50 === 0) await sleep(20);
    assert(counts[0] <= item + 1 + 32, `${counts[0]} made at ${item}`);
    if (item === 150) break;
  }
  assertEquals([counts[1], await pool.call.identity()], [1, worker]);

  const controller = new AbortController();
  const stream = pool.stream("endless", [counts], { signal: controller.signal });
  await stream.next();
  await sleep(10);
  controller.abort("enough");
  assertEquals([await errorOf(stream.next()), (await stream.next()).done], ["enough", true]);
  await until(() => counts[1] === 2);
});

poolTest("the reader of a stream may await calls, and other streams", async (open) => {
  for (
    const options of [{}, { size: 2 }, { concurrency: 2 }, { size: { max: 2 } }, { maxPending: 0 }]
  ) {
    const pool = open(options);
    const others = range(3).map(() => pool.stream("range", [100]));
    for await (const item of pool.stream("range", [100])) {
      for (const other of others) assertEquals((await other.next()).value, item);
      assertEquals(await pool.call.later(item, 0), item);
      if (item === 0) assertEquals(new Set(await pool.each("add", [1, 2])), new Set([3]));
    }
    assertEquals(await collect(pool.map("echo", pool.stream("range", [100]))), range(100));
  }
});

poolTest("a stream keeps its worker while another can take the calls", async (open) => {
  const [pool, gate] = [open({ size: 2 }), new Gate()];
  for (const _ of range(2)) await collect(pool.stream("range", [1]));
  const stream = pool.stream("range", [1000]);
  await stream.next();
  const held = range(2).map(() => pool.call.hold(gate.words));
  await gate.reached();
  await sleep(20);
  assertEquals([gate.entered, (await collect(stream)).length], [1, 999]);
  gate.release();
  await Promise.all(held);
});

poolTest("a stream that has lent its place goes on only when it has that back", async (open) => {
  const [pool, gate, counts] = [open(), new Gate(), counters()];
  const stream = pool.stream("endless", [counts]);
  await stream.next();
  const held = pool.call.holdAsync(gate.words);
  await gate.reached();
  for (const _ of range(31)) await stream.next();
  await sleep(20);
  assertEquals(counts[0], 32);
  gate.release();
  assertEquals([(await stream.next()).value, typeof await held], [32, "number"]);
});

poolTest(
  "aborting a stream that has lent its place does not cost the borrower's worker",
  async (open) => {
    const [pool, gate, counts] = [open({ grace: 20 }), new Gate(), counters()];
    const controller = new AbortController();
    await pool.stream("endless", [counts], { signal: controller.signal }).next();
    const held = pool.call.hold(gate.words);
    await gate.reached();
    controller.abort();
    await sleep(200);
    gate.release();
    // However slow the stream's `finally` is, its grace cannot end meanwhile.
    blockUntil(() => Atomics.load(counts, 1) === 1);
    assertEquals(typeof await held, "number");
  },
);

poolTest(
  "a paused stream whose finally hangs after an abort has its worker replaced",
  async (open) => {
    const [pool, gate] = [open({ grace: 20 }), new Gate()];
    const controller = new AbortController();
    await pool.stream("stubborn", [gate.words], { signal: controller.signal }).next();
    const worker = await pool.call.identity();
    controller.abort();
    while (await pool.call.identity() === worker);
    assertEquals(pool.stats.running, 0);
    gate.release();
  },
);

poolTest("a stream fails after the items before the failure, and repeats none", async (open) => {
  const pool = open();
  for (
    const [ending, Kind, text] of [
      ["throw", Error, "out of rows"],
      ["function", TypeError, "item is a function"],
      ["exit", WorkerCrashedError, "code 5"],
    ]
  ) {
    const [seen, error] = await untilError(pool.stream("items", [[1, 2], ending], { retries: 3 }));
    assertEquals(seen, [1, 2]);
    assert(error instanceof Kind && error.message.includes(text), error.message);
  }
  await assertRejects(() => collect(pool.stream("add", [1, 2])), TypeError, "make it a generator");
  await assertRejects(() => collect(pool.stream("nothing", [])), TypeError, "no such task");
});

poolTest(
  "leaving a loop in the middle of a long step costs no worker, unless it is aborted",
  async (open) => {
    const [pool, gate, counts] = [open({ grace: 5 }), new Gate(), counters()];
    const worker = await pool.call.identity();
    for await (const _ of pool.stream("held", [gate.words, counts])) {
      await gate.reached();
      break;
    }
    await sleep(30);
    gate.release();
    assertEquals([await pool.call.identity(), counts[0]], [worker, 1]);

    const controller = new AbortController();
    const never = new Gate();
    for await (
      const _ of pool.stream("held", [never.words, counts], { signal: controller.signal })
    ) {
      await never.reached();
      break;
    }
    controller.abort();
    assert(await pool.call.identity() !== worker);
  },
);

poolTest(
  "a map in a full pool takes no place from ready(), and can be left at once",
  async (open) => {
    const pool = open({ maxPending: 1 });
    const mapped = collect(pool.map("echo", range(3000)));
    const calls = [];
    for (const i of range(3000)) {
      await pool.ready();
      calls.push(pool.call.echo(i));
    }
    assertEquals([await mapped, await Promise.all(calls)], [range(3000), range(3000)]);

    const gate = new Gate();
    const held = [pool.call.hold(gate.words), pool.call.echo(0)];
    const signal = AbortSignal.timeout(10);
    assertEquals((await errorOf(collect(pool.map("echo", [1], { signal })))).name, "TimeoutError");
    gate.release();
    await Promise.all(held);
  },
);

poolTest(
  "a close ends a stream that nobody reads, and waits for one that somebody does",
  async (open) => {
    const [pool, counts] = [open({ size: 2, grace: 30_000 }), counters()];
    const [unread, read] = [pool.stream("endless", [counts]), pool.stream("range", [100])];
    await Promise.all([unread.next(), read.next()]);
    const closed = pool.close();
    assertEquals((await collect(read)).length, 99);
    await closed;
    assertEquals([counts[1], (await errorOf(unread.next())).name], [1, "PoolClosedError"]);
  },
);
