/**
 * A pool's dispatcher and its workers' loops, without their hosts. One thread makes the calls, and
 * each whose script is `serveAsync` is a worker. Thread 0 is the worker that `fence` cuts off; it runs
 * on, as on Deno. A scenario may give `slots` and `concurrency`.
 *
 * There is no history to linearize. A ledger has each call's runs and outcome, and `audit` checks it.
 */

const MAX_CALLS = 12;
const [RUNS, VICTIM_RUNS, OUTCOME, RETRIES, POSTED] = [0, 1, 2, 3, 4];
const ENTRY = 5;
const OUTCOMES = ["none", "resolved", "crashed", "withdrawn", "aborted"];
/** After the entries, in place of `postMessage`: for each worker, `{ id + 1, call + 1 }`. */
const MAIL = MAX_CALLS * ENTRY;
const VICTIM = 1;

const textOf = (call, length) => String.fromCharCode(97 + call).repeat(length);

function check(condition, fault) {
  if (!condition) throw new Error(fault);
}

class Worker {
  constructor({ library, pool, workers, ledger }, thread) {
    Object.assign(this, { library, pool, ledger, own: workers[thread] });
  }

  start() {
    const { library, ledger, own } = this;
    const mail = MAIL + 2 * (own.number - 1);
    const note = (text) => {
      const call = text.charCodeAt(0) - 97;
      check(text === textOf(call, text.length), "The arguments are torn");
      ledger[call * ENTRY + RUNS]++;
      if (own.number === VICTIM) ledger[call * ENTRY + VICTIM_RUNS]++;
      return text;
    };
    const tasks = {
      echo: note,
      later: (text) => Promise.resolve(note(text)),
      hold(text) {
        note(text);
        const { signal } = this;
        return signal.aborted
          ? text
          : new Promise((resolve) => signal.onabort = () => resolve(text));
      },
      *items(text) {
        yield* Array(3).fill(note(text));
        return text;
      },
    };
    return new Promise((resolve) => {
      const runner = this.runner = new library.Runner(
        this.pool,
        own,
        tasks,
        undefined,
        () => resolve([]),
      );
      const packer = new library.Packer(this.pool.tables, 64);
      runner.watch({ holds: () => own.status.order === library.FENCE, run: () => resolve([]) });
      runner.watch({
        holds: () => ledger[mail] > 0,
        run() {
          const call = ledger[mail + 1] - 1;
          runner.receive(ledger[mail] - 1, call < 0 ? undefined : packer.parcel(textOf(call, 9)));
        },
      });
    });
  }

  /** A fenced worker may still have a call, and would wait on into the next schedule. */
  detach() {
    if (this.runner) this.runner.pending = false;
  }
}

class Caller {
  #calls = [];
  #waiter;
  #lender;

