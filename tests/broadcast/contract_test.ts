// A broadcast and its subscriptions, on one thread.

import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { inspect } from "node:util";
import {
  ChannelClosedError,
  codecs,
  select,
  selectSync,
  SharedBroadcast,
  SharedChannel,
  Subscription,
} from "../../mod.ts";
import { drain, fussy, range } from "../support/channels.ts";
import { seededRandom, test } from "../support/test.ts";
import { create, LOSSLESS, sendAll } from "./support.ts";

test("every subscription gets a copy of each later message, and none is needed", () => {
  const broadcast = create(3);
  assertEquals(sendAll(broadcast, range(10)), 10);
  const other = SharedBroadcast.attach(structuredClone(broadcast.handle));
  const subscriptions = [broadcast.subscribe(), other.subscribe(LOSSLESS)];
  other.trySend({ at: new Date(5) });
  const [first, second] = subscriptions.map(drain);
  assertEquals([first, second], Array(2).fill([{ at: new Date(5) }]));
  assert(first[0] !== second[0]);
  assertEquals(subscriptions.map(({ missed }) => missed), [0, 0]);
});

test("an ordinary subscription goes on from the oldest message kept, and counts the rest", () => {
  const broadcast = create(3);
  const subscription = broadcast.subscribe();
  sendAll(broadcast, range(11));
  assertEquals([subscription.tryReceive(), subscription.missed], [8, 8]);
  sendAll(broadcast, [11, 12]);
  assertEquals([drain(subscription), subscription.missed], [[10, 11, 12], 9]);
});

test("a subscription begins with the history, which makes a latest value", () => {
  const broadcast = create(5, { history: 2 });
  assertEquals(drain(broadcast.subscribe()), []);
  broadcast.trySend(0);
  assertEquals(drain(broadcast.subscribe()), [0]);
  sendAll(broadcast, range(7, 1));
  assertEquals(drain(broadcast.subscribe()), [6, 7]);
  const latest = create(1, { history: 1 });
  sendAll(latest, ["old", "new"]);
  const holder = latest.subscribe(LOSSLESS);
  assertEquals([latest.trySend("newer"), holder.tryReceive()], [false, "new"]);
  latest.close();
  assertEquals([...latest.subscribe()], ["new"]);
});

test("senders wait for the slowest lossless subscription, until it reads or ends", async () => {
  const broadcast = create(2);
  const [quick, slow] = [broadcast.subscribe(LOSSLESS), broadcast.subscribe(LOSSLESS)];
  assertEquals([sendAll(broadcast, range(3)), drain(quick), broadcast.trySend(9)], [
    2,
    [0, 1],
    false,
  ]);
  assertEquals(assertThrows(() => broadcast.sendSync(9, { timeout: 1 })).name, "TimeoutError");
  assertEquals((await assertRejects(() => broadcast.send(9, { timeout: 1 }))).name, "TimeoutError");
  const sends = [broadcast.send(2), broadcast.send(3)];
  assertEquals(slow.tryReceive(), 0);
  await sends[0];
  const pending = slow.receive();
  Subscription.attach(slow.handle)[Symbol.dispose]();
  await sends[1];
  assertEquals([await pending, drain(quick), quick.missed], [1, [2, 3], 0]);
  assertEquals([slow.closed, slow.drained, slow.tryReceive(), broadcast.closed], [
    true,
    true,
    undefined,
    false,
  ]);
});

test("the end of a subscription ends its waiting calls, and not a later one's in its place", async () => {
  const broadcast = create(2, { history: 1 });
  const first = broadcast.subscribe();
  const [step, pending] = [first[Symbol.asyncIterator]().next(), first.receive()];
  first.close();
  const second = broadcast.subscribe();
  first.close();
  await assertRejects(() => pending, ChannelClosedError, "the subscription is closed");
  broadcast.trySend(1);
  broadcast.close("why");
  assertEquals([(await step).done, [...first], second.tryReceive()], [true, [], 1]);
});

test("after a close, subscriptions get what is kept, and then the end or the reason", async () => {
  for (const reason of [undefined, new Error("feed lost")]) {
    const broadcast = create(1);
    const [behind, waiting] = [broadcast.subscribe(LOSSLESS), broadcast.subscribe()];
    broadcast.trySend(1);
    const calls = [waiting.receive(), waiting.receive(), broadcast.send(2)];
    broadcast.close(reason);
    const [got, ...failed] = await Promise.allSettled(calls);
    assertEquals([got.value, ...failed.map(({ reason }) => reason.name)], [
      1,
      ...Array(2).fill("ChannelClosedError"),
    ]);
    assertThrows(() => broadcast.trySend(3), ChannelClosedError);
    assertEquals([behind.closed, behind.drained, behind.receiveSync()], [true, false, 1]);
    if (reason === undefined) assertEquals([...behind], []);
    else assertThrows(() => [...behind], ChannelClosedError, "feed lost");
  }
});

