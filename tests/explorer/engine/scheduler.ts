/**
 * Lets one thread run at a time. The running thread makes each decision itself, from the board, so
 * only a context switch costs a real hand-off.
 *
 * There is a scheduling *point* before each atomic step; that of a call's first step is at the start
 * of the call. A *fine* schedule also has points on the other side of the plain code between steps.
 * Where the plan has no wish, a thread runs on, or else the next one in a circle takes over.
 */

import { real } from "./atomics.ts";
import {
  DONE,
  FAULT_LENGTH,
  FINE,
  FREEZE_AT,
  FROZE,
  FROZEN,
  MAX_POINTS,
  MAX_WAITS,
  NOBODY,
  PARKED,
  POINTS,
  RUNNABLE,
  setFault,
  TIMEOUTS,
  VICTIM,
} from "./board.ts";
import { QUICK_TIMER, SLOW_TIMER } from "./task_queue.ts";

/** The thread that also plans and checks each schedule. */
export const LEADER = 0;
/** Thrown after a fault, to unwind the threads. */
export const ABANDONED = new Error("The schedule was abandoned");

const [WAIT, GO, STOP] = [0, 1, 2];
/** How often the timeouts of parked threads may fire while another thread is frozen. */
const MAX_TIMEOUTS = 12;
/** In place of an address: a thread's idle event loop; a wait that is unused, woken, or unseen. */
const [IDLE, UNUSED, WOKEN, HIDDEN] = [-1, -2, -3, -4];

export class Scheduler {
  /** Atomic steps in the current call. */
  steps = 0;
  stallsOnWake = false;
  #board;
  #me;
  #threads;
  #buffers;
  #points = 0;
  #alone = false;

  #callbacks = [];
  #slowestTimer;
  #isAsync;

  /** Async code is not unwound from its steps: it would leave the thread's lists half changed. */
  constructor(board, me, threads, buffers, { fallbackPoll = true, isAsync }) {
    this.#slowestTimer = fallbackPoll ? SLOW_TIMER : QUICK_TIMER;
    this.#isAsync = isAsync;
    board.waits.fill(UNUSED);
    this.#board = board;
    this.#me = me;
    this.#threads = threads;
    this.#buffers = buffers;
  }

  /** For the leader: starts a schedule, and returns at its own first turn. */
  start() {
    this.#board.states.fill(RUNNABLE);
    this.#switchTo(this.#choose());
  }

