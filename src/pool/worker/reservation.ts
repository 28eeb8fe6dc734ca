/**
 * A session, as its worker sees it. Having claimed the request, the worker takes no other call, and
 * grants the session when its own have ended. Those may depend on calls that now wait, or last for
 * hours beside an idle worker. So it can decline after a while, and is then asked with more patience.
 */

import { Timer } from "../../runtime/timer.ts";
import type { SessionRequest } from "../protocol/messages.ts";
import type { Job } from "./job.ts";
import type { Permits } from "./permits.ts";

export class Reservation {
  readonly job: Job;
  granted = false;
  readonly #timer: Timer;

  constructor(
    job: Job,
    [patienceMs, anyWorker]: SessionRequest,
    permits: Permits,
    decline: () => void,
  ) {
    this.job = job;
    this.#timer = new Timer(() => {
      if (anyWorker || permits.running === 0) decline();
      else this.#timer.start(patienceMs, false);
    });
    if (permits.jobs > 0) this.#timer.start(patienceMs, false);
  }

  stopTimer(): void {
    this.#timer.stop();
  }
}
