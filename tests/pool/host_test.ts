// What a task has as `this`: the host's functions, and its context.

import { assert, assertEquals, assertMatch, assertRejects, assertThrows } from "@std/assert";
import { AsyncLocalStorage } from "node:async_hooks";
import { currentTask, serve, transfer, WorkerPool } from "../../src/pool/mod.ts";
import { range } from "../support/channels.ts";
import { sleep, test, until } from "../support/test.ts";
import { collect, counters, errorOf, Gate, serverTest, workerFile } from "./support.ts";

const TIMED = { timeout: 30_000 };

class Host {
  heard = [];
  echo = (value) => value;
  later = (value) => sleep(1).then(() => value);
  unsendable = () => ({ hook() {} });
  hear(value) {
    return this.heard.push(value);
  }
  fail() {
    throw Object.assign(new RangeError("no such user"), { code: "E_USER" });
  }
  moved() {
    const bytes = this.kept = new Uint8Array(8);
    return transfer(bytes, [bytes.buffer]);
  }
}

serverTest("a host's values and errors travel as a task's do", async (open) => {
  const host = new Host();
  const pool = open({ host });
  for (const value of [undefined, { at: new Date(1) }, "x".repeat(2 ** 20), counters()]) {
    for (const name of ["echo", "later"]) assertEquals(await pool.call.ask(name, value), value);
  }
  assertEquals([(await pool.call.ask("moved")).length, host.kept.length], [8, 0]);
  assertEquals((await assertRejects(() => pool.call.ask("fail"), RangeError)).code, "E_USER");
  for (
    const [call, text] of [
      [pool.call.ask("constructor"), "host has no such function, only echo"],
      [pool.call.ask("unsendable"), "return from the host's unsendable: result.hook is a function"],
      [pool.call.askUnsendable(), "call the host's echo: args[0].hook is a function"],
      [open().call.ask("echo"), "the pool's host has no such function"],
    ].map(([call, text]) => [errorOf(call), text])
  ) assert((await call).message.includes(text), (await call).message);
});

serverTest("a task's requests come in order, however many and large", async (open) => {
  const host = new Host();
  const lengths = range(30_000).map((i) => i === 20_000 ? 300_000 : i % 50);
  const counts = await open({ host }).call.askAll(lengths.map((length) => "x".repeat(length)));
  assertEquals(counts, range(30_000).map((i) => i + 1));
  assertEquals(host.heard.map(({ length }) => length), lengths);
});

serverTest("a task may ask the host after it has ended", async (open) => {
  const host = new Host();
  await open({ host }).call.askLater("late");
  await until(() => host.heard[0] === "late");
});

serverTest("a host function may call the pool again, to any depth", async (open) => {
  for (const options of [{}, { maxPending: 0 }, { size: 2 }, { recycle: { calls: 3 } }]) {
    const down = (depth) => depth === 0 ? 0 : pool.call.ask("down", depth - 1).then((n) => n + 1);
    const pool = open({ ...options, host: { down } });
    assertEquals(await pool.call.ask("down", 5), 5);
  }
});

serverTest(
  "a task that waits for the host keeps its permit while another is left",
  async (open) => {
    const [gate, answers] = [new Gate(), []];
    const pool = open({
      concurrency: 2,
      host: { wait: () => new Promise((r) => answers.push(r)) },
    });
    const asking = pool.call.ask("wait");
    const held = range(2).map(() => pool.call.hold(gate.words));
    await until(() => answers.length === 1 && gate.entered === 1);
    await sleep(30);
    assertEquals(gate.entered, 1);
    answers[0]("done");
    assertEquals(await asking, "done");
    await gate.reached(2);
    gate.release();
    await Promise.all(held);
  },
);

serverTest("grace does not run while a task waits for the host without a permit", async (open) => {
  let answer;
  const pool = open({
    grace: 50,
    host: { wait: () => new Promise((resolve) => answer = resolve) },
  });
  const controller = new AbortController();
  const asking = errorOf(pool.run("ask", ["wait"], { signal: controller.signal }));
  const worker = await pool.call.identity();
  controller.abort();
  await asking;
  await sleep(200);
  assertEquals([await pool.call.identity(), pool.stats.running], [worker, 1]);
  answer();
});

