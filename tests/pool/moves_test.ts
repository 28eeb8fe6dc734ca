// Moved buffers. A worker's first come by `postMessage`, and later ones through a port of its own.

import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { Buffer } from "node:buffer";
import { transfer } from "../../src/pool/mod.ts";
import { range } from "../support/channels.ts";
import { sleep, until } from "../support/test.ts";
import { collect, counters, errorOf, Gate, poolTest, recorded, workerFile } from "./support.ts";

const moved = (value) => transfer(value, [value.buffer]);
const host = { moveBack: moved };

async function connect(pool) {
  for (let i = 0; i < 3; i++) await pool.call.moveBack(moved(new Uint8Array(1)));
}

/** `body` gets a new pool, and then one whose worker has its port. */
function movesTest(name, body) {
  poolTest(name, async (open) => {
    await body(open({ worker: workerFile("moves"), host }));
    const pool = open({ worker: workerFile("moves"), host });
    await connect(pool);
    await body(pool);
  });
}

poolTest(
  "once a worker has its port, a moved result needs no turn of the event loop",
  async (open) => {
    for (const worker of [workerFile("moves"), recorded("moves").worker]) {
      const pool = open({ worker });
      await connect(pool);
      const sent = Uint8Array.of(7);
      const result = pool.call.moveBack(moved(sent));
      assertEquals(sent.length, 0);
      assertEquals([pool.runSync("echo", [1], { timeout: 30_000 }), pool.stats.done], [1, 5]);
      assertEquals([...await result], [7]);
    }
  },
);

movesTest("the views of a moved buffer keep their classes and places", async (pool) => {
  // The second text is too long for a ring.
  for (const text of ["é", "é".repeat(300_000)]) {
    for (const options of [undefined, { maxByteLength: 64 }]) {
      const { buffer } = Object.assign(new Uint8Array(new ArrayBuffer(32, options)), { 9: 7 });
      const [floats, view] = [new Float64Array(buffer, 8, 2), new DataView(buffer, 9, 3)];
      const value = { floats, view, buffer, text };
      const expected = structuredClone(value);
      const result = await pool.run("moveBack", [value], { transfer: [buffer] });
      assertEquals([buffer.byteLength, result.buffer.maxByteLength], [
        0,
        expected.buffer.maxByteLength,
      ]);
      assertEquals([result.floats, result.text], [expected.floats, text]);
      const { view: arrived } = result;
      assertEquals([arrived.byteOffset, arrived.byteLength, arrived.getUint8(0)], [9, 3, 7]);
      assert(result.floats.buffer === result.buffer && arrived.buffer === result.buffer);
    }
  }
});

movesTest("memory that is gone, or cannot be moved, is named for that", async (pool) => {
  const [gone, small, other] = [new Uint8Array(4), Buffer.from("sent"), Buffer.from("other")];
  const { buffer } = new WebAssembly.Memory({ initial: 1 });
  // Node 20 copies these, and Bun's Buffers share nothing.
  for (const value of [small, new Uint8Array(buffer)]) {
    const expected = new Uint8Array(value);
    const outcome = await pool.call.echo(moved(value)).catch((error) => error);
    if (outcome instanceof Error) assertMatch(outcome.message, /^Cannot call echo: .*leave it out/);
    else assertEquals(outcome, expected);
  }
  assertEquals(other.toString(), "other");
  const outcome = await pool.call.unmovable().catch((error) => error);
  if (outcome instanceof Error) {
    assertMatch(outcome.message, /^Cannot return from unm.*leave it out/);
  } else assertEquals(outcome.length, 2 ** 16);
  assertEquals((await pool.call.moveBack(moved(gone))).length, 4);
  await assertRejects(() => pool.call.echo({ gone }), TypeError, "echo: args[0].gone has lost");
});

movesTest("each of many moved buffers reaches its own call, item or request", async (pool) => {
  const numbers = range(200);
  const results = await Promise.all(
    numbers.map((i) => pool.call.moveBack(moved(Uint8Array.of(i)))),
  );
  assertEquals(results.map(([number]) => number), numbers);
  for (const postedAt of [-1, 100]) {
    const items = await collect(pool.stream("count", [200, postedAt]));
    assertEquals(items.map(({ bytes }) => bytes[0]), numbers);
  }
  assertEquals(await pool.call.viaHost(200), numbers);
});

movesTest("an aborted call's moved buffer goes to no other", async (pool) => {
  for (let i = 0; i < 20; i++) {
    const controller = new AbortController();
    const aborted = pool.run("moveBack", [moved(Uint8Array.of(255))], {
      signal: controller.signal,
    });
    controller.abort();
    assertEquals((await errorOf(aborted)).name, "AbortError");
    assertEquals([...await pool.call.moveBack(moved(Uint8Array.of(i)))], [i]);
  }
});

