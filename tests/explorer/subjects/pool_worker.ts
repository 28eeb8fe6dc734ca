/** A worker of `pool.ts`. Its tasks check the rules that hold within one worker. */

import {
  ENTRY,
  FAULT,
  FAULTS,
  IN_SESSION,
  mailOf,
  OUTCOME,
  portOf,
  RANK,
  RUNS,
  textIn,
  textOf,
  VICTIM_RUNS,
} from "./pool_ledger.ts";

function tasksOf({ library, pool, ledger }, own) {
  const { concurrency, workers, recycleAfter } = pool.sizes;
  let [begun, holding] = [0, 0];
  const check = (holds, fault) => holds || (ledger[FAULT] = 1 + Object.keys(FAULTS).indexOf(fault));
  const checkPermit = () => check(holding < concurrency, "permit");
  const note = (text, inSession = false) => {
    const call = text.charCodeAt(0) - 97;
    const entry = (number) => ledger.subarray(number * ENTRY);
    check(text === textOf(call, text.length), "torn");
    check(inSession || ledger[IN_SESSION] === 0, "session");
    check(++begun <= (recycleAfter || Infinity), "limit");
    checkPermit();
    for (let older = 0; older < call && workers === 1; older++) {
      const [waits, rank] = [entry(older)[RUNS] + entry(older)[OUTCOME] === 0, entry(older)[RANK]];
      check(!waits || rank > entry(call)[RANK], "order");
    }
    entry(call)[RUNS]++;
    if (own.slot === 0) entry(call)[VICTIM_RUNS]++;
    return text;
  };
  return {
    echo: note,
    moveBack: (buffer) => (note(textIn(buffer)), library.mark("move", [buffer]), buffer),
    inSession: (text) => note(text, true),
    later: (text) => Promise.resolve(note(text)),
    async hold(text) {
      note(text);
      const { signal } = this;
      holding++;
      if (!signal.aborted) await new Promise((resolve) => signal.onabort = resolve);
      holding--;
      return text;
    },
    *items(text) {
      note(text);
      try {
        for (let i = 0; i < 3; i++, checkPermit()) yield text;
      } finally {
        checkPermit();
      }
    },
    ask(text) {
      return this.host.echo(note(text));
    },
    askPool(text) {
      return this.host.nested(note(text));
    },
    async askThrice(text) {
      note(text);
      const answers = await Promise.all(
        [0, 1, 2].map((i) => this.host.repeat(text[0], text.length + i)),
      );
      check(
        answers.every((answer, i) => answer.length === text.length + i),
        "answer",
      );
      return text;
    },
  };
}

export const TASKS = "echo moveBack inSession later hold items ask askPool askThrice".split(" ");

export class Worker {
  constructor(setting, thread) {
    Object.assign(this, { setting, own: setting.workers[thread] });
  }

  start() {
    const { setting, own } = this;
    const { library, pool, ledger } = setting;
    const mail = mailOf(own.slot);
    let heard = 0;
    const offer = { tasks: tasksOf(setting, own), context: library.NO_CONTEXT };
    return new Promise((resolve) => {
      const end = () => (runner.pending = false, resolve([]));
      const runner = this.runner = new library.Runner(pool, own, offer, () => {}, end);
      const { attempt, mayPark } = runner;
      if (setting.moves && own.slot === 0) runner.connect(portOf(setting, 1));
      runner.attempt = () => {
        while (heard < ledger[mail]) {
          const [order, call] = ledger.subarray(mail + 1 + 2 * heard++);
          const packer = new library.Packer(pool.tables);
          const outOfBand = call < 0 ? undefined : packer.outOfBand(textOf(call, 9));
          runner.receive({ type: "arguments", order, outOfBand });
        }
        const progress = attempt.call(runner);
        if (own.status.retired && !pool.owners.isAlive(own.number)) resolve([]);
        return progress;
      };
      runner.mayPark = () => mayPark.call(runner) && ledger[mail] === heard;
    });
  }

  /** A fenced worker may still have a call, and would wait on into the next schedule. */
  detach() {
    if (this.runner === undefined) return;
    this.runner.pending = false;
    this.runner.waiter.stop();
  }
}
