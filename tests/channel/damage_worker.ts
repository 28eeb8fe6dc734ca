import { assert, assertMatch } from "@std/assert";
import { codecs, SharedChannel } from "../../mod.ts";
import { allocate, plan } from "../../src/channel/handle.ts";
import { serve } from "../../support/threads.ts";
import { seededRandom } from "../support/test.ts";

const LIMIT = 1000;

serve({
  /** Overwrites words that traffic has changed, which are the lengths, pointers and counts. */
  damage(algorithm, codec, rounds) {
    const random = seededRandom(7);
    const pick = (items) => items[Math.floor(random() * items.length)];
    const message = (i) => codec === "int32" ? 0 : new Uint8Array([5, 900, 100, 300][i % 4]);
    const settings = plan({ capacity: 5, codec: codecs[codec], algorithm, maxMessageBytes: LIMIT });
    const { handle } = allocate({
      ...settings,
      shortBytes: 254,
      caches: 4,
      chunkBytes: 128,
      spareChunks: 8,
      extentBytes: 1024,
      spareCells: 4,
      byteBudget: 4096,
    });
    const used = SharedChannel.attach(handle);
    for (let i = 0; i < 8; i++) if (used.trySend(message(i)) && i < 4) used.tryReceive();
    used.detach();
    assert(handle.annex === undefined, "the damage must reach all of the memory");
    const words = new Int32Array(handle.buffer);
    const saved = words.slice();
    const targets = [...saved.keys()].filter((i) => i >= 32 && saved[i] !== 0).flatMap((
      i,
    ) => [i, i ^ 1]);
    let errors = 0;
    for (let round = 0; round < rounds; round++) {
      words.set(saved);
      for (let i = 0; i <= round % 3; i++) {
        words[pick(targets)] = pick([
          random() * 2 ** 32,
          random() * 12,
          -1,
          2 ** 31 - 1,
          saved[pick(targets)],
        ]);
      }
      const channel = SharedChannel.attach(handle);
      const receive = () =>
        assert((channel.tryReceive()?.length ?? 0) <= LIMIT, "oversize message");
      const calls = [
        receive,
        (i) => channel.trySend(message(i)),
        () => channel.size,
        () => channel.memoryUsage(),
      ];
      for (let i = 0; i <= 40; i++) {
        try {
          if (i === 40) channel.close();
          else pick(calls)(i);
        } catch (error) {
          assertMatch(error.message, /^Shared memory is damaged|^Cannot (send|receive)/);
          if (error.message.includes("damaged")) errors++;
        }
      }
    }
    return errors;
  },
});
