// Damages encoded messages and reads them. It is a worker, so that an endless loop meets the deadline.

import { assert, assertMatch } from "@std/assert";
import fc from "fast-check";
import process from "node:process";
import { ownCopy, Span } from "../../src/codecs/scratch.ts";
import { ValueCodec } from "../../src/codecs/value/codec.ts";
import { serve } from "../../support/threads.ts";
import { seededRandom } from "../support/test.ts";
import { messages } from "./support.ts";

/** An array of 30 million holes would take more than this. */
const MAX_GROWTH_BYTES = 100e6;
const LENGTHS = [0, 1, 0xffff, 30e6, 2 ** 31 - 1, -1];

serve({
  fuzz(seed, count, rounds) {
    const random = seededRandom(seed);
    const below = (limit) => Math.floor(random() * limit);
    const tables = [0, 1].map(() => new Int32Array(new SharedArrayBuffer(4096)));
    const codec = new ValueCodec(() => tables);
    const samples = [
      ...fc.sample(messages, { seed, numRuns: count }),
      new Error("e", { cause: 1 }),
      Float64Array.of(1, 2),
    ];
    const outcomes = { errors: 0, values: 0 };
    for (const sample of samples) {
      for (let i = below(40); i > 0; i--) codec.encode(sample);
      const message = ownCopy(codec.encode(sample));
      const before = process.memoryUsage().rss;
      for (let round = 0; round < rounds; round++) {
        const span = Span.allocate(message.length + 4);
        span.bytes.set(message);
        for (let edits = 1 + below(3); edits > 0; edits--) {
          // The tags and lengths are mostly near the start, ahead of the text.
          const at = below(Math.min(message.length, round % 2 ? 64 : Infinity));
          const kind = below(4);
          if (kind === 0) span.bytes[at] = below(40);
          else if (kind === 1) span.bytes[at] ^= 1 << below(8);
          else if (kind === 2) span.view.setInt32(at, LENGTHS[below(LENGTHS.length)], true);
          else span.bytes.copyWithin(at, below(message.length));
        }
        // A new reader meets the dictionary as it is, which may be damaged too.
        const damaged = tables.map((table) =>
          table.slice().fill(below(2000) - 9, below(99), below(200))
        );
        const reader = round % 10 === 0 ? new ValueCodec(() => damaged) : codec;
        try {
          const length = round % 7 === 0 ? below(message.length) : message.length;
          assert(reader.read(span, 0, length) !== undefined, "a message was read as none");
          outcomes.values++;
        } catch (error) {
          assertMatch(error.message, /^Cannot receive: the message is damaged: /);
          outcomes.errors++;
        }
      }
      assert(process.memoryUsage().rss - before < MAX_GROWTH_BYTES, "a huge allocation");
    }
    return outcomes;
  },
});
