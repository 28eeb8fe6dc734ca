/**
 * A schedule as text. `fine,freeze1@7,0x12,1x8` has fine points, freezes thread 1 at its point
 * number 7, and gives 12 turns to thread 0 and then 8 to thread 1.
 */

import { FINE, FREEZE_AT, NOBODY, POINTS, VICTIM } from "./board.ts";

export function formatSchedule({ words, chosen }) {
  const parts = words[FINE] ? ["fine"] : [];
  if (words[VICTIM] !== NOBODY) parts.push(`freeze${words[VICTIM]}@${words[FREEZE_AT]}`);
  for (let start = 0, end = 0; start < words[POINTS]; start = end) {
    while (end < words[POINTS] && chosen[end] === chosen[start]) end++;
    parts.push(`${chosen[start]}x${end - start}`);
  }
  return parts.join(",");
}

/** Makes `text` the board's plan. Returns its number of points. */
export function loadSchedule({ words, wishes }, text) {
  let end = 0;
  for (const part of text.split(",")) {
    const [, kind, thread, count] = /^(freeze|)(\d)[@x](\d+)$/.exec(part) ?? [];
    if (part === "fine") words[FINE] = 1;
    else if (kind === "freeze") words.set([Number(thread), Number(count)], VICTIM);
    else if (kind === "") wishes.fill(Number(thread), end, end += Number(count));
    else throw new TypeError(`Cannot replay: "${part}" is not part of a schedule`);
  }
  return end;
}
