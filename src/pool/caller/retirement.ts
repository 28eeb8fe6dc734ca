/**
 * When a retired worker is to end, and when its successor may start. A worker is retired to shrink the
 * pool, to be recycled, for a task that has outlasted its grace, and at a close.
 */

import { CLOSE, DONE, ENDING, SERVING } from "../protocol/worker_status.ts";
import { type Call, ENDED } from "./call.ts";
import type { Death } from "./errors.ts";
import { CHECK_MS, type Member } from "./member.ts";

/** How long a worker that has cleaned up has to end by itself, so that its last output is written. */
const ENDING_MS = 1000;
/** How long one that is told to close has to finish starting. */
const CLOSING_START_MS = 3000;
/** How long a successor waits for a clean-up, or after a start that has failed beside a predecessor. */
const HANDOVER_MS = 5000;
/** How long it waits for its predecessor's last call, if other calls could have passed that. */
const LAST_CALL_MS = 100;
/** The same in a blocked thread, for which that call may be waiting with a message. */
const BLOCKED_MS = 1000;

const CLOSED: Death = { text: "was closed", how: "exited" };

/** Takes a retired worker a step further. Returns why it is to be stopped now, if it is. */
export function advanceRetirement(
  member: Member,
  graceOf: (call: Call) => number,
): Death | undefined {
  const { handle, status, phaseMs, closeMs, stuckMs } = member;
  const { phase } = status;
  const overdue = member.overdue.find(({ state }) => state !== ENDED);
  if (member.launchedAt === undefined || phase === DONE) return CLOSED;
  if (phase === ENDING) return phaseMs < ENDING_MS ? undefined : CLOSED;
  if (overdue !== undefined) {
    const grace = graceOf(overdue);
    if (handle.calls === 0 || stuckMs >= Math.max(grace, CHECK_MS)) {
      return overdueDeath(overdue, grace);
    }
  } else if (handle.calls === 0) {
    status.command = CLOSE;
    if (phase < SERVING && closeMs >= CLOSING_START_MS) {
      return { text: `had not started ${CLOSING_START_MS} ms after it was closed`, how: "stopped" };
    }
    if (phase === SERVING && handle.detached > 0 && stuckMs >= CHECK_MS) {
      return { text: "was stopped, because a task whose loop was left held it", how: "stopped" };
    }
  }
  handle.wake();
  return undefined;
}

export function overdueDeath({ name }: Call, grace: number): Death {
  const text = `was replaced, because ${name} had not ended ${grace} ms after it was aborted`;
  return { text, how: "stopped" };
}

/** A set-up may take a lock, so a predecessor with no other call cleans up first. */
export function mayFollow(
  successor: Member,
  predecessor: Member,
  concurrency: number,
  blocked: boolean,
): boolean {
  if (successor.followsFailure) return successor.phaseMs >= HANDOVER_MS;
  const { handle: { calls, streams, requests }, status, closeMs, overdue } = predecessor;
  if (status.phase >= ENDING || status.cause !== undefined || closeMs >= HANDOVER_MS) return true;
  if (calls === 0 || calls > 1 || overdue.length > 0) return calls > 0;
  if (blocked && successor.phaseMs >= BLOCKED_MS) return true;
  return successor.phaseMs >= LAST_CALL_MS && (concurrency > 1 || streams + requests > 0);
}
