/** Calls that have settled while their tasks go on, and streams that hold up a close. */

import { eventLoop } from "../../runtime/event_loop.ts";
import { Timer } from "../../runtime/timer.ts";
import { MAX_TIMER_MS } from "../../waiting/deadline.ts";
import { PROBE, SESSION, STREAM } from "../protocol/messages.ts";
import { ABORTED, type Call, ENDED, type StreamCall } from "./call.ts";
import type { Dispatcher } from "./dispatcher.ts";

/** A task whose loop was left counts for this long, if its grace is shorter. */
const MIN_LEFT_MS = 1000;
/** Between looks at a task that has no permit, if what remains of its grace is shorter. */
const MIN_RELEASED_MS = 20;
/** How long a worker has to answer a probe, if the grace is shorter. */
const MIN_PROBE_MS = 250;
const UNREAD_CHECK_MS = 1000;
/** Checks in a row at which nobody has waited for an item, and none has come or gone. */
const QUIET_CHECKS = 3;

/** The pool, as its watchdog sees it. */
export interface Watched {
  readonly dispatcher: Dispatcher;
  graceOf(call: Call): number;
  collect(): void;
  /** Hears that calls have been detached. */
  onProgress(): void;
  onOverdue(call: Call): void;
}

/** A clock that runs while the call's task holds a permit. */
function heldTime(call: Call, time: number): number {
  const { releasedAt, releasedMs } = call.extend();
  return (releasedAt || time) - releasedMs;
}

interface Watch {
  readonly since: number;
  /** When its grace ends, by {@link heldTime}. */
  readonly deadline: number;
  /** When its worker was last probed, and its count of turns then. */
  probedAt: number;
  turns: number;
}

export class Watchdog {
  readonly #pool: Watched;
  /** With when each is to be detached. */
  readonly #left = new Map<Call, number>();
  readonly #aborted = new Map<Call, Watch>();
  #dueAt = Infinity;
  readonly #timer = new Timer(() => {
    this.#dueAt = Infinity;
    this.#pool.collect();
    this.check();
  });

  constructor(pool: Watched) {
    this.#pool = pool;
  }

  /** For a call whose loop has been left. Its task is detached in time, and costs no worker. */
  watchLeft(call: Call): void {
    const deadline = eventLoop.realNow() + Math.max(this.#pool.graceOf(call), MIN_LEFT_MS);
    this.#watch(this.#left, call, deadline, deadline);
  }

  /** For one that has been aborted. Its task is overdue when it has held a permit for its grace. */
  watchAborted(call: Call): void {
    const since = eventLoop.realNow();
    const grace = this.#pool.graceOf(call);
    const watch = {
      since,
      deadline: heldTime(call, since) + grace,
      probedAt: -Infinity,
      turns: -1,
    };
    this.#watch(this.#aborted, call, watch, since + grace);
  }

  /** The records must have been read just now. Returns the milliseconds until it is next due. */
  check(): number {
    const time = eventLoop.realNow();
    let ms = Infinity;
    for (const [call, deadline] of this.#left) {
      if (time < deadline) ms = Math.min(ms, deadline - time);
      else if (this.#left.delete(call)) this.#detach(call);
    }
    for (const [call, watch] of this.#aborted) {
      const remaining = watch.deadline - heldTime(call, time);
      const isReleased = call.terms!.releasedAt > 0;
      if (isReleased ? this.#runsWithoutPermit(call, watch, time) : remaining <= 0) {
        this.#aborted.delete(call);
        this.#pool.onOverdue(call);
        continue;
      }
      ms = Math.min(ms, isReleased ? Math.max(remaining, MIN_RELEASED_MS) : remaining);
      // A host function may never answer.
      const isLong = time - watch.since >= Math.max(this.#pool.graceOf(call), MIN_LEFT_MS);
      if (isReleased && isLong && call.terms!.requests > 0) this.#detach(call);
    }
    this.#checkAt(time + ms);
    return ms;
  }

  #detach(call: Call): void {
    if (call.state !== ABORTED) return;
    this.#pool.dispatcher.detach(call);
    this.#pool.onProgress();
  }

  /**
   * A task that waits for its caller may wait for a timer too, and go on after that. It shows only if
   * its worker's event loop stands still although no task there holds a permit.
   */
  #runsWithoutPermit(call: Call, watch: Watch, time: number): boolean {
    const { dispatcher } = this.#pool;
    if (time - watch.probedAt < Math.max(this.#pool.graceOf(call), MIN_PROBE_MS)) return false;
    const worker = call.worker!;
    const { turns } = worker.memory.status;
    watch.probedAt = time;
    if (turns === watch.turns) {
      dispatcher.sweep();
      const holds = (other: Call): boolean =>
        other.worker === worker && (other.flags & SESSION) === 0 && !other.terms?.releasedAt;
      return dispatcher.table.filter(holds).length === 0;
    }
    watch.turns = turns;
    dispatcher.tell(call, PROBE);
    return false;
  }

  #watch<W>(watches: Map<Call, W>, call: Call, watch: W, dueAt: number): void {
    if (call.state === ENDED || dueAt === Infinity || watches.has(call)) return;
    watches.set(call, watch);
    call.whenEnded(() => watches.delete(call));
    this.#checkAt(dueAt);
  }

  #checkAt(time: number): void {
    if (time >= this.#dueAt) return;
    this.#dueAt = time;
    this.#timer.stop();
    const ms = Math.ceil(time - eventLoop.realNow());
    this.#timer.start(Math.max(0, Math.min(ms, MAX_TIMER_MS)), false);
  }
}

/**
 * A stream that was dropped without `return` would hold up a close for ever. This ends those that
 * `matches` takes. Its timer keeps the process alive. Returns a way to stop it.
 */
export function watchUnreadStreams(
  { table }: Dispatcher,
  matches: (call: Call) => boolean,
  end: (call: Call) => void,
): () => void {
  const seen = new WeakMap<Call, { activity: number; checks: number }>();
  const timer = new Timer(() => {
    timer.start(UNREAD_CHECK_MS);
    const streams = table.filter((call) => (call.flags & STREAM) !== 0 && matches(call));
    for (const call of streams as StreamCall[]) {
      const { unread, activity } = call;
      const last = seen.get(call);
      const checks = !unread ? 0 : last?.activity === activity ? last.checks + 1 : 1;
      seen.set(call, { activity, checks });
      if (checks >= QUIET_CHECKS) end(call);
    }
  });
  timer.start(UNREAD_CHECK_MS);
  return () => timer.stop();
}
