/**
 * Offers this thread's core to another thread, on Bun under Linux. JavaScript has no call for that, so
 * it is the C library's `sched_yield`, which takes a few milliseconds to load.
 */

interface Ffi {
  dlopen(library: string, symbols: object): { symbols: { sched_yield(): number } };
}

interface Globals {
  Bun?: unknown;
  process?: { platform?: string; getBuiltinModule(name: "bun:ffi"): Ffi };
}

const globals = globalThis as Globals;

let schedYield: (() => number) | null | undefined;

function load(): (() => number) | null {
  const { Bun, process } = globals;
  if (Bun === undefined || process?.platform !== "linux") return null;
  try {
    const symbols = { sched_yield: { args: [], returns: "i32" } };
    // musl answers to this name too.
    return process.getBuiltinModule("bun:ffi").dlopen("libc.so.6", symbols).symbols.sched_yield;
  } catch {
    return null; // Waiters then park, which is only slower.
  }
}

export function canYieldCore(): boolean {
  if (schedYield === undefined) schedYield = load();
  return schedYield !== null;
}

/** Call it only if {@link canYieldCore}. */
export function yieldCore(): void {
  schedYield!();
}
