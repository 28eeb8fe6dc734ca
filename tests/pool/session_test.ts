import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { WorkerCrashedError } from "../../src/pool/mod.ts";
import { range } from "../support/channels.ts";
import { sleep, until } from "../support/test.ts";
import { collect, counters, errorOf, Gate, serverTest } from "./support.ts";

serverTest("a session's calls run alone, one at a time and in order", async (open) => {
  const pool = open({ concurrency: 4, host: { nap: () => sleep(5) } });
  const earlier = pool.call.slowNote("earlier");
  const session = await pool.session();
  const others = [pool.call.note("plain"), pool.each("note", ["each"])];
  session.call.slowNote("a");
  session.call.ask("nap");
  session.run("slowNote", ["b"]);
  const notes = session.call.notes();
  const closed = session.close();
  await assertRejects(() => session.call.identity(), Error, "the session has been closed");
  assertEquals(await notes, ["earlier", "a", "b"].flatMap((n) => [`${n} begins`, `${n} ends`]));
  await Promise.all([earlier, closed, ...others]);
  assertEquals(await pool.call.notes(), ["each", "plain"]);
  assertEquals(pool.stats, { workers: 1, waiting: 0, running: 0, done: 8 });
});

serverTest(
  "sessions take turns, or workers of their own, and leave the rest free",
  async (open) => {
    const pool = open({ size: { max: 3 }, concurrency: 2 });
    const sessions = await Promise.all([pool.session(), pool.session()]);
    const workers = await Promise.all([...sessions, pool].map(({ call }) => call.identity()));
    assertEquals([new Set(workers).size, pool.stats.workers], [3, 3]);

    const single = open();
    await Promise.all(
      range(20).map(async (i) => {
        const session = await single.session();
        await session.call.note(i);
        assertEquals(await session.call.notes(), [i]);
        await session[Symbol.asyncDispose]();
      }),
    );
  },
);

serverTest("a session takes a key, a priority, a signal and a timeout", async (open) => {
  const pool = open({ size: 2 });
  const worker = await pool.run("identity", [], { key: "a" });
  const session = await pool.session({ key: "a" });
  assertEquals(await session.call.identity(), worker);
  assertEquals((await errorOf(pool.session({ key: "a", timeout: 5 }))).name, "TimeoutError");
  const controller = new AbortController();
  const aborted = errorOf(pool.session({ key: "a", signal: controller.signal }));
  controller.abort("stop");
  const normal = pool.run("note", ["normal"], { key: "a" });
  const high = pool.session({ key: "a", priority: "high" });
  await assertRejects(() => session.run("identity", [], { key: "b" }), TypeError, '"key"');
  await session.close();
  assertEquals([await aborted, await (await high).call.notes()], ["stop", []]);
  await (await high).close();
  await normal;
});

serverTest("a session's paused stream lets its calls pass, and no others", async (open) => {
  const pool = open({ maxPending: 1 });
  const session = await pool.session();
  const others = [pool.call.note("other"), pool.call.note("other")];
  for await (const item of session.stream("range", [100])) await session.call.note(item);
  assertEquals(await session.call.notes(), range(100));
  await session.close();
  await Promise.all(others);
});

serverTest("once its worker is lost, every call of a session rejects", async (open) => {
  const losses = [
    (session) => session.call.exit(),
    (session) => session.run("hold", [new Gate().words], { runTimeout: 1, grace: 5 }),
  ];
  for (const lose of losses) {
    const pool = open();
    const session = await pool.session();
    const [fatal, next] = [errorOf(lose(session)), errorOf(session.call.note("second half"))];
    await fatal;
    assert(await next instanceof WorkerCrashedError);
    await assertRejects(() => session.call.note("commit"), WorkerCrashedError, "session's worker");
    assertEquals(await pool.call.notes(), []);
    await session.close();
  }
});

serverTest("a session's worker is not recycled or shrunk away until its close", async (open) => {
  const disposed = counters();
  const pool = open({ size: { idleTimeout: 10 }, recycle: { calls: 2 }, data: { disposed } });
  const session = await pool.session();
  const workers = new Set([await session.call.retire()]);
  for (let i = 0; i < 5; i++, await sleep(20)) workers.add(await session.call.identity());
  assertEquals([workers.size, disposed[0]], [1, 0]);
  await session.close();
  assert(!workers.has(await pool.call.identity()));
  await until(() => disposed[0] > 0);
});

serverTest("a session waits behind no endless call while a worker is idle", async (open) => {
  const pool = open({ size: 2, concurrency: 2 });
  await pool.started();
  for (const key of range(4)) {
    const gate = new Gate();
    const held = pool.run("hold", [gate.words], { key });
    await gate.reached();
    await (await pool.session()).close();
    gate.release();
    await held;
  }
});

serverTest(
  "a session that waits for a call does not hold up what that call needs",
  async (open) => {
    let session;
    const pool = open({
      host: {
        async nested() {
          session = pool.session();
          await sleep(10);
          return await pool.call.identity();
        },
      },
    });
    assertEquals(await pool.call.ask("nested"), await (await session).call.identity());
  },
);

serverTest("the pool's close ends its sessions after their calls", async (open) => {
  const pool = open();
  const session = await pool.session();
  const [own, other] = [collect(session.stream("range", [100])), pool.call.identity()];
  const waiting = errorOf(pool.session());
  await pool.close();
  assertEquals([await own, typeof await other], [range(100), "number"]);
  assertMatch((await waiting).message, /^Cannot open a session: the pool has been closed/);
  assertEquals((await errorOf(session.call.identity())).name, "PoolClosedError");
  assertEquals((await errorOf(pool.session())).name, "PoolClosedError");
});

serverTest(
  "a session that waits for a stream does not slow the calls of its reader",
  async (open) => {
    const pool = open();
    let session;
    for await (const item of pool.stream("range", [200])) {
      session ??= pool.session();
      await pool.call.note(item);
      if (item === 150) break;
    }
    assertEquals(await (await session).call.notes(), range(151));
  },
);
