// The pool's calls that wait, and what they leave to the rest of the thread.

import { assert, assertEquals, assertRejects } from "@std/assert";
import { SharedChannel } from "../../mod.ts";
import { range } from "../support/channels.ts";
import { sleep } from "../support/test.ts";
import { counters, errorOf, Gate, poolTest } from "./support.ts";

poolTest("each and ready take a timeout and a signal", async (open) => {
  const gate = new Gate();
  const pool = open({ maxPending: 0 });
  const held = pool.call.hold(gate.words);
  await gate.reached();
  for (const call of [(options) => pool.each("add", [1, 2], options), pool.ready.bind(pool)]) {
    assertEquals((await errorOf(call({ timeout: 5 }))).name, "TimeoutError");
    const controller = new AbortController();
    const aborted = errorOf(call({ signal: controller.signal }));
    controller.abort("stop");
    assertEquals(await aborted, "stop");
    await assertRejects(() => call({ wait: 5 }), TypeError, '"wait"');
  }
  gate.release();
  await held;
  await pool.ready({ timeout: 60_000 });
  assertEquals(await pool.each("add", [1, 2], { timeout: 60_000 }), [3]);
});

poolTest("a close that times out terminates the pool", async (open) => {
  const gate = new Gate();
  const pool = open();
  const held = errorOf(pool.call.holdAsync(gate.words));
  await gate.reached();
  await assertRejects(() => pool.close({ wait: 5 }), TypeError, '"wait"');
  await assertRejects(() => pool.terminate({ timeout: 5 }), TypeError, '"timeout"');
  assertEquals((await errorOf(pool.close({ timeout: 5 }))).name, "TimeoutError");
  assertEquals((await held).name, "PoolClosedError");
  await open().close(new Event("unload"));
});

poolTest("a loop on a pool lets timers run", async (open) => {
  const gate = new Gate();
  const [full, free, roomy] = [open({ maxPending: 0 }), open({ maxPending: 0 }), open()];
  const held = full.call.hold(gate.words);
  for (
    const step of [
      () => errorOf(full.call.add(1, 2)),
      () => errorOf(full.run("add", [1, 2])),
      () => errorOf(full.stream("range", [1]).next()),
      () => errorOf(full.session()),
      () => roomy.started(),
      () => free.ready(),
      () => roomy.ready(),
    ]
  ) {
    let fired = false;
    sleep(5).then(() => fired = true);
    for (const end = performance.now() + 20_000; !fired; await step()) {
      assert(performance.now() < end, `No timer fires beside ${step}`);
    }
  }
  gate.release();
  await held;
});

poolTest("a pool's waiting calls go on while its thread blocks on a channel", async (open) => {
  const channel = SharedChannel.create({ capacity: 1 });
  const counts = counters();
  const pool = open({ data: { counts, channel: channel.handle } });
  await pool.call.add(1, 2);
  // More than the shared queue holds, so this thread has to move them there.
  const calls = range(20_000).map(() => pool.call.count(0));
  calls.push(pool.call.sendCount(0));
  assertEquals(channel.receiveSync({ timeout: 50_000 }), 20_000);
  await Promise.all(calls);
});
