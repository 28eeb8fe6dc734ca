// Real workers on both ends.

import { assert, assertEquals, assertRejects } from "@std/assert";
import { Worker } from "node:worker_threads";
import { codecs } from "../../mod.ts";
import { ALGORITHMS, create, MANY_TO_MANY, range } from "../support/channels.ts";
import { checkExactlyOnce, MIXED_SIZES } from "../support/messages.ts";
import { sleep, test, until } from "../support/test.ts";

const WORKER = new URL("./worker.ts", import.meta.url);

async function crowd(thread) {
  const workers = await Promise.all(range(8).map(() => thread(WORKER)));
  return (algorithm) => {
    const count = MANY_TO_MANY.includes(algorithm) ? 4 : 1;
    return [workers.slice(0, count), workers.slice(4, 4 + count)];
  };
}

test(
  "4 senders and 4 receivers lose, double and reorder nothing, on every algorithm",
  async ({ thread }) => {
    const sides = await crowd(thread);
    for (const algorithm of ALGORITHMS) {
      const [senders, receivers] = sides(algorithm);
      const kinds = [[codecs.bytes, MIXED_SIZES], [codecs.int32]];
      if (algorithm === "mpmc") kinds.push([codecs.value(), MIXED_SIZES]);
      for (const capacity of [1, 3, 1024]) {
        for (const [codec, sizes] of kinds) {
          const count = (capacity === 1024 && !sizes ? 40_000 : 2400) / senders.length;
          const channel = create(capacity, codec, { algorithm });
          const received = Promise.all(
            receivers.map((each) => each.call("consume", channel.handle, sizes)),
          );
          const sent = await Promise.all(
            senders.map((each, i) => each.call("produce", channel.handle, i, count, sizes)),
          );
          channel.close();
          assertEquals(sent, senders.map(() => count));
          checkExactlyOnce(await received, sent);
          assertEquals(channel.memoryUsage().heldBytes, 0, algorithm);
        }
      }
    }
  },
  { deadline: 150_000 },
);

test("when close races with senders, exactly the accepted messages arrive", async ({ thread }) => {
  const sides = await crowd(thread);
  for (const algorithm of ALGORITHMS) {
    const [senders, receivers] = sides(algorithm);
    for (let round = 0; round < 10; round++) {
      const sizes = round % 2 ? MIXED_SIZES : undefined;
      const channel = create(1 + round * round, sizes ? codecs.value() : codecs.int32, {
        algorithm,
      });
      const received = Promise.all(
        receivers.map((each) => each.call("consume", channel.handle, sizes)),
      );
      const begun = new Int32Array(new SharedArrayBuffer(4));
      const sent = Promise.all(
        senders.map((each, i) => each.call("produce", channel.handle, i, 1e8, sizes, begun)),
      );
      await until(() => Atomics.load(begun, 0));
      await sleep(round / 2);
      channel.close();
      checkExactlyOnce(await received, await sent);
    }
  }
});

test("close wakes blocked senders and receivers", async ({ thread }) => {
  const worker = await thread(WORKER);
  for (const algorithm of ALGORITHMS) {
    for (const [method, args] of [["receiveSync", []], ["sendManySync", [[1, 2]]]]) {
      const channel = create(1, codecs.value(), { algorithm });
      const entered = new Int32Array(new SharedArrayBuffer(4));
      const call = worker.call("invoke", channel.handle, method, args, entered);
      await until(() => Atomics.load(entered, 0));
      channel.close("bye");
      await assertRejects(() => call, Error, "closed (bye)");
    }
  }
});

test("forced sends from several threads are each received or counted as dropped", async ({ thread }) => {
  const workers = await Promise.all(range(4).map(() => thread(WORKER)));
  for (const sizes of [MIXED_SIZES, undefined]) {
    const channel = create(3, sizes ? codecs.value() : codecs.int32, {
      maxMessageBytes: 71_000,
      byteBudget: 80_000,
    });
    const received = workers[3].call("consume", channel.handle, sizes);
    await Promise.all(
      range(3).map((i) => workers[i].call("force", channel.handle, i, 3000, sizes)),
    );
    channel.close();
    const last = [-1, -1, -1];
    for (const [sender, sequence] of await received) {
      assert(sequence > last[sender]);
      last[sender] = sequence;
    }
    assertEquals([(await received).length + channel.dropped, channel.memoryUsage().heldBytes], [
      9000,
      0,
    ]);
  }
});

test("a send survives its sender's immediate exit", async ({ thread }) => {
  const channel = create(1);
  (await thread(WORKER)).call("sendAndExit", channel.handle, "goodbye");
  assertEquals(await channel.receive(), "goodbye");
});

test("a handle survives a MessagePort and workerData", async ({ thread }) => {
  const channel = create(2);
  channel.trySend(7);
  const { port1, port2 } = new MessageChannel();
  const received = (await thread(WORKER)).call("handleFromPort", port2);
  port1.postMessage(channel.handle);
  assertEquals(await received, 7);
  port1.close();

  const worker = new Worker(new URL("./programs/worker_data.ts", import.meta.url), {
    workerData: channel.handle,
  });
  assertEquals(await channel.receive(), 8);
  await worker.terminate();
});

test("a killed waiter does not swallow the next wake-up", async ({ thread }) => {
  const channel = create(1);
  const lease = channel.lease();
  const victim = await thread(WORKER);
  const entered = new Int32Array(new SharedArrayBuffer(4));
  victim.call("invoke", lease.handle, "receiveSync", [], entered).catch(() => {});
  await until(() => Atomics.load(entered, 0));
  const second = (await thread(WORKER)).call("invoke", channel.handle, "receiveSync");
  await victim.terminate();
  lease.revoke(); // On Deno it would otherwise wake up and take the message.
  channel.trySend(5);
  assertEquals(await second, 5);
});
