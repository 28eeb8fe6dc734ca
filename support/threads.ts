/**
 * Calls functions in a real worker: a Web Worker on Deno and Bun, and `worker_threads` on Node.
 * The worker's module passes its functions to {@link serve}.
 */

import * as nodeThreads from "node:worker_threads";
import { runtime } from "./runtime.ts";

type Tasks = Record<string, (...args: never[]) => unknown>;
type Request = { id: number; name: string; args: never[] };
type Reply = {
  id: number;
  value?: unknown;
  error?: { name: string; message: string; stack?: string };
};

/** The id of the reply that says a worker has loaded. */
const READY = 0;

/** Either end of a worker's own connection, or a `MessagePort`. */
export interface Port {
  postMessage(message: unknown, transfer?: unknown[]): void;
}

/** Listens on a port in the runtime's own way, which is also its fastest. */
export function onMessage<M>(port: Port, listener: (message: M) => void): void {
  if (runtime === "node") (port as unknown as nodeThreads.MessagePort).on("message", listener);
  else (port as unknown as MessagePort).onmessage = (event) => listener(event.data);
}

/** In a worker, its connection to its parent. */
export function parentPort(): Port {
  return (runtime === "node" ? nodeThreads.parentPort : globalThis) as unknown as Port;
}

export function startWorker(module: URL): Worker | nodeThreads.Worker {
  return runtime === "node"
    ? new nodeThreads.Worker(module)
    : new Worker(module.href, { type: "module" });
}

/** In a worker: answers its parent's calls. Async tasks may overlap. */
export function serve(tasks: Tasks): void {
  const port = parentPort();
  onMessage<Request>(port, async ({ id, name, args }) => {
    try {
      port.postMessage({ id, value: await tasks[name](...args) });
    } catch (thrown) {
      const { name, message, stack } = thrown instanceof Error ? thrown : new Error(String(thrown));
      port.postMessage({ id, error: { name, message, stack } });
    }
  });
  port.postMessage({ id: READY });
}

export class Thread<T extends Tasks = Record<string, (...args: unknown[]) => unknown>> {
  readonly worker: Worker | nodeThreads.Worker;
  readonly #calls = new Map<
    number,
    { resolve(value: unknown): void; reject(error: Error): void }
  >();
  #lastId = READY;

  private constructor(module: URL) {
    this.worker = startWorker(module);
    onMessage<Reply>(this.worker as Port, ({ id, value, error }) => {
      const call = this.#calls.get(id);
      this.#calls.delete(id);
      if (error === undefined) call?.resolve(value);
      else call?.reject(Object.assign(new Error(), error));
    });
    const crashed = (error: { message: string; preventDefault?(): void }): void => {
      error.preventDefault?.();
      for (const call of this.#calls.values()) {
        call.reject(new Error(`Worker crashed: ${error.message}`));
      }
    };
    if (runtime === "node") (this.worker as nodeThreads.Worker).on("error", crashed);
    else (this.worker as Worker).addEventListener("error", crashed);
  }

  /** Resolves when the worker has loaded `module`. */
  static async start<T extends Tasks>(module: URL): Promise<Thread<T>> {
    const thread = new Thread<T>(module);
    await thread.#expect(READY);
    return thread;
  }

  /** Any `MessagePort` among `args` is transferred. */
  call<K extends keyof T>(name: K, ...args: Parameters<T[K]>): Promise<Awaited<ReturnType<T[K]>>> {
    const id = ++this.#lastId;
    (this.worker as Port).postMessage(
      { id, name, args },
      args.filter((arg: unknown) => arg instanceof MessagePort),
    );
    return this.#expect(id) as Promise<Awaited<ReturnType<T[K]>>>;
  }

  /** Calls that are still running never settle. On Deno the worker may run on for a while. */
  async terminate(): Promise<void> {
    await this.worker.terminate();
  }

  #expect(id: number): Promise<unknown> {
    return new Promise((resolve, reject) => this.#calls.set(id, { resolve, reject }));
  }
}
