import { assert, assertEquals, assertThrows } from "@std/assert";
import { SharedChannel } from "../../mod.ts";
import { WorkerCrashedError } from "../../src/pool/mod.ts";
import { runtime } from "../../support/runtime.ts";
import { range } from "../support/channels.ts";
import { blockUntil, counters, errorOf, Gate, poolTest, recorded, workerFile } from "./support.ts";

/** A blocked thread cannot keep its test's deadline. */
const TIMED = { timeout: 30_000 };

poolTest("runSync blocks for a result or an error, even as the pool's first call", (open) => {
  const pool = open();
  assertEquals(pool.runSync("add", [1, 2], TIMED), 3);
  assertEquals(pool.runSync("later", [undefined, 5], TIMED), undefined);
  assertThrows(() => pool.runSync("fail", ["too far"], TIMED), RangeError, "too far");
  assertEquals(open({ worker: workerFile("late") }).runSync("add", [1, 2], TIMED), 3);
  assertEquals(open({ size: { min: 0 } }).runSync("add", [1, 2], TIMED), 3);
});

poolTest(
  "the async calls before runSync go on, and so do sends that its task needs",
  async (open) => {
    const pool = open();
    const calls = range(5000).map((i) => pool.call.echo(i % 1000 ? i : counters(i)));
    const channel = SharedChannel.create({ capacity: 2 });
    for (const i of range(10)) channel.send(i);
    assertEquals(pool.runSync("sum", [channel.handle, 10], TIMED), 45);
    assertEquals((await Promise.all(calls)).map((result) => result.length ?? result), range(5000));
  },
);

poolTest("runSync sends anything, and says why some results cannot come back", (open) => {
  const pool = open();
  pool.runSync("keep", [new ArrayBuffer(2 ** 22)], TIMED);
  assertEquals(pool.runSync("keptLength", [], TIMED), 2 ** 22);
  assertEquals(pool.runSync("kept", [], TIMED).byteLength, 2 ** 22);
  pool.runSync("keep", [new SharedArrayBuffer(8)], TIMED);
  assertThrows(() => pool.runSync("kept", [], TIMED), TypeError, "a blocked thread cannot receive");
  assertEquals(pool.runSync("text", [200_000], TIMED).length, 200_000);
});

poolTest("a blocked thread replaces a worker that hangs or ends", async (open) => {
  for (const worker of [workerFile("tasks"), recorded().worker]) {
    const gate = new Gate();
    const pool = open({ worker, grace: 10, data: { gate: gate.words } });
    const first = await pool.call.identity();
    // A call may time out before it begins, so this repeats until one has begun.
    blockUntil(() => {
      const hold = () => pool.runSync("holdShared", [], { timeout: 20 });
      assertEquals(assertThrows(hold).name, "TimeoutError");
      return gate.entered > 0;
    });
    assert(pool.runSync("identity", [], TIMED) !== first);

    const { entered } = gate;
    const hung = errorOf(pool.run("holdShared", [], { timeout: 1 }));
    blockUntil(() => gate.entered > entered);
    assertThrows(() => pool.runSync("exit", [6], TIMED), WorkerCrashedError, "code 6");
    assertEquals([(await hung).name, pool.runSync("add", [1, 2], TIMED)], ["TimeoutError", 3]);
    gate.release();
    assertThrows(
      () => pool.runSync("crash", ["boom"], TIMED),
      WorkerCrashedError,
      runtime === "bun" ? "" : "boom",
    );
  }
});

poolTest("a blocked thread learns that no worker can start", (open) => {
  const failing = open({
    worker: workerFile("set_up"),
    data: { starts: counters(), failures: 99 },
  });
  assertThrows(() => failing.runSync("start", [], TIMED), Error, "no database");
  const missing = open({ worker: workerFile("lingers"), startTimeout: 100 });
  const { message } = assertThrows(() => missing.runSync("add", [], TIMED));
  assert(message.includes("runSync cannot hear why"), message);
});
