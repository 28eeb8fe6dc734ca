/** The two kinds of connection between a worker and its parent: the web's, and Node's. */

export interface MessageEnd {
  postMessage(message: unknown, transfer?: readonly object[]): void;
}

interface NodeThreads {
  readonly Worker: new (url: URL) => unknown;
  readonly parentPort: MessageEnd | null;
  readonly resourceLimits?: { maxOldGenerationSizeMb?: number };
}

interface Globals {
  process?: {
    versions?: { node?: string };
    getBuiltinModule?(name: string): NodeThreads;
  };
}

type Listeners = Partial<
  Record<"on" | "addEventListener", (type: string, listener: (argument: unknown) => void) => void>
>;

/** Not a literal in the import, so that bundlers for browsers leave it alone. */
const NODE_THREADS = "node:worker_threads";

/** Calls back with `node:worker_threads` if there is one: at once, except before Node 20.16. */
export function withNodeThreads(use: (threads: NodeThreads | undefined) => void): void {
  const { process } = globalThis as Globals;
  if (process?.versions?.node === undefined) use(undefined);
  else if (process.getBuiltinModule !== undefined) use(process.getBuiltinModule(NODE_THREADS));
  else import(/* @vite-ignore */ /* webpackIgnore: true */ NODE_THREADS).then(use);
}

/** `onFailure` hears of a message that could not be read. */
export function listen(
  end: MessageEnd,
  onMessage: (message: unknown) => void,
  onFailure: (error: Error) => void,
): void {
  const listeners = end as Listeners;
  const failed = (): void => onFailure(new Error("A message from another thread was unreadable"));
  if (listeners.on !== undefined) {
    listeners.on("message", onMessage);
    listeners.on("messageerror", failed);
  } else {
    listeners.addEventListener!("message", (event) => onMessage((event as MessageEvent).data));
    listeners.addEventListener!("messageerror", failed);
  }
}
