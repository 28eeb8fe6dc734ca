/** One worker, as the dispatcher sees it. */

import type { WorkerMemory } from "../protocol/memory.ts";
import type { Post, ToWorker } from "../protocol/messages.ts";
import type { OnResult } from "../protocol/result_ring.ts";
import type { Route } from "./route.ts";

export interface Link {
  readonly memory: WorkerMemory;
  /** For the calls that are for this worker alone. */
  readonly route: Route;
  readonly post: Post<ToWorker>;
  readonly onResult: OnResult;
  /** Whether it is known to have claimed a call. */
  hasWorked: boolean;
  fenced: boolean;
}
