/** One listener for each `AbortSignal`, however many calls wait on it: Node warns beyond ten. */

interface Watchers {
  readonly callbacks: Set<() => void>;
  readonly listener: () => void;
}

const watched = new WeakMap<AbortSignal, Watchers>();

/** Calls back when `signal` aborts. Returns a way to stop listening. */
export function onAbort(signal: AbortSignal, callback: () => void): () => void {
  let watchers = watched.get(signal);
  if (watchers === undefined) {
    const callbacks = new Set<() => void>();
    watchers = { callbacks, listener: () => callbacks.forEach((each) => each()) };
    watched.set(signal, watchers);
  }
  const { callbacks, listener } = watchers;
  if (callbacks.size === 0) signal.addEventListener("abort", listener);
  callbacks.add(callback);
  return () => {
    if (callbacks.delete(callback) && callbacks.size === 0) {
      signal.removeEventListener("abort", listener);
    }
  };
}
