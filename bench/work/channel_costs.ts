/** What a channel costs to make, and to keep. Each runs in a worker of its own. */

import process from "node:process";
import { type Algorithm, codecs, type MemoryUsage, SharedChannel } from "../../mod.ts";
import { onMessage } from "../../support/threads.ts";
import { RECORDS } from "./records.ts";

export type Requester = "MessageChannel" | Algorithm;

function overPorts(id: number): Promise<unknown> {
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    onMessage(port2, (reply) => {
      port1.close();
      port2.close();
      resolve(reply);
    });
    port1.postMessage({ id });
  });
}

async function overChannel(algorithm: Algorithm, id: number): Promise<unknown> {
  const channel = SharedChannel.create({ capacity: 1, codec: codecs.json(), algorithm });
  await channel.send({ id });
  return channel.receive();
}

/** Makes a channel, passes one message and drops it, `count` times. Returns the milliseconds. */
export async function requestCost(via: Requester, count: number): Promise<number> {
  const started = performance.now();
  for (let id = 0; id < count; id++) {
    const reply = await (via === "MessageChannel" ? overPorts(id) : overChannel(via, id));
    if ((reply as { id: number }).id !== id) throw new Error("A reply is wrong");
  }
  return performance.now() - started;
}

/**
 * The memory of a default channel of capacity 1,024 after 100,000 small objects. There is a figure
 * for each of several channels, because the process's own memory moves by more than one takes.
 */
export function footprint(algorithm: Algorithm): MemoryUsage & { residentBytes: number[] } {
  const use = (): SharedChannel<unknown> => {
    const channel = SharedChannel.create({ capacity: 1024, algorithm });
    for (let sent = 0; sent < 100_000;) {
      while (channel.trySend(RECORDS.small(sent))) sent++;
      while (channel.tryReceive() !== undefined);
    }
    return channel;
  };
  const resident = (): number => {
    (globalThis as { Bun?: { gc(full: boolean): void } }).Bun?.gc(true); // It collects late.
    return process.memoryUsage().rss;
  };
  const kept = Array.from({ length: 4 }, use); // These let the heap reach its size.
  const residentBytes = Array.from({ length: 15 }, () => {
    const before = resident();
    kept.push(use());
    return Math.max(0, resident() - before);
  });
  return { ...kept[0].memoryUsage(), residentBytes };
}
