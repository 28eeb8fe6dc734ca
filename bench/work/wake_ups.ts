/** Imitates a machine whose threads are slow to wake. `postMessage` is not slowed. */

interface Waits {
  wait(...args: unknown[]): string;
  waitAsync(...args: unknown[]): { value: string | Promise<string> };
}

/** Makes this thread burn `ms` whenever it is woken from `Atomics`. Returns what undoes that. */
export function slowWakeUps(ms: number): () => void {
  const atomics = Atomics as unknown as Waits;
  const { wait, waitAsync } = atomics;
  const burn = (outcome: string): string => {
    if (outcome === "ok") { for (const end = performance.now() + ms; performance.now() < end;); }
    return outcome;
  };
  atomics.wait = (...args) => burn(wait(...args));
  atomics.waitAsync = (...args) => {
    const result = waitAsync(...args);
    return typeof result.value === "string"
      ? result
      : { ...result, value: result.value.then(burn) };
  };
  return () => void Object.assign(atomics, { wait, waitAsync });
}
