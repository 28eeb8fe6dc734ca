/** The thread of `pool.ts` that makes the calls. Its methods are the words of its script. */

import {
  bufferOf,
  check,
  ENTRY,
  IN_SESSION,
  mailOf,
  OUTCOME,
  OUTCOMES,
  portOf,
  POSTED,
  RANK,
  RETRIES,
  RUNS,
  textIn,
  textOf,
} from "./pool_ledger.ts";

const later = (step) => void Promise.resolve().then(step);

export class Caller {
  #calls = [];
  #waiter;
  #session;

  constructor({ library, pool, workers, ledger }) {
    Object.assign(this, { library, pool, ledger });
    this.packer = new library.Packer(pool.tables);
    const host = new library.Host(
      {
        echo: (text) => text,
        repeat: (text, count) => text.repeat(count),
        nested: (text) => new Promise((resolve) => this.call(1).whenLeft(() => resolve(text))),
      },
      this.packer,
      () => this.#changed(),
    );
    this.dispatcher = new library.Dispatcher(pool, this.packer, {
      onRequest: (worker, call, number, value) =>
        later(() => host.serve({ worker, call, number }, value)),
      onRetiring: (worker) => later(() => (this.#retire(worker), this.#changed())),
    });
    const { dispatcher } = this;
    const { onClaim } = dispatcher;
    // A call that a fenced worker has claimed is lost, which shows as a deadlock.
    dispatcher.onClaim = (call, number) =>
      dispatcher.workers.some(({ memory }) => memory.number === number) &&
      onClaim.call(dispatcher, call, number);
    this.driver = new library.Driver(this.dispatcher, pool, {
      onProgress: () => this.#waiter?.(),
      runDeferred: () => false,
      runTimers: () => Infinity,
    });
    this.workers = workers.filter(Boolean).map((own) =>
      this.dispatcher.addWorker(own, ({ order, outOfBand }) => {
        const mail = mailOf(own.slot);
        ledger.set([order, outOfBand?.call ?? -1], mail + 1 + 2 * ledger[mail]++);
        own.parkWord.wakeFor(library.RECORD);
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
      this.#waiter = () => isDone() && (this.#waiter = undefined, resolve([]));
      this.#waiter();
    });
  }

  /** Keeps its timers from going on after a fault. */
  detach() {
    this.stopLooking?.();
    this.driver.waiter.stop();
    this.driver.waiter.soon = () => {};
  }

  call(length, name = "echo", { lane, prepare, flags = 0 } = {}) {
    const { library, ledger, dispatcher } = this;
    const number = this.#calls.length;
    const Kind = flags & library.STREAM ? library.StreamCall : library.Call;
    const call = new Kind(name, this.pool.names.intern(name), library.ONE | flags);
    const settle = (outcome) => {
      const at = number * ENTRY + OUTCOME;
      ledger[at] = ledger[at] === 0 ? OUTCOMES.indexOf(outcome) : -1;
    };
    call.resolve = (text) =>
      settle(text === textOf(number, length) || call.items === 3 ? "resolved" : "");
    call.reject = settle;
    lane ??= dispatcher.lanes[library.NORMAL];
    ledger[number * ENTRY + RANK] = lane.kind === library.IN_SESSION ? -1 : lane.kind;
    const bytes = this.packer.pack(textOf(number, length));
    this.#calls.push(call);
    // A fenced worker does not begin a call whose arguments may have been overwritten.
    if (bytes.length > this.pool.sizes.shortBytes) ledger[number * ENTRY + POSTED] = 1;
    dispatcher.submit(call, lane, prepare?.(call, bytes, number) ?? bytes);
    return call;
  }

  later(length) {
    this.call(length, "later");
  }

  /** Its task ends only when it is aborted. */
  hold(length) {
    this.call(length, "hold");
  }

  ask(length) {
    this.call(length, "ask");
  }

  askPool(length) {
    this.call(length, "askPool");
  }

  askThrice(length) {
    this.call(length, "askThrice");
  }

  high(length) {
    this.call(length, "echo", { lane: this.dispatcher.lanes[this.library.HIGH] });
  }

  low(length) {
    this.call(length, "echo", { lane: this.dispatcher.lanes[this.library.LOW] });
  }

  /** These are for thread 0 alone. */
  keyed(length) {
    this.call(length, "echo", { lane: this.workers[0].lanes[this.library.NORMAL] });
  }

  direct(length) {
    this.call(length, "echo", { lane: this.workers[0].lanes[this.library.EACH] });
  }

  inSession(length) {
    this.call(length, "inSession", { lane: this.workers[0].lanes[this.library.IN_SESSION] });
  }

  retry(length) {
    const prepare = (call, bytes, number) => {
      this.ledger[number * ENTRY + RETRIES] = call.extend().retries = 1;
      call.keep(bytes);
    };
    this.call(length, "echo", { prepare });
  }

  postKeyed(length) {
    this.post(length, this.workers[0].lanes[this.library.NORMAL]);
  }

  post(_length, lane) {
    const { NO_BYTES, OutOfBand, POSTED: flags } = this.library;
    const prepare = (call, _, number) => {
      this.ledger[number * ENTRY + POSTED] = 1;
      call.extend().outOfBand = Object.assign(new OutOfBand(NO_BYTES), { call: number });
      return NO_BYTES;
    };
    this.call(9, "echo", { lane, prepare, flags });
  }

  /** Thread 0 must be free. Its result is moved too. */
  move() {
    const { library, dispatcher, packer, workers: [{ mailbox }] } = this;
    mailbox.port ??= portOf(this, 0);
    mailbox.isConnected = true;
    const prepare = (call, _, number) => {
      const [buffer, { resolve }] = [bufferOf(number), call];
      this.ledger[number * ENTRY + POSTED] = 1;
      call.resolve = (result) => resolve(textIn(result));
      library.mark("move", [buffer]);
      call.extend().outOfBand = packer.pack(buffer);
      dispatcher.postings.take(call, dispatcher.lanes[library.NORMAL], false);
      check(call.worker !== undefined, "The buffer has not gone through the port");
      return library.NO_BYTES;
    };
    this.call(9, "moveBack", { prepare, flags: library.POSTED });
  }

  stream(length, lane) {
    const prepare = (call) => void Object.assign(call, { items: 0, onItem: () => call.items++ });
    return this.call(length, "items", { lane, prepare, flags: this.library.STREAM });
  }

  /** A stream that waits for its reader, where the window is 1. */
  pause(length) {
    this.paused = this.stream(length);
  }

  pauseKeyed(length) {
    this.stream(length, this.workers[0].lanes[this.library.NORMAL]);
  }

  /** Gives it credit for one more item, once it has sent one that has had none. */
  read() {
    const { paused, dispatcher } = this;
    paused.owed = (paused.owed ?? 0) + 1;
    paused.credited ??= 0;
    const pay = () => {
      for (; paused.credited < Math.min(paused.items, paused.owed); paused.credited++) {
        dispatcher.credit(paused);
      }
    };
    paused.onItem = () => (paused.items++, pay());
    pay();
  }

  readAll() {
    for (let i = 0; i < 3; i++) this.read();
  }

  session() {
    const { library, dispatcher, ledger } = this;
    const call = this.#session = new library.Call("", -1, library.SESSION);
    call.resolve = (worker) => {
      check(worker !== undefined, "The session was declined");
      ledger[IN_SESSION] = 1;
    };
    dispatcher.submit(call, dispatcher.lanes[library.NORMAL], this.packer.pack([1e6, false]));
  }

  /** Aborts every call that has not settled. */
  cancel() {
    this.#calls.forEach((call, number) => {
      if (call.settled) return;
      // A later call may begin as soon as this one is withdrawn, before it has its outcome.
      this.ledger[number * ENTRY + RANK] = 99;
      this.dispatcher.abort(call, "aborted");
      if (!call.worker) this.ledger[number * ENTRY + OUTCOME] = OUTCOMES.indexOf("withdrawn");
    });
  }

  /** Aborts the last call, which cannot have begun if the one before it has not. */
  cancelLast() {
    const { ledger } = this;
    const [call, at] = [this.#calls.at(-1), (this.#calls.length - 1) * ENTRY];
    if (call.settled) return;
    this.dispatcher.abort(call, "aborted");
    if (ledger[at - ENTRY + RUNS] === 0) ledger[at + OUTCOME] = OUTCOMES.indexOf("withdrawn");
  }

  /** Fills the ring to the last call's worker with records that have no effect. */
  fillRing() {
    for (let i = 0; i < 10; i++) this.dispatcher.credit(this.#calls.at(-1));
  }

  retire() {
    this.#retire(this.workers[0]);
  }

  retireOther() {
    this.#retire(this.workers[1]);
  }

  fence(outcome) {
    const { dispatcher, workers } = this;
    if (!dispatcher.workers.includes(workers[0])) return;
    const errorOf = () => outcome === "lost" ? outcome : "crashed";
    dispatcher.putBack(dispatcher.fence(workers[0], errorOf), workers[1]);
  }

  block() {
    this.driver.block(this.#calls.at(-1));
  }

  close() {
    for (const { memory } of this.dispatcher.workers) {
      memory.status.command = this.library.CLOSE;
      memory.parkWord.wake();
    }
  }

  settleAsync() {
    return () => this.dispatcher.size === 0;
  }

  settleButOneAsync() {
    return () => this.dispatcher.size <= 1;
  }

  settleButTwoAsync() {
    return () => this.dispatcher.size <= 2;
  }

  grantAsync() {
    return () => this.#session.settled;
  }

  /** Ends the session after its call. */
  endAsync() {
    return () => {
      if (!this.#calls.at(-1).settled) return false;
      this.ledger[IN_SESSION] = 0;
      this.dispatcher.tell(this.#session, this.library.ABORT);
      return true;
    };
  }

  /** Stops thread 0, which is retired, once it is known to have no call. That must cost none. */
  stopAsync() {
    return () => this.workers[0].calls === 0 && (later(() => this.fence("lost")), true);
  }

  /** Until a worker has claimed every call. Only a timer tells of a claim whose worker has stopped. */
  claimAsync() {
    const { dispatcher, library } = this;
    const look = () => timer = library.eventLoop.startTimer(5, () => (look(), this.#waiter?.()));
    let timer;
    this.stopLooking = () => timer.stop();
    look();
    return () => {
      dispatcher.lanes[library.NORMAL].queue.sweep();
      return dispatcher.lanes[library.NORMAL].length === 0 && (timer.stop(), true);
    };
  }

  queueAsync() {
    return () => this.dispatcher.backlogged.size === 0;
  }

  /** Timers fire only while a thread is frozen, so this takes thread 0 for dead just where it stops. */
  outliveAsync() {
    const timer = this.library.eventLoop.startTimer(5, () => {
      this.fence();
      this.#changed();
    });
    return () => this.dispatcher.size === 0 && (timer.stop(), true);
  }

  #retire(worker) {
    if (worker.state === 0) this.dispatcher.retire(worker, () => "lost");
  }

  #changed() {
    this.driver.waiter.soon();
    this.#waiter?.();
  }
}
