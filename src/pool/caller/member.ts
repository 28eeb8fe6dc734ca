/** One worker's thread, and the clocks by which its supervisor judges it. */

import { isError } from "../../checks.ts";
import type { Shipment } from "../../heap/carrier.ts";
import { type HeapState, withLease } from "../../heap/heap_state.ts";
import { eventLoop } from "../../runtime/event_loop.ts";
import { SpawnedWorker } from "../../runtime/spawn.ts";
import { describeEnding, type Ending } from "../../runtime/worker_events.ts";
import { yieldBudget } from "../../waiting/yield_budget.ts";
import { createSegment } from "../protocol/long_values.ts";
import { type PoolMemory, WorkerMemory } from "../protocol/memory.ts";
import type { Post, ToCaller, ToWorker } from "../protocol/messages.ts";
import type { OutOfBand } from "../protocol/packer.ts";
import { tagged, untagged } from "../protocol/post_format.ts";
import { CLOSE, DONE, LOADING, type WorkerStatus } from "../protocol/worker_status.ts";
import type { Data } from "./arguments.ts";
import type { Call } from "./call.ts";
import type { Dispatcher } from "./dispatcher.ts";
import type { Death } from "./errors.ts";
import type { Settings } from "./options.ts";
import type { WorkerHandle } from "./worker_handle.ts";

/** Between checks of workers that start or retire. A longer gap, as when the thread is busy, counts as this. */
export const CHECK_MS = 250;

export interface Parts {
  readonly settings: Settings;
  readonly memory: PoolMemory;
  readonly dispatcher: Dispatcher;
  readonly heap: HeapState | undefined;
  readonly data: Data;
}

export interface MemberEvents {
  onChange(): void;
  onEnd(member: Member, death: Death): void;
}

export class Member {
  readonly handle: WorkerHandle;
  readonly status: WorkerStatus;
  readonly slot: number;
  /** Absent until its thread is started. */
  launchedAt: number | undefined;
  /** Whether a start in its slot has failed beside a predecessor, who may hold what it needs. */
  followsFailure = false;
  /** The calls whose tasks have outlasted their grace in it. */
  readonly overdue: Call[] = [];
  /** Whether a key has led to it since the last check, and else when one last had. */
  isKeyed = false;
  keyedAt = -Infinity;
  /** How long it has been in its phase, or waited for its launch. */
  phaseMs = 0;
  /** How long it has been starting while another worker served. */
  lateMs = 0;
  /** How long ago it was told to close. */
  closeMs = 0;
  /** How long its event loop has not turned, if it is retired. */
  stuckMs = 0;
  /** When it was first seen to have given a cause for its end. */
  endedAt: number | undefined;
  readonly #parts: Parts;
  readonly #events: MemberEvents;
  readonly #thread: SpawnedWorker;
  readonly #post: Post<ToWorker>;
  readonly #data: OutOfBand;
  /** The blocks in that. */
  readonly #dataBlocks: Shipment | undefined;
  /** The messages that wait for a turn of the event loop. */
  readonly #held: ToCaller[] = [];
  #isStopped = false;
  #checkedAt = eventLoop.realNow();
  #phase = LOADING;
  #turns = -1;
  /** The `phaseMs` at which it was last sent its memory. */
  #introducedMs = 0;