  constructor({ library, pool, workers, ledger }) {
    Object.assign(this, { library, pool, ledger });
    this.packer = new library.Packer(pool.tables, pool.sizes.maxBytes);
    this.dispatcher = new library.Dispatcher(pool, this.packer);
    this.driver = new library.Driver(this.dispatcher, pool, () => this.#waiter?.());
    this.links = workers.map((own) =>
      own && this.dispatcher.addWorker(own, ({ id, parcel }) => {
        ledger.set([id + 1, parcel ? parcel.call + 1 : 0], MAIL + 2 * (own.number - 1));
        own.parkWord.wakeFor(library.CONTROL);
      })
    );
  }

  perform({ method, bytes }) {
    this[method](bytes);
    this.driver.waiter.soon();
    return [];
  }

  start({ method }) {
    return new Promise((resolve) => {
      const isDone = this[method]();
      this.#waiter = () => isDone() && resolve([]);
      this.#waiter();
    });
  }

  /** Keeps its timers from going on after a fault. */
  detach() {
    this.stopLooking?.();
    this.driver.waiter.stop();
    this.driver.waiter.soon = () => {};
  }

  call(length, name = "echo", prepare) {
    const { library, ledger } = this;
    const number = this.#calls.length;
    const call = new library.Call(name, this.pool.names.intern(name), library.ONE);
    const settle = (outcome) => {
      const at = number * ENTRY + OUTCOME;
      ledger[at] = ledger[at] === 0 ? OUTCOMES.indexOf(outcome) : -1;
    };
    call.resolve = (text) =>
      settle(text === textOf(number, length) || call.items === 3 ? "resolved" : "");
    call.reject = settle;
    const bytes = this.packer.pack(textOf(number, length));
    this.#calls.push(call);
    this.dispatcher.submit(call, prepare?.(call, bytes, number) ?? bytes);
  }

  later(length) {
    this.call(length, "later");
  }

  /** Its task ends only when it is aborted. */
  hold(length) {
    this.call(length, "hold");
  }

  retry(length) {
    this.call(length, "echo", (call, bytes, number) => {
      this.ledger[number * ENTRY + RETRIES] = call.extend().retries = 1;
      call.keep(bytes);
    });
  }

  /** A call for thread 0 alone. */
  direct(length) {
    this.call(length, "echo", (call) => void (call.target = VICTIM));
  }

  post() {
    const { NO_BYTES, Parcel } = this.library;
    this.call(9, "echo", (call, _, number) => {
      this.ledger[number * ENTRY + POSTED] = 1;
      call.form |= this.library.POSTED;
      call.extend().parcel = Object.assign(new Parcel(NO_BYTES), { call: number });
      return NO_BYTES;
    });
  }

  /** A stream that waits for its reader after one item, unless its worker is faster than this. */
  lend(length) {
    this.stream(length, this.library.LENDS);
    this.dispatcher.credit(this.#lender = this.#calls.at(-1), 1 - this.library.STREAM_WINDOW);
  }

  read() {
    this.dispatcher.credit(this.#lender, this.library.STREAM_WINDOW);
  }

  stream(length, form = 0) {
    this.call(length, "items", (call) => {
      call.form |= this.library.STREAM | form;
      call.items = 0;
      call.extend().onItem = () => void call.items++;
    });
  }

  /** Aborts every call that has not settled. */
  cancel() {
    this.#calls.forEach((call, number) => {
      if (call.settled || this.dispatcher.abort(call, "aborted")) return;
      this.ledger[number * ENTRY + OUTCOME] = OUTCOMES.indexOf("withdrawn");
    });
  }

  fence() {
    const { dispatcher, links } = this;
    if (links[0].fenced) return;
    const own = dispatcher.fence(links[0], () => "crashed");
    dispatcher.reassign(own, links[2]);
  }

  block() {
    this.driver.block(this.#calls.at(-1), () => {});
  }

  close() {
    for (const { memory } of this.dispatcher.links) {
      memory.status.order = this.library.CLOSE;
      memory.parkWord.wake();
    }
  }

  settleAsync() {
    return () => this.dispatcher.size === 0;
  }

  settleButOneAsync() {
    return () => this.dispatcher.size <= 1;
  }

  /** Until a worker has claimed every call. Only a timer tells of a claim whose worker has stopped. */
  claimAsync() {
    const { dispatcher, library } = this;
    const look = () => timer = library.eventLoop.startTimer(5, () => (look(), this.#waiter()));
    let timer;
    this.stopLooking = () => timer.stop();
    look();
    return () => dispatcher.size === dispatcher.begun().length && (timer.stop(), true);
  }

  queueAsync() {
    return () => !this.dispatcher.hasBacklog;
  }

  /** Timers fire only while a thread is frozen, so this takes thread 0 for dead just where it stops. */
  outliveAsync() {
    const timer = this.library.eventLoop.startTimer(5, () => {
      this.perform({ method: "fence" });
      this.#waiter();
    });
    return () => this.dispatcher.size === 0 && (timer.stop(), true);
  }
}

function audit(ledger) {
  let unsettled = 0;
  for (let call = 0; call < MAX_CALLS; call++) {
    const [runs, victimRuns, outcome, retries, posted] = ledger.subarray(call * ENTRY);
    const fault = `Call ${call} is ${OUTCOMES[outcome] ?? "wrong"} after ${runs} runs`;
    check(runs - Math.min(retries, victimRuns) <= 1 && outcome >= 0, fault);
    if (OUTCOMES[outcome] === "none") unsettled += runs;
    if (OUTCOMES[outcome] === "resolved") check(runs >= 1, fault);
    if (OUTCOMES[outcome] === "withdrawn") check(runs === 0, fault);
    // A fenced worker does not begin a call whose arguments it is still to hear.
    if (OUTCOMES[outcome] === "crashed") check(runs === victimRuns && runs + posted >= 1, fault);
  }
  check(unsettled <= 1, `${unsettled} calls have run and not settled`);
  return [];
}

const isWorker = (script) => script.includes("serveAsync");

export const pool = {
  create({ PoolMemory, WakeWords, WorkerMemory }, { threads, slots = 2, concurrency = 1 }) {
    const sizes = { slots, maxBytes: 48, tableBytes: 1024, ids: 6, concurrency };
    const wakeWords = WakeWords.ofThread();
    const memory = PoolMemory.open(PoolMemory.allocate(sizes, wakeWords), wakeWords);
    for (const name of ["echo", "later", "hold", "items"]) memory.names.intern(name);
    return {
      buffer: memory.buffer,
      wakeWords: wakeWords.buffer,
      workers: threads.map((script, i) =>
        isWorker(script) ? WorkerMemory.allocate(memory, i + 1) : 0
      ),
      ledger: new SharedArrayBuffer(4 * (MAIL + 2 * threads.length)),
    };
  },

  /** Both sides keep their places in the queues, so every schedule opens them anew. */
  prepare(library, scenario, handles) {
    const ledger = new Int32Array(handles.ledger);
    return ({ name }) => {
      const thread = Number(name.split(" ")[1]);
      if (Number.isNaN(thread)) return { perform: () => audit(ledger), detach() {} };
      const pool = library.PoolMemory.open(
        handles.buffer,
        library.WakeWords.open(handles.wakeWords),
      );
      const workers = handles.workers.map((own) => own && library.WorkerMemory.open(own, pool));
      const setting = { library, pool, workers, ledger };
      return isWorker(scenario.threads[thread]) ? new Worker(setting, thread) : new Caller(setting);
    };
  },
};
