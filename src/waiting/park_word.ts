/**
 * The word that one thread parks on. It is 0, or the reasons for which that thread wants to be woken.
 *
 * The thread sets its reasons, checks again, and parks. Whoever makes progress reads the word
 * afterwards. Either the check sees that progress, or the other thread sees the reason.
 */

import type { Layout } from "../memory/layout.ts";
import { waitAsync } from "../runtime/host.ts";

export class ParkWord {
  declare private readonly int32: Int32Array;
  declare private readonly address: number;

  constructor(layout: Layout) {
    this.int32 = layout.memory.int32;
    this.address = layout.take();
  }

  get reasons(): number {
    return Atomics.load(this.int32, this.address);
  }

  set reasons(reasons: number) {
    Atomics.store(this.int32, this.address, reasons);
  }

  /** Wakes the thread if it has one of `reasons`, and returns whether it has. */
  wakeFor(reasons: number): boolean {
    if ((Atomics.load(this.int32, this.address) & reasons) === 0) return false;
    this.wake();
    return true;
  }

  wake(): void {
    this.reasons = 0;
    Atomics.notify(this.int32, this.address);
  }

  /** Blocks unless the word has been cleared. Returns false after `ms`. */
  park(reasons: number, ms: number): boolean {
    return Atomics.wait(this.int32, this.address, reasons, ms) !== "timed-out";
  }

  /** The async {@link park}. It does not keep the process alive. */
  listen(reasons: number): Promise<unknown> {
    return waitAsync(this.int32, this.address, reasons);
  }
}
