/** Plain objects with the default codec. */

import type { Context } from "../context.ts";
import { compare } from "./flows.ts";

const WORK = { small: "a small object", log: "a log record", mixed: "a mix of 11 shapes" } as const;

export async function objects(context: Context): Promise<void> {
  for (const payload of Object.keys(WORK) as (keyof typeof WORK)[]) {
    await compare(context, WORK[payload], { payload, codec: "value" }, [
      { via: "postMessage" },
      { via: "mpmc" },
      { via: "spsc" },
    ]);
  }
}
