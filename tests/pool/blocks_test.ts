import { assert, assertEquals, assertRejects } from "@std/assert";
import { SharedHeap } from "../../mod.ts";
import { runtime } from "../../support/runtime.ts";
import { range } from "../support/channels.ts";
import { until } from "../support/test.ts";
import { collect, counters, errorOf, poolTest, workerFile } from "./support.ts";

/** `body` gets pools on one heap, which must come to be empty again. */
function blockTest(name, body, options) {
  poolTest(name, async (open) => {
    const heap = SharedHeap.create({ maxBytes: 2 ** 20 });
    const counts = counters();
    const worker = workerFile("large");
    const block = (first = 0) => {
      const block = heap.tryAllocate(100);
      block.bytes[0] = first;
      return block;
    };
    const start = (more) => open({ worker, heap, ...more, data: { counts, ...more?.data } });
    await body({ start, heap, block, counts });
    await until(() => heap.usage().blocks === 0);
  }, options);
}

blockTest(
  "a task's blocks are closed at its end, unless it passes them on",
  async ({ start, heap, block }) => {
    const pool = start();
    const sent = block(7);
    assert(pool.heap === heap);
    assertEquals([await pool.call.first(sent), sent.closed, heap.usage().blocks], [7, true, 0]);
    for (const more of [0, new Uint8Array(300_000), new SharedArrayBuffer(8)]) {
      const [, back] = await pool.call.echo([more, block(8)]);
      assertEquals(back.bytes[0], 8);
      back.close();
    }
    pool.runSync("make", [5], { timeout: 30_000 }).close();
    await pool.call.keep(block());
    assertEquals(heap.usage().blocks, 1);
    await pool.close();
    assertEquals(heap.usage().blocks, 0);
  },
);

blockTest(
  "a refused call leaves its blocks with the caller, and an accepted one does not",
  async ({ start, block, counts }) => {
    const pool = start({ maxPending: 1 });
    const mine = block();
    await assertRejects(() => pool.call.echo([mine, () => {}]), TypeError);
    await assertRejects(() => pool.run("echo", [mine], { signal: AbortSignal.abort() }));
    await assertRejects(
      () => start({ heap: undefined }).call.echo({ mine }),
      TypeError,
      "args[0].mine",
    );
    await assertRejects(() => pool.call.unknown(block()), Error, "unknown");
    const controller = new AbortController();
    const { signal } = controller;
    const calls = ["makeLate", "echo"].map((name) =>
      errorOf(pool.run(name, [block()], { signal }))
    );
    assertEquals((await errorOf(pool.call.echo(mine))).name, "PoolFullError");
    await until(() => Atomics.load(counts, 0) === 1);
    controller.abort();
    await Promise.all(calls);
    await pool.close();
    await assertRejects(() => pool.call.echo(mine), Error, "closed");
    assertEquals(mine.closed, false);
    mine.close();
  },
);

blockTest("each and data give every worker a clone", async ({ start, block }) => {
  const pool = start({ size: 2, data: { table: block(9) } });
  const shared = block(1);
  const mine = shared.clone();
  const results = await pool.each("echo", [shared]);
  mine.bytes[0] = 2;
  assertEquals(results.map(({ bytes }) => bytes[0]), [2, 2]);
  for (const each of [mine, ...results]) each.close();
  assertEquals(await pool.each("table", []), [9, 9]);
  await assertRejects(() => pool.each("makeOrFail", []), Error, "the first fails");
  await pool.close();
});

blockTest(
  "a retry sees what the first run wrote, and a dead worker's blocks are freed",
  async ({ start, block }) => {
    const pool = start({ onWorkerError() {} });
    for (const more of [0, new Uint8Array(300_000), new SharedArrayBuffer(8)]) {
      await pool.call.keep(block());
      const back = await pool.run("again", [block(), more], { retries: 1 });
      assertEquals(back.bytes[0], 2);
      back.close();
    }
    assertEquals((await errorOf(pool.call.again(block()))).name, "WorkerCrashedError");
  },
);

blockTest(
  "a terminated worker's blocks are reused only once it has stopped",
  async ({ start, heap, block, counts }) => {
    const pool = start();
    const calls = [pool.call.spin(block()), pool.call.echo(block())].map(errorOf);
    await until(() => Atomics.load(counts, 0) === 1);
    await pool.terminate();
    await Promise.all(calls);
    assertEquals(heap.usage().blocks, runtime === "deno" ? 1 : 0);
    Atomics.store(counts, 1, 1);
  },
);

blockTest("results that nobody gets are closed", async ({ start, heap }) => {
  const pool = start();
  await assertRejects(() => pool.call.makeUnsendable(), TypeError, "result[1]");
  for (const items of [pool.stream("makeMany", []), pool.map("make", range(100))]) {
    (await items.next()).value.close();
    await until(() => heap.usage().blocks > 10);
    await items.return();
    await until(() => heap.usage().blocks === 0);
  }
});

blockTest("blocks go to a host function and back", async ({ start, block }) => {
  const swap = (given) => (given.close(), block(5));
  const back = await start({ host: { swap } }).call.viaHost(block());
  assertEquals(back.bytes[0], 5);
  back.close();
});

blockTest("a map closes the blocks of an item that is refused, and reads no further", async (t) => {
  for (const end of ["unsendable", "abort", "close"]) {
    const pool = t.start();
    const controller = new AbortController();
    let read = 0;
    const source = function* () {
      yield 0;
      if (end === "abort") controller.abort();
      if (end === "close") pool.close();
      for (;;) yield (read++, [t.block(), end === "unsendable" ? () => {} : 0]);
    };
    await errorOf(collect(pool.map("echo", source(), { signal: controller.signal })));
    assertEquals([end, read, t.heap.usage().blocks], [end, 1, 0]);
  }
});

blockTest("a view of a block is refused, since the block may be freed", async (t) => {
  const pool = t.start();
  await assertRejects(
    () => pool.call.view(t.block()),
    TypeError,
    "result is a view of a SharedBlock",
  );
  const mine = t.block();
  await assertRejects(() => pool.call.echo({ a: mine.bytes }), TypeError, "args[0].a is a view");
  mine.close();
  assertEquals((await pool.call.echo(t.heap.handle)).kind, "SharedHeap");
});

blockTest(
  "an abort closes the blocks of a result that waits for a turn",
  async ({ start, block, counts }) => {
    const pool = start();
    await pool.started();
    for (let i = 0; i < 20; i++) {
      const controller = new AbortController();
      const call = pool.run("echo", [block()], { signal: controller.signal })
        .then((back) => back.close(), (error) => assertEquals(error.name, "AbortError"));
      // Each of these collects results, and the event loop has no turn between them.
      const others = range(10).map(() => {
        Atomics.wait(counts, 0, 0, 1);
        return pool.call.echo(new Uint8Array(40_000));
      });
      controller.abort();
      await Promise.all([call, ...others]);
    }
  },
);
