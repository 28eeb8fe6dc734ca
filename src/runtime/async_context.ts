/** The async context, which is what an `AsyncLocalStorage` reads. A browser has none. */

import { withBuiltin } from "./builtins.ts";

/** Runs a function in a context of the past. What that enters lasts no longer than its own work. */
export interface AsyncContext {
  runInAsyncScope<T, A extends unknown[], R>(
    run: (this: T, ...args: A) => R,
    self: T,
    ...args: A
  ): R;
}

interface AsyncHooks {
  readonly AsyncResource: new (type: string) => AsyncContext;
  readonly AsyncLocalStorage: { readonly prototype: object };
}

interface Engine {
  getAsyncContext(): unknown;
  setAsyncContext(context: unknown): void;
}

const TYPE = "WorkerPool";

export const NO_CONTEXT: AsyncContext = {
  runInAsyncScope: (run, self, ...args) => run.apply(self, args),
};

/** As Node does before 24. Bun has the method, and no use for it. */
function keepsStoresOnResources({ AsyncLocalStorage }: AsyncHooks): boolean {
  return "_propagate" in AsyncLocalStorage.prototype && !("Bun" in globalThis);
}

/** A store that a run enters then stays on its resource, so each needs one of its own. */
function copiedForEachRun({ AsyncResource }: AsyncHooks): AsyncContext {
  const original = new AsyncResource(TYPE);
  const copy = (): AsyncContext => new AsyncResource(TYPE);
  return {
    runInAsyncScope: (run, self, ...args) =>
      original.runInAsyncScope(copy, undefined).runInAsyncScope(run, self, ...args),
  };
}

/** Deno's `AsyncResource` takes as long as the rest of a call. This is all of it that is needed here. */
class EngineContext implements AsyncContext {
  readonly #engine: Engine;
  readonly #context: unknown;

  constructor(engine: Engine) {
    this.#engine = engine;
    this.#context = engine.getAsyncContext();
  }

  runInAsyncScope<T, A extends unknown[], R>(
    run: (this: T, ...args: A) => R,
    self: T,
    ...args: A
  ): R {
    const engine = this.#engine;
    const outer = engine.getAsyncContext();
    engine.setAsyncContext(this.#context);
    try {
      return run.apply(self, args);
    } finally {
      engine.setAsyncContext(outer);
    }
  }
}

/** They are not public, so a release may well lack them. */
function engineOfDeno(): Engine | undefined {
  const { Deno } = globalThis as unknown as {
    Deno?: Record<symbol, { core?: Partial<Engine> }> & { internal: symbol };
  };
  const core = Deno?.[Deno.internal]?.core;
  return core?.getAsyncContext && core.setAsyncContext && core as Engine;
}

/** Calls back with a function that returns the context in which it is called. */
export function withContextCapture(use: (capture: () => AsyncContext) => void): void {
  const engine = engineOfDeno();
  if (engine !== undefined) return use(() => new EngineContext(engine));
  withBuiltin<AsyncHooks>("async_hooks", (hooks) => {
    if (hooks === undefined) use(() => NO_CONTEXT);
    else if (keepsStoresOnResources(hooks)) use(() => copiedForEachRun(hooks));
    else use(() => new hooks.AsyncResource(TYPE));
  });
}
