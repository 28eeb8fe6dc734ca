/** Checks and prints what a schedule recorded: for each script, `{ script, records }`. */

import { RECORD } from "../engine/board.ts";
import { effectsOf } from "./contract.ts";
import { isLinearizable } from "./linearizability.ts";
import { initialState } from "./model.ts";
import { RESULT_NAMES } from "./script.ts";

function callsOf({ script, records }) {
  return script.calls.map((call, i) => {
    const [called, returned, count, ...results] = records.subarray(i * RECORD, (i + 1) * RECORD);
    return { script, call, called, returned, results: results.slice(0, count) };
  });
}

/** The first and the last script ran alone. */
export function isCorrect(scenario, recordings) {
  const lanes = recordings.flatMap((recording, i) => {
    const alone = i === 0 || i === recordings.length - 1;
    const [main, side] = [[], []];
    for (const { script, call, called, returned, results } of callsOf(recording)) {
      const { ordered, anytime } = effectsOf({ scenario, script, call, alone }, results);
      for (const effect of ordered) main.push({ called, returned, effect });
      if (anytime) side.push({ called, returned, effect: anytime });
    }
    return [main, side];
  });
  return isLinearizable(lanes, initialState(scenario.structures?.length || scenario.channels || 1));
}

function describeCall({ script, call, called, returned, results }) {
  const ids = call.messages.map(({ id }) => ` #${id}`).join("");
  // A send's results are a count and an ending.
  const named = results.map((result, i) =>
    result < 0 || (ids !== "" && i === 1) ? RESULT_NAMES[-result] : result
  );
  const outcome = returned === 0 ? "never returned" : `-> ${named.join(", ")}`;
  const span = `${called}..${returned || ""}`;
  return `  ${span.padEnd(9)} ${script.name.padEnd(9)} ${call.text}${ids} ${outcome}`;
}

export function describeHistory(recordings) {
  return recordings.flatMap(callsOf)
    .filter(({ called }) => called > 0)
    .sort((a, b) => a.called - b.called)
    .map(describeCall)
    .join("\n");
}
