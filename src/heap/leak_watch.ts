/**
 * Tells of blocks that are collected unclosed. Most are closed at once, and watching one costs more
 * than allocating it. So they are listed first, and only those that stay open for a while are watched.
 */

import { eventLoop } from "../runtime/event_loop.ts";
import { Timer } from "../runtime/timer.ts";

export interface Watched {
  readonly byteLength: number;
  readonly closed: boolean;
}

/** A thread that never yields looks at the list when it is this long. */
const MAX_YOUNG = 4096;

export class LeakWatch<B extends Watched> {
  readonly #young: (B | undefined)[] = [];
  #count = 0;
  readonly #onWatch: (block: B) => void;
  readonly #timer = new Timer(() => this.#watchOpen());
  readonly #registry = new FinalizationRegistry((byteLength: number) =>
    console.warn(
      `@lockfree/queues: a SharedBlock of ${byteLength} bytes was collected without close(), ` +
        "and its heap has lost that memory; close each block, as with `using`",
    )
  );

  /** `onWatch` hears that a block needs {@link forget} when it is closed. */
  constructor(onWatch: (block: B) => void) {
    this.#onWatch = onWatch;
  }

  add(block: B): void {
    const young = this.#young;
    // In a loop, the one before is closed already.
    if (this.#count > 0 && young[this.#count - 1]!.closed) this.#count--;
    else if (this.#count === MAX_YOUNG) this.#watchOpen();
    if (!this.#timer.running && eventLoop.hasTimers()) this.#timer.start(0, false);
    young[this.#count++] = block;
  }

  forget(block: B): void {
    this.#registry.unregister(block);
  }

  #watchOpen(): void {
    for (const block of new Set(this.#young.splice(0, this.#count))) {
      if (block!.closed) continue;
      this.#registry.register(block!, block!.byteLength, block);
      this.#onWatch(block!);
    }
    this.#count = 0;
  }
}
