/** One worker, as the dispatcher sees it. */

import { eventLoop } from "../../runtime/event_loop.ts";
import { BufferPort } from "../protocol/buffer_port.ts";
import { type Addressee, Mailbox } from "../protocol/mailbox.ts";
import { RECORD, type Sizes, type WorkerMemory } from "../protocol/memory.ts";
import { type Post, timestamp, type ToWorker } from "../protocol/messages.ts";
import type { Packer } from "../protocol/packer.ts";
import type { Call } from "./call.ts";
import type { Death } from "./errors.ts";
import { Lane, type LaneHolder } from "./lane.ts";

export const [ACTIVE, RETIRED, FENCED] = [0, 1, 2];

/** The dispatcher, as a handle sees it. */
export interface HandleHolder extends LaneHolder {
  readonly packer: Packer;
  readonly sizes: Sizes;
  onRecord(worker: WorkerHandle, kind: number, id: number, tag: number, value: unknown): void;
  onUnreadable(worker: WorkerHandle, kind: number, id: number, tag: number, error: unknown): void;
}

export class WorkerHandle implements Addressee {
  declare readonly memory: WorkerMemory;
  declare readonly mailbox: Mailbox;
  declare readonly post: Post<ToWorker>;
  /** For the calls that are for this worker alone. */
  declare readonly lanes: readonly Lane[];
  declare private readonly holder: HandleHolder;
  state = ACTIVE;
  /** The calls that it is known to have claimed, and that still count. */
  calls = 0;
  /** Its tasks' calls of host functions that have no answer yet. */
  requests = 0;
  /** Its calls that are streams. */
  streams = 0;
  /** Its tasks that nobody waits for any more. */
  detached = 0;
  hasWorked = false;
  inSession = false;
  asksToRetire = false;
  /** The last request for a session that it has claimed. */
  reservation: Call | undefined;
  /** The last call that it was assigned, until that is known to have begun. */
  assigned: Call | undefined;
  /** Its lease of the pool's heap. */
  heapLease = 0;
  /** Why it is no longer active, once a session of its has to be told. */
  loss: Death | undefined;
  /** The time, once a record of the present read has needed it. */
  #now = NaN;
  /** What has to be added to its timestamps. */
  #skew = 0;

  constructor(holder: HandleHolder, memory: WorkerMemory, post: Post<ToWorker>) {
    const ends = { incoming: memory.toCaller, outgoing: memory.toWorker, peer: memory.parkWord };
    this.memory = memory;
    const { packer, sizes: { maxBytes } } = holder;
    const longIn = memory.longValues;
    this.mailbox = new Mailbox({ ...ends, maxBytes, longIn, packer, post, addressee: this });
    this.post = post;
    this.lanes = memory.queues.map((queue, kind) => new Lane(holder, queue, kind, this));
    this.holder = holder;
  }

  /** The calls for it alone that waited at the last sweep. */
  get waiting(): number {
    const { lanes } = this;
    let count = 0;
    for (let i = 0; i < lanes.length; i++) count += lanes[i].length;
    return count;
  }

  /** Whether it may be about to find that it has a call which is in no lane. */
  get isAssigned(): boolean {
    return this.assigned?.worker === this;
  }

  wake(): void {
    this.memory.parkWord.wakeFor(RECORD);
  }

  /** Call it when something has been moved to it or from it. More is likely to follow. */
  connect(): void {
    if (this.state !== ACTIVE || this.mailbox.port !== undefined) return;
    const ends = BufferPort.open();
    if (ends === undefined) return;
    this.mailbox.port = ends[0];
    this.post({ type: "port", port: ends[1] }, [ends[1]]);
  }

  /** Delivers its records. Returns whether there was one. */
  read(): boolean {
    this.#now = NaN;
    return this.mailbox.read();
  }

  /** The time of a record's timestamp. One that cannot be right corrects those that follow. */
  timeOf(stamp: number, earliest: number): number {
    const now = this.#now ||= eventLoop.realNow();
    const claimed = now - (timestamp(now) - stamp | 0) / 1000 + this.#skew;
    const time = Math.max(earliest, Math.min(claimed, now));
    this.#skew += time - claimed;
    return time;
  }

  onRecord(kind: number, id: number, tag: number, value: unknown): void {
    this.holder.onRecord(this, kind, id, tag, value);
  }

  onUnreadable(kind: number, id: number, tag: number, error: unknown): void {
    this.holder.onUnreadable(this, kind, id, tag, error);
  }
}
