/** The 64-bit count of the messages that forced sends have dropped. */

import type { Layout } from "../../memory/layout.ts";
import type { Memory } from "../../memory/memory.ts";

export class DropCount {
  declare private readonly memory: Memory;
  declare private readonly address: number;

  constructor(layout: Layout) {
    this.memory = layout.memory;
    this.address = layout.take();
  }

  read(): number {
    return (this.memory.load(this.address) >>> 0) + this.memory.tag * 2 ** 32;
  }

  increment(): void {
    const memory = this.memory;
    for (;;) {
      const low = memory.load(this.address);
      const high = memory.tag;
      if (memory.compareAndSet(this.address, low, high, low + 1, low === -1 ? high + 1 : high)) {
        return;
      }
    }
  }
}
