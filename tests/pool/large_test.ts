// Values that are long, or have to be posted.

import { assert, assertEquals, assertRejects } from "@std/assert";
import { Buffer } from "node:buffer";
import { SharedChannel } from "../../mod.ts";
import { range } from "../support/channels.ts";
import { sleep, until, withFake } from "../support/test.ts";
import { blockUntil, collect, counters, errorOf, poolTest, workerFile } from "./support.ts";

const MIB = 2 ** 20;
const TIMED = { timeout: 30_000 };
const worker = workerFile("large");

poolTest("a call begins on a free worker without its caller's event loop", async (open) => {
  for (const size of [1, 2]) {
    const counts = counters();
    const pool = open({ worker, size, data: { counts } });
    await pool.started();
    const { port1, port2 } = new MessageChannel();
    const moved = new ArrayBuffer(MIB);
    let begun = 0;
    for (
      const [value, transfer] of [
        [new Uint8Array(300 * 1024)],
        ["ü".repeat(3 * MIB)],
        [moved, [moved]],
        [new SharedArrayBuffer(8)],
        [port1],
      ]
    ) {
      const calls = [pool.run("begin", [value], { transfer }), pool.call.begin()];
      begun += 2;
      blockUntil(() => Atomics.load(counts, 0) === begun);
      await Promise.all(calls);
    }
    port2.close();
  }
});

poolTest("a caller can block on a channel that it has just passed to a task", async (open) => {
  for (const size of [1, 2, { max: 1 }]) {
    const pool = open({ worker, size });
    const channel = SharedChannel.create({ capacity: 1 });
    // Node 20 needs a turn to load `node:worker_threads`, if this is the first pool.
    await sleep(0);
    for (let round = 0; round < 3; round++) {
      const calls = [pool.call.echo(round), pool.call.produce(channel.handle)];
      assertEquals(channel.receiveSync(TIMED), "made");
      await Promise.all(calls);
    }
  }
});

poolTest("values of any size go both ways, in order, and also in runSync", async (open) => {
  const pool = open({ worker });
  const lengths = [16_000, 17_000, 262_000, 263_000, 0, 9 * MIB, 9 * MIB + 1, 5, 20 * MIB];
  const values = lengths.map((length) => new Uint8Array(length).fill(length % 251));
  const order = [];
  const results = await Promise.all(
    values.map((value, i) => pool.call.echo(value).finally(() => order.push(i))),
  );
  assertEquals(order, range(values.length));
  results.forEach((result, i) => assert(Buffer.from(result.buffer).equals(values[i])));
  assertEquals(pool.runSync("bytes", [30 * MIB], TIMED).at(-1), 30 * MIB % 251);
  assertEquals(pool.runSync("moved", [MIB], TIMED).at(-1), 1);
  assertEquals(pool.runSync("echo", ["я".repeat(MIB)], TIMED), "я".repeat(MIB));
});

poolTest("without growable buffers, long values are posted", async (open) => {
  const grow = Object.getOwnPropertyDescriptor(SharedArrayBuffer.prototype, "grow");
  delete SharedArrayBuffer.prototype.grow;
  let pool;
  try {
    pool = open({ worker });
  } finally {
    Object.defineProperty(SharedArrayBuffer.prototype, "grow", grow);
  }
  for (const length of [100_000, MIB]) {
    assertEquals((await pool.call.echo("x".repeat(length))).length, length);
  }
  const refuse = () => {
    throw new RangeError("grow failed");
  };
  const other = open({ worker });
  await withFake(SharedArrayBuffer.prototype, "grow", refuse, async () => {
    assertEquals((await other.call.echo(new Uint8Array(MIB))).length, MIB);
  });
});

poolTest("a death costs no long result, and no call that had not begun", async (open) => {
  const counts = counters();
  const pool = open({ worker, data: { counts } });
  const [result, death] = [pool.call.bytes(300_000), errorOf(pool.call.exit())];
  const later = [pool.call.begin(new Uint8Array(300_000)), pool.call.begin(counts)];
  assertEquals(pool.runSync("echo", [1], TIMED), 1);
  assertEquals([(await result).length, (await death).name], [300_000, "WorkerCrashedError"]);
  assertEquals([await Promise.all(later), counts[0]], [[300_000, 16], 2]);
});

poolTest(
  "a call that is run again has begun, and a close does not reject it as waiting",
  async (open) => {
    const counts = counters();
    let closed;
    const onWorkerError = () => closed ??= pool.close({ waiting: "reject" });
    const pool = open({ worker, data: { counts }, onWorkerError });
    const call = pool.run("exitLater", [], { retries: 1 });
    Atomics.store(counts, 1, 1);
    await assertRejects(() => call, Error, "exited with code 1");
    await closed;
    assertEquals(counts[0], 2);
  },
);

poolTest("a map holds about 64 MiB of large items or results", async (open) => {
  const pool = open({ worker });
  for (const [name, item] of [["bytes", 8 * MIB], ["echo", new Uint8Array(4 * MIB)]]) {
    let read = 0;
    const results = pool.map(
      name,
      (function* () {
        for (;;) yield (read++, item);
      })(),
    );
    await results.next();
    await until(() => read >= 7 && pool.stats.waiting + pool.stats.running === 0);
    assert(read <= 9, `${name}: ${read} items`);
    await results.return();
  }
  assertEquals(await collect(pool.map("echo", range(100))), range(100));
});

poolTest(
  "calls that wait ahead of a long or a posted one do not make it need the caller",
  async (open) => {
    const counts = counters();
    const pool = open({ worker, size: 2, data: { counts } });
    await pool.started();
    let begun = 0;
    for (const value of [new Uint8Array(9 * MIB), new SharedArrayBuffer(8)]) {
      Atomics.store(counts, 1, 0);
      const calls = range(2).map(() => pool.call.spin());
      calls.push(...range(10).map(() => pool.call.begin()), pool.call.begin(value));
      Atomics.store(counts, 1, 1);
      begun += calls.length;
      blockUntil(() => Atomics.load(counts, 0) === begun);
      await Promise.all(calls);
    }
  },
);
