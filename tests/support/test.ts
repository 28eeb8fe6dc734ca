/** One way to declare a test on all three runtimes, always with a deadline. */

import { it } from "@std/testing/bdd";
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { runCommand } from "../../scripts/runtimes.ts";
import { runtime } from "../../support/runtime.ts";
import { Thread } from "../../support/threads.ts";

const DEADLINE_MS = 60_000;

/**
 * `body` gets `{ thread(moduleUrl) }`, which starts a worker that is terminated with the test.
 * Options: `deadline` in milliseconds, and `skip`.
 */
export function test(name, body, { deadline = DEADLINE_MS, skip = false } = {}) {
  // The library's timers and ports serve a whole thread, and so outlive a test.
  it(name, { ignore: skip, sanitizeOps: false, sanitizeResources: false }, async () => {
    const threads = [];
    const thread = async (module) => {
      const started = await Thread.start(module);
      threads.push(started);
      return started;
    };
    try {
      await within(deadline, "No result", () => body({ thread }));
    } finally {
      const stop = () => Promise.all(threads.map((each) => each.terminate()));
      await within(DEADLINE_MS, "A worker still runs", stop);
    }
  });
}

async function within(ms, complaint, work) {
  let timer;
  const late = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error(`${complaint} after ${ms} ms`)), ms);
  });
  try {
    await Promise.race([work(), late]);
  } finally {
    clearTimeout(timer);
  }
}

export function sleep(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/** Waits until `condition()` holds. The test's deadline is the limit. */
export async function until(condition) {
  for (const end = performance.now() + DEADLINE_MS; !condition(); await sleep(1)) {
    if (performance.now() > end) throw new Error(`Never true: ${condition}`);
  }
}

/** Runs `body` with `fake` in place of `object[name]`. */
export async function withFake(object, name, fake, body) {
  const original = object[name];
  object[name] = fake;
  try {
    await body();
  } finally {
    object[name] = original;
  }
}

/** Runs `body`, and returns the arguments of each call to `object[name]` meanwhile. */
export async function recordCalls(object, name, body) {
  const original = object[name];
  const calls = [];
  await withFake(object, name, (...args) => (calls.push(args), original(...args)), body);
  return calls;
}

/** Runs a program to its end, by default on this runtime. Returns `{ status, stdout, stderr }`. */
export function runProgram(module, args = [], { runtime: chosen = runtime, ...options } = {}) {
  const [command, argv] = runCommand(chosen, fileURLToPath(module), args);
  return spawnSync(command, argv, {
    encoding: "utf8",
    timeout: DEADLINE_MS,
    killSignal: "SIGKILL",
    ...options,
  });
}

/** Seeded numbers in [0, 1). */
export function seededRandom(seed) {
  let state = seed | 0;
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  };
}
