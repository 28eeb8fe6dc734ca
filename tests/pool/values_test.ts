import { assert, assertEquals, assertMatch, assertRejects } from "@std/assert";
import { SharedChannel } from "../../mod.ts";
import { transfer } from "../../src/pool/mod.ts";
import { onMessage } from "../../support/threads.ts";
import { until } from "../support/test.ts";
import { blockUntil, counters, errorOf, Gate, poolTest, recorded, serverTest } from "./support.ts";

const LARGE = 3 * 2 ** 20;

poolTest("a value arrives alike, whether shared memory or postMessage carries it", async (open) => {
  const pool = open();
  for (const extra of [0, "x".repeat(LARGE), new ArrayBuffer(LARGE), counters()]) {
    const error = Object.assign(new TypeError("bad"), { code: "E_BAD" });
    const value = { at: new Date(5), map: new Map([[1n, -0]]), error, extra, again: extra };
    value.self = value;
    const copy = await pool.call.echo(value);
    assertEquals([copy.at, copy.map, copy.error.code], [value.at, value.map, "E_BAD"]);
    assert(copy.self === copy && copy.again === copy.extra && copy.error instanceof TypeError);
    assertEquals(copy.extra.byteLength ?? copy.extra, extra.byteLength ?? extra);
  }
});

poolTest(
  "a large view carries only what it shows, and its buffer stays its owner's",
  async (open) => {
    const whole = new Float64Array(LARGE / 4).fill(1.5);
    const [all, part] = await open().call.list(whole, whole.subarray(8, 8 + LARGE / 8));
    assertEquals([whole.length, all.length, part.buffer.byteLength], [LARGE / 4, LARGE / 4, LARGE]);
    assert(part instanceof Float64Array && part.at(-1) === 1.5 && all.at(-1) === 1.5);
  },
);

// A host that visited each element of these would need minutes.
poolTest("long views go as data, as arguments and as results", async (open) => {
  const shared = new Uint8Array(new SharedArrayBuffer(2 ** 29));
  const pool = open({ data: { shared } });
  (await pool.call.echo(shared))[2 ** 29 - 1] = 7;
  assertEquals((await pool.call.data()).shared.at(-1), 7);
  const moved = new Uint8Array(2 ** 26).fill(3);
  assertEquals((await pool.call.echo(transfer(moved, [moved.buffer]))).at(-1), 3);
});

poolTest("arguments are copied or moved at the call, however long it waits", async (open) => {
  const [pool, gate] = [open(), new Gate()];
  const held = pool.call.hold(gate.words);
  const [small, large, moved] = [4, LARGE, 4].map((length) => new Uint8Array(length).fill(1));
  const calls = [
    pool.call.echo(small),
    pool.call.echo(large),
    pool.run("echo", [moved], { transfer: [moved.buffer] }),
  ];
  assertEquals(moved.length, 0);
  small.fill(2);
  large.fill(2);
  gate.release();
  await held;
  assertEquals((await Promise.all(calls)).map((bytes) => bytes.at(-1)), [1, 1, 1]);
});

poolTest("buffers move both ways, and ports, shared memory and handles just work", async (open) => {
  for (const pool of [open(), open({ worker: recorded().worker })]) {
    const sent = new ArrayBuffer(16);
    const { buffer } = await pool.call.fill(transfer(sent, [sent]), 7);
    assertEquals([sent.byteLength, await pool.call.keptLength()], [0, 0]);
    assertEquals(new Uint8Array(buffer), new Uint8Array(16).fill(7));

    const shared = counters();
    const gate = new Gate();
    (await pool.call.echo({ shared, gate: gate.words })).shared[1] = 5;
    assertEquals(shared[1], 5);

    const { port1, port2 } = new MessageChannel();
    const greeting = new Promise((resolve) => onMessage(port1, resolve));
    await pool.call.greet(port2);
    assertEquals(await greeting, "hello");
    port1.close();

    const channel = SharedChannel.create({ capacity: 4 });
    await pool.call.sendOn(channel.handle, "x".repeat(10_000));
    assertEquals(channel.tryReceive().length, 10_000);
  }
});

