/** Saying that one object has sent its last message. It counts once, behind its pending sends. */

import { Backoff } from "../waiting/backoff.ts";
import { Blocker } from "../waiting/blocker.ts";
import { checkBlocking } from "../waiting/options.ts";
import { PendingCall } from "../waiting/pending_call.ts";
import { rejectedLate, resolved } from "../waiting/turn.ts";
import type { Sender } from "./sender.ts";

type SendingSide = Pick<Sender<unknown>, "state" | "access" | "waiters" | "finished">;

function count({ access, state }: SendingSide): undefined {
  access.check("finish");
  access.releaseRole();
  state.finish();
}

export function finish(sender: SendingSide): Promise<void> {
  try {
    const { access, waiters, finished } = sender;
    access.check("finish");
    sender.finished = true;
    const attempt = (): undefined => finished ? undefined : count(sender);
    if (waiters.advance()) return resolved(attempt());
    return new PendingCall({ action: "finish", options: undefined, finish(): void {} })
      .join(waiters, attempt).start();
  } catch (error) {
    return rejectedLate(error);
  }
}

export function finishSync(sender: SendingSide): void {
  const { access, waiters, finished, state } = sender;
  access.check("finish");
  if (!waiters.advance()) {
    checkBlocking("finish", undefined);
    sender.finished = true;
    const blocker = new Blocker([state.room], "flush", new Backoff(state.transport.capacity));
    blocker.start("finish", undefined);
    try {
      while (!waiters.advance()) blocker.next();
    } finally {
      blocker.finish();
    }
  }
  sender.finished = true;
  if (!finished) count(sender);
}
