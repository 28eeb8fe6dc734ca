/** The common start of a run: every thread reports ready, and then all are released at once. */

const [READY, OPEN] = [0, 1];

export function createGate(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(8));
}

/** For a thread that goes on to wait for events. */
export function reportReady(gate: Int32Array): void {
  Atomics.add(gate, READY, 1);
}

export function waitAtGate(gate: Int32Array): void {
  reportReady(gate);
  Atomics.wait(gate, OPEN, 0);
}

/** Opens the gate when all `tasks` are ready. Returns their results and the milliseconds they took. */
export async function race<R>(
  gate: Int32Array,
  tasks: Promise<R>[],
): Promise<{ results: R[]; ms: number }> {
  const all = Promise.all(tasks);
  while (Atomics.load(gate, READY) < tasks.length) {
    await Promise.race([all, new Promise((resolve) => setTimeout(resolve, 1))]);
  }
  const started = performance.now();
  Atomics.store(gate, OPEN, 1);
  Atomics.notify(gate, OPEN);
  return { results: await all, ms: performance.now() - started };
}
