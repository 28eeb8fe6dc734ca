/**
 * Deno's `terminate()` lets a busy worker run on, while `close()` stops it dead. So once doomed, a
 * Deno worker closes itself after a random number of atomic steps, wherever in the library that is.
 */
export function dieWhenDoomed({ doomed, stopped }, id) {
  const { load, store } = Atomics;
  let steps = 0;
  for (
    const name of [
      "load",
      "store",
      "add",
      "sub",
      "or",
      "exchange",
      "compareExchange",
      "notify",
      "wait",
    ]
  ) {
    const original = Atomics[name];
    Atomics[name] = (...args) => {
      const doom = load(doomed, id);
      if (doom > 0 && (++steps >= doom || name === "wait")) {
        store(stopped, id, 1);
        globalThis.close();
        for (;;);
      }
      return original(...args);
    };
  }
}
