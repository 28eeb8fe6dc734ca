/**
 * What this thread's runtime can do. Nothing here needs timers, `performance` or shared memory at
 * import: an AudioWorklet lacks the first two, and a page without isolation the third.
 */

interface Host {
  Buffer?: { prototype: unknown };
  SharedArrayBuffer?: unknown;
  setImmediate?: (callback: () => void) => unknown;
  performance?: { now(): number };
}

interface NewerAtomics {
  pause?: () => void;
  waitAsync?: (
    array: Int32Array,
    index: number,
    value: number,
    ms?: number,
  ) => { value: string | Promise<string> };
}

export const host: Host = globalThis as Host;

export function requireSharedMemory(action: string): void {
  if (typeof host.SharedArrayBuffer !== "function") {
    throw new Error(
      `Cannot ${action}: SharedArrayBuffer is not available. In a browser, serve the page over ` +
        'HTTPS or localhost with COOP and COEP headers: "Cross-Origin-Opener-Policy: same-origin" ' +
        'and "Cross-Origin-Embedder-Policy: require-corp"',
    );
  }
}

function probeBlocking(): boolean {
  try {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 1, 0);
    return true;
  } catch {
    return false;
  }
}

/** False on a page's main thread and in an AudioWorklet, where `Atomics.wait` throws. */
export const canBlock: boolean = probeBlocking();

/** Milliseconds, from an arbitrary start. */
export function now(): number {
  return (host.performance ?? Date).now();
}

const idle = new Int32Array(1);

/** Spins for `count` ticks of about 25 ns without touching shared memory. */
export function spin(count: number): void {
  const atomics = Atomics as NewerAtomics;
  if (atomics.pause) { for (let i = 0; i < count; i++) atomics.pause(); }
  else for (let i = 0; i < 3 * count; i++) Atomics.load(idle, 0);
}

export function hasWaitAsync(): boolean {
  return (Atomics as NewerAtomics).waitAsync !== undefined;
}

/** Resolves when the word is notified or `ms` have passed, or at once if it no longer holds `value`. */
export function waitAsync(
  array: Int32Array,
  index: number,
  value: number,
  ms?: number,
): Promise<unknown> {
  return Promise.resolve((Atomics as NewerAtomics).waitAsync!(array, index, value, ms).value);
}

/** Nobody notifies it. */
let quietWord: Int32Array | undefined;

function quiet(): Int32Array {
  return quietWord ??= new Int32Array(new SharedArrayBuffer(4));
}

export function sleepSync(ms: number): void {
  Atomics.wait(quiet(), 0, 0, ms);
}

/** The timer keeps the process alive, and the wait ends though a test has faked the timers. */
export function sleep(ms: number): Promise<unknown> {
  return new Promise((resolve) => {
    setTimeout(resolve, ms);
    if (hasWaitAsync()) waitAsync(quiet(), 0, 0, ms).then(resolve);
  });
}

/** On Bun, messages between ports go before timers, so they make a poor turn. */
const bunImmediate = "Bun" in host ? host.setImmediate : undefined;

/** Calls back after the event loop has had a turn, without the delay that timers add. */
export function afterTurn(callback: () => void): void {
  // Elsewhere ports are safer: a test's fake `setImmediate` may drop the callback, and every async
  // call would wait for it.
  if (host.setImmediate && host.setImmediate === bunImmediate) {
    host.setImmediate(callback);
    return;
  }
  const { port1, port2 } = new MessageChannel();
  port1.addEventListener("message", () => {
    port1.close();
    port2.close();
    callback();
  });
  port1.start();
  port2.postMessage(null);
}
