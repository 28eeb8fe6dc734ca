/** Tasks for large values, posted ones and blocks. */

import process from "node:process";
import { SharedChannel } from "../../../mod.ts";
import { serve, transfer } from "../../../src/pool/mod.ts";

const kept = [];

serve((data) => ({
  echo: (value) => value,
  bytes: (length) => new Uint8Array(length).fill(length % 251),
  moved(length) {
    const bytes = new Uint8Array(length).fill(1);
    return transfer(bytes, [bytes.buffer]);
  },
  /** Counts itself in. */
  begin: (value) => (Atomics.add(data.counts, 0, 1), value?.byteLength),
  produce: (handle) => SharedChannel.attach(handle).sendSync("made"),
  exit: () => process.exit(1),
  async exitLater() {
    Atomics.add(data.counts, 0, 1);
    while (Atomics.load(data.counts, 1) === 0) await new Promise((done) => setTimeout(done, 1));
    process.exit(1);
  },
  first: (block) => block.bytes[0]++,
  view: (block) => block.bytes,
  table: () => data.table.bytes[0],
  keep: (block) => void kept.push(block.clone()),
  make(length) {
    return this.heap.allocate(length);
  },
  makeUnsendable() {
    return [this.heap.tryAllocate(1), () => {}];
  },
  async makeLate() {
    Atomics.add(data.counts, 0, 1);
    await new Promise((resolve) => this.signal.addEventListener("abort", resolve));
    return { block: this.heap.tryAllocate(1) };
  },
  makeOrFail() {
    if (Atomics.add(data.counts, 0, 1) === 0) throw new Error("the first fails");
    return this.heap.tryAllocate(1);
  },
  *makeMany() {
    for (;;) yield this.heap.tryAllocate(1);
  },
  /** Dies on its first run. */
  again(block) {
    if (block.bytes[0]++ === 0) process.exit(1);
    return block;
  },
  spin(_block) {
    Atomics.add(data.counts, 0, 1);
    for (const end = Date.now() + 20_000; Date.now() < end && !Atomics.load(data.counts, 1););
  },
  async viaHost(block) {
    await this.host.missing(block.clone()).catch(() => {});
    return await this.host.swap(block);
  },
}));