poolTest("a port reaches a worker that a URL has started with Node's methods", async (open) => {
  const { port1, port2 } = new MessageChannel();
  assertEquals(await open().call.kindOfOn(port2), "function");
  port1.close();
});

poolTest("what cannot be sent is named by its path, and other calls go on", async (open) => {
  const pool = open();
  const buffer = new ArrayBuffer(8);
  for (
    const [args, text] of [
      [[{ hooks: [0, () => {}] }], "Cannot call echo: args[0].hooks[1] is a function"],
      [[1, Symbol()], "args[1] is a symbol"],
      [[buffer, { job: Promise.resolve() }], "args[1].job is a Promise"],
      [[counters(), new WeakMap()], "args[1] is a WeakMap"],
    ]
  ) await assertRejects(() => pool.run("echo", args, { transfer: [buffer] }), TypeError, text);
  assertEquals((await pool.call.echo(buffer)).byteLength + buffer.byteLength, 16);
  await assertRejects(
    () => pool.call.unsendable(),
    TypeError,
    "Cannot return from unsendable: result.hooks[1] is a function",
  );
  const error = await errorOf(pool.call.throwUnsendable());
  assertEquals(error.message, "no such user");
  assertMatch(error.cause.message, /error\.request\.retry is a function/);
  assertMatch(error.stack, /throwUnsendable/);
  await assertRejects(() => pool.call.range(1), TypeError, "call it with stream");
  assertEquals(await pool.call.add(1, 2), 3);
});

poolTest("a getter of an argument may make a call of its own", async (open) => {
  const pool = open();
  let inner;
  const outer = await pool.call.echo({
    shared: counters(1),
    get text() {
      inner = pool.call.echo({ shared: counters(2) });
      return "text";
    },
    more: counters(3),
  });
  assertEquals([outer.shared.length, (await inner).shared.length, outer.more.length], [1, 2, 3]);
});

poolTest("a transfer ends with its call, however that is refused", async (open) => {
  const [pool, closed, gate] = [open({ maxPending: 0 }), open(), new Gate()];
  const pixels = new Uint8Array(4);
  const marked = () => ({ frames: new Map([[0, transfer(pixels, [pixels.buffer])]]) });
  const whenFull = async () => {
    const held = pool.call.holdAsync(gate.words);
    await errorOf(pool.call.echo(marked()));
    gate.release();
    await held;
  };
  await closed.terminate();
  for (
    const refuse of [
      whenFull,
      () => errorOf(closed.call.echo(marked())),
      () => errorOf(closed.each("echo", [marked()])),
      () => errorOf(closed.map("echo", [marked()]).next()),
      () => errorOf(pool.call.list(() => {}, marked())),
      () => errorOf(pool.run("echo", [marked()], { signal: AbortSignal.abort() })),
      () => errorOf((async () => await pool.runSync("echo", [marked()], { wait: 1 }))()),
      () => pool.stream("items", [marked()]).return(),
    ]
  ) {
    await refuse();
    await pool.call.echo(pixels);
    assertEquals(pixels.length, 4, String(refuse));
  }
});

serverTest("a result is moved at its return, also when its ring is full", async (open) => {
  const done = counters();
  const pool = open({ concurrency: 8, host: { wait: () => (asked++, answer) } });
  let [asked, release] = [0];
  const answer = new Promise((resolve) => release = resolve);
  const worker = await pool.call.identity();
  const calls = ["text", "text", "text", "pooled", "changes"].map((name) =>
    pool.call.afterHost(name, name === "text" ? 200_000 : done).catch((error) => error)
  );
  await until(() => asked === calls.length);
  release();
  for (let i = 0; i < 10; i++) await undefined;
  blockUntil(() => Atomics.load(done, 0) === 1);
  const [pooled, changed] = (await Promise.all(calls)).slice(3);
  // Node 20 copies it.
  if (pooled instanceof Error) {
    assertMatch(pooled.message, /^Cannot return from afterHost: .*leave it out/);
  }
  assertEquals([changed[0], await pool.call.identity()], [1, worker]);
});
