/**
 * The ways to choose schedules. Each is a generator that puts a plan on the board and yields; when
 * it resumes, the board holds the trace of that plan.
 */

import { seededRandom } from "../../support/test.ts";
import { FINE, FREEZE_AT, FROZE, NOBODY, POINTS, VICTIM } from "./board.ts";
import { loadSchedule } from "./schedule.ts";

/** Whether running `thread` at `point` takes the turn from one that could have gone on. */
function preempts({ enabled, chosen }, point, thread) {
  return point > 0 && thread !== chosen[point - 1] && (enabled[point] >> chosen[point - 1] & 1) > 0;
}

/** The thread to try at `point` after the one in the trace, in the scheduler's own order. */
function alternative({ enabled, chosen }, point, threads) {
  const first = point === 0 ? 0 : chosen[point - 1];
  for (let thread = chosen[point]; (thread = (thread + 1) % threads) !== first;) {
    if (enabled[point] & 1 << thread) return thread;
  }
  return NOBODY;
}

function checkFollowed({ words, wishes, chosen }, planned) {
  for (let point = 0; point < planned; point++) {
    if (point >= words[POINTS] || chosen[point] !== wishes[point]) {
      throw new Error(`The run left its plan at point ${point}: the same code must run each time`);
    }
  }
}

/** Every schedule with at most `bound` preemptions, depth first. */
function* depthFirst(board, threads, bound) {
  const { words, wishes, chosen } = board;
  wishes.fill(NOBODY);
  for (let planned = 0;;) {
    yield;
    checkFollowed(board, planned);
    let point = words[POINTS];
    let used = 0;
    for (let i = 0; i < point; i++) if (preempts(board, i, chosen[i])) used++;
    let next = NOBODY;
    while (next === NOBODY) {
      if (--point < 0) return;
      if (preempts(board, point, chosen[point])) used--;
      next = alternative(board, point, threads);
      if (used === bound && preempts(board, point, next)) next = NOBODY;
    }
    wishes.fill(NOBODY, point, planned).set(chosen.subarray(0, point));
    wishes[point] = next;
    planned = point + 1;
  }
}

/** Schedules with switches at random points: mostly a few, and now and then at most points. */
function* scattered({ words, wishes }, threads, count, random) {
  const below = (limit) => Math.floor(random() * limit);
  wishes.fill(NOBODY);
  for (let i = 0, length = 1; i < count; i++) {
    wishes[0] = below(threads);
    const switches = below(8) === 0 ? below(length) : 4 + below(16);
    for (let j = 0; j < switches; j++) wishes[below(length)] = below(threads);
    yield;
    wishes.fill(NOBODY, 0, length);
    length = Math.max(length, words[POINTS]);
  }
}

export const SEARCHES = {
  *bounded(board, { threads }, { bound, fine = false }) {
    board.words[FINE] = Number(fine);
    yield* depthFirst(board, threads.length, bound);
  },

  *random(board, { threads }, { count, seed }) {
    board.words[FINE] = 1;
    yield* scattered(board, threads.length, count, seededRandom(seed));
  },

  /**
   * Freezes thread 0 at each of its points in turn, until the others have finished. For each point
   * the threads run in every order without preemption, and in `count` random schedules unless the
   * scenario wants thread 0 `undisturbed` up to that point.
   */
  *freeze(board, { threads, freezePoints = Infinity, undisturbed }, { count, seed }) {
    const { words } = board;
    const random = seededRandom(seed);
    words[FINE] = 1;
    words[VICTIM] = 0;
    for (let point = 0; point < freezePoints; point++) {
      words[FREEZE_AT] = point;
      words[FROZE] = 0;
      yield* depthFirst(board, threads.length, 0);
      if (!undisturbed) yield* scattered(board, threads.length, count, random);
      if (words[FROZE]) continue;
      if (point === 0) throw new Error("Thread 0 has no point to be frozen at");
      return;
    }
  },

  *replay(board, _scenario, { schedule }) {
    board.wishes.fill(NOBODY);
    const planned = loadSchedule(board, schedule);
    yield;
    checkFollowed(board, planned);
  },
};
