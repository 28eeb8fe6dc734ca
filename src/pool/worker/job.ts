/** A call that this worker has claimed. */

import type { SharedBlock } from "../../heap/shared_block.ts";
import type { CallHeader } from "../protocol/call_queue.ts";

/**
 * The states of a job. The first two hold a permit, and a `WAITING` one waits for its caller. One that
 * has given its permit up is `RELEASED`, and `READY` when it wants one again. Nobody waits for a
 * `DETACHED` one, which needs none.
 */
export const [RUNNING, WAITING, RELEASED, READY, DETACHED, ENDED] = [0, 1, 2, 3, 4, 5];

export class Job {
  declare readonly id: number;
  declare readonly order: number;
  declare readonly flags: number;
  declare name: string;
  state = RUNNING;
  /** What the caller's `context` function has returned. */
  context: unknown = undefined;
  /** Those among its arguments, which are closed when its task ends. */
  blocks: SharedBlock[] | undefined = undefined;
  aborted = false;
  /** For a posted call: whether its `RECEIVED` record has been sent, or waits for room. */
  isAnnounced = false;
  /** Once one of its records has been posted, the rest are, or they could overtake it. */
  posts = false;
  /** How many things it waits for from its caller. */
  waits = 0;
  /** What goes on when it has a permit again. */
  resumptions: (() => void)[] | undefined = undefined;
  /** Runs the listeners of its signal. */
  onAbort: (() => void) | undefined = undefined;
  /** For a stream: hears that its reader has had more items, or that it is to end. */
  onCredit: (() => void) | undefined = undefined;
  previous: Job | undefined = undefined;
  next: Job | undefined = undefined;

  constructor({ id, order, flags }: CallHeader, name: string) {
    this.id = id;
    this.order = order;
    this.flags = flags;
    this.name = name;
  }
}
