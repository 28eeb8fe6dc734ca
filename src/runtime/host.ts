/**
 * What this thread's runtime can do with shared memory. Nothing here needs any at import: a page
 * without isolation has none.
 */

interface Host {
  Buffer?: { prototype: unknown };
  SharedArrayBuffer?: unknown;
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
  if ("AudioWorkletProcessor" in globalThis) return false;
  try {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 1, 0);
    return true;
  } catch {
    return false;
  }
}

/** False on a page's main thread, and in an AudioWorklet, which Firefox would let stall the sound. */
export const canBlock: boolean = probeBlocking();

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

/** Unlike a timer it cannot be faked, and does not keep the process alive. */
export function waitAsyncFor(ms: number): Promise<unknown> {
  return waitAsync(quiet(), 0, 0, ms);
}