poolTest("calls that move a buffer keep their order when their ring is full", async (open) => {
  const pool = open({ worker: workerFile("moves"), concurrency: 5 });
  await connect(pool);
  const gate = new Gate();
  const held = pool.call.hold(gate.words);
  await gate.reached();
  const calls = [
    ...range(3).map(() => pool.call.place(moved(new Uint8Array(8)), new Uint8Array(200_000))),
    ...range(3).map(() => pool.call.place()),
  ];
  gate.release();
  Atomics.wait(counters(1), 0, 0, 50); // The worker goes on, and this thread sends nothing more.
  assertEquals(await Promise.all(calls), range(6));
  await held;
});

poolTest("a moved buffer overtakes no older call whose arguments are posted", async (open) => {
  const pool = open({ worker: workerFile("moves"), concurrency: 4 });
  await connect(pool);
  const place = (args, options) => pool.run("place", args, { key: 1, ...options });
  const posted = [
    () => place([counters()]),
    () => place([moved(new Uint8Array(8))], { retries: 1 }),
    () => place([moved(new Uint8Array(8)), new Uint8Array(600_000)]),
  ];
  for (let i = 0; i < 60; i++) {
    const places = await Promise.all([posted[i % 3](), place([moved(new Uint8Array(8))])]);
    assertEquals(places, [2 * i, 2 * i + 1]);
  }
});

poolTest("a call that is aborted behind another that moves a buffer never begins", async (open) => {
  const pool = open({ worker: workerFile("moves"), concurrency: 3, grace: 30_000 });
  await connect(pool);
  const [first, second, controller] = [new Gate(), new Gate(), new AbortController()];
  await pool.call.keep(second.words);
  const held = [pool.call.hold(first.words)];
  await first.reached();
  held.push(pool.call.holdKept(moved(new Uint8Array(8))));
  const aborted = pool.run("place", [moved(new Uint8Array(8))], { signal: controller.signal });
  first.release();
  await second.reached();
  controller.abort();
  assertEquals((await errorOf(aborted)).name, "AbortError");
  second.release();
  await Promise.all(held);
  assertEquals(await pool.call.place(), 0);
});

poolTest("nor does one whose abort has to wait for room in the ring", async (open) => {
  let answer;
  const long = new Promise((resolve) => answer = resolve);
  const host = { long: () => long };
  const pool = open({ worker: workerFile("moves"), concurrency: 2, grace: 30_000, host });
  await connect(pool);
  const [gate, controller] = [new Gate(), new AbortController()];
  const held = pool.call.askAndHold(gate.words);
  await gate.reached();
  const aborted = pool.run("place", [moved(new Uint8Array(8))], { signal: controller.signal });
  answer(new Uint8Array(200_000));
  await sleep(50);
  controller.abort();
  assertEquals((await errorOf(aborted)).name, "AbortError");
  gate.release();
  Atomics.wait(counters(1), 0, 0, 50); // The worker goes on, and this thread sends nothing more.
  await held;
  assertEquals(await pool.call.place(), 0);
});

poolTest("a free worker gets a moved buffer at once, also in a busy loop", async (open) => {
  const pool = open({ worker: workerFile("moves"), concurrency: 2 });
  await connect(pool);
  const [counts, { signal }] = [counters(), new AbortController()];
  await pool.call.keep(counts);
  const calls = [];
  for (let i = 0; i < 20; i++) {
    calls.push(pool.run("countKept", [moved(new Uint8Array(8))], i % 4 < 2 ? { signal } : {}));
    assert(Atomics.wait(counts, 0, i, 10_000) !== "timed-out", `call ${i} has not begun`);
    Atomics.wait(counts, 1, 0, 2);
    await null;
  }
  await Promise.all(calls);
});

poolTest("a death costs no moved result that was sent, nor a retry its buffer", async (open) => {
  const pool = open({ worker: workerFile("moves"), onWorkerError() {} });
  await connect(pool);
  const [result, death] = [pool.call.moveBack(moved(Uint8Array.of(1))), errorOf(pool.call.exit())];
  assertEquals([[...await result], (await death).name], [[1], "WorkerCrashedError"]);
  await connect(pool);
  const retried = await pool.run("exitOnce", [moved(Uint8Array.of(2)), counters()], { retries: 1 });
  assertEquals([...retried], [2]);
});

poolTest("a worker that is killed among moved buffers mixes up none", async (open) => {
  const { workers, worker } = recorded("moves");
  const pool = open({ worker, onWorkerError() {} });
  let number = 0;
  for (let kill = 0; kill < 5; kill++) {
    await connect(pool);
    const end = number + 20 + 7 * kill;
    const errors = await Promise.all(
      range(4).map(async () => {
        while (number <= end) {
          const own = number++;
          const result = pool.call.moveBack(moved(Uint32Array.of(own)));
          if (own === end) workers.at(-1).terminate();
          const outcome = await result.catch((error) => error);
          if (outcome instanceof Error) return outcome.name;
          assertEquals([...outcome], [own]);
        }
      }),
    );
    assertEquals(errors.filter((name) => name && name !== "WorkerCrashedError"), []);
    await until(() => workers.length === kill + 2);
  }
});