  constructor(parts: Parts, events: MemberEvents, number: number, slot: number) {
    const { memory, dispatcher, heap, data: { outOfBand, originals } } = parts;
    const buffer = WorkerMemory.allocate(memory, number, slot);
    const own = WorkerMemory.open(buffer, memory, createSegment(memory.sizes.longBytes));
    const lease = heap?.leases.grant() ?? 0;
    this.#data = originals === undefined ? outOfBand : outOfBand.copy();
    this.#dataBlocks = originals?.cloneInto(this.#data.bytes);
    memory.roster.fill(slot, number);
    this.#parts = parts;
    this.#events = events;
    this.#thread = new SpawnedWorker({
      onMessage: (message) => this.#receive(untagged(message)),
      onEnd: (ending) => this.#end(ending),
      onStopped: () => heap?.revoke(lease, true),
    });
    this.#post = tagged((message, transfer) => this.#thread.post(message, transfer));
    this.handle = dispatcher.addWorker(own, this.#post);
    this.handle.heapLease = lease;
    this.status = own.status;
    this.slot = slot;
  }

  /** It calls the user's function, which may use the pool. */
  launch(): void {
    this.launchedAt = this.#checkedAt = eventLoop.realNow();
    this.phaseMs = 0;
    this.#thread.start(this.#parts.settings.worker);
    this.#introduce();
  }

  /** Moves its clocks on. A thread that is `blocked` does not hear a worker ask for its memory. */
  tick(time: number, othersServe: boolean, blocked: boolean): void {
    const { phase, command, turns, cause } = this.status;
    const elapsed = Math.max(0, Math.min(CHECK_MS, time - this.#checkedAt));
    this.phaseMs = phase === this.#phase ? this.phaseMs + elapsed : 0;
    this.stuckMs = turns === this.#turns ? this.stuckMs + elapsed : 0;
    this.#checkedAt = time;
    this.#phase = phase;
    this.#turns = this.status.retired ? turns : -1;
    this.endedAt = cause === undefined ? undefined : this.endedAt ?? time;
    if (othersServe) this.lateMs += elapsed;
    if (command === CLOSE) this.closeMs += elapsed;
    if (this.isKeyed) [this.isKeyed, this.keyedAt] = [false, time];
    if (blocked && this.phaseMs > 2 * this.#introducedMs) this.#introduce();
  }

  /** Resolves when the thread runs no more code. On Deno it may run on. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#held.length = 0;
    this.#parts.heap?.revoke(this.handle.heapLease, false);
    this.#dataBlocks?.drop();
    await this.#thread.stop(this.status.phase === DONE);
    this.#parts.memory.owners.remove(this.status.number);
  }

  /** A host may drop the message if the worker does not listen yet, so it can be needed again. */
  #introduce(): void {
    if (this.status.phase !== LOADING || this.launchedAt === undefined) return;
    const { memory, heap, dispatcher } = this.#parts;
    this.#introducedMs = this.phaseMs;
    this.#post({
      type: "start",
      pool: memory.buffer,
      own: this.handle.memory.buffer,
      wakeWords: memory.caller.wakeWords.buffer,
      segments: [memory.longValues.segment, this.handle.memory.longValues.segment],
      heap: heap && withLease(heap.handle, this.handle.heapLease),
      data: this.#data,
      printsDirectly: this.#thread.printsDirectly,
    });
    dispatcher.postings.catchUp(this.handle);
  }

  /** A host delivers messages in one turn for as long as they come, and each result may bring a call. */
  #receive(message: ToCaller | undefined): void {
    if (message === undefined) return;
    const bringsResults = message.type === "record" || message.type === "changed";
    if (this.#held.length > 0) this.#held.push(message);
    else if (!bringsResults || !yieldBudget.isSpent()) this.#hear(message);
    else {
      this.#held.push(message);
      yieldBudget.afterTurn(() => this.#hearHeld());
    }
  }

  #hearHeld(): void {
    for (let message; (message = this.#held.shift());) this.#hear(message);
  }

  #hear(message: ToCaller): void {
    const { dispatcher } = this.#parts;
    if (message.type === "listening") this.#introduce();
    else if (message.type === "ended") {
      const error = message.error && dispatcher.packer.open(message.error);
      dispatcher.packer.takeArrivals();
      this.#events.onEnd(this, { text: message.cause, error, how: message.error && "threw" });
    } else {
      if (message.type === "record") dispatcher.receive(this.handle, message);
      this.#events.onChange();
    }
  }

  #end(ending: Ending | { how: "terminated" }): void {
    this.#hearHeld();
    if (!this.#isStopped) this.#events.onEnd(this, this.#deathOf(ending));
  }

  #deathOf(ending: Ending | { how: "terminated" }): Death {
    if (ending.how === "terminated") return { text: "was terminated", how: "killed" };
    if (ending.how === "exited") {
      const early = this.status.phase === LOADING ? " before it called serve" : "";
      return { text: describeEnding(ending) + early, how: "exited" };
    }
    const event = ending.error as { type?: unknown; error?: unknown };
    const isEvent = event?.type === "error" && !isError(event);
    return { text: describeEnding(ending), error: isEvent ? event.error ?? undefined : event };
  }
}
