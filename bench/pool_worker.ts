/** The same tasks for this library's pool. */

import { serve } from "../src/pool/mod.ts";
import { answer, compute } from "./peer_worker.ts";

export const tasks: { answer: typeof answer; compute: typeof compute } = serve({ answer, compute });
