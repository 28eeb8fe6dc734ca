/** Costs on one thread, where no cache line moves. Each runs in a worker of its own. */

import process from "node:process";
import { type Algorithm, type Codec, codecs, SharedChannel } from "../../mod.ts";
import { runtime } from "../../support/runtime.ts";
import { type CodecName, CODECS } from "./contenders.ts";
import { payloadOf } from "./payloads.ts";
import { load } from "./peers.ts";

export interface Cost {
  /** The quartiles, in nanoseconds. */
  ns: number[];
  /** Missing on Bun, which updates the size of its heap only when it collects. */
  heapBytes?: number;
}

function messageFor(codec: CodecName): unknown {
  if (codec === "int32" || codec === "float32") return 7;
  if (codec === "value") return payloadOf("small", 0).make(7);
  return payloadOf(codec === "json" || codec === "struct" ? "object" : "bytes", 64).make(7);
}

/** One send and one receive, with `backlog` messages in between. `"float32"` moves 128 at once. */
export async function pairCost(
  algorithm: Algorithm,
  name: CodecName,
  backlog: number,
  ms: number,
): Promise<Cost> {
  const { measure, do_not_optimize } = await load("mitata");
  const codec: Codec<unknown> = CODECS[name];
  const channel = SharedChannel.create({ capacity: backlog + 4096, codec, algorithm });
  const message = messageFor(name);
  const block = new Float32Array(128);
  for (let i = 0; i < backlog; i++) channel.trySend(message);
  const pair = name === "float32"
    ? (): void => {
      if (channel.trySendMany(block) + channel.tryReceiveMany(block) !== 256) {
        throw new Error(
          "A block is lost",
        );
      }
    }
    : (): void => {
      const received = channel.trySend(message) ? channel.tryReceive() : undefined;
      if (received === undefined) throw new Error("A message is lost");
      do_not_optimize(received);
    };
  for (let i = 0; i < 200_000; i++) pair();
  const heap = (): number => process.memoryUsage().heapUsed;
  const stats = await measure(pair, { min_cpu_time: ms * 1e6, heap });
  return {
    ns: [stats.p25, stats.p50, stats.p75],
    heapBytes: runtime === "bun" ? undefined : stats.heap!.avg,
  };
}

/** Nanoseconds a message for a sender's first 16, each time after others have moved `idle`. */
export function idleSenderCost(idle: number, repeats: number): number[] {
  const busy = SharedChannel.create({ capacity: 4096, codec: codecs.int32 });
  const sleeper = SharedChannel.attach(busy.handle);
  const run = (sender: SharedChannel<number>, count: number): number => {
    const started = performance.now();
    for (let i = 0; i < count; i++) {
      if (!sender.trySend(i) || busy.tryReceive() !== i) throw new Error("A message is lost");
    }
    return (performance.now() - started) * 1e6 / count;
  };
  for (let i = 0; i < 20_000; i++) run(i % 2 ? busy : sleeper, 16);
  return Array.from({ length: repeats }, () => {
    run(busy, idle);
    return run(sleeper, 16);
  });
}