serverTest("runSync serves sync host functions, and says why not the others", async (open) => {
  const host = Object.assign(new Host(), { nested: () => pool.runSync("note", [0], TIMED) });
  const pool = open({ host });
  const beside = pool.call.ask("later", "beside");
  assertEquals(pool.runSync("ask", ["echo", 5], TIMED), 5);
  assertEquals(pool.runSync("ask", ["nested"], TIMED), 1);
  assertThrows(() => pool.runSync("ask", ["later"], TIMED), TypeError, "has returned a promise");
  assertEquals(await beside, "beside");
});

serverTest("a call's context reaches its task, around it, and its host functions", async (open) => {
  const trace = new AsyncLocalStorage();
  const pool = open({ context: () => trace.getStore(), host: { trace: () => trace.getStore() } });
  await Promise.all(["a", { id: 1 }, undefined, "b"].map((id) =>
    trace.run(id, async () => {
      assertEquals(await pool.call.about(), ["about", id, id, true]);
      assertEquals(await pool.each("about", []), [["about", id, id, true]]);
      assertEquals(await collect(pool.stream("traces", [])), [["traces", id], id]);
      assertEquals(await pool.call.ask("trace"), id);
    })
  ));
  const refusal = (context) => errorOf(trace.run(context, () => pool.call.identity()));
  assertEquals((await refusal("refuse")).message, "around refuses identity");
  assertMatch((await refusal({ span() {} })).message, /identity: context\.span is a function/);
});

serverTest("each task starts in the async context that serve had", async (open) => {
  const pool = open();
  const calls = [pool.call.enter("a"), pool.call.stored()];
  assertEquals([await calls[1], await pool.call.stored()], ["of serve", "of serve"]);
});

serverTest("currentTask serves until the first await, and throws elsewhere", async (open) => {
  const [before, after] = await open().call.arrow();
  assertEquals(before, "arrow");
  assertMatch(after, /before its first await/);
  assertThrows(() => currentTask(), Error, "none is starting");
});

test("a bad host, hook or around is named", () => {
  const worker = workerFile("server");
  for (
    const [options, text] of [
      [{ host: () => {} }, "host must be an object"],
      [{ host: { load: 1 } }, "host.load must be a function"],
      [{ context: "id" }, "context must be a function"],
      [{ onSettled: true }, "onSettled must be a function"],
      [{ onWorkerError: {} }, "onWorkerError must be a function"],
      [{ recycle: 100 }, "recycle must be an object"],
      [{ recycle: { calls: 0 } }, "recycle.calls must be an integer from 1"],
      [{ recycle: { bytes: 1 } }, 'unknown option "bytes"'],
    ]
  ) assertThrows(() => WorkerPool.create({ worker, ...options }), Error, text);
  assertThrows(() => serve({}, { around: 1 }), TypeError, "around must be a function");
  assertThrows(() => serve({}, { wrap() {} }), TypeError, '"wrap"');
});

serverTest("a task that does not await the host keeps its permit", async (open) => {
  const pool = open({ host: { echo: () => sleep(5) } });
  await Promise.all(range(5).map((i) => pool.call.logs(i)));
  assertEquals(await pool.call.notes(), range(5).flatMap((i) => [`${i} begins`, `${i} ends`]));
});

serverTest("a host that never answers holds up no close, and shields no task", async (open) => {
  const [pool, gate] = [open({ host: { never: () => new Promise(() => {}) } }), new Gate()];
  const controller = new AbortController();
  const racing = errorOf(pool.run("races", [gate.words], { signal: controller.signal }));
  await gate.reached();
  controller.abort();
  await Promise.all([racing, pool.call.identity()]);
  gate.release();
  await errorOf(pool.run("ask", ["never"], { runTimeout: 50 }));
  await pool.close();
});
