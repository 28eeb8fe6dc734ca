/**
 * What a worker of `node:worker_threads` prints. It goes by way of the parent's event loop, a piece at
 * a time, and so is lost when either thread ends first. Deno's workers print by themselves.
 */

import { withBuiltin } from "./builtins.ts";
import { sleepSync } from "./host.ts";

type Chunk = { readonly chunk: string | Uint8Array; readonly encoding: string };

interface Output {
  readonly isTTY?: boolean;
  readonly _readableState?: { readonly pipes?: unknown[] };
  _writev?(chunks: Chunk[], done: () => void): void;
}

type Outputs = Partial<Record<"stdout" | "stderr", Output>>;

interface Files {
  writeSync(descriptor: number, bytes: Uint8Array): number;
}

interface Globals {
  Deno?: unknown;
  Bun?: unknown;
  Buffer: { from(chunk: string | Uint8Array, encoding: string): Uint8Array };
  process?: Outputs & { readonly platform?: string };
}

const globals = globalThis as unknown as Globals;
const NAMES = ["stdout", "stderr"] as const;

/**
 * For a worker of the main thread: whether its output ends up in the process's own, unchanged. That is
 * hard to tell on Bun unless the worker `isOurs`. Windows' console needs its text converted.
 */
export function isOutputPlain(worker: object, isOurs: boolean): boolean {
  const { process, Bun, Deno } = globals;
  if (process === undefined || Deno !== undefined) return false;
  if (process.platform === "win32" && NAMES.some((name) => process[name]?.isTTY)) return false;
  if (Bun !== undefined) return isOurs;
  return NAMES.every((name) =>
    (worker as Outputs)[name]?._readableState?.pipes?.includes(process[name]) &&
    !Object.hasOwn(process[name]!, "write")
  );
}

/** Returns how many of the bytes it has written, or all if nobody reads them any more. */
function write(files: Files, descriptor: number, bytes: Uint8Array): number {
  try {
    return files.writeSync(descriptor, bytes);
  } catch (error) {
    const { code } = error as { code?: string };
    if (code === "EPIPE") return bytes.length;
    if (code !== "EAGAIN") throw error;
    sleepSync(1);
    return 0;
  }
}

/**
 * In a worker: writes its output `directly`, or else sends all of it to the parent at once, and tells
 * `onSent`.
 */
export function hastenOutput(directly: boolean, onSent: () => void): void {
  if (globals.Deno !== undefined) return;
  NAMES.forEach((name, index) => {
    const stream = globals.process?.[name];
    const send = stream?._writev;
    if (stream === undefined || typeof send !== "function" || "fd" in stream) return;
    let files: Files | undefined;
    stream._writev = (chunks, done) => {
      if (directly && files === undefined) withBuiltin<Files>("fs", (module) => files = module);
      if (files === undefined) {
        send.call(stream, chunks, () => {});
        onSent();
      } else {
        for (const { chunk, encoding } of chunks) {
          let bytes = globals.Buffer.from(chunk, encoding);
          while (bytes.length > 0) bytes = bytes.subarray(write(files, 1 + index, bytes));
        }
      }
      done();
    };
  });
}
