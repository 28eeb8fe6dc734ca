/** What the calls of `pool.ts` have done, in memory that the explorer does not see. */

const MAX_CALLS = 12;
export const [RUNS, VICTIM_RUNS, OUTCOME, RETRIES, POSTED, RANK] = [0, 1, 2, 3, 4, 5];
export const ENTRY = 6;
export const OUTCOMES = ["none", "resolved", "crashed", "withdrawn", "aborted"];
/** After the entries: 1 while a session is open. */
export const IN_SESSION = MAX_CALLS * ENTRY;
/** What a task has found wrong, as 1 + its place in `FAULTS`. Its call may not be there to tell. */
export const FAULT = IN_SESSION + 1;
export const FAULTS = {
  torn: "The arguments are torn",
  permit: "A task runs without a permit",
  session: "A call has run in another's session",
  limit: "A worker has served beyond its limit",
  order: "A call has overtaken an older one",
  answer: "An answer is another's",
};
/** Then, in place of the first worker's port: for each way a count, and so many calls. */
const PORTS = FAULT + 1;
/** Then, in place of `postMessage`: for each worker a count, and so many `{ order, call or -1 }`. */
export const mailOf = (slot) => PORTS + 2 * (1 + MAX_CALLS) + 33 * slot;

/** A call's argument, and its result. */
export const textOf = (call, length) => String.fromCharCode(97 + call).repeat(length);

export const bufferOf = (call) => new Uint8Array(9).fill(97 + call).buffer;
export const textIn = (buffer) => String.fromCharCode(...new Uint8Array(buffer));

/** One `end`, 0 or 1, of the port. */
export function portOf({ library, ledger }, end) {
  const [outgoing, incoming] = [end, 1 - end].map((way) => PORTS + way * (1 + MAX_CALLS));
  let taken = 0;
  const postMessage = ([[buffer]]) =>
    ledger[outgoing + ++ledger[outgoing]] = new Uint8Array(buffer)[0] - 97;
  const receive = () =>
    taken < ledger[incoming] ? { message: [[bufferOf(ledger[incoming + ++taken])]] } : undefined;
  return new library.BufferPort({ postMessage, close() {} }, receive);
}

export function check(condition, fault) {
  if (!condition) throw new Error(fault);
}

export function audit(ledger) {
  check(ledger[FAULT] === 0, Object.values(FAULTS)[ledger[FAULT] - 1]);
  let unsettled = 0;
  for (let call = 0; call < MAX_CALLS; call++) {
    const [runs, victimRuns, outcome, retries, posted] = ledger.subarray(call * ENTRY);
    const fault = `Call ${call} is ${OUTCOMES[outcome] ?? "wrong"} after ${runs} runs`;
    check(runs - Math.min(retries, victimRuns) <= 1 && outcome >= 0, fault);
    if (OUTCOMES[outcome] === "none") unsettled += runs;
    if (OUTCOMES[outcome] === "resolved") check(runs >= 1, fault);
    if (OUTCOMES[outcome] === "withdrawn") check(runs === 0, fault);
    // A fenced worker does not begin a call whose arguments it is still to hear.
    if (OUTCOMES[outcome] === "crashed") check(runs === victimRuns && runs + posted >= 1, fault);
  }
  check(unsettled <= 1, `${unsettled} calls have run and not settled`);
  return [];
}
