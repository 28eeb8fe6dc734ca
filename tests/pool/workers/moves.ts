/** Tasks that move buffers. */

import process from "node:process";
import { serve, transfer } from "../../../src/pool/mod.ts";

const moved = (value) => transfer(value, [value.buffer]);
const bytesOf = (number) => moved(Uint8Array.of(number));
let begun = 0;
let kept;

/** Holds up the worker until the caller releases the gate. */
function hold(gate) {
  Atomics.add(gate, 0, 1);
  while (Atomics.load(gate, 1) === 0) Atomics.wait(gate, 1, 0, 1);
}

serve({
  echo: (value) => value,
  moveBack: moved,
  unmovable: () => moved(new Uint8Array(new WebAssembly.Memory({ initial: 1 }).buffer)),
  hold,
  /** Its answers are left in the ring meanwhile. */
  async askAndHold(gate) {
    const answers = [0, 1, 2].map(() => this.host.long());
    hold(gate);
    await Promise.all(answers);
  },
  /** These use words that were sent before, so that a call's own arguments can all be moved. */
  holdKept: () => hold(kept),
  countKept: () => void (Atomics.add(kept, 0, 1), Atomics.notify(kept, 0)),
  keep: (words) => void (kept = words),
  /** Returns how many have begun before it. */
  place: () => begun++,
  exit: () => process.exit(1),
  /** Dies unless it has run before. */
  exitOnce: (bytes, counts) => Atomics.add(counts, 0, 1) === 0 ? process.exit(1) : moved(bytes),
  /** Every item is moved, and the one at `postedAt` has shared memory too. */
  *count(count, postedAt) {
    for (let i = 0; i < count; i++) {
      yield { bytes: bytesOf(i), shared: i === postedAt ? new SharedArrayBuffer(4) : undefined };
    }
  },
  async viaHost(count) {
    const numbers = Array.from({ length: count }, (_, i) => i);
    const answers = await Promise.all(numbers.map((i) => this.host.moveBack(bytesOf(i))));
    return answers.map(([number]) => number);
  },
});