  /** For the leader: sends the others home. */
  stop() {
    for (let thread = 1; thread < this.#threads; thread++) this.#give(thread, STOP);
  }

  /** Returns false if there are no more schedules. */
  awaitTurn() {
    const { turns } = this.#board;
    while (real.load(turns, this.#me) === WAIT) real.wait(turns, this.#me, WAIT);
    return real.exchange(turns, this.#me, WAIT) === GO;
  }

  /** Ends this thread's script. For the leader, it returns when all scripts have ended. */
  finish() {
    this.#points = 0;
    this.#board.states[this.#me] = DONE;
    const next = this.#choose();
    if (this.#me !== LEADER) this.#give(next === NOBODY ? LEADER : next, GO);
    else if (next !== NOBODY) this.#switchTo(next);
  }

  /** A call that is made `alone`, outside the schedule, only has its steps counted. */
  beginCall(alone, first) {
    this.steps = 0;
    this.#alone = alone;
    if (!alone && !first) this.#point();
  }

  before() {
    if (++this.steps > MAX_POINTS) throw new Error("The call never ends");
    if (!this.#alone && (this.steps > 1 || this.#board.words[FINE])) this.#point();
  }

  after() {
    if (!this.#alone && this.#board.words[FINE]) this.#point();
  }

  /** Returns false if its timer ended the wait. */
  park(array, index, timer) {
    const woken = this.#parkOn(this.#address(array, index), timer);
    if (woken && this.stallsOnWake) this.stall();
    return woken;
  }

  /** A park whose time runs out when this thread next runs. Returns whether it was woken first. */
  parkShortly(array, index) {
    const waits = this.#ownWaits();
    const place = this.listen(array, index);
    this.before();
    const woken = waits[place] === WOKEN;
    waits[place] = UNUSED;
    return woken;
  }

  /** {@link park} for an event loop with nothing to do. */
  idle(timer) {
    return this.#parkOn(IDLE, timer);
  }

  stall() {
    this.stallsOnWake = false;
    this.#board.states[this.#me] = FROZEN;
    this.#yield();
  }

  die() {
    this.#changeWaits(HIDDEN);
    this.stall();
    this.#changeWaits(WOKEN);
  }

  listen(array, index, callback) {
    const waits = this.#ownWaits();
    const place = waits.indexOf(UNUSED);
    if (place < 0) throw new Error(`A thread has more than ${MAX_WAITS} waits pending`);
    waits[place] = this.#address(array, index);
    this.#callbacks[place] = callback;
    return place;
  }

  /** Returns the callback of a `waitAsync` that has been woken, if there is one. */
  takeWokenWait() {
    const waits = this.#ownWaits();
    const place = waits.indexOf(WOKEN);
    if (place < 0) return undefined;
    waits[place] = UNUSED;
    return this.#callbacks[place];
  }

  endWaits() {
    this.stallsOnWake = false;
    this.#changeWaits(WOKEN);
  }

  wake(array, index, count) {
    const { states, parkedOn, waits } = this.#board;
    const address = this.#address(array, index);
    let woken = 0;
    for (let thread = 0; thread < this.#threads && woken < count; thread++) {
      let parkEnds = parkedOn[thread] === address;
      if (parkEnds && states[thread] === PARKED) woken++;
      for (let i = thread * MAX_WAITS; i < (thread + 1) * MAX_WAITS && woken < count; i++) {
        if (waits[i] !== address) continue;
        waits[i] = WOKEN;
        woken++;
        parkEnds ||= parkedOn[thread] === IDLE;
      }
      if (parkEnds && states[thread] === PARKED) states[thread] = RUNNABLE;
    }
    return woken;
  }

  #ownWaits() {
    return this.#board.waits.subarray(this.#me * MAX_WAITS, (this.#me + 1) * MAX_WAITS);
  }

  #changeWaits(state) {
    const waits = this.#ownWaits();
    for (let i = 0; i < MAX_WAITS; i++) if (waits[i] !== UNUSED) waits[i] = state;
  }

  #parkOn(address, timer) {
    if (this.#alone) throw new Error("The call parks, with no other thread left");
    const board = this.#board;
    if (board.words[FAULT_LENGTH] === 0) {
      board.states[this.#me] = PARKED;
      board.parkedOn[this.#me] = address;
      board.timers[this.#me] = timer;
      board.timedOut[this.#me] = 0;
      this.#yield();
    }
    if (board.words[FAULT_LENGTH] > 0) throw ABANDONED;
    return board.timedOut[this.#me] === 0;
  }

  #address(array, index) {
    const buffer = this.#buffers.indexOf(array.buffer);
    if (buffer < 0) throw new Error("The explorer does not know the buffer that was waited on");
    return (array.byteOffset + index * array.BYTES_PER_ELEMENT) * this.#buffers.length + buffer;
  }

  #point() {
    const { words, states } = this.#board;
    if (words[FAULT_LENGTH] > 0) return this.#abandon();
    if (words[VICTIM] === this.#me && words[FREEZE_AT] === this.#points++) {
      states[this.#me] = FROZEN;
      words[FROZE] = 1;
    }
    this.#yield();
  }

  #yield() {
    this.#switchTo(this.#choose());
    if (this.#board.words[FAULT_LENGTH] > 0) this.#abandon();
  }

  #abandon() {
    if (!this.#isAsync) throw ABANDONED;
  }

  #switchTo(thread) {
    if (thread === this.#me) return;
    this.#give(thread, GO);
    this.awaitTurn();
  }

  #give(thread, turn) {
    real.store(this.#board.turns, thread, turn);
    real.notify(this.#board.turns, thread);
  }

  /** The threads in `state`, as a set of bits. */
  #those(state) {
    let set = 0;
    for (let thread = 0; thread < this.#threads; thread++) {
      if (this.#board.states[thread] === state) set |= 1 << thread;
    }
    return set;
  }

  #choose() {
    const board = this.#board;
    const { words } = board;
    const point = words[POINTS];
    if (point === MAX_POINTS) setFault(board, `No progress: no end after ${MAX_POINTS} points`);
    const enabled = this.#those(RUNNABLE) || this.#unblock();
    if (words[FAULT_LENGTH] > 0) {
      return board.states.findIndex((state, thread) => thread < this.#threads && state !== DONE);
    }
    if (enabled === 0) return NOBODY;
    let next = board.wishes[point];
    if (next === NOBODY || !(enabled & 1 << next)) {
      for (next = this.#me; !(enabled & 1 << next);) next = (next + 1) % this.#threads;
    }
    board.enabled[point] = enabled;
    words[POINTS]++;
    return board.chosen[point] = next;
  }

  /**
   * Nobody can run. A frozen thread thaws once the others have finished. Timeouts fire only while
   * one is frozen: otherwise they would hide a lost wake-up. A scenario with `fallbackPoll: false` lets
   * only the quick ones fire, so that the check every 100 ms hides no swallowed one.
   */
  #unblock() {
    const board = this.#board;
    const { states, words } = board;
    const frozen = this.#those(FROZEN) !== 0;
    if (this.#those(PARKED) === 0) {
      if (frozen) states[states.indexOf(FROZEN)] = RUNNABLE;
      return this.#those(RUNNABLE);
    }
    if (frozen && words[TIMEOUTS]++ < MAX_TIMEOUTS) {
      for (let thread = 0; thread < this.#threads; thread++) {
        if (states[thread] !== PARKED || board.timers[thread] < this.#slowestTimer) continue;
        states[thread] = RUNNABLE;
        board.timedOut[thread] = 1;
      }
    }
    if (this.#those(RUNNABLE) === 0) {
      const fault = frozen ? "No progress: a frozen thread blocks" : "Deadlock: nobody wakes";
      setFault(board, `${fault} thread ${states.indexOf(PARKED)}`);
    }
    return this.#those(RUNNABLE);
  }
}
