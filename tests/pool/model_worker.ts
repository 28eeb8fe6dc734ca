/** The worker of `model.ts`. A task notes its start in the ledger, and then does as it is told. */

import process from "node:process";
import { serve } from "../../src/pool/mod.ts";

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

serve(({ runs, begunAt, begunIn, counts, died }) => {
  const worker = Atomics.add(counts, 0, 1) + 1;
  function begin(id) {
    if (Atomics.add(runs, id, 1) > 0) return;
    begunIn[id] = worker;
    Atomics.store(begunAt, id, Atomics.add(counts, 1, 1) + 1);
  }
  const deeds = {
    returns: (id) => id,
    sleeps: (id) => sleep(id % 4).then(() => id),
    asks: (id, task) => task.host.echo(id),
    nests: (id, task) => task.host.nested(id),
    retires: (id, task) => (task.retire(), id),
    listens: (_, { signal }) =>
      signal.aborted || new Promise((resolve) => signal.onabort = () => resolve()),
    hangs: () => new Promise(() => {}),
    throws(id) {
      throw new RangeError(String(id));
    },
    dies() {
      Atomics.store(died, worker, 1);
      process.exit(7);
    },
  };
  return {
    work({ id, deed }) {
      begin(id);
      return deeds[deed](id, this);
    },
    *items({ id }, count) {
      begin(id);
      for (let i = 0; i < count; i++) yield i;
    },
    identity: () => worker,
  };
});
