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

/** Calls that are not awaited overlap, and keep their order only among their own kind. */
function kindOf(script, { method }, called) {
  if (method === "selectAsync") return `select ${called}`;
  if (/^write|Stream|^finishAsync/.test(method)) return "send";
  return script.isAsync && /^(send|receive)/.exec(method)?.[1] || "other";
}

/** The first and the last script ran alone. */
export function isCorrect(scenario, recordings) {
  const lanes = recordings.flatMap((recording, i) => {
    const alone = i === 0 || i === recordings.length - 1;
    const byKind = { side: [] };
    for (const { script, call, called, returned, results } of callsOf(recording)) {
      const { ordered, anytime } = effectsOf({ scenario, script, call, alone }, results);
      const kind = kindOf(script, call, called);
      byKind[kind] ??= [];
      for (const effect of ordered) byKind[kind].push({ called, returned, effect });
      if (anytime) byKind.side.push({ called, returned, effect: anytime });
    }
    return Object.values(byKind).filter((lane) => lane.length > 0);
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
