/** The two kinds of connection between a worker and its parent: the web's, and Node's. */

import { withBuiltin } from "./builtins.ts";

export interface MessageEnd {
  postMessage(message: unknown, transfer?: readonly object[]): void;
}

export interface NodeThreads {
  readonly Worker: new (url: URL, options: object) => unknown;
  readonly isMainThread: boolean;
  readonly SHARE_ENV: symbol;
  readonly parentPort: MessageEnd | null;
  isMarkedAsUntransferable?(object: object): boolean;
  readonly resourceLimits?: { maxOldGenerationSizeMb?: number };
}

type Listeners = Partial<
  Record<
    "on" | "off" | "addEventListener" | "removeEventListener",
    (type: string, listener: (argument: unknown) => void) => void
  >
>;

export function withNodeThreads(use: (threads: NodeThreads | undefined) => void): void {
  withBuiltin("worker_threads", use);
}

/** `onFailure` hears of a message that could not be read. Returns a way to stop listening. */
export function listen(
  end: MessageEnd,
  onMessage: (message: unknown) => void,
  onFailure: (error: Error) => void,
): () => void {
  const target = end as Listeners;
  const isWeb = target.on === undefined;
  const listeners = Object.entries({
    message: isWeb ? (event: unknown) => onMessage((event as MessageEvent).data) : onMessage,
    messageerror: () => onFailure(new Error("A message from another thread was unreadable")),
  });
  for (const entry of listeners) target[isWeb ? "addEventListener" : "on"]!(...entry);
  return () =>
    listeners.forEach((entry) => target[isWeb ? "removeEventListener" : "off"]!(...entry));
}
