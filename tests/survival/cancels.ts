/** Makes calls that are aborted, time out or select, under one long-lived signal, and watches the heap. */

import { getEventListeners } from "node:events";
import { assertEquals } from "@std/assert";
import { select } from "../../mod.ts";
import { heapBytes } from "../../support/heap.ts";
import { create, range } from "../support/channels.ts";
import { sleep } from "../support/test.ts";

const ROUNDS = 10;
const AT_ONCE = 100;

/** Returns the megabytes of heap in use after each tenth of `count` calls of each kind. */
export async function cancelCalls(count) {
  const [idle, busy, full] = [create(1), create(AT_ONCE), create(1)];
  const { signal } = new AbortController();
  const heap = [];
  full.trySend(0);
  for (let round = 0; round < ROUNDS; round++) {
    for (let i = 0; i < count / ROUNDS / AT_ONCE; i++) {
      const controller = new AbortController();
      const calls = range(AT_ONCE).flatMap((n) => [
        n % 2
          ? idle.receive({ signal: controller.signal })
          : full.send(1, { signal: controller.signal }),
        idle.receive({ signal, timeout: i % 10 === 0 ? 1 : 0 }),
        select([idle, busy], { signal }),
      ]);
      controller.abort("stop");
      busy.trySendMany(range(AT_ONCE));
      const outcomes = await Promise.allSettled(calls);
      assertEquals(outcomes.filter(({ status }) => status === "fulfilled").length, AT_ONCE);
    }
    await sleep(1);
    heap.push(Math.round(heapBytes() / 1e5) / 10);
  }
  assertEquals(getEventListeners(signal, "abort").length, 0);
  return heap;
}
