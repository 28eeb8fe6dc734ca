/** The two kinds of connection between a worker and its parent: the web's, and Node's. */

import { withBuiltin } from "./builtins.ts";

export interface MessageEnd {
  postMessage(message: unknown, transfer?: readonly object[]): void;
}

export interface PolledPort extends MessageEnd {
  close(): void;
}

/** Ports from which a thread can take a message without its event loop. */
export interface PolledPorts {
  readonly MessageChannel: new () => Record<"port1" | "port2", PolledPort>;
  receiveMessageOnPort(port: PolledPort): { message: unknown } | undefined;
}

export interface NodeThreads extends PolledPorts {
  readonly Worker: new (url: URL, options: object) => unknown;
  readonly isMainThread: boolean;
  readonly SHARE_ENV: symbol;
  readonly parentPort: MessageEnd | null;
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

/** Before 1.4, Bun's ports lose messages and crash when two threads use them at once. */
export function polledPorts(): PolledPorts | undefined {
  const { Bun } = globalThis as { Bun?: { version: string } };
  let ports: PolledPorts | undefined;
  if (!/^1\.[0-3]\./.test(Bun?.version ?? "")) withNodeThreads((threads) => ports = threads);
  return ports;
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
