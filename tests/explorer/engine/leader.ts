/** Runs a search: for each schedule it restores the memory, plays thread 0 and checks the history. */

import { describeHistory, isCorrect } from "../checker/history.ts";
import { hasLedger } from "../checker/script.ts";
import {
  CLOCK,
  FAULT_LENGTH,
  getFault,
  NOBODY,
  POINTS,
  RECORD,
  TIMEOUTS,
  VICTIM,
} from "./board.ts";
import { play } from "./player.ts";
import { formatSchedule } from "./schedule.ts";
import { LEADER } from "./scheduler.ts";
import { SEARCHES } from "./searches.ts";

/** Returns `{ schedules, histories, failure }`. It stops at the first failure. */
export async function lead(stage, scenario, search) {
  const { board, scheduler, scripts, buffers } = stage;
  const { words } = board;
  const [before, after] = [scripts.before, scripts.after].map((script) => ({
    script,
    records: new Int32Array(script.calls.length * RECORD),
  }));
  const lanes = [before, ...stage.lanes, after];
  words.fill(0);
  words[VICTIM] = NOBODY;
  await play(stage, before.script, before.records, true);
  if (words[FAULT_LENGTH] > 0) throw new Error(getFault(board));
  const clock = words[CLOCK];
  const memories = buffers.map((buffer) => new Uint8Array(buffer));
  const snapshots = memories.map((memory) => memory.slice());
  const checked = new Set();
  let schedules = 0;

  for (const _ of SEARCHES[search.kind](board, scenario, search)) {
    schedules++;
    memories.forEach((memory, i) => memory.set(snapshots[i]));
    for (let i = 1; i < lanes.length; i++) lanes[i].records.fill(0);
    words[POINTS] = words[TIMEOUTS] = 0;
    words[CLOCK] = clock;
    scheduler.start();
    await play(stage, stage.lanes[LEADER].script, stage.lanes[LEADER].records, false);
    scheduler.finish();
    if (words[FAULT_LENGTH] === 0) await play(stage, after.script, after.records, true);

    let fault = getFault(board);
    let history = "";
    for (const { records } of lanes) history += String.fromCharCode.apply(null, records);
    if (fault === undefined && !checked.has(history)) {
      checked.add(history);
      if (!hasLedger(scenario) && !isCorrect(scenario, lanes)) {
        fault = "Not linearizable";
      }
    }
    if (fault !== undefined) {
      const failure = { fault, schedule: formatSchedule(board), history: describeHistory(lanes) };
      return { schedules, histories: checked.size, failure };
    }
  }
  return { schedules, histories: checked.size };
}
