/**
 * Chooses a worker's next call: that of `each`, or else the oldest of the highest priority.
 *
 * The lanes are not read in one step. But a call that has been seen brings along all that were made
 * before it, so the choice stands once a further look at the other lanes has found nothing better.
 * Most calls are in one lane. The others count their changes, and are left alone while they have none.
 */

import { type CallQueue, CallReader, compareOrders } from "../protocol/call_queue.ts";
import {
  EACH,
  HIGH,
  IN_SESSION,
  LOW,
  NORMAL,
  type PoolMemory,
  type WorkerMemory,
} from "../protocol/memory.ts";

export class LaneReader extends CallReader {
  /** The lower, the sooner. */
  declare readonly rank: number;
  declare readonly shared: boolean;

  constructor(queue: CallQueue, rank: number, shared: boolean) {
    super(queue);
    this.rank = rank;
    this.shared = shared;
  }
}

/** A count of changes, as last read. */
class Changes {
  declare private readonly int32: Int32Array;
  declare private readonly address: number;
  #seen = 0;

  constructor({ span, changes }: CallQueue) {
    this.int32 = span.int32;
    this.address = changes!;
  }

  areNew(thorough: boolean): boolean {
    const { int32, address } = this;
    return (thorough ? Atomics.load(int32, address) : int32[address]) !== this.#seen;
  }

  read(): void {
    this.#seen = Atomics.load(this.int32, this.address);
  }
}

export class Lanes {
  /** The lane that plain calls are in. */
  declare readonly usual: LaneReader;
  /** Each of these is by rank. */
  declare readonly all: readonly LaneReader[];
  declare readonly own: readonly LaneReader[];
  declare readonly inSession: readonly LaneReader[];
  declare private readonly sharedChanges: Changes;
  declare private readonly ownChanges: Changes;
  /** Whether only the usual lane has had a call since those were read. */
  #isPlain = false;

  constructor(pool: PoolMemory, { queues }: WorkerMemory) {
    const all = [new LaneReader(queues[EACH], HIGH - 1, false)];
    for (const lane of [HIGH, NORMAL, LOW]) {
      all.push(new LaneReader(queues[lane], lane, false));
      all.push(new LaneReader(pool.queues[lane], lane, true));
    }
    this.usual = all.find(({ rank, shared }) => shared && rank === NORMAL)!;
    this.all = all;
    this.own = all.filter(({ shared }) => !shared);
    this.inSession = [new LaneReader(queues[IN_SESSION], NORMAL, false)];
    this.sharedChanges = new Changes(pool.queues[HIGH]);
    this.ownChanges = new Changes(queues[HIGH]);
  }

  /** As {@link chooseLane}, of all. */
  choose(thorough: boolean): LaneReader | undefined {
    const { usual, sharedChanges, ownChanges } = this;
    if (this.#isPlain) {
      usual.peek();
      if (!sharedChanges.areNew(thorough) && !ownChanges.areNew(thorough)) {
        return usual.claimable ? usual : undefined;
      }
    }
    return this.#chooseOfAll(thorough);
  }

  #chooseOfAll(thorough: boolean): LaneReader | undefined {
    const { usual } = this;
    this.sharedChanges.read();
    this.ownChanges.read();
    const lane = chooseLane(this.all, thorough);
    this.#isPlain = (lane ?? usual) === usual &&
      this.all.every((other) => other === usual || !other.mayHaveCall || !other.peek());
    return lane;
  }
}

/**
 * Returns the lane of the next call, unless there is none or it is still in a backlog. A `thorough`
 * look, as before a park, misses no call in a queue. Any other must follow an atomic read.
 */
export function chooseLane(
  lanes: readonly LaneReader[],
  thorough: boolean,
): LaneReader | undefined {
  let best: LaneReader | undefined;
  for (let again = true; again;) {
    again = false;
    for (let i = 0; i < lanes.length; i++) {
      const lane = lanes[i];
      if (best !== undefined && lane.rank > best.rank) break;
      if (lane === best || !(thorough || lane.mayHaveCall) || !lane.peek()) continue;
      const isLater = lane.rank === best?.rank && compareOrders(lane.order, best.order) >= 0;
      if (!isLater) best = lane;
      again ||= !isLater || !lane.isCurrent;
    }
  }
  return best?.claimable ? best : undefined;
}
