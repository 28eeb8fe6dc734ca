/** The optional packages that the benchmark uses, and the little of each that it needs. */

type Numbers = Int32Array | Float32Array;
type NumbersClass = typeof Int32Array | typeof Float32Array;

export interface RingBuffer {
  push(elements: Numbers, length: number, offset: number): number;
  pop(elements: Numbers, length: number): number;
}

interface Result {
  ok: boolean;
  value?: unknown;
  error?: Error;
}

export interface MultithreadingEnd {
  blockingSend(value: unknown): Result;
  blockingRecv(): Result;
}

export interface PeerPool {
  run(
    input: unknown,
    options: { name: string; signal?: AbortSignal; transferList?: object[] },
  ): Promise<unknown>;
  destroy(): Promise<void>;
}

type PeerPoolClass = new (options: Record<string, unknown>) => PeerPool;

interface Packages {
  "ringbuf.js": {
    RingBuffer: {
      new (buffer: SharedArrayBuffer, type: NumbersClass): RingBuffer;
      getStorageForCapacity(capacity: number, type: NumbersClass): SharedArrayBuffer;
    };
  };
  "multithreading": {
    channel(capacity: number, options: { size: number }): [MultithreadingEnd, MultithreadingEnd];
    serialize(end: MultithreadingEnd): [unknown];
    deserialize(envelope: unknown): MultithreadingEnd;
  };
  "piscina": { Piscina: PeerPoolClass; move(buffer: ArrayBuffer): unknown };
  "tinypool": { Tinypool: PeerPoolClass };
  /** Only the workers of the example server use it. */
  "marked": unknown;
  "mitata": {
    measure(
      fn: () => unknown,
      options: { min_cpu_time: number; heap?: () => number },
    ): Promise<{ p25: number; p50: number; p75: number; heap?: { avg: number } }>;
    do_not_optimize(value: unknown): void;
  };
}

export type PackageName = keyof Packages;

/**
 * Its entry point replaces `Worker` and `Atomics.waitAsync` for the whole thread, which would reach
 * the other contenders. So its channel is loaded alone, to run in the same workers as they do.
 */
async function loadMultithreading(): Promise<unknown> {
  const entry = import.meta.resolve("multithreading");
  const [channel, shared] = await Promise.all(
    ["../lib/sync/mpmc.js", "../lib/shared.js"].map((path) => import(new URL(path, entry).href)),
  );
  return { ...channel, ...shared };
}

export function load<N extends PackageName>(name: N): Promise<Packages[N]> {
  return (name === "multithreading" ? loadMultithreading() : import(name)) as Promise<Packages[N]>;
}

export function isInstalled(name: PackageName): Promise<boolean> {
  return load(name).then(() => true, () => false);
}