test("a receive that is aborted or times out has taken nothing", async () => {
  const broadcast = create(2);
  const subscription = broadcast.subscribe();
  const controller = new AbortController();
  const aborted = subscription.receive({ signal: controller.signal });
  controller.abort("stop");
  assertEquals(await assertRejects(() => aborted), "stop");
  assertEquals(assertThrows(() => subscription.receiveSync({ timeout: 1 })).name, "TimeoutError");
  broadcast.trySend(1);
  assertEquals(await subscription.receive({ timeout: 0 }), 1);
});

test("an attached subscription goes on where its last reader stopped", () => {
  const broadcast = create(2);
  const first = broadcast.subscribe();
  const second = Subscription.attach(structuredClone(first.handle));
  sendAll(broadcast, range(5));
  assertEquals([first.tryReceive(), second.tryReceive(), first.tryReceive()], [3, 4, undefined]);
  broadcast.trySend(5);
  assertEquals([first.tryReceive(), second.tryReceive(), second.missed], [5, undefined, 3]);
});

test("clear drops what is kept, and lets waiting senders go on", async () => {
  const broadcast = create(3, { history: 1 });
  sendAll(broadcast, range(3));
  assertEquals([broadcast.clear(), drain(broadcast.subscribe())], [1, []]);
  const lossless = broadcast.subscribe(LOSSLESS);
  sendAll(broadcast, range(3));
  const waiting = broadcast.send("later");
  assertEquals(broadcast.clear(), 3);
  await waiting;
  assertEquals([drain(lossless), lossless.missed], [["later"], 3]);
});

test("it keeps fewer messages at its byte budget, and a lossless subscription holds those", () => {
  const broadcast = create(8, { maxMessageBytes: 8192, byteBudget: 16_384, codec: codecs.bytes });
  const messages = range(5).map((i) => new Uint8Array(8000).fill(i));
  const ordinary = broadcast.subscribe();
  assertEquals([sendAll(broadcast, messages), drain(ordinary)], [5, messages.slice(3)]);
  const lossless = broadcast.subscribe(LOSSLESS);
  assertEquals([sendAll(broadcast, messages), drain(lossless)], [2, messages.slice(0, 2)]);
  assertEquals([ordinary.missed, broadcast.trySend(messages[4])], [3, true]);
});

test("every codec works, and a message that cannot be read costs its reader that one", () => {
  const cases = [
    [codecs.int32, -5],
    [codecs.float64, 0.5],
    [codecs.string, "é".repeat(3000)],
    [codecs.pooledBytes, Uint8Array.of(1)],
    [codecs.json(), { a: [1] }],
    [codecs.struct({ id: "uint32" }), { id: 1 }],
  ];
  for (const [codec, value] of cases) {
    const broadcast = create(1, { codec, history: 1 });
    sendAll(broadcast, [value, value]);
    assertEquals(drain(Subscription.attach(broadcast.subscribe().handle)), [value]);
  }
  const broadcast = create(4, { codec: fussy });
  const { handle } = broadcast.subscribe(LOSSLESS);
  assertThrows(() => Subscription.attach(handle), TypeError, "pass that codec");
  const subscription = Subscription.attach(handle, fussy);
  assertThrows(() => broadcast.trySend(13), Error, "cannot write 13");
  sendAll(broadcast, [66, 5000, 2]);
  for (const _ of range(2)) assertThrows(() => subscription.tryReceive(), Error, "cannot read 66");
  assertEquals(drain(subscription), [2]);
});

test("select takes from subscriptions and channels alike", async () => {
  const [broadcast, channel] = [create(2), SharedChannel.create({ capacity: 1 })];
  const subscription = broadcast.subscribe();
  const selected = select([channel, subscription]);
  broadcast.trySend("tick");
  assertEquals(await selected, { index: 1, channel: subscription, value: "tick" });
  subscription.close();
  channel.trySend("job");
  assertEquals(selectSync([subscription, channel]).value, "job");
  assertThrows(() => selectSync([broadcast]), TypeError, "not a SharedChannel or a Subscription");
});

test("a stream goes in, and comes out of each subscription", async () => {
  const broadcast = create(2);
  const [first, second, third] = range(3).map(() => broadcast.subscribe(LOSSLESS));
  await third.readable().cancel();
  const source = new ReadableStream({
    start: (controller) => (range(9).forEach((n) => controller.enqueue(n)), controller.close()),
  });
  const [a, b] = await Promise.all([
    Array.fromAsync(first.readable()),
    Array.fromAsync(second),
    source.pipeTo(broadcast.writable()),
  ]);
  assertEquals([a, b, third.drained, broadcast.closed], [range(9), range(9), true, true]);
});

