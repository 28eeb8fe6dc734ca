/**
 * One thread's clock, timers and event loop, in place of the real ones. Time passes and tasks run
 * only when a script says so, or awaits a call.
 */

/** What may end an idle wait: nothing, the library's fallback poll, or its re-notify. */
export const [NO_TIMER, SLOW_TIMER, QUICK_TIMER] = [0, 1, 2];
/** A call's own timeout, which only a script lets pass. */
const TIMEOUT = 3;

/** More than the library takes from one atomic step to its next. Its spins are cut short here. */
const QUIET_ROUNDS = 24;

let quietRounds = 0;

/** A thread that takes steps has not run out of microtasks, and must not be taken for idle. */
export function noteStep() {
  quietRounds = 0;
}

export function timerOf(ms) {
  return ms === Infinity ? NO_TIMER : ms < 10 ? QUICK_TIMER : SLOW_TIMER;
}

export async function runMicrotasks() {
  for (quietRounds = 0; quietRounds < QUIET_ROUNDS; quietRounds++) await undefined;
}

export class TaskQueue {
  time = 0;
  #turns = [];
  #timers = new Set();

  /** The members of the library's `eventLoop`. */
  replacements = {
    now: () => this.time,
    realNow: () => this.time,
    hasFakeTimers: () => true,
    startTimer: (ms, callback) => this.#start(timerOf(ms), callback),
    startTimeout: (_ms, callback) => this.#start(TIMEOUT, callback),
    afterTurn: (callback) => this.#turns.push(callback) > 0,
  };

  /** Runs one task that is ready, and returns whether there was one. */
  runTask(scheduler) {
    const task = scheduler.takeWokenWait() ?? this.#turns.shift();
    task?.();
    return task !== undefined;
  }

  /** Runs the event loop, and parks the thread whenever it is idle. */
  async runUntil(scheduler, isDone) {
    for (await runMicrotasks(); !isDone(); await runMicrotasks()) {
      if (this.runTask(scheduler)) continue;
      const kinds = [...this.#timers].map(({ kind }) => kind).filter((kind) => kind !== TIMEOUT);
      const quickest = Math.max(NO_TIMER, ...kinds);
      if (!scheduler.idle(quickest)) this.#fire(quickest);
    }
  }

  passTimeouts() {
    this.#fire(TIMEOUT);
  }

  /** One step in winding the library down after a script. Returns false once nothing is left. */
  windDown(scheduler) {
    if (this.runTask(scheduler)) return true;
    const [timer] = this.#timers;
    if (timer !== undefined) this.#fire(timer.kind);
    return timer !== undefined;
  }

  #start(kind, callback) {
    const timer = { kind, callback };
    this.#timers.add(timer);
    return { stop: () => this.#timers.delete(timer), keepAlive() {} };
  }

  #fire(kind) {
    for (const timer of [...this.#timers]) {
      if (timer.kind === kind && this.#timers.delete(timer)) timer.callback();
    }
  }
}
