import { assert, assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { serve, transfer, WorkerPool } from "../../src/pool/mod.ts";
import { range } from "../support/channels.ts";
import { runProgram, sleep, test, until } from "../support/test.ts";
import { collect, counters, errorOf, Gate, poolTest, recorded, workerFile } from "./support.ts";

poolTest("a call gets its arguments, however many, and resolves to the result", async (open) => {
  for (const pool of [open(), open({ worker: recorded().worker })]) {
    assertEquals(await pool.call.add(1, 2), 3);
    assertEquals(await pool.run("later", ["x"]), "x");
    for (
      const args of [[], [undefined], [null], [[1]], [undefined, undefined], [1, "a", { b: 2 }]]
    ) {
      assertEquals(await pool.call.list(...args), args);
    }
    assertEquals(await pool.call.echo(undefined), undefined);
    assertEquals(await pool.call, pool.call);
    assertEquals([JSON.stringify(pool), pool.stats.waiting], ['{"call":{}}', 0]);
  }
});

poolTest("the methods of a class keep their instance", async (open) => {
  const pool = open({ worker: workerFile("instance") });
  assertEquals([await pool.call.next(), await pool.call.next()], [1, 2]);
});

poolTest("a call rejects with what its task throws, and the stack shows the task", async (open) => {
  const pool = open();
  const error = await assertRejects(() => pool.call.fail("too far"), RangeError, "too far");
  assertEquals([error.code, error.cause], ["E_RANGE", 7]);
  assertMatch(error.stack, /failingTask .*tasks\.ts/);
  await assertRejects(() => pool.call.rejectLater("late"), TypeError, "late");
  for (const value of [undefined, "text", { status: 404 }]) {
    assertEquals(await errorOf(pool.call.raise(value)), value);
  }
});

poolTest("an unknown task is named, with those that there are", async (open) => {
  const pool = open();
  for (const name of ["ad", "toString", "constructor", "__proto__", ""]) {
    await assertRejects(
      () => pool.run(name, []),
      TypeError,
      `"${name}": the worker has no such task, only add, echo`,
    );
  }
  // More names than shared memory has numbers for.
  const errors = await Promise.all(range(3000).map((i) => errorOf(pool.run(`task ${i}`, [i]))));
  assert(errors.every(({ message }, i) => message.includes(`"task ${i}"`)));
  assertEquals(await Promise.all([pool.call.list(1, 2), pool.call.echo(1)]), [[1, 2], 1]);
});

poolTest("far more calls than the queue holds each run once, and begin in order", async (open) => {
  const counts = counters(1);
  const pool = open({ data: { counts } });
  assertEquals(await Promise.all(range(30_000).map(() => pool.call.count(0))), range(30_000));
  assertEquals(pool.stats, { workers: 1, waiting: 0, running: 0, done: 30_000 });
});

poolTest("arguments and results of every length pass both rings, lap after lap", async (open) => {
  const pool = open({ size: 3 });
  const texts = range(600).map((i) => String(i % 10).repeat(i ** 2 % 300_007));
  const echoes = await Promise.all(texts.map((text) => pool.call.echo(text)));
  assert(echoes.every((echo, i) => echo === texts[i]));
  // The results fill their ring while this thread is busy.
  const results = range(40).map((i) => pool.call.text(200_000 + i));
  Atomics.wait(counters(), 0, 0, 50);
  assertEquals((await Promise.all(results)).map(({ length }) => length - 200_000), range(40));
});

poolTest("a call never waits behind another while a worker is idle", async (open) => {
  const gate = new Gate();
  const pool = open({ size: 3, data: { gate: gate.words } });
  await pool.each("identity", []);
  await sleep(20);
  const held = [pool.call.holdShared(), pool.call.holdShared()];
  assertEquals(await Promise.all(range(5000).map((i) => pool.call.echo(i))), range(5000));
  await gate.reached(2);
  assertEquals(pool.stats, { workers: 3, waiting: 0, running: 2, done: 5003 });
  gate.release();
  assertEquals(new Set(await Promise.all(held)).size, 2);
});

poolTest("long arguments that fill the queue keep no worker idle", async (open) => {
  const gate = new Gate();
  const pool = open({ size: 2, concurrency: 6, data: { gate: gate.words } });
  const held = range(12).map(() => pool.call.holdSharedAsync("x".repeat(250_000)));
  await gate.reached(12);
  gate.release();
  await Promise.all(held);
});

poolTest("a worker that a timer of its own holds swallows no call", async (open) => {
  const pool = open({ size: 2 });
  await pool.each("identity", []);
  const gate = new Gate();
  const busy = await pool.call.holdInTimer(gate.words);
  await gate.reached();
  for (let i = 0; i < 3; i++, await sleep(10)) assert(await pool.call.identity() !== busy);
  gate.release();
});

poolTest(
  "a worker runs as many async tasks at once as its concurrency, and no more",
  async (open) => {
    for (const concurrency of [undefined, 3]) {
      const [pool, gate, limit] = [open({ concurrency }), new Gate(), concurrency ?? 1];
      const held = range(5).map(() => pool.call.holdAsync(gate.words));
      await gate.reached(limit);
      await sleep(30);
      assertEquals([gate.entered, pool.stats.running, pool.stats.waiting], [
        limit,
        limit,
        5 - limit,
      ]);
      gate.release();
      await Promise.all(held);
    }
  },
);

poolTest(
  "a full pool refuses a call, and ready() lets in as many as it has room for",
  async (open) => {
    const [pool, gate] = [open({ maxPending: 2 }), new Gate()];
    const accepted = [pool.call.hold(gate.words), pool.call.echo(1), pool.call.echo(2)];
    const buffer = new ArrayBuffer(8);
    const error = await errorOf(pool.run("echo", [buffer], { transfer: [buffer] }));
    assertEquals([error.name, buffer.byteLength], ["PoolFullError", 8]);
    assertMatch(error.message, /maxPending of 2; await ready\(\)/);
    let admitted = 0;
    const producers = range(20).map(async (producer) => {
      const results = [];
      for (let i = 0; i < 20; i++, admitted++) {
        await pool.ready();
        results.push(pool.call.echo(producer));
      }
      assertEquals(await Promise.all(results), Array(20).fill(producer));
    });
    await gate.reached();
    assertEquals(admitted, 0);
    gate.release();
    await Promise.all([...accepted, ...producers]);
  },
);

poolTest(
  "timers run in an idle worker and in a busy one, and beside a busy caller",
  async (open) => {
    const [pool, ticks] = [open(), counters()];
    await pool.call.tick(ticks);
    await until(() => ticks[0] > 5);
    // They would outlast the test's deadline.
    const naps = Promise.all(
      range(2000).map(() => errorOf(pool.call.nap(30).then(() => Promise.reject()))),
    );
    const before = ticks[0];
    await until(() => ticks[0] > before + 5);
    assert(pool.stats.waiting > 0);
    await pool.terminate();
    await naps;

    let fired = false;
    const other = open();
    await other.call.echo(0);
    setTimeout(() => fired = true, 20);
    while (!fired) await other.call.echo(0);
  },
);

poolTest("timers run beside many loops, whichever way their results come", async (open) => {
  const pool = open();
  await pool.started();
  const items = pool.map("echo", range(400).map(() => new Uint8Array(40_000)));
  const [numbers, unawaited] = [pool.stream("range", [400]), []];
  const { signal } = new AbortController();
  const calls = {
    long: () => pool.call.echo(new Uint8Array(40_000)),
    signalled: () => pool.run("echo", [new Uint8Array(40_000)], { signal }),
    moved: (_, bytes = new Uint8Array(8)) =>
      pool.run("moveBack", [bytes], { transfer: [bytes.buffer] }),
    posted: () => pool.call.echo(counters()),
    mapped: () => items.next(),
    mixed: (loop) => loop % 2 === 0 ? calls.long() : calls.signalled(),
    aborting() {
      const controller = new AbortController();
      pool.run("echo", [new Uint8Array(40_000)], { signal: controller.signal }).catch(() => {});
      const result = calls.long();
      controller.abort();
      return result;
    },
    streamed: () => collect(pool.stream("items", [[new Uint8Array(40_000)]])),
    "streamed beside calls": () => (unawaited.push(calls.long()), numbers.next()),
  };
  for (const [way, call] of Object.entries(calls)) {
    let [results, sinceTick, most] = [0, 0, 0];
    const timer = setInterval(() => sinceTick = 0, 1);
    await Promise.all(
      range(16).map(async (loop) => {
        while (results++ < 400) {
          await call(loop);
          most = Math.max(most, ++sinceTick);
          // A slower machine has fewer results between two ticks, not more.
          for (const end = performance.now() + 0.5; performance.now() < end;);
        }
      }),
    ).finally(() => clearInterval(timer));
    assert(most < 100, `${most} ${way} results came between two ticks`);
  }
  await Promise.all(unawaited);
});

poolTest("a result that waits for a turn outlasts neither an abort nor a close", async (open) => {
  let failures = 0;
  const pool = open({ onSettled: ({ failed }) => failures += Number(failed) });
  const busy = (ms) => {
    for (const end = performance.now() + ms; performance.now() < end;);
  };
  for (let i = 0; i < 100; i++) {
    const controller = new AbortController();
    let outcome;
    const call = pool.run("echo", [i], { signal: controller.signal })
      .then(() => outcome = "resolved", () => outcome = "rejected");
    busy(0.5);
    const collecting = pool.call.echo(new Uint8Array(40_000));
    for (let round = 0; round < 20; round++) await null;
    const before = outcome;
    controller.abort();
    for (let round = 0; round < 20; round++) await null;
    assertEquals(outcome, before ?? "rejected");
    if (outcome === "rejected") failures--;
    await Promise.all([call, collecting]);
  }
  await until(() => failures === 0);
  for (let i = 0; i < 100; i++) {
    const session = await pool.session();
    let outcome;
    session.call.echo(i).then((value) => outcome = value);
    busy(0.5);
    await session.close();
    assertEquals(outcome, i);
  }
});

poolTest("bad options and arguments are refused with their cause", async (open) => {
  const worker = workerFile("tasks");
  for (
    const [options, text] of [
      [undefined, "options must be an object"],
      [{}, "worker must be a URL"],
      [{ worker: "./tasks.ts" }, "import.meta.url"],
      [{ worker, threads: 2 }, 'unknown option "threads"'],
      [{ worker, size: 0 }, "size must be an integer from 1"],
      [{ worker, size: { min: 2, max: 1 } }, "size.max must be an integer from 2"],
      [{ worker, size: { idleTimeout: -1 } }, "size.idleTimeout must be 0 or more"],
      [{ worker, concurrency: 1.5 }, "concurrency"],
      [{ worker, maxPending: -1 }, "maxPending"],
      [{ worker, grace: "1" }, "grace"],
      [{ worker, data: { log() {} } }, "data.log is a function"],
    ]
  ) assertThrows(() => WorkerPool.create(options), Error, text);
  assertThrows(() => new WorkerPool({ worker }), TypeError, "WorkerPool.create");
  assertThrows(() => transfer(0, [new Uint8Array(1)]), TypeError, "list its .buffer");
  assertThrows(() => serve(7), TypeError, "an object of tasks");
  assertThrows(() => serve({}), Error, "this thread is not a worker");

  const pool = open();
  for (
    const [args, text] of [
      [[7, []], "its name must be a string"],
      [["add", 1], "args must be an array"],
      [["add", [], { retry: 1 }], 'unknown option "retry"'],
      [["add", [], { retries: -1 }], "retries"],
      [["add", [], { timeout: NaN }], "timeout"],
      [["add", [], { signal: {} }], "AbortSignal"],
      [["add", [], { transfer: [{}] }], "an Object cannot be moved"],
    ]
  ) await assertRejects(() => pool.run(...args), Error, text);
  assertThrows(() => pool.map("add", 5), TypeError, "iterable");
  assertEquals(pool.stats.done, 0);
});

test("a pending call keeps the process alive, an idle pool does not, and no log is lost", () => {
  const run = (name) => {
    const { status, stdout, stderr } = runProgram(
      new URL(`./programs/${name}.ts`, import.meta.url),
    );
    assertEquals(status, 0, stderr);
    return stdout.trim().split("\n");
  };
  assertEquals(run("lifetime"), ["late", "one", "two", "three"]);
  assertEquals(run("closing"), range(200).map(String));
  assertEquals(run("odd_host"), ["late"]);
});