test("bad options, values and handles are refused, and lose nothing", async () => {
  for (
    const [options, Kind, text] of [
      [{ capacity: 0 }, RangeError, "create SharedBroadcast: capacity"],
      [{ capacity: 2, history: 3 }, RangeError, "history must be an integer from 0 to 2"],
      [{ capacity: 2, algorithm: "spsc" }, TypeError, 'unknown option "algorithm"'],
      [{ capacity: 2, heap: {} }, TypeError, "heap must be a SharedHeap"],
    ]
  ) assertThrows(() => SharedBroadcast.create(options), Kind, text);
  assertThrows(() => SharedChannel.create({ capacity: 2, history: 1 }), TypeError, '"history"');
  const broadcast = create(1, { maxMessageBytes: 100 });
  const subscription = broadcast.subscribe();
  broadcast.trySend("kept");
  assertThrows(() => broadcast.trySend({ f() {} }), TypeError, "at f is a function");
  assertThrows(() => broadcast.trySend("x".repeat(200)), RangeError, "maxMessageBytes");
  assertThrows(() => broadcast.subscribe({ lossless: 1 }), TypeError, "true or false");
  for (
    const [object, calls] of [
      [broadcast, { subscribe: [], trySend: [1], send: [1], sendSync: [1], clear: [] }],
      [broadcast, { close: [undefined], writable: [] }],
      [subscription, { tryReceive: [], receive: [], receiveSync: [], close: [], readable: [] }],
      [subscription, { tie: [new EventTarget()] }],
    ]
  ) {
    for (const [name, args] of Object.entries(calls)) {
      await assertRejects(
        async () => await object[name](...args, { wait: 5 }),
        TypeError,
        '"wait"',
      );
    }
  }
  const { handle } = subscription;
  assertThrows(() => SharedChannel.attach(broadcast.handle), TypeError, '"SharedBroadcast"');
  assertThrows(() => SharedBroadcast.attach(handle), TypeError, '"Subscription"');
  assertThrows(() => Subscription.attach(subscription), TypeError, "pass its .handle");
  for (const damage of [{ seat: handle.seat.with(1, 5) }, { tally: undefined }]) {
    assertThrows(() => Subscription.attach({ ...handle, ...damage }), TypeError, "damaged");
  }
  assertThrows(() => new Subscription(), TypeError, "call subscribe");
  assertEquals([drain(subscription), subscription.missed], [["kept"], 0]);
  assertEquals(inspect(subscription), 'Subscription { lossless: false, missed: 0, state: "open" }');
});

test("one subscription too many is refused, until another is closed", () => {
  const broadcast = create(1);
  const subscriptions = range(1024).map(() => broadcast.subscribe());
  assertThrows(() => broadcast.subscribe(), RangeError, "1024 ordinary subscriptions");
  subscriptions[500].close();
  subscriptions[500] = broadcast.subscribe();
  subscriptions.push(broadcast.subscribe(LOSSLESS));
  broadcast.trySend(1);
  assertEquals(subscriptions.flatMap(drain), Array(1025).fill(1));
});

test("random programs agree with a model", () => {
  for (let seed = 0; seed < 200; seed++) {
    const random = seededRandom(seed);
    const below = (limit) => Math.floor(random() * limit);
    const capacity = 1 + below(7);
    const history = below(capacity + 1);
    const senders = [create(capacity, { history })];
    senders.push(SharedBroadcast.attach(senders[0].handle));
    const readers = [];
    let [head, tail] = [0, 0];
    for (let step = 0; step < 300; step++) {
      const [choice, broadcast, reader] = [below(40), senders[below(2)], readers[below(4)]];
      if (choice < 20) {
        const isFull = tail - head === capacity;
        const isHeld = isFull && readers.some(({ lossless, next }) => lossless && next <= head);
        assertEquals(broadcast.trySend([tail, "x".repeat([0, 200, 9000][below(3)])]), !isHeld);
        if (!isHeld) [head, tail] = [head + Number(isFull), tail + 1];
      } else if (choice === 20) head = (broadcast.clear(), tail);
      else if (reader === undefined) {
        const lossless = below(2) === 0;
        const next = Math.max(head, tail - history);
        readers.push({
          object: broadcast.subscribe({ lossless }),
          lossless,
          next,
          missed: 0,
          tail,
        });
      } else if (choice === 21) readers.splice(readers.indexOf(reader), 1)[0].object.close();
      else if (choice === 22) reader.object = Subscription.attach(reader.object.handle);
      else {
        reader.missed += Math.max(
          0,
          head - Math.max(reader.next, reader.lossless ? reader.tail : 0),
        );
        reader.next = Math.max(reader.next, head);
        const expected = reader.next < tail ? reader.next++ : undefined;
        const { object } = reader;
        assertEquals(
          [object.tryReceive()?.[0], object.missed],
          [expected, reader.missed],
          `${seed}`,
        );
      }
    }
  }
});
